"""Holes that a mesh has in a thin barrier. They can be too narrow to hold any voxel's centre."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from femstim.anatomy.kernels.tetrahedra import incidence
from femstim.anatomy.mesh import Mesh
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


def leak_points(mesh: Mesh, conducting: Bools, barrier: Bools, share: Smooth, mesh_size: float) -> Floats:
    """Where the conducting elements lead from one face of a sheet to the other, once in each cell.

    ``barrier`` has the sheet's elements, and ``share`` its voxels.
    """
    draft = Draft.of(mesh)
    beside = conducting & draft.touching(draft.nodes_of(barrier))
    ends, places = edges_through(draft, beside, share - _INSIDE, np.zeros(len(mesh.nodes), bool))
    a, b = mesh.nodes[ends.T]
    points = a + places[:, None] * (b - a)
    points = np.vstack([points[share(points) > _INSIDE], _passages(draft, beside, share)])
    across = _across_sheet(share, points)
    found = np.flatnonzero(across.any(axis=1))
    found = found[np.unique(np.round(points[found] / mesh_size), axis=0, return_index=True)[1]]
    if not len(found):
        return points[found]
    return points[found[_joined(mesh, conducting, points[found], across[found], mesh_size)]]


def _joined(mesh: Mesh, conducting: Bools, points: Floats, across: Floats, mesh_size: float) -> Bools:
    """Whether current can pass nearby, between the two sides of each point.

    If not, the mesh has the barrier a little to one side.
    """
    sides = np.column_stack([mesh.locate(points + sign * across)[0] for sign in (1, -1)])
    tree, (start, around) = KDTree(mesh.nodes, balanced_tree=False), mesh.incidence
    joined = np.zeros(len(points), bool)
    for row in np.flatnonzero(((sides >= 0) & conducting[sides]).all(axis=1)):
        near = tree.query_ball_point(points[row], np.linalg.norm(across[row]) + mesh_size / 2)
        elements = np.concatenate([sides[row], *(around[start[node] : start[node + 1]] for node in near)])
        nodes, corners = np.unique(mesh.tetrahedra[elements[conducting[elements]]], return_inverse=True)
        corners = corners.reshape(-1, 4)
        links = (np.repeat(corners[:, 0], 3), corners[:, 1:].ravel())
        _, pieces = connected_components(coo_array((np.ones(len(links[0])), links), (len(nodes),) * 2), False)
        joined[row] = pieces[corners[0, 0]] == pieces[corners[1, 0]]
    return joined


def _passages(draft: Draft, conducting: Bools, share: Smooth) -> Floats:
    """Nodes deep in the barrier, in small groups whose edges come out of it on opposite sides."""
    deep = draft.nodes_of(conducting) & (share(draft.nodes) > _DEEP)
    ends = draft.select(conducting & draft.touching(deep)).edges_of()
    within = ends[deep[ends].all(axis=1)]
    count, groups = connected_components(coo_array((np.ones(len(within)), within.T), (len(deep),) * 2), False)
    ends = ends[deep[ends].sum(axis=1) == 1]
    inner, outer = np.where(deep[ends[:, 0]], ends.T, ends.T[::-1])
    small = np.bincount(groups)[groups[inner]] <= _LONGEST_PASSAGE
    inner, a, b = inner[small], draft.nodes[inner[small]], draft.nodes[outer[small]]
    facing = normals(share, a, b, crossings(share - _DEEP, a, b, np.ones(len(a), np.int8)))
    exits = incidence(groups[inner, None].astype(np.int32), count)
    return draft.nodes[deep & opposed(facing, *exits, OPPOSITE)[groups]]


def _across_sheet(share: Smooth, points: Floats) -> Floats:
    """For each point, a step that leads out of its sheet either way; zero if it lies in no sheet.

    In a sheet, the tissue lies all around the point in some plane, and on neither side of that plane.
    """
    radius = _SHEET_RADIUS * share.spacing.max()
    found = np.zeros_like(points)
    for k in range(_PLANES):  # whose normals lie on a spiral over half a sphere
        height, turn = (k + 0.5) / _PLANES, k * np.pi * (3 - np.sqrt(5))
        outward = np.array([np.cos(turn), np.sin(turn), 0])
        normal = np.sqrt(1 - height**2) * outward + [0, 0, height]
        u = np.cross([0, 0, 1], outward)
        flat = (share(points + radius * normal) < 0.5) & (share(points - radius * normal) < 0.5)
        for angle in np.arange(8) * np.pi / 4:
            sideways = np.cos(angle) * u + np.sin(angle) * np.cross(normal, u)
            flat[flat] = share(points[flat] + radius * sideways) > 0.5
        found[flat] = radius * normal
    return found
