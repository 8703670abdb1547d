"""``signals erd``: motor imagery, measured and detected."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from femstim import progress
from femstim.arguments import Names, Numbers, frequencies, microvolts, names, whole_numbers
from femstim.arrays import Floats
from femstim.errors import InputError, located, option
from femstim.io.delimited import write_csv
from femstim.jobs.outcome import Destination, Outcome, Topic, records_warnings
from femstim.jobs.signals.inputs import Recordings, open_runs
from femstim.records import BULK, INLINE, OPTIONAL, UNLISTED, Quantity
from femstim.signals import detection, rejection
from femstim.signals.erd import (
    BAND,
    RHYTHMS,
    Bands,
    Trials,
    measure_trials,
    power_change,
    r_squared,
    trial_ers,
)
from femstim.signals.features import WAVELETS, feature_sets
from femstim.signals.filters import check_frequencies
from femstim.signals.recording import Recording
from femstim.signals.siting import ChannelSites
from femstim.signals.splits import BAND as FISHER_BAND
from femstim.signals.splits import SplitScores, random_splits
from femstim.signals.trials import WINDOW, Windows, find_windows, resolve_events

_MOST_CHANNELS, _MOST_SPLITS = 16, 10_000


@dataclass(frozen=True)
class PowerChange:
    event: str
    channel: str
    site: str | None
    band: str
    change: Annotated[float, Quantity("%")]
    low: Annotated[float, Quantity("%")]  # the ends of its 95% interval
    high: Annotated[float, Quantity("%")]


@dataclass(frozen=True)
class RSquared:
    event: str
    channel: str
    values: Floats


@dataclass(frozen=True)
class DetectorName:
    features: str
    classifier: str


@dataclass(frozen=True)
class DetectorScore(DetectorName):
    score: Annotated[detection.Score, INLINE]


@dataclass(frozen=True)
class DetectionFigures:
    task_windows: int
    rest_windows: int
    held_out: str
    chance_interval: Annotated[list[float], Quantity("%")]
    chosen: detection.Score
    choices: list[DetectorName]
    detectors: list[DetectorScore]
    shuffled: Annotated[bool, UNLISTED]


@dataclass(frozen=True, eq=False)
class Imagery(Topic):
    channels: list[str]
    bands: Annotated[dict[str, tuple[float, float]], Quantity("Hz")]
    erd: list[PowerChange]
    frequencies: Annotated[Floats, Quantity("Hz")]
    r_squared: list[RSquared]
    detection: DetectionFigures
    trials: Annotated[Trials, BULK]
    runs: Annotated[list[str], UNLISTED]
    scalp: Annotated[ChannelSites, BULK]
    rejected_trials: Annotated[list[int] | None, OPTIONAL] = None
    random_splits: Annotated[list[SplitScores] | None, OPTIONAL] = None

    def write_files(self, to: Destination) -> None:
        trials, windows = self.trials, self.trials.windows
        sites = [self.scalp.sites.get(channel, channel) for channel in self.channels]
        ers, rows = np.hstack([trial_ers(trials, band) for band in RHYTHMS]), []
        for at, values in zip(np.flatnonzero(windows.is_task), ers, strict=True):
            cells = ["" if np.isnan(value) else value for value in values]
            rows.append([self.runs[windows.run[at]], windows.event[at], windows.cue[at], *cells])
        measures = [f"ers_{band}_{name}" for band in RHYTHMS for name in sites]
        write_csv(to.stage / "trials.csv", ["file", "event", "onset_s", *measures], rows)
        headings = [f"{task}_{band}_{name}_percent" for task, band in trials.courses for name in sites]
        courses = np.vstack([trials.times, *trials.courses.values()]).T
        write_csv(to.stage / "time_courses.csv", ["time_s", *headings], courses.tolist())
        if self.random_splits:
            kinds = ("accuracy_percent", "held_out_accuracy_percent")
            scores = [[one.event, *pair] for one in self.random_splits for pair in one.by_split.tolist()]
            write_csv(to.stage / "splits.csv", ["event", *kinds], scores)
        if maps := trials.maps:
            grid = np.stack(np.meshgrid(maps.times.round(9), maps.frequencies, indexing="ij"))
            table = np.vstack([grid, *maps.percent.values()]).reshape(-1, grid[0].size).T
            headings = [f"{task}_{name}_percent" for task in maps.percent for name in sites]
            write_csv(to.stage / "time_frequency.csv", ["time_s", "frequency_Hz", *headings], table.tolist())


@records_warnings
def signals_erd(
    recordings: Recordings,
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
    band: tuple[float, float] = BAND,
    order: int = 2,
    notch: Numbers = None,
    mu: tuple[float, float] = RHYTHMS["mu"],
    beta: tuple[float, float] = RHYTHMS["beta"],
    rest_delay: float = 0.0,
    rest_after: bool = False,
    skip: Names = None,
    reject: float | str | None = None,
    drop: Numbers = None,
    splits: int = 0,
    time_frequency: bool = False,
) -> Outcome:
    """Measure ERD in each of the ``task`` events, and detect them against ``rest`` on held-out trials.

    Each of the ``recordings`` is a run: a file, a `Recording` or MNE's `Raw`. ``window`` is in seconds after
    a cue. ``laplacian`` is spline, nearest, diagonal or none, over all channels but ``exclude``. Features
    come from ``channels``, with ``wavelets``. ``shuffle`` mixes the labels by ``seed``, as a control.
    ``rate`` (Hz) and ``unit`` supply what a file lacks.

    The signals pass a Butterworth ``band`` of this ``order``, and a ``notch``. ``mu`` and ``beta`` are the
    rhythms' bands. All are in Hz. A rest's window opens ``rest_delay`` seconds later than a task's, and with
    ``rest_after`` it belongs to the task before it. The events in ``skip``, such as stimulation, are cut out.
    Trials above ``reject`` µV from peak to peak are left out, and so are those numbered in ``drop``.
    ``splits`` adds the accuracy over that many random splits, and ``time_frequency`` a map of the ERD.

    >>> import femstim as fs
    >>> eeg = fs.signals_synthesize(duration=90, erd=50).recording
    >>> result = fs.signals_erd(eeg, task="T1", rest="T0", channels="T8", wavelets=[])
    >>> result.summary["detection"]["chosen"]["balanced_accuracy_percent"] > 90
    True
    """
    task, rest, channels = names(task), names(rest), names(channels)
    wavelets = WAVELETS if wavelets is None else [name.lower() for name in names(wavelets)]
    if splits and not (2 <= splits <= _MOST_SPLITS and splits == int(splits)):
        raise InputError(f"{option('splits', splits)} must be a whole number from 2 to {_MOST_SPLITS:,}.")
    limit, dropped = None if reject is None else microvolts(reject, "reject"), whole_numbers(drop, "drop")
    if limit is not None and not limit > 0:
        raise InputError(f"{option('reject', limit)} must be above zero, such as 150 µV.")
    bands = Bands(band, order, frequencies(notch, "notch"), {"mu": mu, "beta": beta})
    runs = open_runs(recordings, channels, laplacian, exclude, rate, unit)
    if len(runs.chosen) > _MOST_CHANNELS:
        raise InputError(
            f"detection takes up to {_MOST_CHANNELS} channels. The maps show all of them anyway."
        )
    with located(", ".join(runs.places)):
        _check_bands(bands, runs.recordings[0].rate, splits)
        used = runs.recordings
        if names(skip):
            used = rejection.skipping(used, names(skip), set.union(*resolve_events(used, task, rest)))
        windows = find_windows(used, task, rest, window, rest_delay, rest_after)
        windows, rejected = _without_noisy(used, windows, bands, limit, dropped)
        windows.require(detection.FEWEST_TRIALS)
        with progress.task("Measuring band power"):
            trials = measure_trials(used, windows, runs.spatial, runs.chosen, bands, time_frequency)
        fold = detection.held_out_folds(windows.run, windows.trial)
        labels = detection.shuffled(windows.is_task, fold, seed) if shuffle else windows.is_task
        by_splits = [
            random_splits(trials, name, labels, int(splits), seed) for name in trials.tasks if splits
        ]
        features = feature_sets(trials.samples, trials.rate, wavelets)
        found = detection.detect(features, labels, windows.trial, fold)
    chosen = {row: trials.channels[row] for row in trials.chosen}
    shares = [
        RSquared(event, channel, r_squared(trials, event)[row])
        for event in trials.tasks
        for row, channel in chosen.items()
    ]
    changes, scores = _power_changes(trials, runs.scalp), _scores(found, len(runs.names), shuffle)
    topic = Imagery(
        channels=[*chosen.values()],
        bands=bands.rhythms,
        erd=changes,
        frequencies=trials.spectrum.frequencies,
        r_squared=shares,
        detection=scores,
        trials=trials,
        runs=runs.names,
        scalp=runs.scalp,
        rejected_trials=rejected,
        random_splits=by_splits or None,
    )
    settings = {"task": task, "rest": rest, "window_s": window, "wavelets": wavelets, "shuffle": shuffle}
    settings |= {"band_Hz": band, "order": order, "notch_Hz": bands.notch, "mu_Hz": mu, "beta_Hz": beta}
    settings |= {"rest_delay_s": rest_delay, "rest_after": rest_after, "skip": names(skip)}
    settings |= {"reject_uV": limit, "drop": dropped, "splits": splits, "time_frequency": time_frequency}
    return Outcome(runs.heading(f"ERD in {', '.join(task)}", **settings, seed=seed), (topic,))


def _check_bands(bands: Bands, rate: float, splits: int) -> None:
    bands.band_pass(rate)
    check_frequencies(FISHER_BAND, rate)
    if splits and not bands.band[0] <= FISHER_BAND[0] < FISHER_BAND[1] <= bands.band[1]:
        raise InputError(
            f"{option('splits')} chooses among 8 to 30 Hz. Use a {option('band')} that passes those."
        )


def _without_noisy(
    runs: list[Recording], windows: Windows, bands: Bands, limit: float | None, dropped: list[int]
) -> tuple[Windows, list[int] | None]:
    """And the numbers of the trials that are left out, if any were to be."""
    if limit is None:
        return (rejection.without_trials(windows, dropped), sorted(dropped)) if dropped else (windows, None)
    sizes = rejection.peak_to_peak(runs, windows, bands.band_pass(runs[0].rate))
    numbers = sorted({*dropped, *rejection.trials_above(windows, sizes, limit)})
    return rejection.without_trials(windows, numbers, sizes > limit), numbers


def _power_changes(trials: Trials, scalp: ChannelSites) -> list[PowerChange]:
    changes = []
    for task in trials.tasks:
        by_band = {band: power_change(trials, task, band) for band in RHYTHMS}
        for row, channel in enumerate(trials.channels):
            for band, change in by_band.items():
                values = change.percent[row], change.low[row], change.high[row]
                changes.append(
                    PowerChange(task, channel, scalp.sites.get(channel), band, *map(float, values))
                )
    return changes


def _scores(found: detection.Detection, runs: int, shuffled: bool) -> DetectionFigures:
    tasks, rests = int(found.is_task.sum()), int((~found.is_task).sum())
    held_out = "run by run" if runs > 1 else "in five stretches of time"
    chance = [100 * end for end in detection.chance_interval(tasks, rests, cross_validated=True)]
    chosen = detection.score(found.is_task, found.chosen)
    choices = [DetectorName(*detector) for detector in found.choices]
    detectors = [
        DetectorScore(*detector, detection.score(found.is_task, decisions))
        for detector, decisions in found.decisions.items()
    ]
    return DetectionFigures(tasks, rests, held_out, chance, chosen, choices, detectors, shuffled)
