"""The ``[uncertainty]`` table: intervals on every figure, for conductivities given as ranges."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from femstim import progress
from femstim.anatomy.head import Head
from femstim.anatomy.tissues import by_tissue
from femstim.errors import InputError, located, warn
from femstim.fields.surrogate import design, fewest_runs, spread
from femstim.io.summary import Summary
from femstim.report.page import Section
from femstim.report.uncertainty import interval_table, share_picture
from femstim.study.figures import figures_of
from femstim.study.keys import Count, Keys, Name, Positive
from femstim.study.result import Part

Ranges = dict[str, tuple[float, float]]


def _range(value: Any) -> Any:
    numbers = isinstance(value, list | tuple) and all(isinstance(each, int | float) for each in value)
    if not (numbers and len(value) == 2 and value[0] < value[1]):
        raise InputError(f"{value!r} is not a range. Write [lowest, highest] in S/m, such as [0.005, 0.02].")
    return value


class UncertaintyKeys(Keys):
    conductivity: Annotated[
        dict[Name, Annotated[tuple[Positive, Positive], BeforeValidator(_range)]],
        Field(min_length=1, max_length=12),
    ]
    runs: Annotated[Count, Field(le=1000)] | None = None

    @model_validator(mode="after")
    def _enough_runs(self) -> Self:
        if self.runs is not None and self.runs < (least := fewest_runs(len(self.conductivity))):
            raise InputError(f"{len(self.conductivity)} ranges need at least {least} runs.")
        return self


def checked_ranges(keys: UncertaintyKeys, head: Head) -> Ranges:
    with located("uncertainty.conductivity"):
        named = by_tissue(dict.fromkeys(keys.conductivity, 1.0), head.mesh.tissues, "conductivity")
        for tissue in (tissue for tissue in named if tissue in head.anisotropy):
            some = np.flatnonzero(head.mesh.within([tissue]))[::997]
            single, double = (head.anisotropy[tissue].tensors(head.mesh, some, value) for value in (1.0, 2.0))
            if np.allclose(single, double):
                raise InputError(
                    f'"{tissue}" has a fixed tensor, which a range cannot vary. Sweep it instead.'
                )
    return dict(keys.conductivity)


def uncertainty_part(
    keys: UncertaintyKeys, ranges: Ranges, nominal: Summary, run: Callable[[Mapping[str, float]], Summary]
) -> Part:
    """``run`` gives the study's summary for other conductivities. Each is uniform in its logarithm."""
    figures = figures_of(nominal)
    points = design(len(ranges), keys.runs or fewest_runs(len(ranges)))
    low, high = np.log(list(ranges.values())).T
    values = []
    with progress.task("Varying the conductivities", len(points)) as advance:
        for conductivities in np.exp(low + (high - low) * (points + 1) / 2):
            found = figures_of(run(dict(zip(ranges, conductivities, strict=True))))
            by_name = {(figure.item, figure.name): figure.value for figure in found}
            values.append([by_name.get((figure.item, figure.name), np.nan) for figure in figures])
            advance(1)
    table = np.array(values)
    varies = np.ptp(table, axis=0) > 1e-7 * np.abs(table).max(axis=0)
    fitted = spread(points, table[:, varies])
    entries = [
        {
            "item": figure.item,
            "figure": figure.name,
            "nominal": figure.value,
            **dict(zip(("low", "median", "high"), fitted.quantiles[:, index].tolist(), strict=True)),
            "fit_error": float(fitted.fit_error[index]),
            "most_influential": list(ranges)[int(fitted.shares[:, index].argmax())],
            "variance_shares": dict(zip(ranges, fitted.shares[:, index].tolist(), strict=True)),
        }
        for index, figure in enumerate(figure for figure, kept in zip(figures, varies, strict=True) if kept)
    ]
    means = [entry for entry in entries if entry["figure"] == "mean_V_per_m"]
    if any(entry["fit_error"] > 0.05 * entry["median"] for entry in means):
        warn(f"some intervals are uncertain by over 5% of their figure. Set more than {len(points)} runs.")
    shown = interval_table(entries, ranges)
    summary = {"conductivity_S_per_m": ranges, "runs": len(points), "interval": 0.95, "figures": entries}
    return Part(
        {"uncertainty": summary}, [shown], lambda: [Section("Uncertainty", [shown, share_picture(means)])]
    )
