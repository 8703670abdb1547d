"""``signals synchrony``: coherence between channels, in task and rest or over a whole recording."""

from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from femstim.arguments import Names, names
from femstim.arrays import Floats
from femstim.errors import InputError, located
from femstim.io.delimited import write_csv
from femstim.io.summary import new_summary
from femstim.report.page import Section
from femstim.report.signals.statistics import coherence_picture, synchrony_tables
from femstim.signals.filters import check_frequencies
from femstim.signals.scalp import site_of
from femstim.signals.surrogates import pooled_coherence, surrogate_thresholds
from femstim.signals.synchrony import coherence, cross_correlation, mutual_information
from femstim.signals.trials import WINDOW, find_windows, segments
from femstim.study.findings import Findings, records_warnings
from femstim.study.signals.inputs import Several
from femstim.study.signals.runs import read_runs

_FEWEST_TRIALS, _MOST_CHANNELS = 5, 32
_NORMALIZATIONS = ("minimum", "maximum", "arithmetic", "geometric")


@records_warnings
def signals_synchrony(
    recordings: Several,
    *,
    task: Names = None,
    rest: Names = None,
    channels: Names = "C3,C4",
    band: tuple[float, float] = (8.0, 13.0),
    window: tuple[float, float] = WINDOW,
    segment: float = 10.0,
    surrogates: int = 400,
    alpha: float = 0.01,
    laplacian: str = "none",
    exclude: Names = None,
    seed: int = 0,
    rate: float | None = None,
    unit: str | None = None,
) -> Findings:
    """Every pair of the channels: in windows of task and rest, or without ``task`` in successive segments."""
    task, rest, channels = names(task), names(rest), names(channels)
    if not 2 <= len(channels) <= _MOST_CHANNELS:
        raise InputError(f"give 2 to {_MOST_CHANNELS} channels, such as --channels C3,C4.")
    runs = read_runs(recordings, channels, laplacian, exclude, rate, unit)
    first = runs.recordings[0]
    signals = [runs.spatial[runs.chosen] @ run.samples for run in runs.recordings]
    sites = [site_of(first.channels[row]) or first.channels[row] for row in runs.chosen]
    pairs = list(combinations(range(len(sites)), 2))
    with located(", ".join(runs.places)):
        check_frequencies(band, first.rate)
        if task or rest:
            windows = find_windows(runs.recordings, task, rest, window)
            windows.require(_FEWEST_TRIALS)
            cut = np.concatenate([windows.cut(values, first.rate, run) for run, values in enumerate(signals)])
            groups = {"task": cut[windows.is_task], "rest": cut[~windows.is_task]}
        else:
            groups = {"all": np.concatenate([segments(values, first.rate, segment) for values in signals])}
        # As in the thesis, each trial's own coherence is kept too, so that sessions can be compared.
        single = {
            name: np.array([coherence(part[:, a], part[:, b], first.rate).mean(*band) for a, b in pairs]).T
            for name, part in groups.items()
        }
        found = {
            name: (
                pooled_coherence(part, first.rate),
                surrogate_thresholds(part, first.rate, band, surrogates, alpha, seed),
            )
            for name, part in groups.items()
        }
    entries: list[dict[str, Any]] = []
    for index, (a, b) in enumerate(pairs):
        conditions = {}
        for name, (pooled, thresholds) in found.items():
            value, threshold = float(pooled.mean(*band)[index]), float(thresholds.band[index])
            conditions[name] = {"coherence": value, "threshold": threshold, "significant": value > threshold}
            conditions[name] |= _in_time(groups[name][:, a], groups[name][:, b], first.rate)
        entries.append({"channels": [sites[a], sites[b]], "conditions": conditions})
        if task:
            entries[-1]["event_related_coherence"] = (
                conditions["task"]["coherence"] - conditions["rest"]["coherence"]
            )
    settings = {"task": task, "rest": rest, "band_Hz": band, "window_s": window, "segment_s": segment}
    drawn = {"surrogates": surrogates, "alpha": alpha, "seed": seed}
    summary = new_summary("Synchrony", {**settings, **drawn, **runs.settings}, runs.files) | {
        "pairs": entries
    }
    tables = synchrony_tables(entries, band, alpha)

    def sections() -> list[Section]:
        return [Section("Coherence", [coherence_picture(entries, found, band), *tables])]

    def files(folder: Path) -> None:
        values = single["task"] - single["rest"].mean(axis=0) if task else single["all"]
        events = np.array(windows.event)[windows.is_task].tolist() if task else [""] * len(values)
        headings = [f"{'ercoh' if task else 'coherence'}_{sites[a]}_{sites[b]}" for a, b in pairs]
        rows = ([n + 1, events[n], *row] for n, row in enumerate(values))
        write_csv(folder / "trials.csv", ["trial", "event", *headings], rows)

    return Findings(summary, tables, sections, runs.files, files)


def _in_time(first: Floats, second: Floats, rate: float) -> dict[str, Any]:
    correlations = [cross_correlation(x, y, rate) for x, y in zip(first, second, strict=True)]
    shared = [mutual_information(x, y) for x, y in zip(first, second, strict=True)]
    return {
        "segments": len(first),
        "zero_lag_correlation": float(np.mean([one.zero_lag for one in correlations])),
        "maximum_correlation": float(np.mean([abs(one.maximum) for one in correlations])),
        "normalized_mutual_information": {
            kind: float(np.mean([getattr(one, kind) for one in shared])) for kind in _NORMALIZATIONS
        },
    }
