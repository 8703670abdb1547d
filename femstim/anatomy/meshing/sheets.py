"""Sheets that pass between the nodes of a mesh: finding the edges through them, and putting nodes inside."""

import numpy as np

from femstim.anatomy.meshing.cut import OPPOSITE, normals
from femstim.anatomy.meshing.draft import Draft
from femstim.anatomy.meshing.kernels.sampling import find_sheets
from femstim.anatomy.meshing.shares import Smooth
from femstim.arrays import Bools, Floats, Ints
from femstim.solver.threads import over_rows

_ROUNDS = 2  # one is enough for a flat sheet
_WELL_INSIDE = 0.04  # of a level that runs from −½ to ½
_DEEP = 0.35  # the range of the level along an edge that does more than graze a body
_MOST_SPLIT = 0.15  # of the nodes, in one round: in noisy labels, nearly every edge passes through something
_ALWAYS_SPLIT = 30_000
_FROM_THE_ENDS = 0.15  # of an edge


def edges_through(draft: Draft, elements: Bools, level: Smooth, below: Bools) -> tuple[Ints, Floats]:
    """The edges of these elements that enter the other side of the level's zero, and leave it again.

    Returns their nodes, and the middle of that stretch as a share of each, for the clearest sheets first.
    Nodes in ``below`` count as negative.
    """
    ends = draft.select(elements).edges_of()
    found = np.zeros((len(ends), 4), np.float32)

    def search(low: int, high: int) -> None:
        find_sheets(level.values, level.to_grid, draft.nodes, below, ends[low:high], found[low:high])

    over_rows(search, len(ends))
    entering = np.flatnonzero(found[:, 2] > _WELL_INSIDE)
    entering = entering[np.argsort(-found[entering, 2], kind="stable")]
    ends, (entry, leaving, _, extent) = ends[entering], found[entering].astype(float).T
    a, b = draft.nodes[ends.T]
    first, second = normals(level, a, b, entry), normals(level, a, b, leaving)
    through = (extent > _DEEP) | (np.einsum("ij,ij->i", first, second) < OPPOSITE)
    return ends[through], (entry + leaving)[through] / 2


def split_at_sheets(draft: Draft, level: Smooth, label: int, below: Bools | None = None) -> Draft:
    """Give each of this label's `edges_through` a sheet a node in the sheet's middle.

    A cut along the level then cannot miss the sheet, whichever side of the level it is on.
    """
    elements = draft.labels == label
    below = np.zeros(len(draft.nodes), bool) if below is None else below
    most = max(_ALWAYS_SPLIT, int(_MOST_SPLIT * len(draft.nodes)))
    for _ in range(_ROUNDS):
        ends, places = edges_through(draft, elements, level, below)
        if not len(ends):
            break
        order = np.argsort(np.abs(places[:most] - 0.5), kind="stable")
        ends, places = ends[order], np.clip(places[order, None], _FROM_THE_ENDS, 1 - _FROM_THE_ENDS)
        a, b = draft.nodes[ends.T]
        draft = draft.split(ends, a + places * (b - a))
        added = np.arange(len(draft.nodes)) >= len(below)
        elements, below = (draft.labels == label) & draft.touching(added), np.pad(below, (0, len(ends)))
    return draft
