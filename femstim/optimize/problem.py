"""One goal and its limits as small matrices, and the plain arithmetic that checks currents against them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from femstim.arrays import Bools, Floats, Ints
from femstim.optimize.limits import Limits

TOLERANCE = 1e-6  # relative: on the required field, and between costs that count as equal


@dataclass(frozen=True, eq=False)
class Problem:
    """Currents i are in amperes and sum to zero. Methods take them on the last axis.

    With ``required``, minimize the `spill` at that `strength`. Without, maximize the strength.
    """

    gains: Floats  # (targets × models, L) V/m per A
    energies: tuple[Floats, ...]  # for each model, the Gram matrix of the field that is not wanted
    limits: Limits  # for the currents and their number; the others are given as matrices
    clashes: Bools  # (L, L): pairs that may not both be active
    bounds: tuple[tuple[Floats, float], ...] = ()  # Gram matrices, each with the most RMS that it allows
    frames: tuple[Floats, ...] = ()  # (3, L): mean fields along and across directions, for max_angle
    required: float | None = None
    exact: bool = False  # every target gets the same strength, and none more

    @property
    def size(self) -> int:
        return self.gains.shape[1]

    @property
    def slope(self) -> float:
        return math.tan(math.radians(self.limits.max_angle or 0.0))

    def strength(self, currents: Floats) -> Floats:
        return (currents @ self.gains.T).min(axis=-1)

    def spill(self, currents: Floats) -> Floats:
        return np.max([rms_of(gram, currents) for gram in self.energies], axis=0)

    def cost(self, currents: Floats) -> Floats:
        """Lower is better."""
        return -self.strength(currents) if self.required is None else self.spill(currents)

    def load(self, currents: Floats) -> Floats:
        """The largest share of its limit that a current, the total or a bounded field takes."""
        sizes = np.abs(currents)
        shares = [sizes.max(axis=-1) / self.limits.each, sizes.sum(axis=-1) / 2 / self.limits.total]
        return np.max(shares + [rms_of(gram, currents) / most for gram, most in self.bounds], axis=0)

    def swerve(self, currents: Floats) -> Floats:
        """In radians: how far the mean field that is furthest off its direction lies beyond max_angle."""
        beyond = np.zeros(currents.shape[:-1])
        for frame in self.frames:
            mean = currents @ frame.T
            angle = np.arctan2(np.hypot(mean[..., 1], mean[..., 2]), mean[..., 0])
            beyond = np.maximum(beyond, angle - math.atan(self.slope))
        return beyond

    def answer(self, currents: Floats, bound: float) -> "Answer":
        return Answer(currents, float(self.cost(currents)), bound)

    def admits(self, active: Ints) -> bool:
        """Whether these electrodes are few enough and far enough apart."""
        return len(active) <= self.limits.max_active and not self.clashes[np.ix_(active, active)].any()

    def on(self, electrodes: Ints) -> "Problem":
        square = np.ix_(electrodes, electrodes)
        return replace(
            self,
            gains=self.gains[:, electrodes],
            energies=tuple(gram[square] for gram in self.energies),
            clashes=self.clashes[square],
            bounds=tuple((gram[square], most) for gram, most in self.bounds),
            frames=tuple(frame[:, electrodes] for frame in self.frames),
        )

    def relaxed(self) -> "Problem":
        """Convex: without the count, the spacing and the step, but with the currents that these allow."""
        limits = Limits(self.limits.each, self.limits.total, max_angle=self.limits.max_angle)
        return replace(self, limits=limits, clashes=np.zeros_like(self.clashes))

    def unlimited(self) -> "Problem":
        """At a strength of 1, without the limits that a weak enough field would meet anyway."""
        limits = replace(self.limits, max_per_electrode=math.inf, max_total=math.inf, current_step=None)
        return replace(self, limits=limits, bounds=(), required=1.0)

    def repaired(self, currents: Floats) -> Floats:
        """A solver's currents, which meet the limits to its tolerance, scaled so that they meet them."""
        sizes = np.abs(currents)
        if not sizes.any():
            return currents
        currents = currents - currents.sum() * sizes / sizes.sum()
        load, strength = float(self.load(currents)), float(self.strength(currents))
        scale = 1.0 if self.required is None or strength <= 0 else self.required / strength
        scaled = currents * (scale if scale * load <= 1 else 1 / load)
        return np.clip(scaled, -self.limits.each, self.limits.each)


@dataclass(frozen=True, eq=False)
class Answer:
    currents: Floats
    cost: float
    bound: float  # no currents within the limits cost less

    @property
    def active(self) -> Ints:
        return np.flatnonzero(self.currents)

    @property
    def gap(self) -> float:
        gap = (self.cost - self.bound) / abs(self.cost) if self.cost else math.inf
        return gap if gap > 10 * TOLERANCE else 0.0


def rms_of(gram: Floats, currents: Floats) -> Floats:
    return np.sqrt(np.maximum(np.sum((currents @ gram) * currents, axis=-1), 0))
