"""Reading a smooth function on voxels: at points, along edges, and where smoothing made it faint."""

import numpy as np

from femstim.arrays import Bools, Floats, Ints
from femstim.solver.kernels.jit import inner_kernel, kernel

_STEP = 0.35  # voxels between the samples along an edge
_FAINT = 0.2  # smoothed, a sheet of single voxels stays within this of one half, and one of two does not
_STRIDE = 2.0  # and between those of a first look, one of which is then within a voxel of any sheet's middle
_CLEAR = 0.42  # a sheet of single voxels keeps the function nearer to zero than this, a voxel away


@inner_kernel
def _trilinear(values: Floats, x: float, y: float, z: float) -> float:
    """At fractional indices. Beyond the grid, its last slice goes on for ever."""
    nx, ny, nz = values.shape
    x, y, z = min(max(x, 0.0), nx - 1.0), min(max(y, 0.0), ny - 1.0), min(max(z, 0.0), nz - 1.0)
    i, j, k = int(x), int(y), int(z)
    x, y, z = x - i, y - j, z - k
    i1, j1, k1 = min(i + 1, nx - 1), min(j + 1, ny - 1), min(k + 1, nz - 1)
    near = (1 - y) * ((1 - z) * values[i, j, k] + z * values[i, j, k1])
    near += y * ((1 - z) * values[i, j1, k] + z * values[i, j1, k1])
    far = (1 - y) * ((1 - z) * values[i1, j, k] + z * values[i1, j, k1])
    far += y * ((1 - z) * values[i1, j1, k] + z * values[i1, j1, k1])
    return (1 - x) * near + x * far


@kernel(inline="always")
def _indices(to_grid: Floats, points: Floats, row: int) -> tuple[float, float, float]:
    x, y, z = points[row, 0], points[row, 1], points[row, 2]
    return (
        to_grid[0, 0] * x + to_grid[0, 1] * y + to_grid[0, 2] * z + to_grid[0, 3],
        to_grid[1, 0] * x + to_grid[1, 1] * y + to_grid[1, 2] * z + to_grid[1, 3],
        to_grid[2, 0] * x + to_grid[2, 1] * y + to_grid[2, 2] * z + to_grid[2, 3],
    )


@inner_kernel
def sample(values: Floats, to_grid: Floats, points: Floats, out: Floats) -> None:
    for row in range(len(points)):
        x, y, z = _indices(to_grid, points, row)
        out[row] = _trilinear(values, x, y, z)


@inner_kernel
def _nears_zero(
    values: Floats, x: float, y: float, z: float, u: float, v: float, w: float, steps: int
) -> bool:
    low, high = 1.0, -1.0
    for step in range(steps):
        share = (step + 0.5) / steps
        value = _trilinear(values, x + share * u, y + share * v, z + share * w)
        low, high = min(low, value), max(high, value)
    return low < _CLEAR and high > -_CLEAR


@inner_kernel
def find_sheets(
    values: Floats, to_grid: Floats, nodes: Floats, below: Bools, ends: Ints, found: Floats
) -> None:
    """Find where each edge enters the other side of zero and leaves it again.

    The nodes in ``below`` count as negative. For the highest such stretch, the edge's row of ``found`` gets
    its start and its end as shares of the edge, its height, and the function's whole range along the edge.
    """
    for edge in range(len(ends)):
        x, y, z = _indices(to_grid, nodes, ends[edge, 0])
        u, v, w = _indices(to_grid, nodes, ends[edge, 1])
        u, v, w = u - x, v - y, w - z
        length = np.sqrt(u * u + v * v + w * w)
        if not _nears_zero(values, x, y, z, u, v, w, 1 + int(length / _STRIDE)):
            continue
        steps = 2 + int(length / _STEP)
        last, lowest, highest, entry, height = 0.0, 1.0, -1.0, -1.0, 0.0
        for step in range(steps + 1):
            share = step / steps
            value = _trilinear(values, x + share * u, y + share * v, z + share * w)
            if (step == 0 and below[ends[edge, 0]]) or (step == steps and below[ends[edge, 1]]):
                value = min(value, -1e-6)
            lowest, highest = min(lowest, value), max(highest, value)
            if step > 0 and (value > 0) != (last > 0):
                crossing = share - value / (value - last) / steps
                if entry >= 0 and height > found[edge, 2]:
                    found[edge, 0], found[edge, 1], found[edge, 2] = entry, crossing, height
                entry, height = crossing, 0.0
            last, height = value, max(height, abs(value))
        found[edge, 3] = highest - lowest


@kernel()
def faint_voxels(shares: Floats, smooth: Floats) -> Ints:
    """1 where smoothing leaves little of a sheet of single voxels, and −1 where it fills such a gap."""
    faint = np.zeros(shares.shape, np.int8)
    nx, ny, nz = shares.shape
    for i in range(nx):
        for j in range(ny):
            for k in range(nz):
                if abs(smooth[i, j, k] - 0.5) > _FAINT:
                    continue
                own = shares[i, j, k]
                for before, after in (
                    (shares[max(i - 1, 0), j, k], shares[min(i + 1, nx - 1), j, k]),
                    (shares[i, max(j - 1, 0), k], shares[i, min(j + 1, ny - 1), k]),
                    (shares[i, j, max(k - 1, 0)], shares[i, j, min(k + 1, nz - 1)]),
                ):
                    # Shares lie between 0 and 1 where finer voxels were merged.
                    low, high = min(before, after), max(before, after)
                    if low + 0.3 < own and high <= min(own, 0.7):
                        faint[i, j, k] = 1
                    elif high - 0.3 > own and low >= max(own, 0.3):
                        faint[i, j, k] = -1
    return faint


@kernel()
def share_alike(kinds: Ints, places: Ints, reach: int) -> Floats:
    """For each of these voxels, the share of its own kind in a cube that reaches so far around it."""
    shares = np.empty(len(places))
    nx, ny, nz = kinds.shape
    for row in range(len(places)):
        x, y, z = places[row, 0], places[row, 1], places[row, 2]
        alike = count = 0
        for i in range(max(x - reach, 0), min(x + reach + 1, nx)):
            for j in range(max(y - reach, 0), min(y + reach + 1, ny)):
                for k in range(max(z - reach, 0), min(z + reach + 1, nz)):
                    alike += kinds[i, j, k] == kinds[x, y, z]
                    count += 1
        shares[row] = alike / count
    return shares
