"""Sums and closed forms over many elements, which numpy would do by way of large temporary arrays."""

import numpy as np

from femstim.arrays import Bools, Floats, Phasors
from femstim.solver.kernels.jit import kernel


@kernel(_nrt=False)
def add_to_bins(values: Floats, volumes: Floats, low: float, per_unit: float, totals: Floats) -> None:
    for index in range(len(values)):
        totals[int((values[index] - low) * per_unit)] += volumes[index]


@kernel(_nrt=False)
def in_bins(values: Floats, low: float, per_unit: float, chosen: Bools, out: Bools) -> None:
    for index in range(len(values)):
        out[index] = chosen[int((values[index] - low) * per_unit)]


@kernel(_nrt=False)
def singular_values(low: int, high: int, vectors: Phasors, weights: Floats, out: Floats) -> None:
    """The roots of the eigenvalues of Re Σ w·EE* over (channels, n, 3) vectors, into (3, n), largest first.

    The largest has a closed form (Smith 1961). The other two follow from the trace and the determinant.
    """
    for element in range(low, high):
        xx = yy = zz = xy = xz = yz = 0.0
        for channel in range(len(weights)):
            x, y, z = vectors[channel, element, 0], vectors[channel, element, 1], vectors[channel, element, 2]
            w = weights[channel]
            xx += w * (x.real * x.real + x.imag * x.imag)
            yy += w * (y.real * y.real + y.imag * y.imag)
            zz += w * (z.real * z.real + z.imag * z.imag)
            xy += w * (x.real * y.real + x.imag * y.imag)
            xz += w * (x.real * z.real + x.imag * z.imag)
            yz += w * (y.real * z.real + y.imag * z.imag)
        mean = (xx + yy + zz) / 3
        a, b, c = xx - mean, yy - mean, zz - mean
        spread = np.sqrt((a * a + b * b + c * c + 2 * (xy * xy + xz * xz + yz * yz)) / 6)
        first = mean
        if spread**3 > 0:
            cosine = _determinant(a, b, c, xy, xz, yz) / (2 * spread**3)
            first += 2 * spread * np.cos(np.arccos(min(max(cosine, -1.0), 1.0)) / 3)
        half = max(3 * mean - first, 0.0) / 2
        product = max(_determinant(xx, yy, zz, xy, xz, yz), 0.0) / first if first > 0 else 0.0
        gap = np.sqrt(max(half * half - product, 0.0))
        out[0, element], out[1, element] = np.sqrt(first), np.sqrt(half + gap)
        out[2, element] = np.sqrt(max(half - gap, 0.0))


@kernel(inline="always")
def _determinant(xx: float, yy: float, zz: float, xy: float, xz: float, yz: float) -> float:
    return xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
