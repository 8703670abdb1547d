"""Metal rings on flat layers by boundary elements: the model of `planar`, for any radii and with no mesh.

By reciprocity, ring j minus the disc records the bare surface's potential, weighted by the current density
that a unit current from that ring to the disc has. That density is taken to be even on each of some narrow
strips, and is found by Galerkin's method from u + z·density = Uⱼ under surface j.

The potential of one strip on another is that of a half-space, in elliptic integrals, plus the layers' echo.
The echo and the dipoles' potentials are smooth, so each is a short series of Legendre polynomials in r².
Their coefficients come from the Hankel transform, once, and a geometry then costs one small dense solve.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import ellipe, ellipkm1, j0, legendre_p_all

from femstim.arrays import Floats
from femstim.cre.hankel import filtered_response, kernel
from femstim.cre.quadrature import gauss_panels
from femstim.cre.slab import Response, Slab

_STRIPS = 16  # on each surface
_MOST_ECHO_TERMS = 300
_ON_RING = np.sin(np.linspace(0, np.pi / 2, _STRIPS + 1)) ** 2  # narrow at the edges, where current crowds
_ON_DISC = np.sin(np.linspace(0, np.pi / 2, _STRIPS + 1))
_gauss_rule = cache(leggauss)
_pairs = cache(lambda count: np.tril_indices(count, -1))


@dataclass(frozen=True)
class BareSurface:
    """All that an electrode within ``reach`` (mm) of the axis needs of the layers and the dipoles."""

    reach: float
    conductivity: float  # of the top layer
    echo: Floats  # (term, term)
    potentials: Response  # (term, depth, offset)
    laplacian: Response  # (depth, offset)

    def differences(self, edges: Floats, contact_impedance: float | None) -> Response:
        """As (ring, depth, offset). ``edges`` are the disc's radius, and each ring's inner and outer one."""
        inner, outer = np.concatenate([[0.0], edges]).reshape(-1, 2).T[..., None]
        bounds = inner + (outer - inner) * _ON_RING  # (surface, strip + 1)
        bounds[0] = edges[0] * _ON_DISC
        areas = np.pi * np.diff(bounds**2)
        terms = len(self.potentials.radial)
        means = _legendre_means(2 * (bounds / self.reach) ** 2 - 1, max(terms, len(self.echo)))
        if contact_impedance is None:
            currents = _ring_to_disc(areas.reshape(-1, 1) * _grouping(areas.size, _STRIPS))
        else:
            smooth = means[:, : len(self.echo)]
            resistance = _half_space(bounds) / self.conductivity + smooth @ self.echo @ smooth.T
            contact = 1e3 * contact_impedance / areas.ravel()  # with σ in S/m, z σ is then in mm
            currents = _strip_currents(resistance + np.diag(contact), areas.ravel())
        moments = currents.T @ means[:, :terms]
        moments[:, 0] = 0  # the net current, but for rounding
        return self.potentials.combined(moments)


def bare_surface(slab: Slab, depths: Floats, offsets: Floats, reach: float) -> BareSurface:
    # A source at the distance d leaves the series an error of about exp(−2 terms d / reach).
    terms = 10 + math.ceil(8 * reach / depths.min())
    both = filtered_response(
        slab, depths, offsets, reach, lambda k: np.vstack([_legendre_series(k, reach, terms), -(k**2)])
    )
    return BareSurface(
        reach,
        slab.layers[0].conductivity,
        _echo(slab, reach),
        Response(both.radial[:-1], both.tangential[:-1]),
        Response(both.radial[-1], both.tangential[-1]),
    )


def _strip_currents(resistance: Floats, areas: Floats) -> Floats:
    """As (strip, ring). The error falls with a strip's width squared, so joining pairs lets it be removed."""
    under, pairs = _grouping(len(areas), _STRIPS), _grouping(len(areas), 2)
    joined = pairs * areas[:, None] / (areas @ pairs)
    fine = np.linalg.solve(resistance, under)
    coarse = joined @ np.linalg.solve(joined.T @ resistance @ joined, joined.T @ under)
    return (4 * _ring_to_disc(fine) - _ring_to_disc(coarse)) / 3


def _ring_to_disc(flows: Floats) -> Floats:
    """The sums of these (strip, surface) currents that take a unit from each ring to the disc."""
    net = np.eye(flows.shape[1])[:, 1:]
    net[0] = -1
    return flows @ np.linalg.solve(_grouping(len(flows), _STRIPS).T @ flows, net)


@cache
def _grouping(strips: int, size: int) -> Floats:
    """As (strip, group): 1 where the strip is in that group of neighbours."""
    return np.repeat(np.eye(strips // size), size, axis=0)


def _echo(slab: Slab, reach: float) -> Floats:
    """What the layers add to the resistance between two terms. It comes from twice the top one's depth."""
    if len(slab.layers) == 1:
        return np.zeros((1, 1))
    top = slab.layers[0]
    terms = min(6 + math.ceil(3 * reach / top.thickness), _MOST_ECHO_TERMS)
    end = min(8 / top.thickness, 3 * terms / reach)
    panel = min(np.pi / reach, end / 8)
    k, dk = gauss_panels(np.r_[0, panel * 0.5 ** np.arange(20, 0, -1), np.arange(panel, end + panel, panel)])
    series = _legendre_series(k, reach, terms)
    return series * ((k * kernel(slab, k, 0.0)[0] - 1 / top.conductivity) * dk / (2 * np.pi)) @ series.T


def _legendre_series(k: Floats, reach: float, terms: int) -> Floats:
    """J₀(kr) in Legendre polynomials of x = 2 (r / reach)² − 1, as (term, k)."""
    x, weights = _gauss_rule(terms + 4)
    projection = (np.arange(terms)[:, None] + 0.5) * legendre_p_all(terms - 1, x)[0] * weights
    return projection @ j0(np.outer(reach * np.sqrt((1 + x) / 2), k))


def _legendre_means(x: Floats, terms: int) -> Floats:
    """The mean of each polynomial between neighbours in the rows of ``x``, as (strip, term)."""
    rises = np.diff(legendre_p_all(terms, x)[0]).reshape(terms + 1, -1).T
    integrals = rises[:, 1:].copy()  # ∫Pₙ = (Pₙ₊₁ − Pₙ₋₁) / (2n + 1)
    integrals[:, 1:] -= rises[:, :-2]
    return integrals / (2 * np.arange(terms) + 1) / np.diff(x).reshape(-1, 1)


def _half_space(bounds: Floats) -> Floats:
    """The mean potential on each strip for a unit current through each, where σ = 1.

    For discs of radii a ≥ b and a unit density, the integral of one's potential over the other is
    (4/3) a³ [(1 + m) E(m) − (1 − m) K(m)], with m = b²/a². A strip is the difference of two discs.
    """
    radii = bounds.ravel()
    larger, smaller = _pairs(len(radii))
    m = (radii[smaller] / radii[larger]) ** 2
    discs = np.diag(8 / 3 * radii**3)
    mutual = 4 / 3 * radii[larger] ** 3 * ((1 + m) * ellipe(m) - (1 - m) * ellipkm1(1 - m))
    discs[larger, smaller] = discs[smaller, larger] = mutual
    strips = np.diff(np.diff(discs.reshape(*bounds.shape, *bounds.shape), axis=1), axis=3)
    areas = np.pi * np.diff(bounds**2).ravel()
    return strips.reshape(len(areas), -1) / np.outer(areas, areas)
