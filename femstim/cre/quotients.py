"""The best weights for one geometry, fast enough to be found for thousands of geometries.

The error with noise and the leak are each a convex function of the weights over a linear one. Such a
quotient has convex level sets, and so has the worst of several, so every local minimum is the global one.
There is one unknown fewer than there are rings, which suits the ellipsoid method: each step halves the
ellipsoid that holds the optimum. For two rings that is bisection. It reaches the minimum of `fit_weights`
with no program to build, and it also takes the quotients, which a cone program cannot.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from femstim.arrays import Floats
from femstim.cre.fitting import FitProblem

_LEAST_PRICE = 1e-12  # bounds the weights where there is no noise and the rings record all but the same


@dataclass(frozen=True)
class Quotient:
    """(mean over cases of max over offsets of |terms·w| + price ‖w‖) / scale·w, in the worst condition."""

    terms: Floats  # (condition, case, offset, ring)
    price: Floats  # (condition,)
    scale: Floats  # (condition, ring)

    @classmethod
    def of(cls, terms: Floats, price: float, scale: Floats) -> Self:
        """In one condition."""
        return cls(np.ascontiguousarray(terms)[None], np.array([price]), scale[None])

    @classmethod
    def worst_of(cls, each: Sequence["Quotient"]) -> Self:
        parts = zip(*((one.terms, one.price, one.scale) for one in each), strict=True)
        return cls(*map(np.concatenate, parts))

    def value(self, weights: Floats) -> float:
        """Infinite for weights that give the signal the wrong sign."""
        scales = self.scale @ weights
        if scales.min() <= 0:
            return math.inf
        sums = (self.terms.reshape(-1, len(weights)) @ weights).reshape(self.terms.shape[:-1])
        above = np.abs(sums).max(axis=2).mean(axis=1) + self.price * math.sqrt(weights @ weights)
        return float((above / scales).max())


def error_quotient(problem: FitProblem, noise_per_moment: float) -> Quotient:
    """The error plus the noise over the signal, of weights that are scaled to a mean gain of 1."""
    misfit = problem.differences - problem.true[..., None] * problem.gain
    return Quotient.of(misfit, noise_per_moment / problem.signal, problem.gain)


def best_weights(error: Quotient, leak: Quotient, bound: float | None = None) -> Floats:
    """The least error or, with a ``bound`` on it that can be met, the least leak within that bound.

    The weights have a gain of 1 in the first condition.
    """
    from femstim.cre.kernels import shrink_ellipsoid  # an evaluation needs no compiler

    centre, axes = _enclosure(error, bound or 0.0)
    best, parts = centre.copy(), [(each.terms, each.price, each.scale) for each in (error, leak)]
    # The margin keeps the error within the bound however its sum is rounded.
    shrink_ellipsoid(*parts, -1.0 if bound is None else bound * (1 - 1e-9), centre, axes, best)
    return best


def _enclosure(error: Quotient, bound: float) -> tuple[Floats, Floats]:
    """The centre and axes of an ellipsoid around the least error, and around all errors within ``bound``.

    A maximum is at least the root mean square, so the error is at least ‖below w‖. The centre is the
    least-squares fit.
    """
    _, cases, offsets, rings = error.terms.shape
    misfit, gain = error.terms[0].reshape(-1, rings) / (cases * math.sqrt(offsets)), error.scale[0]
    quietest = gain / (gain @ gain)
    price = max(error.price[0], _LEAST_PRICE * math.sqrt(gain @ gain))
    below = np.vstack([misfit, price * np.eye(rings)])
    level_plane = np.linalg.svd(gain[None])[2][1:].T
    left, sizes, right = np.linalg.svd(below @ level_plane, full_matrices=False)
    axes = level_plane @ right.T / sizes
    centre = quietest - axes @ (left.T @ (below @ quietest))
    level = max(min(error.value(centre), error.value(quietest), 1e6), bound)
    return centre, np.ascontiguousarray(level * axes)
