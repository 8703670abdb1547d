"""Holes that a mesh has in a thin barrier. They can be too narrow to hold any voxel's centre."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from femstim.anatomy.kernels.tetrahedra import incidence
from femstim.anatomy.meshing.cut import OPPOSITE, crossings, normals
from femstim.anatomy.meshing.draft import Draft
from femstim.anatomy.meshing.kernels.cutting import opposed
from femstim.anatomy.meshing.shares import Smooth
from femstim.anatomy.meshing.sheets import edges_through
from femstim.arrays import Bools, Floats

_INSIDE, _DEEP = 0.6, 0.8  # shares of the barrier
_LONGEST_PASSAGE = 12  # nodes; more of them in the barrier are a face that is out of place
_SHEET_RADIUS = 3.0  # voxels
_PLANES = 60


def leak_points(draft: Draft, conducting: Bools, share: Smooth) -> Floats:
    """Where the edges of the conducting elements lead from one face of a sheet to the other."""
    ends, places = edges_through(draft, conducting, share - _INSIDE, np.zeros(len(draft.nodes), bool))
    a, b = draft.nodes[ends.T]
    points = a + places[:, None] * (b - a)
    points = np.vstack([points[share(points) > _INSIDE], _passages(draft, conducting, share)])
    return points[_in_a_sheet(share, points)]


def _passages(draft: Draft, conducting: Bools, share: Smooth) -> Floats:
    """Nodes deep in the barrier, in small groups whose edges come out of it on opposite sides."""
    deep = draft.nodes_of(conducting) & (share(draft.nodes) > _DEEP)
    part = draft.select(conducting & draft.touching(deep))
    ends = part.edges_of(np.ones(len(part.labels), bool))
    within = ends[deep[ends].all(axis=1)]
    count, groups = connected_components(coo_array((np.ones(len(within)), within.T), (len(deep),) * 2), False)
    ends = ends[deep[ends].sum(axis=1) == 1]
    inner, outer = np.where(deep[ends[:, 0]], ends.T, ends.T[::-1])
    small = np.bincount(groups)[groups[inner]] <= _LONGEST_PASSAGE
    inner, a, b = inner[small], draft.nodes[inner[small]], draft.nodes[outer[small]]
    facing = normals(share, a, b, crossings(share - _DEEP, a, b, np.ones(len(a), np.int8)))
    exits = incidence(groups[inner, None].astype(np.int32), count)
    return draft.nodes[deep & opposed(facing, *exits, OPPOSITE)[groups]]


def _in_a_sheet(share: Smooth, points: Floats) -> Bools:
    """Whether the tissue lies all around each point in some plane, and on neither side of that plane."""
    radius = _SHEET_RADIUS * share.spacing.max()
    found = np.zeros(len(points), bool)
    for k in range(_PLANES):  # whose normals lie on a spiral over half a sphere
        height, turn = (k + 0.5) / _PLANES, k * np.pi * (3 - np.sqrt(5))
        outward = np.array([np.cos(turn), np.sin(turn), 0])
        normal = np.sqrt(1 - height**2) * outward + [0, 0, height]
        u = np.cross([0, 0, 1], outward)
        flat = (share(points + radius * normal) < 0.5) & (share(points - radius * normal) < 0.5)
        for angle in np.arange(8) * np.pi / 4:
            sideways = np.cos(angle) * u + np.sin(angle) * np.cross(normal, u)
            flat[flat] = share(points[flat] + radius * sideways) > 0.5
        found |= flat
    return found
