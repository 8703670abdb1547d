"""``signals predictors``: the thesis's predictors of BCI performance, for each recording."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from scipy import stats

from femstim.arguments import Names, Numbers, decimals, names
from femstim.arrays import Floats
from femstim.errors import InputError, located, warn
from femstim.io.delimited import write_csv
from femstim.io.summary import new_summary
from femstim.report.page import Gallery, Section
from femstim.report.signals.statistics import PREDICTORS, predictor_picture, predictor_tables
from femstim.signals.channels import site_key
from femstim.signals.filters import design_filter
from femstim.signals.predictors import (
    ENGAGEMENT_CHANNELS,
    POTENTIAL_CHANNELS,
    check_rate,
    engagement,
    performance_potential,
)
from femstim.signals.spectra import warn_of_mains
from femstim.signals.trials import WINDOW, find_windows, segments
from femstim.study.findings import Findings, records_warnings
from femstim.study.signals.inputs import Input, Several, listed, open_recording

_FEWEST_TRIALS = 5


@records_warnings
def signals_predictors(
    recordings: Several,
    *,
    task: Names = None,
    rest: Names = None,
    accuracies: Numbers = None,
    window: tuple[float, float] = WINDOW,
    notch: float = 60.0,
    rate: float | None = None,
    unit: str | None = None,
) -> Findings:
    """Without events, a recording is all rest. ``accuracies`` has a percentage for each recording."""
    given, task, rest = listed(recordings), names(task), names(rest)
    scores = decimals(accuracies, "accuracies")
    if not given:
        raise InputError("give at least one recording.")
    if scores and (len(scores) != len(given) or len(given) < 3 or not all(0 <= a <= 100 for a in scores)):
        raise InputError(
            "a correlation needs three recordings or more, and an accuracy from 0 to 100 for each."
        )
    entries: list[dict[str, Any]] = []
    inputs = []
    for index, item in enumerate(given):
        source = open_recording(item, rate, unit, f"recording {index + 1}")
        with located(source.place):
            found = _predict(source, task, rest, window, notch)
        entries.append({"file": source.name, **found, "accuracy_percent": scores[index] if scores else None})
        inputs += source.files
    complete = [key for key in PREDICTORS if all(entry[key] is not None for entry in entries)]
    tests = {key: stats.pearsonr([entry[key] for entry in entries], scores) for key in complete if scores}
    correlations = [{"predictor": key, "r": float(r), "p": float(p)} for key, (r, p) in tests.items()]
    settings = {
        "task": task,
        "rest": rest,
        "window_s": window,
        "notch_Hz": notch or None,
        "rate_Hz": rate,
        "unit": unit,
    }
    summary = new_summary("Predictors of BCI performance", settings, inputs)
    summary |= {"recordings": entries, "correlations": correlations}
    tables = predictor_tables(entries, correlations)

    def sections() -> list[Section]:
        pictures = [predictor_picture(entries, key) for key in complete]
        return [Section("Predictors", [*tables, Gallery(pictures)])]

    def files(folder: Path) -> None:
        write_csv(folder / "trials.csv", list(entries[0]), (list(entry.values()) for entry in entries))

    return Findings(summary, tables, sections, inputs, files)


def _predict(
    source: Input, task: Sequence[str], rest: Sequence[str], window: tuple[float, float], notch: float
) -> dict[str, Any]:
    recording = source.recording
    check_rate(rate := recording.rate)

    def notched(channels: Sequence[str]) -> Floats:
        picked = recording.pick(channels).in_one_unit()
        if picked.bad_channels:
            warn(f"{source.place}: channels marked as bad are used: {', '.join(picked.bad_channels)}.")
        samples = design_filter(rate, notch=[notch])(picked.samples) if notch else picked.samples
        warn_of_mains(samples - samples.mean(axis=0), rate, notch)
        return samples

    if not task and not rest:
        whole = segments(notched(POTENTIAL_CHANNELS), rate, window[1] - window[0])
        return {"performance_potential": performance_potential(whole, rate), "engagement": None}
    windows = find_windows([recording], task, rest, window)
    windows.require(_FEWEST_TRIALS)
    potential = performance_potential(
        windows.cut(notched(POTENTIAL_CHANNELS), rate, 0)[~windows.is_task], rate
    )
    present = set(map(site_key, recording.channels))
    if missing := [name for name in ENGAGEMENT_CHANNELS if site_key(name) not in present]:
        warn(f"{source.place}: the engagement index is left out, because it needs {', '.join(missing)}.")
        return {"performance_potential": potential, "engagement": None}
    during = windows.cut(notched(ENGAGEMENT_CHANNELS), rate, 0)[windows.is_task]
    return {"performance_potential": potential, "engagement": engagement(during, rate)}
