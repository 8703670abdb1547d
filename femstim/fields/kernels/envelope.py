"""The search for the deepest envelope of three or more frequencies, in every element.

Fields are (elements, waves, 3) phasors. Waves come band by band, and ``ends`` has the end of each band.
``turns`` is (times, waves): each wave's phase against its band, over the common period of the beats. With no
times, the phases drift freely.
"""

import numpy as np

from femstim.arrays import Floats, Ints, Phasors
from femstim.solver.kernels.jit import kernel

STRIDE = 64  # of the first pass through the times, which are then halved down to single ones
LANES = 32  # directions that are tried at once
_CLIMBS, _ROUNDS, _SHRINK = 3, 4, 0.4  # starts that are improved; for each, ever smaller discs of directions


@kernel(fastmath=True, inline="always")
def _height(along: Phasors, ends: Ints, turns: Phasors, time: int) -> float:
    height, start = 0.0, 0
    for end in ends:
        total = 0j
        for wave in range(start, end):
            total += along[wave] * turns[time, wave]
        height += np.sqrt(total.real**2 + total.imag**2)
        start = end
    return height


@kernel(fastmath=True, _nrt=False)
def _drifting_depth(along: Phasors, ends: Ints) -> float:
    """A band's crest has all in phase, and its trough the strongest against the rest, or else it is zero."""
    depth, start = 0.0, 0
    for end in ends:
        total = strongest = 0.0
        for wave in range(start, end):
            size = np.sqrt(along[wave].real ** 2 + along[wave].imag ** 2)
            total, strongest = total + size, max(strongest, size)
        depth += total - max(2 * strongest - total, 0.0)
        start = end
    return depth


@kernel(fastmath=True, _nrt=False)
def _depth(fields: Phasors, way: Floats, ends: Ints, turns: Phasors, along: Phasors) -> float:
    """From trough to crest along one unit vector. ``along`` is work space."""
    for wave in range(len(fields)):
        along[wave] = fields[wave, 0] * way[0] + fields[wave, 1] * way[1] + fields[wave, 2] * way[2]
    times = len(turns)
    if not times:
        return _drifting_depth(along, ends)
    before, here = _height(along, ends, turns, times - STRIDE), _height(along, ends, turns, 0)
    crest = trough = here
    for time in range(0, times, STRIDE):
        after = _height(along, ends, turns, time + STRIDE if time + STRIDE < times else 0)
        if (here - before) * (here - after) > 0 or here == after:
            sign, best, at, step = 1.0 if here > before else -1.0, here, time, STRIDE // 2
            while step:
                for other in (at - step if at >= step else at - step + times, at + step):
                    other = other - times if other >= times else other
                    height = _height(along, ends, turns, other)
                    if sign * height > sign * best:
                        best, at = height, other
                step //= 2
            crest, trough = max(crest, best), min(trough, best)
        before, here = here, after
    return crest - trough


@kernel(fastmath=True)
def depths_along(fields: Phasors, ways: Floats, ends: Ints, turns: Phasors, depths: Floats) -> None:
    """Each element has its own unit vector."""
    along = np.empty(fields.shape[1], np.complex128)
    for element in range(len(fields)):
        depths[element] = _depth(fields[element], ways[element], ends, turns, along)


@kernel(fastmath=True, _nrt=False)
def _trace(fields: Phasors, ends: Ints, turns: Phasors, path: Floats) -> None:
    """Fill (times, bands, 6) with each band's sum. With no times, the first axis runs over the waves."""
    for row in range(len(path)):
        start = 0
        for band, end in enumerate(ends):
            for axis in range(3):
                total = 0j
                for wave in range(start, end):
                    total += fields[wave, axis] * (turns[row, wave] if len(turns) else (wave == row) + 0j)
                path[row, band, axis], path[row, band, 3 + axis] = total.real, total.imag
            start = end


@kernel(fastmath=True, inline="always")
def _add_sizes(path: Floats, row: int, band: int, ways: Floats, work: Floats) -> None:
    """Add |vector·way| to the first row of ``work``, for each of (3, LANES) ways."""
    a, b, c = path[row, band, 0], path[row, band, 1], path[row, band, 2]
    d, e, f = path[row, band, 3], path[row, band, 4], path[row, band, 5]
    for lane in range(LANES):
        x, y, z = ways[0, lane], ways[1, lane], ways[2, lane]
        real, imaginary = a * x + b * y + c * z, d * x + e * y + f * z
        work[0, lane] += np.sqrt(real * real + imaginary * imaginary)


@kernel(fastmath=True, _nrt=False)
def _rough_depths(path: Floats, ends: Ints, drifting: bool, ways: Floats, work: Floats, out: Floats) -> None:
    """As `_depth` for (3, LANES) ways, at the times of the path alone. ``work`` is (3, LANES)."""
    zero = np.float32(0)
    if drifting:
        out[:], start = 0, 0
        for band, end in enumerate(ends):
            work[:] = 0  # a wave, the strongest, and their total
            for wave in range(start, end):
                _add_sizes(path, wave, band, ways, work)
                for lane in range(LANES):
                    size, work[0, lane] = work[0, lane], zero
                    work[1, lane], work[2, lane] = max(work[1, lane], size), work[2, lane] + size
            for lane in range(LANES):
                out[lane] += min(work[2, lane], 2 * (work[2, lane] - work[1, lane]))
            start = end
        return
    work[:2], work[2] = 0, 1e30  # the height, the crest and the trough
    for time in range(len(path)):
        for band in range(len(ends)):
            _add_sizes(path, time, band, ways, work)
        for lane in range(LANES):
            height, work[0, lane] = work[0, lane], zero
            work[1, lane], work[2, lane] = max(work[1, lane], height), min(work[2, lane], height)
    for lane in range(LANES):
        out[lane] = work[1, lane] - work[2, lane]


@kernel(fastmath=True, _nrt=False)
def _around(way: Floats, disc: Floats, radius: float, ways: Floats) -> None:
    """Fill (3, LANES) with unit vectors around ``way``, from (2, LANES) points of the unit disc."""
    x, y, z = way[0], way[1], way[2]
    a, b, c = (-y, x, 0 * z) if abs(z) < 0.7 else (0 * x, -z, y)
    size = radius / np.sqrt(a * a + b * b + c * c)
    for lane in range(LANES):
        first, second = size * disc[0, lane], size * disc[1, lane]
        shrink = 1 / np.sqrt(1 + radius**2 * (disc[0, lane] ** 2 + disc[1, lane] ** 2))
        ways[0, lane] = shrink * (x + first * a + second * (y * c - z * b))
        ways[1, lane] = shrink * (y + first * b + second * (z * a - x * c))
        ways[2, lane] = shrink * (z + first * c + second * (x * b - y * a))


@kernel(fastmath=True)
def deepest_ways(
    fields: Phasors, starts: Floats, disc: Floats, ends: Ints, turns: Phasors, found: Floats
) -> None:
    """Try (batches, 3, LANES) unit vectors over a hemisphere, and climb from the best few that lie apart.

    ``disc`` is (2, LANES) points of the unit disc, the first at its centre. All is in single precision.
    """
    drifting, spacing = not len(turns), np.sqrt(2 * np.pi / (len(starts) * LANES))
    path = np.empty((fields.shape[1] if drifting else len(turns), len(ends), 6), np.float32)
    ways, work = np.empty((3, LANES), np.float32), np.empty((3, LANES), np.float32)
    tried, depths = np.empty((len(starts), LANES), np.float32), np.empty(LANES, np.float32)
    way = np.empty(3, np.float32)
    for element in range(len(fields)):
        _trace(fields[element], ends, turns, path)
        for batch in range(len(starts)):
            _rough_depths(path, ends, drifting, starts[batch], work, tried[batch])
        deepest = -1.0
        for _ in range(_CLIMBS):
            batch, lane = divmod(int(tried.argmax()), LANES)
            if tried[batch, lane] <= 0.85 * deepest:
                break
            for axis in range(3):
                way[axis] = starts[batch, axis, lane]
            _strike_neighbours(starts, way, spacing, tried)
            for turn in range(_ROUNDS):
                _around(way, disc, 1.2 * spacing * _SHRINK**turn, ways)
                _rough_depths(path, ends, drifting, ways, work, depths)
                lane = int(depths.argmax())
                for axis in range(3):
                    way[axis] = ways[axis, lane]
            if depths[lane] > deepest:
                deepest = depths[lane]
                for axis in range(3):
                    found[element, axis] = way[axis]


@kernel(fastmath=True, _nrt=False)
def _strike_neighbours(starts: Floats, way: Floats, spacing: float, tried: Floats) -> None:
    for batch, ways in enumerate(starts):
        for lane in range(LANES):
            if abs(ways[0, lane] * way[0] + ways[1, lane] * way[1] + ways[2, lane] * way[2]) > 1 - spacing**2:
                tried[batch, lane] = 0
