"""An image with its place in the world, and what is done to any image: sampling, blurring, distances."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from femstim.anatomy.head import Grid
from femstim.arrays import Bools, Floats

Box = tuple[slice, ...]


@dataclass(frozen=True, eq=False)
class Image:
    values: NDArray[Any]  # 3D
    affine: Floats  # (4, 4), from a voxel's indices to its centre in mm

    @property
    def grid(self) -> Grid:
        return Grid(self.values.shape, self.affine)

    @property
    def spacing(self) -> Floats:
        return np.linalg.norm(self.affine[:3, :3], axis=0)

    def at(self, points: Floats, outside: float | None = None) -> Floats:
        """Values at (..., 3) points in mm. Beyond the image they are ``outside``, or else the nearest."""
        return sample(self.values, moved(np.linalg.inv(self.affine), points), outside)

    def on(self, grid: Grid, order: int = 1, outside: float | None = None) -> Floats:
        """Its values on another grid, blurred first where that is coarser."""
        values = self.values.astype(np.float32, copy=False)
        to_own = np.linalg.inv(self.affine) @ grid.affine
        step = np.linalg.norm(to_own[:3, :3], axis=1)
        if order and step.max() > 1.3:
            values = scipy.ndimage.gaussian_filter(values, 0.42 * np.sqrt(np.maximum(step**2 - 1, 0)))
        mode = "nearest" if outside is None else "grid-constant"
        return scipy.ndimage.affine_transform(
            values, to_own, output_shape=grid.shape, order=order, mode=mode, cval=outside or 0.0
        )


def moved(matrix: Floats, points: Floats) -> Floats:
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def sample(values: NDArray[Any], indices: Floats, outside: float | None = None) -> Floats:
    """Linear interpolation at (..., 3) fractional indices."""
    return scipy.ndimage.map_coordinates(
        values,
        np.moveaxis(indices, -1, 0),
        output=np.float32,
        order=1,
        mode="nearest" if outside is None else "constant",
        cval=outside or 0.0,
    )


def centres(grid: Grid) -> Floats:
    """(nx, ny, nz, 3) positions in mm."""
    indices = np.moveaxis(np.indices(grid.shape, np.float32), 0, -1)
    return moved(grid.affine.astype(np.float32), indices)


def corners(grid: Grid) -> Floats:
    return moved(grid.affine, np.array(list(itertools.product(*((0, n - 1) for n in grid.shape))), float))


def grid_around(points: Floats, like: Floats, spacing: float) -> Grid:
    """A grid of cubes that holds the points, along the axes of the affine ``like``.

    Its axes run as nearly to the right, the front and the top as those allow. Where ``like`` has the same
    spacing, the two share their voxel centres, so that nothing is lost to interpolation.
    """
    left, _, right = np.linalg.svd(like[:3, :3] / np.linalg.norm(like[:3, :3], axis=0))
    axes = left @ right
    order = max(itertools.permutations(range(3)), key=lambda one: np.abs(np.diag(axes[:, one])).sum())
    axes = axes[:, order] * np.sign(np.diag(axes[:, order]))
    along = (points - like[:3, 3]) @ axes / spacing
    low, high = np.floor(along.min(axis=0)), np.ceil(along.max(axis=0))
    affine = np.eye(4)
    affine[:3, :3] = spacing * axes
    affine[:3, 3] = like[:3, 3] + spacing * axes @ low
    return Grid(tuple(int(n) for n in high - low + 1), affine)


def coarser(grid: Grid, step: int) -> Grid:
    """The grid of ``values[::step, ::step, ::step]``."""
    return Grid(tuple(-(-n // step) for n in grid.shape), grid.affine * [step, step, step, 1])


def finer(values: Floats, step: int, shape: tuple[int, ...]) -> Floats:
    """Values of a `coarser` grid, interpolated on the grid of this shape that it came from."""
    values = values.astype(np.float32)
    for axis, count in enumerate(shape):
        below, rest = np.divmod(np.arange(count), step)
        above = np.minimum(below + 1, values.shape[axis] - 1)
        weight = np.expand_dims((rest / step).astype(np.float32), [a for a in range(3) if a != axis])
        values = values.take(below, axis) * (1 - weight) + values.take(above, axis) * weight
    return values


def blurred(values: NDArray[Any], sigma: float) -> Floats:
    return scipy.ndimage.gaussian_filter(values.astype(np.float32, copy=False), sigma, truncate=3)


def spread(values: Floats, weights: NDArray[Any], sigma: float, fallback: Floats | float) -> Floats:
    """The weighted mean around each voxel. It goes over into ``fallback`` where there is no weight near."""
    total = blurred(weights, sigma)
    slight = 0.01 * total.max() + 1e-12
    return (blurred(values * weights, sigma) + slight * fallback) / (total + slight)


def box_of(mask: Bools, margin: int) -> Box:
    (box,) = scipy.ndimage.find_objects(mask.view(np.uint8))
    return tuple(slice(max(part.start - margin, 0), part.stop + margin) for part in box)


def distance_to(mask: Bools) -> Floats:
    """In voxels, from each centre to the nearest centre in the mask."""
    import SimpleITK as sitk

    if not mask.any():
        return np.full(mask.shape, 1e6, np.float32)
    image = sitk.GetImageFromArray(np.ascontiguousarray(mask).view(np.uint8))
    return np.maximum(sitk.GetArrayFromImage(sitk.SignedMaurerDistanceMap(image, squaredDistance=False)), 0)


def signed_distance(mask: Bools) -> Floats:
    """In voxels, from the mask's surface: negative inside."""
    return np.where(mask, 0.5 - distance_to(~mask), distance_to(mask) - 0.5)


def grown(mask: Bools, radius: float) -> Bools:
    """By a ball. Squared distances add up over the axes, so each axis is searched in its turn."""
    limit = int(radius**2)
    kind = np.uint8 if 2 * limit < 255 else np.uint16
    squares = np.where(mask, kind(0), kind(limit + 1))
    for axis in range(3):
        before = np.moveaxis(squares, axis, 0)
        squares = squares.copy()
        after = np.moveaxis(squares, axis, 0)
        for step in range(1, int(radius) + 1):
            further = before + kind(step**2)
            np.minimum(after[step:], further[:-step], out=after[step:])
            np.minimum(after[:-step], further[step:], out=after[:-step])
    return squares <= limit


def shrunk(mask: Bools, radius: float) -> Bools:
    return ~grown(~mask, radius)


def closed(mask: Bools, radius: float) -> Bools:
    return shrunk(grown(mask, radius), radius)


def opened(mask: Bools, radius: float) -> Bools:
    return grown(shrunk(mask, radius), radius)


def largest(mask: Bools) -> Bools:
    parts, count = scipy.ndimage.label(mask)
    return parts == np.bincount(parts[mask]).argmax() if count else mask


def touching(mask: Bools, seeds: Bools) -> Bools:
    """The connected parts of a mask that hold any seed."""
    parts, count = scipy.ndimage.label(mask)
    kept = np.zeros(count + 1, bool)
    kept[parts[seeds & mask]] = True
    return kept[parts]


def without_specks(mask: Bools, least: int) -> Bools:
    parts, _ = scipy.ndimage.label(mask)
    return mask & (np.bincount(parts.ravel()) >= least)[parts]


def filled(mask: Bools) -> Bools:
    """With the holes that do not reach the image's sides."""
    sides = np.ones(mask.shape, bool)
    sides[1:-1, 1:-1, 1:-1] = False
    return ~touching(~mask, sides)
