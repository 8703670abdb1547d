"""The potential on the bare surface of flat layers, by the Hankel transform.

A unit current at depth z gives G(ρ) = (1/2π) ∫ g(k, z) J₀(kρ) k dk on the surface. In each layer g is a sum
of exp(±kz); g and σ ∂g/∂z are continuous; and in a half-space g = exp(−kz) / (σk). The surface Laplacian
multiplies g by −k², and a mean over a ring by that ring's mean of J₀(kr).
"""

from collections.abc import Callable

import numpy as np
from scipy.special import j0, j1

from femstim.arrays import Floats
from femstim.cre.geometry import RingElectrode
from femstim.cre.quadrature import gauss_panels
from femstim.cre.slab import VOLTS, Response, Slab

_DECAY = 32  # the integrals stop where k × depth reaches this
_BLOCK = 4096


def kernel(slab: Slab, k: Floats, depth: float) -> tuple[Floats, Floats]:
    """g and ∂g/∂z, in a form with no growing exponential."""
    sigma, tops = slab.conductivities, slab.tops
    # In layer i, g ∝ exp(−k s) + reflection[i] exp(−k (2 thickness − s)), s being the depth within it.
    reflection, admittance = [np.zeros_like(k)], np.full_like(k, sigma[-1])
    for i in reversed(range(len(sigma) - 1)):
        reflection.insert(0, (sigma[i] - admittance) / (sigma[i] + admittance))
        echo = reflection[0] * np.exp(-2 * k * slab.layers[i].thickness)
        admittance = sigma[i] * (1 - echo) / (1 + echo)
    at_top = 1 / (k * admittance)
    home = int(slab.layer_at(np.array(depth)))
    for i in range(home):
        passage = np.exp(-k * slab.layers[i].thickness)
        at_top *= passage * (1 + reflection[i]) / (1 + reflection[i] * passage**2)
    thickness, s = slab.layers[home].thickness, depth - tops[home]
    down, up = np.exp(-k * s), reflection[home] * np.exp(-k * (2 * thickness - s))
    amplitude = at_top / (1 + reflection[home] * np.exp(-2 * k * thickness))
    return amplitude * (down + up), amplitude * k * (up - down)


def surface_laplacian(slab: Slab, depths: Floats, offsets: Floats) -> Response:
    """The true surface Laplacian at the origin, with no electrode there, as (depth, offset)."""
    response = filtered_response(slab, depths, offsets, 0.0, lambda k: -(k[None] ** 2))
    return Response(response.radial[0], response.tangential[0])


def bare_differences(electrode: RingElectrode, slab: Slab, depths: Floats, offsets: Floats) -> Response:
    """Ring-minus-disc means over the bare surface, as (ring, depth, offset)."""
    inner, outer = np.array(electrode.surfaces_mm).T[..., None]

    def differences(k: Floats) -> Floats:
        means = 2 * (outer * j1(k * outer) - inner * j1(k * inner)) / (k * (outer**2 - inner**2))
        return means[1:] - means[0]

    return filtered_response(slab, depths, offsets, electrode.diameter_mm / 2, differences)


def filtered_response(
    slab: Slab, depths: Floats, offsets: Floats, extent: float, filters: Callable[[Floats], Floats]
) -> Response:
    """As (filter, depth, offset). ``filters(k)`` is what each makes of J₀(kr), within r ≤ ``extent``."""
    # A panel spans one period of the fastest oscillation; near zero they shrink, to follow thick layers.
    panel = 2 * np.pi / (np.abs(offsets).max() + extent + 2 * depths.max())
    edges = np.r_[0, panel * 0.5 ** np.arange(16, 0, -1), np.arange(panel, _DECAY / depths.min(), panel)]
    points, weights = gauss_panels(edges, 10)
    radial, tangential = np.zeros((2, len(filters(points[:1])), len(depths), len(offsets)))
    for start in range(0, len(points), _BLOCK):
        k, dk = points[start : start + _BLOCK], weights[start : start + _BLOCK]
        reached = np.flatnonzero(depths * k[0] < _DECAY)
        g, slope = np.swapaxes([kernel(slab, k, depth) for depth in depths[reached]], 0, 1)
        filtered = filters(k)[:, None] * k * dk * VOLTS / (2 * np.pi)
        radial[:, reached] -= (filtered * slope) @ j0(np.outer(k, offsets))
        tangential[:, reached] -= (filtered * g * k) @ j1(np.outer(k, offsets))
    return Response(radial, tangential)
