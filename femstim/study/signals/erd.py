"""``signals erd``: motor imagery, measured and detected."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from femstim import progress
from femstim.arguments import Names, names
from femstim.errors import InputError, located
from femstim.io.delimited import write_csv
from femstim.io.summary import new_summary
from femstim.report.page import Section
from femstim.report.signals import erd as report
from femstim.signals.detection import (
    FEWEST_TRIALS,
    Detection,
    chance_interval,
    detect,
    held_out_folds,
    score,
    shuffled,
)
from femstim.signals.erd import RHYTHMS, Trials, measure_trials, power_change, r_squared, trial_ers
from femstim.signals.features import WAVELETS, feature_sets
from femstim.signals.scalp import site_of
from femstim.signals.trials import WINDOW, find_windows
from femstim.study.findings import Findings, records_warnings
from femstim.study.signals.inputs import Several
from femstim.study.signals.runs import read_runs

_MOST_CHANNELS = 16


@records_warnings
def signals_erd(
    recordings: Several,
    *,
    task: Names,
    rest: Names = None,
    channels: Names = "C3,C4",
    window: tuple[float, float] = WINDOW,
    laplacian: str | None = None,
    exclude: Names = None,
    wavelets: Names = None,
    shuffle: bool = False,
    seed: int = 0,
    rate: float | None = None,
    unit: str | None = None,
) -> Findings:
    """Measure ERD in each task, and detect the tasks together against rest, holding out each run in turn."""
    task, rest, channels = names(task), names(rest), names(channels)
    wavelets = WAVELETS if wavelets is None else [name.lower() for name in names(wavelets)]
    if len(channels) > _MOST_CHANNELS:
        raise InputError(
            f"detection takes up to {_MOST_CHANNELS} channels. The maps show all of them anyway."
        )
    runs = read_runs(recordings, channels, laplacian, exclude, rate, unit)
    with located(", ".join(runs.places)):
        windows = find_windows(runs.recordings, task, rest, window)
        windows.require(FEWEST_TRIALS)
        with progress.task("Measuring band power"):
            trials = measure_trials(runs.recordings, windows, runs.spatial, runs.chosen)
        fold = held_out_folds(windows.run, windows.trial)
        labels = shuffled(windows.is_task, fold, seed) if shuffle else windows.is_task
        detection = detect(feature_sets(trials.samples, trials.rate, wavelets), labels, windows.trial, fold)
    settings = {"task": task, "rest": rest, "window_s": window, "wavelets": wavelets, "shuffle": shuffle}
    summary = new_summary(
        f"ERD in {', '.join(task)}", {**settings, "seed": seed, **runs.settings}, runs.files
    )
    summary |= _measures(trials)
    held_out = "run by run" if len(runs.names) > 1 else "in five stretches of time"
    summary["detection"] = _detection(detection, held_out)
    tables = report.erd_tables(summary)

    def sections() -> list[Section]:
        changes, *scores = tables
        return [
            Section("ERD and ERS", [changes, report.course_picture(trials), *report.map_pictures(trials)]),
            Section("r² spectra", report.r_squared_pictures(trials)),
            Section("Detection", [report.accuracy_picture(summary["detection"]), *scores]),
        ]

    return Findings(summary, tables, sections, runs.files, lambda folder: _write(folder, trials, runs.names))


def _measures(trials: Trials) -> dict[str, Any]:
    changes = {(task, band): power_change(trials, task, band) for task in trials.tasks for band in RHYTHMS}
    return {
        "channels": [trials.channels[row] for row in trials.chosen],
        "bands_Hz": RHYTHMS,
        "erd": [
            {
                "event": task,
                "channel": channel,
                "site": site_of(channel),
                "band": band,
                "change_percent": float(changes[task, band].percent[row]),
                "low_percent": float(changes[task, band].low[row]),
                "high_percent": float(changes[task, band].high[row]),
            }
            for task in trials.tasks
            for row, channel in enumerate(trials.channels)
            for band in RHYTHMS
        ],
        "frequencies_Hz": trials.spectrum.frequencies,
        "r_squared": [
            {"event": task, "channel": trials.channels[row], "values": r_squared(trials, task)[row]}
            for task in trials.tasks
            for row in trials.chosen
        ],
    }


def _detection(found: Detection, held_out: str) -> dict[str, Any]:
    tasks, rests = int(found.is_task.sum()), int((~found.is_task).sum())
    return {
        "task_windows": tasks,
        "rest_windows": rests,
        "held_out": held_out,
        "chance_interval_percent": [100 * end for end in chance_interval(tasks, rests, cross_validated=True)],
        "chosen": score(found.is_task, found.chosen).percentages,
        "choices": [{"features": name, "classifier": kind} for name, kind in found.choices],
        "detectors": [
            {"features": name, "classifier": kind, **score(found.is_task, decisions).percentages}
            for (name, kind), decisions in found.decisions.items()
        ],
    }


def _write(folder: Path, trials: Trials, runs: Sequence[str]) -> None:
    sites = [site_of(trials.channels[row]) or trials.channels[row] for row in trials.chosen]
    windows, ers = trials.windows, np.hstack([trial_ers(trials, band) for band in RHYTHMS])
    rows = (
        (
            runs[windows.run[at]],
            windows.event[at],
            windows.cue[at],
            *("" if np.isnan(v) else v for v in values),
        )
        for at, values in zip(np.flatnonzero(windows.is_task), ers, strict=True)
    )
    measures = [f"ers_{band}_{name}" for band in RHYTHMS for name in sites]
    write_csv(folder / "trials.csv", ["file", "event", "onset_s", *measures], rows)
    headings = [f"{task}_{band}_{name}_percent" for task, band in trials.courses for name in sites]
    courses = np.vstack([trials.times, *trials.courses.values()]).T
    write_csv(folder / "time_courses.csv", ["time_s", *headings], courses.tolist())
