"""The search over radii: local descents from many starts, and how sure their agreement makes it.

A geometry is a way to share the radius that the least widths and gaps leave spare, so the geometries form a
simplex. After N descents from random starts have ended in w different minima, the expected share of the
simplex that leads to a minimum not yet seen is w (w + 1) / (N (N − 1)) (Boender and Rinnooy Kan's rule).
"""

import itertools
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.optimize import minimize

from femstim.arrays import Floats
from femstim.cre.design import electrode_of
from femstim.cre.geometry import MIN_LENGTH, RingElectrode

AGREEMENT = 0.001  # minima that differ by less than this, relative, count as one
_STARTS, _MOST_STARTS = 12, 40
_UNSEEN = 0.02  # more starts are tried while the unseen share is above this
_DESCENT = {"eps": 1e-4, "ftol": 1e-5, "maxiter": 40}


@dataclass(frozen=True)
class RadiusCost:
    of: Callable[[Floats], float]  # the edges, in mm; above zero
    span: float = 1.0  # roughly how much its logarithm differs among geometries, which sets the first step

    def of_electrode(self, electrode: RingElectrode) -> float:
        return self.of(edges_of(electrode))


@dataclass(frozen=True)
class Certainty:
    starts: int  # random ones
    agreeing: int  # of them, those that ended at the best value
    minima: int  # the different values at which they ended
    unseen_share: float  # of all geometries, the expected share that leads to yet another minimum
    runner_up: float | None  # how much worse the next minimum is, relative


@dataclass(frozen=True)
class RadiusSpace:
    """The geometries of one outer radius. ``least`` bounds the disc's radius, then each gap and ring."""

    least: tuple[Fraction, ...]
    radius: Fraction

    @property
    def spare(self) -> Fraction:
        return self.radius - sum(self.least)

    def edges(self, shares: Floats) -> Floats:
        shares = np.maximum(shares, 1e-12)
        return np.cumsum(np.array(self.least, float) + float(self.spare) * shares / shares.sum())

    def shares(self, electrode: RingElectrode) -> Floats:
        """Of the electrode, or of one like it if it breaks the limits."""
        extra = np.maximum(np.diff(edges_of(electrode), prepend=0) - np.array(self.least, float), 1e-12)
        return extra / extra.sum()

    def electrode(self, shares: Floats) -> RingElectrode:
        """Each length exceeds its least by whole micrometres, and the one with the most takes the rest."""
        shares = np.maximum(shares, 1e-12)
        counts = np.floor(shares / shares.sum() * float(self.spare / MIN_LENGTH) + 1e-3)
        extra = [int(count) * MIN_LENGTH for count in counts]
        extra[int(shares.argmax())] += self.spare - sum(extra)
        lengths = (least + more for least, more in zip(self.least, extra, strict=True))
        return electrode_of(list(itertools.accumulate(lengths)))

    def allows(self, electrode: RingElectrode) -> bool:
        lengths = np.diff(edges_of(electrode), prepend=0)
        return bool(lengths[0::2].min() > self.least[0] - 1e-9 and lengths[1::2].min() > self.least[1] - 1e-9)


def edges_of(electrode: RingElectrode) -> Floats:
    """The disc's radius, and then each ring's inner and outer one, in mm."""
    return np.ravel(electrode.surfaces_mm)[1:]


def descend(space: RadiusSpace, cost: RadiusCost, start: Floats) -> RingElectrode:
    """To a local minimum, from these shares."""
    if space.spare == 0:
        return space.electrode(start)
    seen: list[tuple[float, Floats]] = []

    def logarithm(shares: Floats) -> float:
        seen.append((float(np.log(cost.of(space.edges(shares)))) / cost.span, shares.copy()))
        return seen[-1][0]

    whole = {"type": "eq", "fun": lambda shares: shares.sum() - 1, "jac": np.ones_like}
    bounds = [(0, 1)] * len(start)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        end = minimize(logarithm, start, method="SLSQP", bounds=bounds, constraints=whole, options=_DESCENT)
    # The cost has kinks, at which a descent may end a little above a point that it has passed.
    lowest, passed = min(seen, key=lambda each: each[0])
    return space.electrode(end.x if end.fun <= lowest + _DESCENT["ftol"] else passed)


def best_near(space: RadiusSpace, cost: RadiusCost, known: Sequence[RingElectrode]) -> RingElectrode:
    """The best of the ``known`` electrodes that the limits allow, and of the descents from all of them."""
    ends = [descend(space, cost, space.shares(electrode)) for electrode in dict.fromkeys(known)]
    return min([*filter(space.allows, known), *ends], key=cost.of_electrode)


def search(
    space: RadiusSpace, cost: RadiusCost, known: Sequence[RingElectrode]
) -> tuple[RingElectrode, Certainty]:
    """The least cost, from random starts, from the best corner of the simplex, and from the ``known``."""
    random, count = np.random.default_rng(0), len(space.least)
    ends: list[RingElectrode] = []
    values: list[float] = []
    while len(ends) < _STARTS or (len(ends) < _MOST_STARTS and _unseen_share(values) > _UNSEEN):
        ends.append(descend(space, cost, random.dirichlet(np.ones(count))))
        values.append(cost.of_electrode(ends[-1]))
    corner = space.electrode(min(np.eye(count), key=lambda shares: cost.of(space.edges(shares))))
    best = best_near(space, cost, [ends[int(np.argmin(values))], corner, *known])
    excess = np.array(values) / cost.of_electrode(best) - 1
    worse = excess[excess > AGREEMENT]
    runner_up = float(worse.min()) if len(worse) else None
    return best, Certainty(
        len(ends), len(ends) - len(worse), _minima(values), _unseen_share(values), runner_up
    )


def _minima(values: Sequence[float]) -> int:
    levels = [min(values)]
    for value in sorted(values):
        if value > levels[-1] * (1 + AGREEMENT):
            levels.append(value)
    return len(levels)


def _unseen_share(values: Sequence[float]) -> float:
    minima, starts = _minima(values), len(values)
    return min(minima * (minima + 1) / (starts * (starts - 1)), 1.0)
