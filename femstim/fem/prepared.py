"""The matrix of a bare head, set up once and kept with its mesh. Electrodes are a local change to it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from femstim import progress
from femstim.anatomy.mesh import Mesh
from femstim.anatomy.refinement import interpolation
from femstim.arrays import Floats, Ints
from femstim.solver.cg import Solver
from femstim.solver.setup import Multigrid

# With more new nodes than this to each old one around them, the old aggregates are too coarse to serve.
_MOST_REFINED = 3.0


def is_prepared(mesh: Mesh) -> bool:
    return mesh.unrefined.shelf is not None


@dataclass(frozen=True)
class BareHead:
    """How to assemble a matrix of first-order elements on a head with no electrodes."""

    recipe: object  # the plain values that it depends on
    within: Callable[[Mesh], sparse.csr_array]  # the sum over the elements of a mesh, or of a part of one
    completed: Callable[[sparse.csr_array], sparse.csr_array]  # adds the rest, on the unrefined mesh


def prepared_solver(mesh: Mesh, bare: BareHead, added: sparse.csr_array, hubs: int = 0) -> Solver:
    """``added`` is what the matrix on ``mesh`` has besides ``bare``'s and the change in the divided elements.

    Its unknowns are the nodes, then ``hubs`` that each link to many nodes, then any others.
    """
    coarse, origin = mesh.unrefined, mesh.origin

    def set_up() -> dict[str, Floats]:
        with progress.task("Preparing the head"):
            return Multigrid.of(bare.completed(bare.within(coarse))).packed()

    kept = Multigrid.unpacked(coarse.kept("solver", bare.recipe, set_up))
    size = added.shape[0]
    between = sparse.csr_array((0, len(coarse.nodes)))
    serves = size == len(mesh.nodes) + hubs
    if origin is not None:
        before, after = _within(coarse, origin.split, bare, size), _within(mesh, origin.pieces, bare, size)
        added, between = added + (after - before), interpolation(origin)
        serves &= between.shape[0] < _MOST_REFINED * np.count_nonzero(np.diff(before.indptr))
    between.resize(size - len(coarse.nodes), len(coarse.nodes))
    return Solver(kept.changed(added, between if serves else None) if added.nnz else kept)


def _within(mesh: Mesh, elements: Ints, bare: BareHead, size: int) -> sparse.csr_array:
    """Of these elements alone."""
    part, nodes = mesh.part(elements)
    local = bare.within(part)
    counts = np.zeros(size + 1, np.int32)
    counts[nodes + 1] = np.diff(local.indptr)
    return sparse.csr_array((local.data, nodes[local.indices], counts.cumsum(dtype=np.int32)), (size, size))
