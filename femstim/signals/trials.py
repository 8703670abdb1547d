"""Windows of task and of rest around a recording's events."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from femstim.arrays import Bools, Floats, Ints
from femstim.errors import InputError, option, warn
from femstim.signals.events import Event
from femstim.signals.recording import Recording

WINDOW = (0.5, 2.5)  # seconds after a cue, as in Quiroga et al.


@dataclass(frozen=True, eq=False)
class Windows:
    """One entry for each window, in order of run and time. A trial is a task with one rest beside it."""

    run: Ints
    trial: Ints  # counted across the runs
    is_task: Bools
    event: tuple[str, ...]
    cue: Floats  # seconds into the run
    start: Floats
    seconds: float

    def cut(self, samples: Floats, rate: float, run: int) -> Floats:
        """One run's windows, as (windows, channels, times)."""
        firsts = np.round(self.start[self.run == run] * rate).astype(int)
        return np.stack([samples[:, first : first + round(self.seconds * rate)] for first in firsts])

    def part(self, kept: Bools) -> "Windows":
        trial = np.unique(self.trial[kept], return_inverse=True)[1]
        event = tuple(name for name, stays in zip(self.event, kept, strict=True) if stays)
        return Windows(
            self.run[kept], trial, self.is_task[kept], event, self.cue[kept], self.start[kept], self.seconds
        )

    @property
    def opens(self) -> float:
        """Seconds from a task's cue to its window."""
        return float((self.start - self.cue)[self.is_task].max())

    def require(self, fewest: int) -> None:
        tasks, rests = int(self.is_task.sum()), int((~self.is_task).sum())
        if min(tasks, rests) < fewest:
            raise InputError(
                f"too few trials: there are {tasks} windows of task and {rests} of rest, and each needs "
                f"{fewest}. Add more runs, or name more events."
            )


def resolve_events(
    runs: Sequence[Recording], task: Sequence[str], rest: Sequence[str]
) -> tuple[set[str], set[str]]:
    """The events' own names. Each must occur in at least one run."""
    if not task:
        raise InputError(f"no task is named. Give its events with {option('task')}.")
    together = replace(runs[0], events=tuple(event for run in runs for event in run.events))
    tasks, rests = ({event.name for event in together.events_named(names)} for names in (task, rest))
    if both := tasks & rests:
        raise InputError(f'"{min(both)}" is named as both task and rest. Use it for one of them.')
    return tasks, rests


def find_windows(
    runs: Sequence[Recording],
    task: Sequence[str],
    rest: Sequence[str],
    window: tuple[float, float] = WINDOW,
    rest_delay: float = 0.0,
    rest_after: bool = False,
) -> Windows:
    """A window after every cue. Without ``rest``, that of rest is the mirror image before a task's cue.

    A rest's window opens ``rest_delay`` seconds later than a task's. A trial is a task with the rest before
    it, or with the ``rest_after`` it.
    """
    if not 0 <= rest_delay < math.inf:
        raise InputError(f"{option('rest_delay', rest_delay)} must be zero or more seconds.")
    if (rest_delay or rest_after) and not rest:
        raise InputError(
            f"{option('rest_delay' if rest_delay else 'rest_after')} needs the events of {option('rest')}."
        )
    seconds = window[1] - window[0]
    if not (0 <= window[0] < math.inf and 1 - 1e-9 <= seconds < math.inf):
        raise InputError(
            f"the window {window[0]:g} to {window[1]:g} s must follow the cue and last 1 s or more."
        )
    tasks, rests = resolve_events(runs, task, rest)
    later = f", and in a rest {rest_delay:g} s later" if rest_delay else ""
    rows: list[tuple[int, int, bool, str, float, float]] = []
    trial = asked = 0
    for index, run in enumerate(runs):
        before, busy_until = len(rows), 0.0
        spoilt = [event for event in run.events if event.marks_bad and event.name not in tasks | rests]
        for event, end in spells(run, tasks | rests):
            is_task = event.name in tasks
            trial += is_task and rest_after
            opens = window[0] if is_task else window[0] + rest_delay
            spans = [(is_task, event.name, event.onset + opens, 0.0, end)]
            if not rests:
                spans.insert(0, (False, "rest", event.onset - window[1], busy_until, event.onset))
                busy_until = event.onset + max(event.duration, window[1])
            asked += len(spans)
            for kind, name, start, earliest, latest in spans:
                last = round(start * run.rate) + round(seconds * run.rate)
                fits = start >= earliest and last <= min(round(latest * run.rate) + 1, run.samples.shape[1])
                if fits and not any(bad.touches(start, start + seconds) for bad in spoilt):
                    rows.append((index, trial, kind, name, event.onset, start))
            trial += is_task and not rest_after
        trial += 1
        if len({row[2] for row in rows[before:]}) < 2:
            raise InputError(
                f"too few trials: run {index + 1} does not hold both a task and a rest that last through the "
                f"window, {window[0]:g} to {window[1]:g} s{later}. "
                f"Use another {option('window')}, or leave the run out."
            )
    if len(rows) < asked:
        warn(
            f"{asked - len(rows)} of {asked} windows are left out: they overrun their event or the "
            "recording, or touch a stretch that is marked as bad."
        )
    of_run, of_trial, kinds, names, cues, starts = zip(*rows, strict=True)
    numbers = np.unique(of_trial, return_inverse=True)[1]
    return Windows(
        np.array(of_run), numbers, np.array(kinds), names, np.array(cues), np.array(starts), seconds
    )


def spells(run: Recording, names: set[str]) -> list[tuple[Event, float]]:
    """These events, each with its end: after its duration, or at the next of them if it is only a marker."""
    events = sorted({event for event in run.events if event.name in names})
    found = []
    for event, following in zip_longest(events, events[1:]):
        end = run.duration if following is None else following.onset
        is_marker = event.duration <= 1.5 / run.rate
        found.append((event, end if is_marker else min(event.onset + event.duration, end)))
    return found


def segments(samples: Floats, recording: Recording, seconds: float) -> Floats:
    """Whole segments of signals made from the ``recording``, as (segments, channels, times)."""
    return np.stack([samples[:, part] for part in good_segments(recording, seconds)])


def good_segments(recording: Recording, seconds: float) -> list[slice]:
    """They lie end to end between its breaks. Those that touch a stretch marked as bad are left out."""
    rate, stretches = recording.rate, recording.stretches
    longest = max((part.stop - part.start for part in stretches), default=0) / rate
    if not 1 <= seconds <= longest:
        whole = "recording's" if len(stretches) == 1 else "longest unbroken stretch's"
        raise InputError(f"segments of {seconds:g} s must last from 1 s to the {whole} {longest:g} s.")
    length, spoilt = round(seconds * rate), [event for event in recording.events if event.marks_bad]
    firsts = [first for part in stretches for first in range(part.start, part.stop - length + 1, length)]
    good = [n for n in firsts if not any(bad.touches(n / rate, (n + length - 1) / rate) for bad in spoilt)]
    if not good:
        raise InputError(f"every segment of {seconds:g} s touches a stretch that is marked as bad.")
    if len(good) < len(firsts):
        warn(
            f"{len(firsts) - len(good)} of {len(firsts)} segments are left out, since they are marked as bad."
        )
    return [slice(first, first + length) for first in good]
