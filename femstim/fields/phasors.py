"""Vectors that alternate: E(t) = Re(E exp(jωt)), which in general traces an ellipse."""

import numpy as np

from femstim.arrays import Floats, Phasors


def squared_norm(vectors: Phasors) -> Floats:
    """|Re E|² + |Im E|², along the last axis."""
    if np.iscomplexobj(vectors):
        vectors = np.ascontiguousarray(vectors).view(vectors.real.dtype)
    return np.einsum("...x,...x->...", vectors, vectors)


def peak_magnitude(vectors: Phasors) -> Floats:
    """The largest |E(t)| over a cycle: the ellipse's semi-major axis, √((E·E* + |E·E|)/2).

    >>> float(peak_magnitude(np.array([3, 4j, 0])))
    4.0
    """
    if not np.iscomplexobj(vectors):
        return np.sqrt(squared_norm(vectors))
    return np.sqrt((squared_norm(vectors) + np.abs(np.einsum("...x,...x->...", vectors, vectors))) / 2)


def phasor(amplitude: float, degrees: float) -> complex | float:
    """Real where the phase allows it, so that a resistive model stays real."""
    if degrees % 180 == 0:
        return amplitude if degrees % 360 == 0 else -amplitude
    return amplitude * complex(np.exp(1j * np.radians(degrees)))
