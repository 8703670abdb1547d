"""Cut a lattice along each tissue boundary of a label volume, from the skin inward."""

from itertools import pairwise

import numpy as np

from femstim.anatomy.meshing.contrast import may_insulate
from femstim.anatomy.meshing.cut import PINNED, cut, plane_holds, sides_of
from femstim.anatomy.meshing.draft import Draft
from femstim.anatomy.meshing.holes import absent_nodes, split_at_rims
from femstim.anatomy.meshing.layers import draft_names
from femstim.anatomy.meshing.shares import Smooth
from femstim.anatomy.meshing.sheets import split_at_sheets
from femstim.anatomy.meshing.voxels import Voxels
from femstim.arrays import Bools, Floats
from femstim.progress import Advance

_ABSENT = 0.18  # a layer with a smaller share is not there; a sheet of single voxels has 0.28 or more
_SLACK = 0.1  # see `cut`


def cut_tissues(
    draft: Draft,
    voxels: Voxels,
    layers: list[list[str]],
    holed: list[str],
    skin_blur: float,
    advance: Advance,
) -> Draft:
    """Cut out the head, then each layer under the name of its first tissue, then its other tissues.

    The labels of the result index `draft_names`, in which 0 is the air around the head.
    """
    names = draft_names(layers)
    step = 1 / (len(names) - 1)
    draft = _cut_out(draft, voxels, 0, 1, voxels.share(names[1:], skin_blur) - 0.5)
    advance(step)
    outer, least = voxels.share(names[1:]), _ABSENT / voxels.blocks.max()
    for old, new in pairwise(names.index(layer[0]) for layer in layers):
        inner = voxels.share(names[new:], barrier=may_insulate(names[old]) or may_insulate(names[new]))
        draft, outer = _cut_layer(draft, voxels, old, new, outer, inner, least, names[old] in holed), inner
        advance(step)
    for layer in layers:
        for k in range(len(layer) - 1, 0, -1):
            outweighs = voxels.share([layer[k]]) - voxels.share(layer[:k]) - 1e-6
            halved = Smooth(outweighs.values / 2, outweighs.to_grid)  # between −½ and ½, like the others
            old, new = names.index(layer[0]), names.index(layer[k])
            draft = _cut_out(split_at_sheets(draft, halved, old), voxels, old, new, halved)
            advance(step)
    return draft


def _cut_out(draft: Draft, voxels: Voxels, old: int, new: int, level: Smooth) -> Draft:
    """Give the label ``new`` to the part of ``old`` where the level is positive."""
    active = draft.labels == old
    holds = plane_holds(draft, voxels.planes) | PINNED * draft.nodes_of(~active)
    draft, inside = cut(draft, level, active, holds, sides_of(draft, level, active), _SLACK)
    draft.labels[inside] = new
    return draft


def _cut_layer(
    draft: Draft, voxels: Voxels, old: int, new: int, outer: Smooth, inner: Smooth, least: float, holed: bool
) -> Draft:
    """Leave ``old`` to its own layer, and give ``new`` to all that lies deeper.

    ``outer`` is the share of this layer and the deeper ones, and ``inner`` that of the deeper ones alone.
    The layer is absent where its own share is under ``least``. A ``holed`` layer gets nodes on the rims of
    its holes, and any other ends at the next nodes that there are.
    """
    level = inner - 0.5

    def absence(points: Floats) -> Floats:
        return least - (outer(points) - inner(points))

    def tie(points: Floats) -> Floats:
        return np.maximum(level(points), absence(points))

    own = draft.labels == old
    draft = split_at_sheets(draft, level, old, below=draft.nodes_of(own) & draft.nodes_of(~own))
    absent = absent_nodes(draft, old, absence)
    if holed:
        draft, absent = split_at_rims(draft, old, absence, absent)
    active = draft.labels == old
    sides = sides_of(draft, level, active)
    bounding: Bools = draft.nodes_of(active) & draft.nodes_of(~active)
    # Where the labels have this layer, no node of its outer boundary may touch what lies deeper: a thin
    # skull stays closed. Where they do not, no film of it may be left: a hole stays open.
    sides[bounding] = np.where(absent[bounding], 0, -1)
    holds = plane_holds(draft, voxels.planes) | PINNED * bounding
    draft, inside = cut(draft, level, active, holds, sides, np.where(bounding, 0, _SLACK), tie)
    draft.labels[inside] = new
    return draft
