"""What the stimulator and the patient allow."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypedDict

import numpy as np

from femstim import limits
from femstim.arrays import Bools, Floats
from femstim.electrodes.sites import site_key
from femstim.errors import InputError, located, suggest
from femstim.units import CURRENT, FIELD, Dimension


class LimitOptions(TypedDict, total=False):
    """The limits as the public functions take them, named as in a study."""

    max_per_electrode: str | None
    max_total: str | None
    max_active: int | None
    min_spacing: float | None
    max_angle: float | None
    avoid: Mapping[str, str] | None
    forbidden: Sequence[str] | None
    current_step: str | None
    time_limit: float | None


@dataclass(frozen=True)
class Limits:
    """In amperes, mm, degrees, V/m and seconds."""

    max_per_electrode: float = math.inf
    max_total: float = math.inf  # the sum of the positive currents
    max_active: int = limits.ELECTRODES
    min_spacing: float = 0.0  # between the centres of active electrodes, in a straight line
    max_angle: float | None = None  # between a target's mean field and its direction
    avoid: Mapping[str, float] = field(default_factory=dict)  # the RMS of |E| in each of these regions
    forbidden: Sequence[str] = ()
    current_step: float | None = None
    time_limit: float = 15.0  # of each search over subsets

    def __post_init__(self) -> None:
        if self.max_active < 2 or self.max_active != int(self.max_active):
            raise InputError(
                f"max_active is {self.max_active}, but current needs a way in and a way out. "
                "Use a whole number of 2 or more."
            )
        if self.max_angle is not None and not 0 <= self.max_angle < 90:
            raise InputError(f"max_angle is {self.max_angle:g}. Give degrees, from 0 to below 90.")
        if not (self.min_spacing >= 0 and self.time_limit > 0):
            raise InputError("min_spacing (mm) cannot be negative, and time_limit (s) must be above zero.")
        for key in ("max_per_electrode", "max_total"):
            if self.current_step is not None and self.current_step > getattr(self, key) * (1 + 1e-9):
                raise InputError(
                    f"current_step ({CURRENT.format(self.current_step)}) is larger than {key} "
                    f"({CURRENT.format(getattr(self, key))}), so no current could flow. Change one of them."
                )

    @classmethod
    def read(cls, options: LimitOptions) -> "Limits":
        values: dict = {key: value for key, value in options.items() if value is not None}
        for key in values:
            if key not in LimitOptions.__annotations__:
                raise InputError(f'unknown limit "{key}". {suggest(key, LimitOptions.__annotations__)}')
        for key in values.keys() & {"max_per_electrode", "max_total", "current_step"}:
            values[key] = positive(CURRENT, key, values[key])
        avoid = values.get("avoid", {})
        values["avoid"] = {name: positive(FIELD, f"avoid.{name}", text) for name, text in avoid.items()}
        if isinstance(values.get("forbidden"), str):
            values["forbidden"] = [values["forbidden"]]
        return cls(**values)

    @property
    def total(self) -> float:
        """The most that can flow, in whole steps."""
        return min(self._in_steps(self.max_total), self._in_steps(self.max_per_electrode) * self._pairs)

    @property
    def each(self) -> float:
        """The most that one electrode can carry, in whole steps."""
        return self._in_steps(min(self.max_per_electrode, self.max_total))

    @property
    def _pairs(self) -> int:
        return int(self.max_active) // 2

    def require_current_limit(self) -> None:
        if math.isinf(self.each):
            raise InputError("the field could grow without end. Give max_total, max_per_electrode, or both.")

    def allowed(self, names: Sequence[str], positions: Floats) -> Bools:
        """Which of these electrodes may carry current. Limits that leave no pair of them are refused."""
        keys = [site_key(name) for name in names]
        for name in self.forbidden:
            if site_key(name) not in keys:
                raise InputError(f'the forbidden "{name}" is not a candidate. {suggest(name, names)}')
        allowed = ~np.isin(keys, [site_key(name) for name in self.forbidden])
        if allowed.sum() < 2:
            raise InputError("fewer than two candidates are not forbidden. Forbid fewer, or add some.")
        if (widest := distances(positions[allowed]).max()) < self.min_spacing:
            raise InputError(
                f"min_spacing is {self.min_spacing:g} mm, but no two candidates are more than "
                f"{math.floor(widest)} mm apart. Make it smaller."
            )
        return allowed

    def clashes(self, positions: Floats) -> Bools:
        """(L, L): the pairs that are too close to be active together."""
        return (distances(positions) < self.min_spacing) & ~np.eye(len(positions), dtype=bool)

    def _in_steps(self, current: float) -> float:
        if self.current_step is None or math.isinf(current):
            return current
        return self.current_step * math.floor(current / self.current_step + 1e-9)


def distances(positions: Floats) -> Floats:
    return np.linalg.norm(positions[:, None] - positions, axis=2)


def positive(dimension: Dimension, key: str, text: str) -> float:
    with located(key):
        if (value := dimension.parse(text)) <= 0:
            raise InputError(f'must be greater than zero, and is "{text}".')
    return value
