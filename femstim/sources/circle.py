"""The two-layer circle of Santillán-Guzmán and others (2025): a source on the cortex, seen from the scalp.

The potential is harmonic in the disc and in the ring around it. The normal current jumps by the source's
density g between them, and is zero at the scalp. Series are complex: f(θ) = Re Σ fₖ exp(ikθ), from k = 1.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import optimize
from scipy.special import i0e

from femstim.arrays import Floats, Phasors
from femstim.fem.space import MM
from femstim.records import BULK, Quantity

_POINTS = 720  # of the curves, and around the finite-element mesh
_SAFETY = 1.1  # of the discrepancy principle: the noise's own size varies from draw to draw


@dataclass(frozen=True)
class Circle:
    radii: tuple[float, float] = (80.0, 92.0)  # mm: the brain and the head
    conductivities: tuple[float, float] = (0.33, 0.1)  # S/m

    def transfer(self, terms: int) -> Floats:
        """Vₖ / gₖ in V per A/m²: 2 R₁ᵏ⁺¹ R₂ᵏ / (k [(σ₁ − σ₂) R₁²ᵏ + (σ₁ + σ₂) R₂²ᵏ])."""
        k, (inner, outer) = np.arange(1, terms + 1), self.conductivities
        decay = (self.radii[0] / self.radii[1]) ** k
        return 2 * self.radii[0] * MM * decay / (k * ((inner - outer) * decay**2 + inner + outer))


@dataclass(frozen=True, eq=False)
class CircleCurves:
    angle: Annotated[Floats, Quantity("°")]
    source: Annotated[Floats, Quantity("A/m²")]
    series: Annotated[Floats, Quantity("A/m²")]  # of the source, with as many terms as are recovered
    recovered: Annotated[Floats, Quantity("A/m²")]
    unregularized: Annotated[Floats, Quantity("A/m²")]
    potential: Annotated[Floats, Quantity("V")]
    finite_element: Annotated[Floats, Quantity("V")]


@dataclass(frozen=True, eq=False)
class RoundTrip:
    """A source, its potentials, and its recovery from them. Each error is an RMS over that of the truth."""

    series_error: float
    finite_element_error: float
    recovery_error: float
    unregularized_error: float
    regularization: float
    recovered_center: Annotated[float, Quantity("°")]
    peak_potential: Annotated[float, Quantity("V")]
    noise: Annotated[float, Quantity("V")]
    cosine_coefficients: Annotated[Floats, Quantity("A/m²")]
    sine_coefficients: Annotated[Floats, Quantity("A/m²")]
    electrode_angles: Annotated[Floats, Quantity("°")]
    potentials: Annotated[Floats, Quantity("V")]
    measured: Annotated[Floats, Quantity("V")]
    curves: Annotated[CircleCurves, BULK]
    terms: Annotated[tuple[Phasors, Phasors, Phasors], BULK]  # true, recovered and unregularized


def round_trip(
    circle: Circle,
    center: float,
    width: float,
    height: float,
    terms: int,
    electrodes: int,
    noise: float,
    seed: int,
) -> RoundTrip:
    """Of a `bell` in radians and A/m², read with white noise whose RMS is ``noise`` times the signal's."""
    angles, most = angles_of(_POINTS), _POINTS // 2 - 1
    source = height * bell(angles, center, width)
    # The data come from the whole series, and not from the few terms that invert them.
    whole = coefficients(source, most)
    scalp = whole * circle.transfer(most)
    clean = series(scalp, angles_of(electrodes))
    deviation = noise * float(np.sqrt(np.mean(clean**2)))
    measured = clean + deviation * np.random.default_rng(seed).standard_normal(electrodes)
    recovered, alpha = recover(circle, measured, terms, deviation)
    unregularized, _ = recover(circle, measured, terms, 0.0)
    curves = CircleCurves(
        angle=np.arange(_POINTS) * 360 / _POINTS - 180,
        source=source,
        series=series(whole[:terms], angles),
        recovered=series(recovered, angles),
        unregularized=series(unregularized, angles),
        potential=series(scalp, angles),
        finite_element=height * finite_element_potential(circle, center, width, _POINTS),
    )
    return RoundTrip(
        series_error=_error(curves.series, source),
        finite_element_error=_error(curves.finite_element, curves.potential),
        recovery_error=_error(curves.recovered, source),
        unregularized_error=_error(curves.unregularized, source),
        regularization=alpha,
        recovered_center=curves.angle[curves.recovered.argmax()],
        peak_potential=curves.potential.max(),
        noise=deviation,
        cosine_coefficients=whole[:terms].real,
        sine_coefficients=-whole[:terms].imag,
        electrode_angles=np.degrees(angles_of(electrodes)),
        potentials=clean,
        measured=measured,
        curves=curves,
        terms=(whole[:terms], recovered, unregularized),
    )


def _error(values: Floats, truth: Floats) -> float:
    return float(np.linalg.norm(values - truth) / np.linalg.norm(truth))


def angles_of(count: int) -> Floats:
    """Evenly spaced, in radians from −π."""
    return 2 * np.pi * np.arange(count) / count - np.pi


def bell(angles: Floats, center: float, width: float) -> Floats:
    """Von Mises's bell of height 1, less its mean, since as much current must leave as enters."""
    return np.exp((np.cos(angles - center) - 1) / width**2) - i0e(1 / width**2)


def coefficients(values: Floats, terms: int) -> Phasors:
    """(1/π) ∫ f exp(−ikθ) dθ, of values at `angles_of` more than twice as many points."""
    return np.fft.rfft(values)[1 : terms + 1] * (-1.0) ** np.arange(1, terms + 1) * 2 / len(values)


def series(terms: Phasors, angles: Floats) -> Floats:
    return np.polynomial.polynomial.polyval(np.exp(1j * angles), np.append(0, terms)).real


def recover(circle: Circle, measured: Floats, terms: int, deviation: float) -> tuple[Phasors, float]:
    """The source's series from potentials with noise of this deviation, and Tikhonov's parameter α.

    It minimizes Σ |Tₖgₖ − Vₖ|² + α T₁² |gₖ|², with the α that leaves a residual as large as the noise.
    """
    data, transfer = coefficients(measured, terms), circle.transfer(terms)
    expected = (_SAFETY * deviation) ** 2 * 4 * terms / len(measured)

    def surplus(exponent: float) -> float:
        damping = 10**exponent * transfer[0] ** 2
        return float(np.sum(np.abs(data * damping / (transfer**2 + damping)) ** 2)) - expected

    least, most = -24.0, 12.0
    if surplus(least) >= 0:
        alpha = 10**least
    elif surplus(most) <= 0:
        alpha = 10**most
    else:
        alpha = 10 ** optimize.brentq(surplus, least, most)
    return data * transfer / (transfer**2 + alpha * transfer[0] ** 2), alpha


def finite_element_potential(circle: Circle, center: float, width: float, count: int) -> Floats:
    """V at `angles_of(count)` on the scalp, of the `bell` in A/m², by linear triangles and no series."""
    import skfem
    from skfem.helpers import dot, grad

    (brain, head), angles = np.array(circle.radii) * MM, angles_of(count)
    # Circles in geometric steps keep the triangles in shape. Deep in the brain they may grow.
    step = 2 * np.pi / count
    ring = np.geomspace(brain, head, 1 + min(count, max(4, int(np.log(head / brain) / step))))
    depths = np.cumsum(step * 1.08 ** np.arange(200))
    disc = brain * np.exp(-depths[depths < 4][::-1])
    radii = np.concatenate([disc, ring])
    points = np.append(np.outer(radii, np.exp(1j * angles)), 0)
    here = np.arange(len(points) - 1).reshape(-1, count)
    beside = np.roll(here, -1, axis=1)
    triangles = np.concatenate(
        [
            np.reshape([here[:-1], here[1:], beside[1:]], (3, -1)),
            np.reshape([here[:-1], beside[1:], beside[:-1]], (3, -1)),
            [np.full(count, len(points) - 1), here[0], beside[0]],
        ],
        axis=1,
    )
    mesh = skfem.MeshTri(np.array([points.real, points.imag]), np.ascontiguousarray(triangles))
    outside = (np.abs(points[mesh.t]) > brain * (1 + 1e-12)).any(axis=0)
    conductivity = np.array(circle.conductivities)[outside.astype(int), None]
    form = skfem.BilinearForm(lambda u, v, _: conductivity * dot(grad(u), grad(v)))
    load = np.zeros(len(points))
    load[here[len(disc)]] = bell(angles, center, width) * brain * step
    stiffness = form.assemble(skfem.Basis(mesh, skfem.ElementTriP1()))
    scalp = skfem.solve(*skfem.condense(stiffness, load, D=np.array([len(points) - 1])))[here[-1]]
    return scalp - scalp.mean()
