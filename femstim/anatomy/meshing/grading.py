"""A lattice that covers a head: fine at each boundary, finer where it is thin, coarse elsewhere."""

import numpy as np
import scipy
from scipy.spatial import KDTree

from femstim.anatomy.meshing.cut import cut, plane_holds, sides_of
from femstim.anatomy.meshing.draft import Draft
from femstim.anatomy.meshing.lattice import cubic_lattice
from femstim.anatomy.meshing.layers import CRANIAL, NEAR_BRAIN, SOFT
from femstim.anatomy.meshing.lesion_sizes import GROWTH, LesionSizes
from femstim.anatomy.meshing.refine import refine
from femstim.anatomy.meshing.shares import Smooth
from femstim.anatomy.meshing.size import check_lattice, check_nodes, check_noise
from femstim.anatomy.meshing.subdivide import subdivide
from femstim.anatomy.meshing.thinness import THIN, ThinPlaces
from femstim.anatomy.meshing.voxels import INNER_AIR, Voxels
from femstim.arrays import Bools, Floats, Ints

_MOST_HALVED = 1.8e6  # mm³, about a whole brain with its CSF: this bounds the nodes in noisy labels
# Voxels hold no more than a lattice of about 1 mm can see. Rather than halve the spacing to less, a head with
# much thin anatomy gets one fine lattice all over, and its spare nodes are merged later.
_FINEST_HALVED = 1.0  # mm
_INSTEAD_OF_HALVING = 1.3  # mm
_MOSTLY_SMOOTH = 0.1  # of the head's volume
_EDGES_PER_RADIUS = 2.0  # in a small tissue
_AT_RIMS = 0.8  # of the mesh size: nodes so near to a rim have their elements halved


def graded_lattice(
    voxels: Voxels, mesh_size: float, rims: Floats, survey: ThinPlaces, at_lesions: LesionSizes
) -> Draft:
    """Elements of label 0 that cover the head and end at its flat cuts. ``rims`` are of the skull's holes."""
    thin, whole = min(survey.thin_volume, _MOST_HALVED), sum(voxels.volume.tissue_volumes.values())
    halving = mesh_size / 2 >= _FINEST_HALVED
    spacing = mesh_size if halving or thin < _MOSTLY_SMOOTH * whole else min(mesh_size, _INSTEAD_OF_HALVING)
    check_noise(
        survey.thin_area + survey.other_area, whole, float((voxels.blocks * voxels.volume.spacing).min())
    )
    finer = 2 if halving else 1
    volume, area = whole + (finer**3 - 1) * thin, survey.other_area + finer**2 * survey.thin_area
    check_lattice(mesh_size, spacing, volume, area)
    low, high = voxels.bounds
    check_nodes(2 * np.prod((high - low) / (2 * spacing) + 3), f"mesh_size = {mesh_size:g} mm in this volume")
    coarse = cubic_lattice(low, high, 2 * spacing)
    grades = _grades(voxels, coarse.as_mesh().centroids, spacing)
    draft = subdivide(coarse.select(grades > 0).compacted(), grades[grades > 0] == 2).sorted()
    for count, plane in enumerate(voxels.planes):
        draft = _trimmed(draft, plane, voxels.planes[:count])
    if halving:
        draft = subdivide(draft, _to_halve(draft, mesh_size, rims, survey.thinness))
    for tissue, volume in voxels.volume.tissue_volumes.items():
        size = max(np.cbrt(volume * 3 / (4 * np.pi)) / _EDGES_PER_RADIUS, voxels.volume.spacing.min())
        if size < mesh_size and tissue != INNER_AIR:
            draft = _refined_at(
                draft, voxels.volume.to_points(np.argwhere(voxels.volume.within([tissue]))), size, mesh_size
            )
    if (near := np.isfinite(at_lesions(draft.nodes))).any():
        draft = Draft.of(refine(draft.as_mesh(), at_lesions, draft.touching(near)))
    return draft.sorted()


def _to_halve(draft: Draft, mesh_size: float, rims: Floats, thinness: Smooth) -> Bools:
    """The elements in thin anatomy and at rims. If they are too many, those where it is thinnest."""
    wanted = thinness(draft.as_mesh().centroids)
    if len(rims):
        near = np.isfinite(KDTree(rims).query(draft.nodes, distance_upper_bound=_AT_RIMS * mesh_size)[0])
        wanted[draft.touching(near)] += THIN
    most = int(_MOST_HALVED / (mesh_size**3 / 12))  # the lattice's elements have that volume
    least = np.partition(wanted, -most)[-most] if most < len(wanted) else 0.0
    return wanted >= max(THIN, least)


def _refined_at(draft: Draft, points: Floats, size: float, mesh_size: float) -> Draft:
    tree, lattice = KDTree(points), draft.as_mesh()
    near = draft.touching(np.isfinite(tree.query(draft.nodes, distance_upper_bound=1.5 * mesh_size)[0]))
    return Draft.of(refine(lattice, lambda middles: size + GROWTH * tree.query(middles)[0], near))


def _trimmed(draft: Draft, plane: Floats, earlier: Floats) -> Draft:
    def depth(points: Floats) -> Floats:
        return points @ plane[:3] + plane[3]

    everything = np.ones(len(draft.labels), bool)
    holds = plane_holds(draft, earlier)
    draft, inside = cut(draft, depth, everything, holds, sides_of(draft, depth, everything))
    return draft.select(inside)


def _grades(voxels: Voxels, points: Floats, mesh_size: float) -> Ints:
    """For coarse elements centred on these points: 0 to drop, 1 to keep, 2 to subdivide.

    Elements stay coarse only well inside white matter, and inside soft tissue far from the brain.
    """
    sample = voxels.volume.thinned(voxels.detail)
    cell = np.maximum(1, np.round(mesh_size / 2 / sample.spacing).astype(int))
    spacing = cell * sample.spacing
    indices = np.floor((sample.to_indices(points) + 0.5) / cell).astype(int)

    def distance_to(chosen: Bools) -> Floats:
        for axis in range(3):
            chosen = np.logical_or.reduceat(chosen, np.arange(0, chosen.shape[axis], cell[axis]), axis)
        if not chosen.any():
            return np.full(len(points), np.inf)
        distances = scipy.ndimage.distance_transform_edt(~chosen, spacing)
        return distances[tuple(np.clip(indices, 0, np.array(chosen.shape) - 1).T)]

    reach = 1.12 * mesh_size  # from a coarse element's centre to its corners
    coarse = distance_to(~sample.within(["white"])) > 0.7 * reach
    if (cranial := sample.within(CRANIAL)).any():
        far = distance_to(cranial) > NEAR_BRAIN
        for tissue in set(SOFT) & set(sample.tissues):
            coarse |= far & (distance_to(~sample.within([tissue])) > reach)
    needed = distance_to(sample.labels > 0) < reach + np.linalg.norm(spacing) + mesh_size / 2
    needed &= (points @ voxels.planes[:, :3].T + voxels.planes[:, 3] > -2 * reach).all(axis=1)
    return needed * np.where(coarse, 1, 2)
