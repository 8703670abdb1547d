"""Intervals on figures, and which tissue each depends on most."""

from collections.abc import Sequence

import numpy as np

from femstim.fields.intervals import Interval
from femstim.fields.metrics import FOCALITY, PEAK_FIELD
from femstim.jobs.uncertainty import Uncertainty
from femstim.report.page import Cell, Picture, Section, Table
from femstim.report.topics import sections, tables


@tables.register
def interval_tables(topic: Uncertainty) -> list[Table]:
    """The main figures. The summary has every one."""
    rows: list[list[Cell]] = [
        [_short(each), each.figure, each.nominal, each.low, each.high, each.fit_error, each.most_influential]
        for each in topic.intervals.figures
        if _is_main(each)
    ]
    ranges = topic.intervals.conductivity
    given = "; ".join(f"{tissue} {low:g} to {high:g}" for tissue, (low, high) in ranges.items())
    note = (
        f"95% intervals for independent conductivities, each uniform in its logarithm ({given} S/m). Each "
        "figure's name gives its unit. The fit error is that of the polynomial between the solved cases."
    )
    columns = ("Of", "Figure", "Nominal", "Low", "High", "Fit error", "Matters most")
    return [Table("Uncertainty", columns, rows, note)]


@sections.register
def interval_sections(topic: Uncertainty) -> list[Section]:
    return [Section("Uncertainty", [*interval_tables(topic), _share_picture(topic.intervals.of_means)])]


def _is_main(interval: Interval) -> bool:
    declared = interval.of.quantity
    return declared.headline or (interval.of.is_of_region("brain") and declared in (PEAK_FIELD, FOCALITY))


def _share_picture(intervals: Sequence[Interval]) -> Picture:
    from femstim.report.charts import chart, picture

    rows, names = np.arange(len(intervals)), [_short(each) for each in intervals]
    low = np.array([100 * (each.low / each.nominal - 1) for each in intervals])
    high = np.array([100 * (each.high / each.nominal - 1) for each in intervals])
    with chart(9, 1.4 + 0.24 * len(intervals)) as figure:
        ranges, shares = figure.subplots(1, 2, sharey=True)
        ranges.barh(rows, high - low, 0.6, low, color="0.5")
        ranges.axvline(0, color="black", linewidth=0.8)
        ranges.set(xlabel="Mean |E|: 95% interval around the nominal (%)", yticks=rows, yticklabels=names)
        ranges.invert_yaxis()
        start = np.zeros(len(intervals))
        for tissue in intervals[0].variance_shares:
            share = np.array([100 * each.variance_shares[tissue] for each in intervals])
            shares.barh(rows, share, 0.6, start, label=tissue)
            start += share
        shares.set_xlabel("Share of the variance (%)")
        figure.legend(loc="outside right upper")
        return picture(figure, "Shares are Sobol's total indices, which exceed 100% where tissues interact.")


def _short(interval: Interval) -> str:
    return " ".join(part for part in interval.of.path if part not in ("regions", "electrodes", "channels"))
