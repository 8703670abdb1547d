"""A label volume made ready for meshing: in one orientation, cropped, and read as smooth fractions."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from femstim.anatomy.meshing.shares import Smooth, blur, blur_but_keep_sheets
from femstim.anatomy.volume import LabelVolume
from femstim.arrays import Bools, Floats, Ints

INNER_AIR = "air (inside)"

_BLUR = 0.65  # voxels: the least that hides their corners
_CUT_SECTION = 0.15  # an end slice with this share of the largest slice's tissue is a cut, not a tip


@dataclass(frozen=True, eq=False)
class Voxels:
    volume: LabelVolume
    planes: Floats  # (P, 4): flat cuts, with ``planes @ (x, y, z, 1)`` the depth in mm on the head's side
    detail: float  # mm: finer voxels than this tell the mesh nothing more

    @classmethod
    def of(cls, volume: LabelVolume, margin: float, detail: float) -> "Voxels":
        """The same arrays however the volume was flipped or permuted.

        Each tissue has one label, and the air inside the head is `INNER_AIR`. Around it are ``margin`` mm of
        label 0, except at flat cuts.
        """
        names = list(volume.tissue_volumes)
        merged = np.array([0, *(names.index(name) + 1 if name in names else 0 for name in volume.tissues)])
        volume = _upright(volume)
        labels = merged.astype(np.uint8)[volume.labels]
        to_indices = np.linalg.inv(volume.affine)[:3]
        box, padding, planes = [], np.zeros((3, 2), int), []
        for axis in range(3):
            areas = np.count_nonzero(labels, axis=tuple({0, 1, 2} - {axis}))
            first, last = np.flatnonzero(areas)[[0, -1]]
            box.append(slice(first, last + 1))
            for side, (end, inward) in enumerate(((first, 1), (last, -1))):
                if end == side * (len(areas) - 1) or areas[end] > _CUT_SECTION * areas.max():
                    plane = inward * (to_indices[axis] - [0, 0, 0, end - inward / 2])
                    planes.append(plane / np.linalg.norm(plane[:3]))
                else:
                    padding[axis, side] = np.ceil(margin / volume.spacing[axis]) + 3
        labels = np.pad(labels[tuple(box)], padding)
        labels[_inner_air(labels)] = len(names) + 1
        affine = volume.affine.copy()
        affine[:3, 3] = volume.to_points(np.array([part.start for part in box]) - padding[:, 0])
        return cls(LabelVolume(labels, affine, (*names, INNER_AIR)), np.reshape(planes, (-1, 4)), detail)

    @property
    def bounds(self) -> Floats:
        """The lowest and the highest corner of a box around the voxels, in mm."""
        corners = np.indices((2, 2, 2)).reshape(3, -1).T * self.volume.labels.shape - 0.5
        points = self.volume.to_points(corners)
        return np.array([points.min(axis=0), points.max(axis=0)])

    @property
    def blocks(self) -> Ints:
        """How many voxels fit into the detail along each axis, or else one."""
        return np.maximum(1, (self.detail / self.volume.spacing + 1e-3).astype(int))

    def share(self, tissues: Collection[str], least_blur: float = 0.0, barrier: bool = False) -> Smooth:
        """The share of these tissues around each point, which is one half on their boundary.

        Voxels are first merged into blocks, and smoothed enough to hide their corners, or over ``least_blur``
        mm. See `blur_but_keep_sheets` for ``barrier``. Beyond a flat cut, the last slice goes on for ever.
        """
        volume, blocks = self.volume, self.blocks
        shares = volume.within(tissues)
        for axis, block in enumerate(blocks):
            if block > 1:
                count = shares.shape[axis]
                starts = np.arange(0, count, block)
                total = shares.take(starts, axis).astype(np.float32)
                for offset in range(1, block):
                    total += shares.take(np.minimum(starts + offset, count - 1), axis)
                shares = np.divide(total, block, out=total, dtype=np.float32)
        widths = np.maximum(_BLUR / np.sqrt(blocks), least_blur / (blocks * volume.spacing))
        smooth = blur(shares, widths) if least_blur else blur_but_keep_sheets(shares, widths, barrier)
        to_grid = np.linalg.inv(volume.affine)[:3]
        to_grid[:, 3] -= (blocks - 1) / 2
        return Smooth(smooth, to_grid / blocks[:, None])


def _inner_air(labels: Ints) -> Bools:
    """Air with tissue on both sides of it along all three axes."""
    tissue = labels > 0
    inner = ~tissue
    for axis in range(3):
        position = np.arange(labels.shape[axis]).reshape([-1 if k == axis else 1 for k in range(3)])
        inner &= tissue.any(axis, keepdims=True)
        inner &= position > tissue.argmax(axis, keepdims=True)
        inner &= np.flip(position) > np.flip(tissue, axis).argmax(axis, keepdims=True)
    return inner


def _upright(volume: LabelVolume) -> LabelVolume:
    """With its axes as near as they can be to x, y and z."""
    cosines = np.abs(volume.affine[:3, :3] / volume.spacing)
    order = [0, 0, 0]
    for _ in range(3):
        world, axis = divmod(int(cosines.argmax()), 3)
        order[world] = axis
        cosines[world, :] = cosines[:, axis] = -1
    labels, affine = volume.labels.transpose(order), volume.affine[:, [*order, 3]]
    for axis in np.flatnonzero(np.diag(affine)[:3] < 0).tolist():
        labels = np.flip(labels, axis)
        affine[:, 3] += (labels.shape[axis] - 1) * affine[:, axis]
        affine[:, axis] *= -1
    return LabelVolume(np.ascontiguousarray(labels), affine, volume.tissues)
