"""Improve the shapes of elements without changing the shapes of tissues."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from femstim.anatomy.kernels.tetrahedra import FACES
from femstim.anatomy.meshing.draft import Draft
from femstim.anatomy.meshing.kernels.polishing import area_vectors, relax, shift
from femstim.anatomy.meshing.kernels.shapes import qualities
from femstim.arrays import Bools, Floats, Ints

OUTSIDE = -1  # the label beyond a draft's boundary
_DEGENERATE = 0.02
_FLAT = 0.85  # a node may slide where the faces around it have a mean normal of this length


@dataclass(frozen=True, eq=False)
class Interfaces:
    """The faces between labels, once each, with normals that point from the higher label to the lower."""

    triangles: Ints
    higher: Ints
    lower: Ints

    @classmethod
    def of(cls, draft: Draft) -> "Interfaces":
        beyond = np.append(draft.labels, np.int16(OUTSIDE))[draft.neighbours]
        elements, faces = np.nonzero(beyond < draft.labels[:, None])
        triangles = draft.tetrahedra[elements[:, None], FACES[faces]]
        return cls(triangles, draft.labels[elements], beyond[elements, faces])

    def junctions(self, count: int) -> Bools:
        """Which nodes have more than two labels around them."""
        pairs = (self.higher.astype(np.int32) << 16 | self.lower + 1)[:, None]
        some = np.zeros(count, np.int32)
        some[self.triangles] = pairs
        found = np.zeros(count, bool)
        found[self.triangles[some[self.triangles] != pairs]] = True
        return found


def smooth(draft: Draft, interfaces: Interfaces, fixed: Bools, sweeps: int, good: float = 0.4) -> None:
    """Move the nodes of elements whose shape is below ``good``, in place.

    On an interface they slide, which keeps the volumes.
    """
    fixed = fixed | interfaces.junctions(len(fixed))
    for _ in range(sweeps):
        poor = draft.nodes_of(qualities(draft.nodes, draft.tetrahedra) < good) & ~fixed
        vectors, areas = area_vectors(
            draft.nodes, interfaces.triangles[poor[interfaces.triangles].any(axis=1)]
        )
        lengths = np.linalg.norm(vectors, axis=1)
        normals = vectors / np.maximum(lengths, 1e-300)[:, None]
        draft.in_halves(partial(_relax, draft, draft.incidence, normals), poor & (lengths >= _FLAT * areas))


def _relax(draft: Draft, incidence: tuple[Ints, Ints], normals: Floats, chosen: Ints) -> None:
    relax(draft.nodes, draft.tetrahedra, *incidence, chosen, normals[chosen])


def mend(draft: Draft) -> Draft:
    """Open up flat elements, such as one with all its corners on a flat part of an interface.

    An edge of each that lies on no interface is split, and the new node is pulled towards its neighbours.
    """
    for _ in range(3):
        flat = qualities(draft.nodes, draft.tetrahedra) < _DEGENERATE
        if not flat.any():
            break
        ends, numbers = draft.edges
        sides = Interfaces.of(draft).triangles[:, [[0, 1], [1, 2], [2, 0]]]
        key = np.array([len(draft.nodes), 1], np.int64)
        candidates = ends[numbers[flat]]
        lengths = np.linalg.norm(draft.nodes[candidates[..., 0]] - draft.nodes[candidates[..., 1]], axis=2)
        lengths[np.isin(candidates @ key, np.sort(sides, axis=2) @ key)] = 0
        edges = np.unique(numbers[flat][np.arange(len(lengths)), lengths.argmax(axis=1)][lengths.any(axis=1)])
        if not len(edges):
            break
        added = len(draft.nodes) + np.arange(len(edges))
        draft = draft.split(ends[edges], draft.nodes[ends[edges]].mean(axis=1))
        start, around = draft.incidence
        centres = draft.nodes[draft.tetrahedra[around[start[added[0]] :]]].mean(axis=1)
        sums = np.add.reduceat(centres, start[added] - start[added[0]])
        steps = sums / np.diff(start)[added, None] - draft.nodes[added]
        shift(draft.nodes, draft.tetrahedra, start, around, added, steps, 1.0)
        for _ in range(8):
            relax(draft.nodes, draft.tetrahedra, start, around, added, np.zeros((len(added), 3)))
    return draft
