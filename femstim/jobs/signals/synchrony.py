"""``signals synchrony``: coherence between channels, in task and rest or over a whole recording."""

from dataclasses import dataclass
from itertools import combinations
from typing import Annotated

import numpy as np

from femstim.arguments import Names, Numbers, decimals, listed, names
from femstim.errors import InputError, located, option
from femstim.io.delimited import write_csv
from femstim.jobs.outcome import Destination, Outcome, Topic, records_warnings
from femstim.jobs.signals.inputs import Recordings, open_runs
from femstim.records import BULK, OPTIONAL, UNLISTED
from femstim.signals.conditions import check_accuracies
from femstim.signals.coupling import AgainstAccuracy, Coupling, Couplings, against_accuracy, couplings
from femstim.signals.filters import check_frequencies
from femstim.signals.trials import WINDOW, find_windows, segments

_FEWEST_TRIALS, _MOST_CHANNELS = 5, 32


@dataclass(frozen=True)
class ChannelPair:
    channels: tuple[str, str]
    conditions: dict[str, Coupling]
    event_related_coherence: Annotated[float | None, OPTIONAL]
    against_accuracy: Annotated[AgainstAccuracy | None, OPTIONAL] = None


@dataclass(frozen=True, eq=False)
class Synchrony(Topic):
    pairs: list[ChannelPair]
    band: Annotated[tuple[float, float], UNLISTED]
    alpha: Annotated[float, UNLISTED]
    found: Annotated[dict[str, Couplings], BULK]  # in task and rest, or in all
    events: Annotated[list[str], BULK]  # of the task's windows
    accuracies: Annotated[list[float], UNLISTED]

    def write_files(self, to: Destination) -> None:
        if self.events:
            measure, events = "ercoh", self.events
            values = self.found["task"].by_segment - self.found["rest"].by_segment.mean(axis=0)
        else:
            values = self.found["all"].by_segment
            measure, events = "coherence", [""] * len(values)
        headings = ["_".join([measure, *pair.channels]) for pair in self.pairs]
        rows = ([index + 1, events[index], *row] for index, row in enumerate(values))
        write_csv(to.stage / "trials.csv", ["trial", "event", *headings], rows)


@records_warnings
def signals_synchrony(
    recordings: Recordings,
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
    accuracies: Numbers = None,
) -> Outcome:
    """The coherence in ``band`` (Hz) of every pair of ``channels``, in a ``window`` (s) of task and rest.

    Without ``task``, the runs are cut into pieces of ``segment`` seconds. Uncoupled signals pass the
    threshold, drawn from ``surrogates``, with probability ``alpha``. ``seed`` seeds those. With
    ``accuracies`` (%), each recording is a session, whose event-related coherence is correlated with them.
    The other arguments are as for `signals_erd`.

    >>> import femstim as fs
    >>> eeg = fs.signals_synthesize(duration=20).recording
    >>> fs.signals_synchrony(eeg, channels=["T8", "F8"], surrogates=100).summary["pairs"][0]["channels"]
    ['T8', 'F8']
    """
    task, rest, channels = names(task), names(rest), names(channels)
    recordings, scores = listed(recordings), decimals(accuracies, "accuracies")
    if scores:
        check_accuracies(scores, len(recordings))
        if not task:
            raise InputError(f"{option('accuracies')} needs the events of a {option('task')}.")
    runs = open_runs(recordings, channels, laplacian, exclude, rate, unit)
    if not 2 <= len(runs.chosen) <= _MOST_CHANNELS:
        raise InputError(f"give 2 to {_MOST_CHANNELS} channels, such as {option('channels', 'C3,C4')}.")
    rate, events = runs.recordings[0].rate, []
    signals = [runs.spatial[runs.chosen] @ run.samples for run in runs.recordings]
    with located(", ".join(runs.places)):
        check_frequencies(band, rate)
        if task or rest:
            windows = find_windows(runs.recordings, task, rest, window)
            windows.require(_FEWEST_TRIALS)
            cut = np.concatenate([windows.cut(values, rate, run) for run, values in enumerate(signals)])
            groups = {"task": cut[windows.is_task], "rest": cut[~windows.is_task]}
            events = np.array(windows.event)[windows.is_task].tolist()
        else:
            parts = [segments(*run, segment) for run in zip(signals, runs.recordings, strict=True)]
            groups = {"all": np.concatenate(parts)}
        found = {name: couplings(part, rate, band, surrogates, alpha, seed) for name, part in groups.items()}
    tests = against_accuracy(found["task"], found["rest"], windows, scores) if scores else []
    pairs = []
    for index, sites in enumerate(combinations(runs.sites, 2)):
        during = {name: each.pairs[index] for name, each in found.items()}
        change = during["task"].coherence - during["rest"].coherence if task else None
        pairs.append(ChannelPair(sites, during, change, tests[index] if tests else None))
    settings = {"task": task, "rest": rest, "band_Hz": band, "window_s": window, "segment_s": segment}
    heading = runs.heading(
        "Synchrony", **settings, surrogates=surrogates, alpha=alpha, seed=seed, accuracies_percent=scores
    )
    return Outcome(heading, (Synchrony(pairs, band, alpha, found, events, scores),))
