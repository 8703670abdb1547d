"""Tissues as smooth functions: the share that they have of the voxels around each point."""

from dataclasses import dataclass

import numpy as np
import scipy

from femstim.anatomy.meshing.kernels.sampling import faint_voxels, sample, share_alike
from femstim.arrays import Bools, Floats
from femstim.solver.threads import over_rows

_LEAST_SLICES = 20  # for a thread
_REACH = 4  # voxels
# How much of a whole, flat sheet must lie within that reach.
_LEAST_IN_SHEET = 0.7
_LEAST_IN_BARRIER = 0.35
_STRENGTHENING = 0.7  # brings the middle of a sheet of single voxels to about 1


@dataclass(frozen=True, eq=False)
class Smooth:
    """A function of points in mm, interpolated between its values on a grid, and constant beyond it."""

    values: Floats  # 3D, in single precision
    to_grid: Floats  # (3, 4), from mm to fractional indices

    def __call__(self, points: Floats) -> Floats:
        points, out = np.ascontiguousarray(points, float), np.empty(len(points))

        def fill(low: int, high: int) -> None:
            sample(self.values, self.to_grid, points[low:high], out[low:high])

        over_rows(fill, len(out))
        return out

    def __sub__(self, other: "Smooth | float") -> "Smooth":
        return Smooth(self.values - (other.values if isinstance(other, Smooth) else other), self.to_grid)

    @property
    def spacing(self) -> Floats:
        return np.linalg.norm(np.linalg.inv(self.to_grid[:, :3]), axis=0)

    def blurred(self, width: float) -> "Smooth":
        """By a Gaussian with this standard deviation in mm."""
        return Smooth(blur(self.values, width / self.spacing), self.to_grid)

    def in_cells(self, size: float) -> "Smooth":
        """Averaged over cells of about this size in mm."""
        values, cell = self.values, np.maximum(1, np.round(size / self.spacing).astype(int))
        for axis in range(3):
            starts = np.arange(0, values.shape[axis], cell[axis])
            counts = np.diff(starts, append=values.shape[axis]).astype(np.float32)
            values = np.add.reduceat(values, starts, axis) / np.expand_dims(counts, tuple({0, 1, 2} - {axis}))
        to_grid = self.to_grid.copy()
        to_grid[:, 3] -= (cell - 1) / 2
        return Smooth(values, to_grid / cell[:, None])


def blur(values: Floats | Bools, widths: Floats) -> Floats:
    """A Gaussian filter with these widths in voxels, in single precision."""
    smooth = np.array(values, np.float32, order="C")
    across = smooth.transpose(1, 0, 2)

    def filtered(slab: Floats, sigmas: Floats) -> None:
        scipy.ndimage.gaussian_filter(slab, sigmas, output=slab, mode="nearest", truncate=3)

    # Each thread takes a slab that is cut along the direction of the filter, so that none needs another's.
    first, rest = np.array([0, widths[0], 0]), np.array([0, *widths[1:]])
    over_rows(lambda low, high: filtered(across[low:high], first), len(across), _LEAST_SLICES)
    over_rows(lambda low, high: filtered(smooth[low:high], rest), len(smooth), _LEAST_SLICES)
    return smooth


def blur_but_keep_sheets(voxels: Floats | Bools, widths: Floats, barrier: bool) -> Floats:
    """Blurring leaves a sheet of single voxels, or a gap as thin, near one half and full of holes.

    So such voxels count for more, where there are enough of them to be no speck or thread. Fewer are enough
    in what may be a ``barrier``, whose thinnest places decide how much leaks through it.
    """
    shares = np.array(voxels, np.float32, order="C")
    smooth = blur(shares, widths)
    faint = faint_voxels(shares, smooth)
    places = np.column_stack(np.unravel_index(np.flatnonzero(faint), faint.shape))
    of_a_sheet = share_alike(faint, places, _REACH) * (2 * _REACH + 1)  # 1 in a whole, flat one
    places = places[of_a_sheet >= (_LEAST_IN_BARRIER if barrier else _LEAST_IN_SHEET)]
    if not len(places):
        return smooth
    own = shares[*places.T]
    shares[*places.T] += _STRENGTHENING * np.where(faint[*places.T] > 0, own, own - 1)
    return blur(shares, widths)
