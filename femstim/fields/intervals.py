"""Intervals on every figure of a record, for conductivities that are known only as ranges."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from femstim import progress
from femstim.fields.surrogate import design, spread
from femstim.figures import Figure, figures_of
from femstim.records import UNLISTED

Ranges = dict[str, tuple[float, float]]  # S/m, by tissue


@dataclass(frozen=True, eq=False)
class Interval:
    """95% of one figure's values lie between ``low`` and ``high``. All are in the figure's own unit."""

    item: str
    figure: str
    nominal: float
    low: float
    median: float
    high: float
    fit_error: float
    most_influential: str
    variance_shares: dict[str, float]
    of: Annotated[Figure, UNLISTED]


def intervals(
    ranges: Ranges, runs: int, nominal: Any, solve: Callable[[Mapping[str, float]], Any]
) -> list[Interval]:
    """For the figures of the record ``nominal`` that vary. Each conductivity is uniform in its logarithm.

    ``solve`` gives the same record for other conductivities, and is called ``runs`` times.
    """
    figures, tissues = list(figures_of(nominal)), list(ranges)
    points = design(len(ranges), runs)
    lowest, highest = np.log(list(ranges.values())).T
    values = np.empty((runs, len(figures)))
    with progress.task("Varying the conductivities", runs) as advance:
        for run, conductivities in enumerate(np.exp(lowest + (highest - lowest) * (points + 1) / 2)):
            record = solve(dict(zip(tissues, conductivities, strict=True)))
            found = {(figure.path, figure.name): figure.value for figure in figures_of(record)}
            del record  # it may hold fields, which the next solve needs the room of
            values[run] = [found.get((figure.path, figure.name), np.nan) for figure in figures]
            advance(1)
    varying = np.flatnonzero(np.ptp(values, axis=0) > 1e-7 * np.abs(values).max(axis=0))
    fitted = spread(points, values[:, varying])
    result = []
    for column, index in enumerate(varying):
        figure, shares = figures[index], fitted.shares[:, column]
        low, median, high = fitted.quantiles[:, column].tolist()
        result.append(
            Interval(
                figure.item,
                figure.name,
                figure.value,
                low,
                median,
                high,
                fit_error=float(fitted.fit_error[column]),
                most_influential=tissues[shares.argmax()],
                variance_shares=dict(zip(tissues, shares.tolist(), strict=True)),
                of=figure,
            )
        )
    return result
