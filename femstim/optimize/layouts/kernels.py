"""The inner loops of a search, which tries a million discs."""

import numpy as np

from femstim.arrays import Bools, Floats, Ints, Phasors
from femstim.solver.kernels.jit import inner_kernel, kernel

_LANES = 16  # networks that are solved side by side, which the processor does as one
_GOLDEN = (5**0.5 - 1) / 2


@inner_kernel
def walk_nearer(cloud: Floats, neighbours: Ints, points: Floats, found: Ints) -> None:
    """Move each of ``found`` from neighbour to neighbour until none is nearer to its point.

    The first neighbour of each is itself.
    """
    for index in range(len(points)):
        last = -1
        while last != found[index]:
            last, least = found[index], 1e300
            for other in neighbours[last]:
                distance = 0.0
                for axis in range(3):
                    distance += (cloud[other, axis] - points[index, axis]) ** 2
                if distance < least:
                    least, found[index] = distance, other


@kernel(fastmath=True, _nrt=False)
def keep_apart(first: Floats, others: Floats, least: float, out: Bools) -> None:
    """Whether all of the points ``first`` (n, a, 3) are ``least`` from all of the ``others`` (n, b, 3)."""
    for index in range(len(first)):
        nearest = 1e300
        for i in range(first.shape[1]):
            x, y, z = first[index, i, 0], first[index, i, 1], first[index, i, 2]
            for j in range(others.shape[1]):
                dx, dy, dz = others[index, j, 0] - x, others[index, j, 1] - y, others[index, j, 2] - z
                nearest = min(nearest, dx * dx + dy * dy + dz * dz)
        out[index] = nearest >= least * least


@kernel(fastmath=True)
def currents_per_volt(discs: Floats, transfer: Phasors, contact: complex, out: Phasors) -> None:
    """(n, discs, 4): the discs' currents with each of the four arrays at one volt, and the rest at none.

    ``transfer`` is the impedance between discs that are 0, 1, 2 … mm apart. The matrix is symmetric with a
    strong diagonal, so Gauss's elimination keeps to its upper triangle and needs no pivoting.
    """
    count = discs.shape[1]
    real, imag = np.zeros((count, count + 4, _LANES)), np.zeros((count, count + 4, _LANES))
    factor = np.empty((2, _LANES))
    for first in range(0, len(discs), _LANES):
        for lane in range(_LANES):
            own = min(first + lane, len(discs) - 1)
            for i in range(count):
                for j in range(i, count):
                    square = 0.0
                    for axis in range(3):
                        square += (discs[own, i, axis] - discs[own, j, axis]) ** 2
                    value = transfer[min(int(np.sqrt(square) + 0.5), len(transfer) - 1)] + contact * (i == j)
                    real[i, j, lane], imag[i, j, lane] = value.real, value.imag
                for array in range(4):
                    real[i, count + array, lane], imag[i, count + array, lane] = 4 * i // count == array, 0.0
        for pivot in range(count):
            for row in range(pivot + 1, count):
                _eliminate(real, imag, pivot, row, pivot, row, row, factor)
        for pivot in range(count - 1, -1, -1):
            for row in range(pivot):
                _eliminate(real, imag, pivot, row, row, pivot, count, factor)
        for lane in range(min(_LANES, len(discs) - first)):
            for i in range(count):
                inverse = 1 / complex(real[i, i, lane], imag[i, i, lane])
                for array in range(4):
                    value = complex(real[i, count + array, lane], imag[i, count + array, lane])
                    out[first + lane, i, array] = inverse * value


@kernel(fastmath=True, _nrt=False, inline="always")
def _eliminate(
    real: Floats, imag: Floats, pivot: int, row: int, i: int, j: int, start: int, factor: Floats
) -> None:
    """From column ``start`` on, take from a row the pivot's row times the entry [i, j] over the pivot."""
    for lane in range(_LANES):
        a, b, c, d = real[i, j, lane], imag[i, j, lane], real[pivot, pivot, lane], imag[pivot, pivot, lane]
        scale = 1 / (c * c + d * d)
        factor[0, lane], factor[1, lane] = (a * c + b * d) * scale, (b * c - a * d) * scale
    for column in range(start, real.shape[1]):
        for lane in range(_LANES):
            a, b = real[pivot, column, lane], imag[pivot, column, lane]
            real[row, column, lane] -= factor[0, lane] * a - factor[1, lane] * b
            imag[row, column, lane] -= factor[0, lane] * b + factor[1, lane] * a


@kernel(fastmath=True)
def heat_terms(discs: Floats, currents: Phasors, thinness: Floats, slopes: Floats, fading: Floats) -> Floats:
    """(n, 2, discs, 8). ``slopes`` and ``fading`` are the field and the warmth 0, 1, 2 … mm from a disc.

    The terms are a disc's current squared, that current times the sideways field, that field squared, and
    its neighbours' squared currents; and the same four times the ``thinness``.
    """
    count = discs.shape[1]
    terms = np.empty((len(discs), 2, count, 8))
    pulls, warmths, parts = np.empty((3, count)), np.empty(count), np.empty((2, 2, count))
    for layout in range(len(discs)):
        for pair in range(2):
            for i in range(count):
                parts[pair, 0, i], parts[pair, 1, i] = (
                    currents[layout, pair, i].real,
                    currents[layout, pair, i].imag,
                )
        for i in range(count):
            for j in range(count):
                x = discs[layout, i, 0] - discs[layout, j, 0]
                y = discs[layout, i, 1] - discs[layout, j, 1]
                z = discs[layout, i, 2] - discs[layout, j, 2]
                apart = np.sqrt(x * x + y * y + z * z) + 1e-9
                step = min(int(apart + 0.5), len(slopes) - 1)
                slope, warmths[j] = slopes[step] / apart, fading[step]
                pulls[0, j], pulls[1, j], pulls[2, j] = slope * x, slope * y, slope * z
            warmths[i] = 0.0
            for pair in range(2):
                own = sideways = around = 0.0
                for part in range(2):
                    x = y = z = 0.0
                    for j in range(count):
                        current = parts[pair, part, j]
                        x, y, z = (
                            x + pulls[0, j] * current,
                            y + pulls[1, j] * current,
                            z + pulls[2, j] * current,
                        )
                        around += warmths[j] * current * current
                    own, sideways = own + parts[pair, part, i] ** 2, sideways + x * x + y * y + z * z
                for k, term in enumerate((own, np.sqrt(own * sideways), sideways, around)):
                    terms[layout, pair, i, k], terms[layout, pair, i, 4 + k] = (
                        term,
                        term * thinness[layout, i],
                    )
    return terms


@kernel(fastmath=True)
def sustainable_doses(used: Floats, densities: Floats, most: float) -> Floats:
    """The highest mean of the lesser of two pairs' ``densities`` (n, 2, samples), by a golden section.

    Each pair's power is at most ``most``, and together they take at most all of each disc's headroom, of
    which they have ``used`` (n, 2, discs) at unit power.
    """
    doses = np.empty(len(used))
    for layout in range(len(used)):
        far, best, doses[layout] = 1.0, 1 - _GOLDEN, 0.0
        share, near = best, 0.0  # the first pair's share of the power lies between near and far
        for _ in range(13):
            taken, dose = max(share, 1 - share) / most, 0.0
            for disc in range(used.shape[2]):
                taken = max(taken, share * used[layout, 0, disc] + (1 - share) * used[layout, 1, disc])
            for sample in range(densities.shape[2]):
                dose += min(share * densities[layout, 0, sample], (1 - share) * densities[layout, 1, sample])
            dose /= taken * densities.shape[2]
            if dose <= doses[layout]:
                near, far = share, near
            else:
                near, best, doses[layout] = (near if share == best else best), share, dose
            share = far - _GOLDEN * (far - best)
    return doses
