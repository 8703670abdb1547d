"""Masks that touch one another, as one segmentation, so that no film of brain is meshed between them."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import scipy

from femstim.anatomy.regions import Mask, Union
from femstim.anatomy.volume import LabelVolume
from femstim.arrays import Floats

_PADDING = 3  # voxels


def voxel_centres(mask: Mask) -> Floats:
    return np.argwhere(mask.voxels) @ mask.affine[:3, :3].T + mask.affine[:3, 3]


def voxel_sides(mask: Mask) -> Floats:
    return np.linalg.norm(mask.affine[:3, :3], axis=0)


def touches(one: Mask, other: Mask) -> bool:
    reach = max(voxel_sides(one).max(), voxel_sides(other).max())
    if (one.bounds[0] > other.bounds[1] + reach).any() or (other.bounds[0] > one.bounds[1] + reach).any():
        return False
    return bool(other.depth(voxel_centres(one)).max() > -reach)


def painted(masks: Sequence[tuple[str, Mask]], tissues: tuple[str, ...]) -> LabelVolume:
    """Each mask's tissue over those before it, on the finest of their grids.

    Masks on different grids never abut exactly. A gap of less than a voxel goes to the nearer one.
    """
    finest = min((mask for _, mask in masks), key=lambda mask: voxel_sides(mask).prod().round(6))
    corners = np.array([*itertools.product(*Union(tuple(mask for _, mask in masks)).bounds.T)])
    indices = np.linalg.solve(finest.affine[:3, :3], (corners - finest.affine[:3, 3]).T).round(3)
    low, high = np.floor(indices.min(axis=1)) - _PADDING, np.ceil(indices.max(axis=1)) + _PADDING
    affine = finest.affine.copy()
    affine[:, 3] = affine @ [*low, 1]
    labels = np.zeros((high - low + 1).astype(int), np.uint8)
    codes = np.array([tissues.index(tissue) + 1 for tissue, _ in masks])
    across = np.moveaxis(np.indices(labels.shape[1:]), 0, -1) @ affine[:3, 1:3].T + affine[:3, 3]
    for i, plane in enumerate(labels):
        depths = np.array([mask.depth(across + i * affine[:3, 0]) for _, mask in masks])
        in_gap = np.sort(depths, axis=0)[-2:].sum(axis=0) > -0.99 * voxel_sides(finest).min()
        plane[in_gap] = codes[depths.argmax(axis=0)[in_gap]]
        for code, depth in zip(codes, depths, strict=True):
            plane[depth > 0] = code
    return LabelVolume(labels, affine, tissues)


def bodies(volume: LabelVolume) -> Mapping[str, Mask]:
    """For each tissue that has voxels, a mask of it and of all the later ones, to cut out of the one before.

    Where a mask reaches the surface of the one before, it goes on beyond, so that it leaves no film of it.
    """

    def each() -> Iterator[tuple[str, Mask]]:
        before = None
        for label, tissue in enumerate(volume.tissues, start=1):
            if tissue not in volume.tissue_volumes:
                continue
            body = extended = volume.labels >= label
            if before is not None:
                distances, nearest = scipy.ndimage.distance_transform_edt(~before, return_indices=True)
                extended = body[tuple(nearest)] & (distances < _PADDING)
            yield tissue, Mask(extended, volume.affine)
            before = body

    return dict(each())
