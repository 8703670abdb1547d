"""Make a mesh finer where that is wanted, without changing the shape of any tissue."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from femstim.anatomy.mesh import Mesh
from femstim.anatomy.meshing.draft import Draft
from femstim.anatomy.meshing.kernels import edges as kernels
from femstim.anatomy.meshing.patch import Patch
from femstim.anatomy.meshing.size import check_nodes
from femstim.arrays import Bools, Floats, Ints
from femstim.errors import InputError

Size = Callable[[Floats], Floats]  # the longest edge wanted at each point, in mm

_WATCHED = 1 << 14  # marks the labels of elements whose edges are still to be measured


def refine(mesh: Mesh, size: Size, near: Bools | None = None) -> Mesh:
    """Bisect edges until none is longer than ``size`` at its middle.

    With ``near``, only those elements are measured, and only they and their surroundings are split. The old
    nodes keep their numbers. If no edge is too long, the mesh itself is returned.
    """
    near = np.ones(len(mesh.labels), bool) if near is None else near
    if not near.any():
        return mesh
    patch = Patch.around(mesh, near)
    finer, rounds = bisected(patch, size, near[patch.elements])
    if not rounds:
        return mesh
    whole = patch.put_back(finer)
    return Mesh(whole.nodes, whole.tetrahedra, whole.labels, mesh.tissues)


def bisected(patch: Patch, size: Size, near: Bools) -> tuple[Draft, list[Ints]]:
    """The patch's draft with the edges of its ``near`` elements bisected down to ``size``.

    With it come the ends of the edges that each round has split.
    """
    draft = replace(patch.draft, labels=patch.draft.labels | _WATCHED * near)
    elsewhere, measured, rounds = len(patch.whole.nodes) - len(patch.nodes), 0, []
    while len(edges := _edges_to_split(draft, size, patch.rim, measured)):
        check_nodes(elsewhere + len(draft.nodes) + len(edges), "Refining this mesh")
        rounds.append(ends := draft.edges[0][edges])
        draft, measured = draft.split(ends, draft.nodes[ends].mean(axis=1)), len(draft.nodes)
    return replace(draft, labels=draft.labels & ~_WATCHED), rounds


def _edges_to_split(patch: Draft, size: Size, rim: Ints, measured: int) -> Ints:
    """The edges that are too long, and the longest edge of each element that has one; longest first.

    Splitting an element's longest edge before any other keeps its angles from closing (Rivara's rule).
    The edges that are left among the first ``measured`` nodes are known to be short enough.
    """
    ends, numbers = patch.edges
    lengths, on_rim = kernels.edge_lengths(patch.nodes, ends), np.zeros(len(patch.nodes), bool)
    on_rim[rim] = True
    lengths[on_rim[ends[:, 0]] & on_rim[ends[:, 1]]] = 0  # may be shared with elements outside the patch
    marked = np.zeros(len(ends), bool)
    kernels.mark_corners(numbers, patch.labels >= _WATCHED, marked)
    marked &= ends[:, 1] >= measured
    a, b = patch.nodes.take(ends[marked].T, axis=0)
    wanted = np.asarray(size((a + b) / 2))
    if not (wanted > 0).all():
        raise InputError("an element size must be a positive number of mm.")
    marked[marked] = lengths[marked] > wanted
    kernels.mark_longest(numbers, lengths, marked)
    edges = np.flatnonzero(marked)
    return edges[np.argsort(-lengths[edges], kind="stable")]
