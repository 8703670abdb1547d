"""Intervals on every figure of a study that gives its conductivities as ranges."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated

from femstim.errors import warn
from femstim.fields.intervals import Interval, Ranges, intervals
from femstim.fields.metrics import MEAN_FIELD
from femstim.fields.surrogate import fewest_runs
from femstim.jobs.outcome import Topic
from femstim.records import Quantity


@dataclass(frozen=True, eq=False)
class Intervals:
    conductivity: Annotated[Ranges, Quantity("S/m")]
    runs: int
    interval: float  # the share of the values that each one holds
    figures: list[Interval]

    @property
    def of_means(self) -> list[Interval]:
        return [each for each in self.figures if each.of.quantity == MEAN_FIELD]


@dataclass(frozen=True, eq=False)
class Uncertainty(Topic):
    intervals: Annotated[Intervals, Quantity(name="uncertainty")]


def measure_uncertainty(
    ranges: Ranges,
    runs: int | None,
    nominal: tuple[Topic, ...],
    solve: Callable[[Mapping[str, float]], tuple[Topic, ...]],
) -> Uncertainty:
    """``solve`` gives the same topics as ``nominal``, for other conductivities."""
    runs = runs or fewest_runs(len(ranges))
    found = Intervals(ranges, runs, 0.95, intervals(ranges, runs, nominal, solve))
    if any(each.fit_error > 0.05 * each.median for each in found.of_means):
        warn(f"some intervals are uncertain by over 5% of their figure. Set more than {runs} runs.")
    return Uncertainty(found)
