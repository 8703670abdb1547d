"""Take back the nodes that a mesh does not need, and remove the edges that spoil its elements."""

import numpy as np

from femstim.anatomy.meshing.cut import PINNED
from femstim.anatomy.meshing.draft import Draft
from femstim.anatomy.meshing.kernels.collapsing import GONE, collapse
from femstim.anatomy.meshing.kernels.flipping import MOST_AROUND, flip
from femstim.anatomy.meshing.kernels.shapes import qualities
from femstim.anatomy.meshing.patch import Patch
from femstim.anatomy.meshing.polish import Interfaces, smooth
from femstim.arrays import Floats, Ints

# For each pass, the shares of the longest edge and of the tolerance: the cheapest nodes go first.
_PASSES = ((0.8, 0.4), (1.0, 1.0), (1.0, 1.0))
_QUALITY_FLOOR = 0.3
_SLIVER = 0.2
_SLIVER_ROUNDS = 3


def merged(draft: Draft, holds: Ints, longest: Floats, contrasts: Floats, tolerance: float) -> Draft:
    """Merge nodes into their neighbours, as long as the new edges are no longer than each node's ``longest``.

    A node on a boundary moves only along it, and only while the volume that changes its label, times the
    two labels' contrast, stays within ``tolerance`` mm³. So the two faces of a sheet never meet. Nodes are
    held as in `cut`. The draft's elements are used up.
    """
    spent = np.zeros(len(draft.nodes))
    for length, share in _PASSES:
        draft = _merged_once(draft, holds, length * longest, contrasts, spent, share * tolerance)
    return draft


def _merged_once(
    draft: Draft, holds: Ints, longest: Floats, contrasts: Floats, spent: Floats, tolerance: float
) -> Draft:
    mesh = (draft.nodes, draft.tetrahedra, draft.labels, *draft.incidence)
    grown = np.zeros(len(draft.nodes), bool)

    def merge(chosen: Ints) -> None:
        collapse(*mesh, chosen, holds, longest, contrasts, spent, tolerance, _QUALITY_FLOOR, grown)

    draft.in_halves(merge, holds < PINNED)
    return draft.select(draft.labels != GONE)


def flipped(draft: Draft, contrasts: Floats, tolerance: float, longest: float, good: float = 0.45) -> Draft:
    """With edges of the elements whose shape is below ``good`` exchanged for better ones.

    Boundaries move only within ``tolerance``, as in `merged`. The draft's elements are used up.
    """
    poor = np.flatnonzero(qualities(draft.nodes, draft.tetrahedra) < good)
    added = np.empty((2 * MOST_AROUND * len(poor), 5), np.int32)
    mesh = (draft.nodes, draft.tetrahedra, draft.labels, *draft.incidence)
    added = added[: flip(*mesh, poor, contrasts, tolerance, longest, added)]
    return draft.select(draft.labels != GONE).joined(Draft(draft.nodes, added[:, :4], added[:, 4]))


def without_slivers(draft: Draft, contrasts: Floats, tolerance: float, longest: float) -> Draft:
    """Merge, flip and move around the few worst elements, with more freedom than all could be given."""
    slivers = qualities(draft.nodes, draft.tetrahedra) < _SLIVER
    if not slivers.any():
        return draft
    patch = Patch.around(draft.as_mesh(), slivers)
    part = patch.draft
    fixed = np.zeros(len(part.nodes), bool)
    fixed[part.as_mesh().boundary().triangles] = True  # the skin, the flat cuts and the patch's rim
    fixed[patch.rim] = True
    spent, lengths = np.zeros(len(fixed)), np.full(len(fixed), longest)
    for _ in range(_SLIVER_ROUNDS):
        free = part.nodes_of(qualities(part.nodes, part.tetrahedra) < _SLIVER) & ~fixed
        part = _merged_once(part, PINNED * ~free, lengths, contrasts, spent, tolerance)
        part = flipped(part, contrasts, tolerance, longest, _SLIVER)
        smooth(part, Interfaces.of(part), fixed, 2, _SLIVER)
    return patch.put_back(part)
