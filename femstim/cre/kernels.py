"""The inner loop of a design: the ellipsoid method on quotients, which `quotients` describes."""

import numpy as np

from femstim.arrays import Floats
from femstim.solver.kernels.jit import inner_kernel, kernel

Parts = tuple[Floats, Floats, Floats]  # a quotient's terms, price and scale

_TOLERANCE = 1e-8  # of the minimum, relative


@inner_kernel
def value_and_slope(quotient: Parts, weights: Floats, slope: Floats, scratch: Floats) -> float:
    """In the worst condition. Where a scale is not positive, it is infinite, and the slope points away."""
    terms, price, scale = quotient
    conditions, cases, offsets, rings = terms.shape
    size, worst = 0.0, -1.0
    for ring in range(rings):
        size += weights[ring] ** 2
    for condition in range(conditions):
        for ring in range(rings):
            scratch[ring] = price[condition] * weights[ring] / size**0.5
        for case in range(cases):
            peak, where = 0.0, 0
            for offset in range(offsets):
                total = 0.0
                for ring in range(rings):
                    total += terms[condition, case, offset, ring] * weights[ring]
                if abs(total) > abs(peak):
                    peak, where = total, offset
            for ring in range(rings):
                scratch[ring] += (1.0 if peak > 0 else -1.0) * terms[condition, case, where, ring] / cases
        above, below = 0.0, 0.0
        for ring in range(rings):
            above += scratch[ring] * weights[ring]  # it is homogeneous, so it is its slope times the weights
            below += scale[condition, ring] * weights[ring]
        if below <= 0:
            for ring in range(rings):
                slope[ring] = -scale[condition, ring]
            return np.inf
        if above / below > worst:
            worst = above / below
            for ring in range(rings):
                slope[ring] = (scratch[ring] - worst * scale[condition, ring]) / below
    return worst


@kernel()
def shrink_ellipsoid(
    error: Parts, leak: Parts, bound: float, centre: Floats, axes: Floats, best: Floats
) -> None:
    """Leave in ``best`` the least leak with an error within ``bound``, or failing that the least error."""
    rings, n = axes.shape
    along, across = n / (n + 1), n / (n * n - 1) ** 0.5 if n > 1 else 0.0
    slope, scratch, direction = np.empty(rings), np.empty(rings), np.empty(n)
    least, bound_is_met = np.inf, False
    for _ in range(60 * n * (n + 1)):  # enough to shrink every axis to the rounding error
        value = value_and_slope(error, centre, slope, scratch)
        within = value <= bound
        if within:
            value = value_and_slope(leak, centre, slope, scratch)
        if within > bound_is_met or (within == bound_is_met and value < least):
            least, bound_is_met = value, within
            for ring in range(rings):
                best[ring] = centre[ring]
        to_gain = 0.0
        for axis in range(n):
            direction[axis] = 0.0
            for ring in range(rings):
                direction[axis] += slope[ring] * axes[ring, axis]
            to_gain += direction[axis] ** 2
        to_gain **= 0.5
        if to_gain == 0 or (within == bound_is_met and to_gain <= _TOLERANCE * value < np.inf):
            return
        for ring in range(rings):
            step = 0.0
            for axis in range(n):
                step += axes[ring, axis] * direction[axis] / to_gain
            centre[ring] -= step / (n + 1)
            for axis in range(n):
                axes[ring, axis] *= across
                axes[ring, axis] += (along - across) * step * direction[axis] / to_gain
