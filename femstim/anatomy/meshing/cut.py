"""Fit tetrahedra to the surface on which a function is zero, by moving some nodes and splitting edges."""

from collections.abc import Callable

import numpy as np

from femstim.anatomy.kernels.tetrahedra import incidence
from femstim.anatomy.meshing.draft import Draft
from femstim.anatomy.meshing.kernels.cutting import opposed, snap
from femstim.anatomy.meshing.size import check_nodes
from femstim.arrays import Bools, Floats, Ints

Level = Callable[[Floats], Floats]  # of points; positive inside

PINNED = 128  # as a node's hold: it may not move. Each lower bit names a plane in which it must stay.
OPPOSITE = -0.3  # normals with a smaller product are those of the two faces of a sheet
_LEAST_GAP = 0.1  # of an edge, between a node in a sheet and the sheet's face
_PROBE = 0.05  # of an edge, to measure a slope
_REACH = 0.3  # a node moves onto a crossing that is within this share of an edge
_QUALITY_FLOOR = 0.2
_INSIDE = 1 << 14  # marks labels while the elements are being split


def cut(
    draft: Draft,
    level: Level,
    active: Bools,
    holds: Ints,
    sides: Ints,
    slack: Floats | float = 0.0,
    tie: Level | None = None,
) -> tuple[Draft, Bools]:
    """Divide the active elements along the surface. Returns the new draft, and its active elements inside.

    ``sides`` is +1, −1 or 0 for each node of the active elements: inside, outside or on the surface. A node
    that cannot move counts as lying on the surface if a crossing is within ``slack`` of its edge. An element
    with all its corners on the surface is inside if ``tie``, or else ``level``, is positive at its centre.
    """
    sides = sides.astype(np.int8)
    straddling = active & draft.touching(sides > 0) & draft.touching(sides < 0)
    flagged = Draft(draft.nodes.copy(), draft.tetrahedra, draft.labels | _INSIDE * active.astype(np.int16))
    nodes = flagged.nodes

    nearby = draft.touching(draft.nodes_of(straddling))
    part = flagged.select(nearby)
    ends = part.edges_of(straddling[nearby])
    ends = ends[sides[ends[:, 0]] * sides[ends[:, 1]] < 0]
    a, b = ends.T
    shares = crossings(level, nodes[a], nodes[b], sides[a])
    points = nodes[a] + shares[:, None] * (nodes[b] - nodes[a])

    near, far = np.where(shares < 0.5, [a, b], [b, a])
    gaps = np.minimum(shares, 1 - shares)
    # A node between the two faces of a thin sheet stays off the surface, where it would be a pinhole.
    facing = normals(level, nodes[a], nodes[b], shares)
    in_sheet = opposed(facing, *incidence(ends, len(nodes)), OPPOSITE)[near]
    free = (holds[near] < PINNED) & (holds[near] & ~holds[far] == 0) & ~in_sheet
    moves = np.flatnonzero(free & (gaps < _REACH))
    moves = moves[np.argsort(gaps[moves], kind="stable")]
    pairs = np.column_stack([near[moves], far[moves]])
    snap(nodes, part.tetrahedra, *part.incidence, pairs, points[moves], sides, _QUALITY_FLOOR)
    close = (gaps < np.broadcast_to(slack, len(sides))[near]) & ~in_sheet
    sides[near[close & (sides[far] != 0)]] = 0

    shares[in_sheet] = np.clip(shares[in_sheet], _LEAST_GAP, 1 - _LEAST_GAP)
    left = np.flatnonzero(sides[a] * sides[b] < 0)
    left = left[np.argsort(-gaps[left], kind="stable")]  # central crossings first give the shorter diagonals
    check_nodes(len(nodes) + len(left), "Following these boundaries")
    first, second = nodes[ends[left].T]
    result = flagged.split(ends[left], first + shares[left, None] * (second - first))
    sides = np.append(sides, np.zeros(len(left), np.int8))

    candidates = (result.labels >= _INSIDE) & ~result.touching(sides < 0)
    inside = candidates & result.touching(sides > 0)
    level_with = np.flatnonzero(candidates & ~inside)  # all four corners lie on the surface
    inside[level_with] = (tie or level)(result.nodes[result.tetrahedra[level_with]].mean(axis=1)) > 0
    return Draft(result.nodes, result.tetrahedra, result.labels & ~_INSIDE), inside


def normals(level: Level, a: Floats, b: Floats, shares: Floats) -> Floats:
    """Of the level, at these shares of the way from a to b."""
    points, steps = a + shares[:, None] * (b - a), _PROBE * np.linalg.norm(b - a, axis=1, keepdims=True)
    slopes = np.column_stack([level(points + steps * x) - level(points - steps * x) for x in np.eye(3)])
    return slopes / np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-30)


def sides_of(draft: Draft, level: Level, active: Bools) -> Ints:
    """The side of the surface on which each node of the active elements lies."""
    used = draft.nodes_of(active)
    values = level(draft.nodes[used])
    sides = np.zeros(len(draft.nodes), np.int8)
    sides[used] = np.where(np.abs(values) < 1e-9, 0, np.sign(values))
    return sides


def plane_holds(draft: Draft, planes: Floats) -> Ints:
    """For each node, a bit for each of up to seven planes (unit normal, offset) in which it lies."""
    holds = np.zeros(len(draft.nodes), np.int64)
    for bit, plane in enumerate(planes):
        holds[np.abs(np.einsum("ij,j->i", draft.nodes, plane[:3]) + plane[3]) < 1e-8] |= 1 << bit
    return holds


def crossings(level: Level, a: Floats, b: Floats, side_of_a: Ints) -> Floats:
    """How far from a to b the level is zero: a few bisections, then a straight line."""
    low, width = np.zeros(len(a)), 1.0
    at_low, at_high = side_of_a * level(a), side_of_a * level(b)
    # A node that was put on a side against its level gets a crossing close by.
    overruled_a, overruled_b = at_low <= 0, at_high >= 0
    along = b - a
    for _ in range(4):
        width /= 2
        value = side_of_a * level(a + (low + width)[:, None] * along)
        beyond = value > 0
        low += width * beyond
        at_low, at_high = np.where(beyond, value, at_low), np.where(beyond, at_high, value)
    shares = low + width * np.clip(at_low / np.maximum(at_low - at_high, 1e-30), 0, 1)
    return np.clip(shares, np.where(overruled_a, 0.1, 0), np.where(overruled_b, 0.9, 1))
