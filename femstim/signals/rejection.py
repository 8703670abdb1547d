"""Leaving out what would spoil an analysis: stimulation between the trials, and noisy trials."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from femstim.arrays import Bools, Floats
from femstim.errors import InputError, option, warn
from femstim.signals.channels import VOLTS
from femstim.signals.filters import Filter
from femstim.signals.recording import Recording
from femstim.signals.trials import Windows, spells

SKIPPED = "BAD_ACQ_SKIP (skipped)"  # no filter crosses it, and no window touches it


def skipping(runs: Sequence[Recording], skip: Sequence[str], cues: set[str]) -> list[Recording]:
    """With the ``skip`` events marked as gaps. One that is only a marker lasts until the next of the cues."""
    together = replace(runs[0], events=tuple(event for run in runs for event in run.events))
    skipped = {event.name for event in together.events_named(skip)}
    if both := skipped & cues:
        raise InputError(f'"{min(both)}" is a cue, and is in {option("skip")} too. Use it for one of them.')
    marked = []
    for run in runs:
        found = [(event, end) for event, end in spells(run, skipped | cues) if event.name in skipped]
        gaps = [replace(event, duration=end - event.onset, name=SKIPPED) for event, end in found]
        marked.append(replace(run, events=(*run.events, *gaps)))
    return marked


def peak_to_peak(runs: Sequence[Recording], windows: Windows, band_pass: Filter) -> Floats:
    """µV in each window, of the channel in which it is largest."""
    if (unit := runs[0].units[0]) not in VOLTS:
        raise InputError(
            f"{option('reject')} is in µV, so the recording needs a {option('unit')}, such as uV."
        )
    sizes = []
    for index, run in enumerate(runs):
        filtered = band_pass.by_stretch(run.samples.copy(), run.stretches)
        sizes.append(np.ptp(windows.cut(filtered, run.rate, index), axis=-1).max(axis=-1))
    return np.concatenate(sizes) * VOLTS[unit] / VOLTS["µV"]


def trials_above(windows: Windows, sizes: Floats, limit: float) -> list[int]:
    """The numbers of the trials whose task or rest passes the ``limit``. They count the tasks from 1."""
    noisy = np.isin(windows.trial[windows.is_task], windows.trial[sizes > limit])
    if noisy.any():
        warn(f"{noisy.sum()} of {len(noisy)} trials pass {limit:g} µV from peak to peak, and are left out.")
    return (1 + np.flatnonzero(noisy)).tolist()


def without_trials(windows: Windows, numbers: Sequence[int], spoilt: Bools | None = None) -> Windows:
    """Without both windows of each of these trials, nor any other window that is ``spoilt``."""
    trials = windows.trial[windows.is_task]
    for number in numbers:
        if not 1 <= number <= len(trials):
            raise InputError(
                f"{option('drop')}: there is no trial {number}. They run from 1 to {len(trials)}."
            )
    kept = ~np.isin(windows.trial, trials[np.array(numbers, int) - 1])
    if spoilt is not None:
        kept &= ~spoilt
    for run in np.unique(windows.run):
        if len(set(windows.is_task[kept & (windows.run == run)])) < 2:
            raise InputError(
                f"no trial of run {run + 1} is left. Raise {option('reject')}, {option('exclude')} a noisy "
                "channel, or leave the run out."
            )
    return windows.part(kept)
