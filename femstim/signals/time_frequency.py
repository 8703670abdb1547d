"""ERD over time and frequency, as in Angulo-Sherman's thesis: each trial against its own rest."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from femstim.arrays import Floats
from femstim.errors import InputError, option
from femstim.signals.spectra import Spectrum
from femstim.signals.trials import Windows

STEP, SEGMENT = 0.02, 0.5  # seconds between the spectra, and in each


@dataclass(frozen=True, eq=False)
class ChangeMaps:
    times: Floats  # seconds from the cue
    frequencies: Floats
    percent: dict[str, Floats]  # by task: (channels, times, frequencies)


def change_maps(
    runs: list[Floats], rate: float, windows: Windows, span: tuple[float, float], band: tuple[float, float]
) -> ChangeMaps:
    """The mean over the trials of 100 (P(t, f) − R(f)) / R(f), where R is the mean spectrum of the rest.

    Each of the ``runs`` is (channels, times), with NaN where it must not be used.
    """
    times = STEP * np.arange(round(span[0] / STEP), round(span[1] / STEP))
    in_rest = np.arange(SEGMENT / 2, windows.seconds - SEGMENT / 2 + STEP / 2, STEP)
    rests = dict(zip(windows.trial[~windows.is_task], windows.start[~windows.is_task], strict=True))
    sums: dict[str, Floats] = {}
    counts: dict[str, Floats] = {}
    for at in np.flatnonzero(windows.is_task & np.isin(windows.trial, list(rests))):
        samples, task = runs[windows.run[at]], windows.event[at]
        rest = _spectra(samples, rate, rests[windows.trial[at]] + in_rest).between(*band)
        during = _spectra(samples, rate, windows.cue[at] + times).between(*band)
        ratio = during.density / np.nanmean(rest.density, axis=1, keepdims=True)
        sums[task] = sums.get(task, 0) + np.nan_to_num(ratio)
        counts[task] = counts.get(task, 0) + np.isfinite(ratio)
    if not sums:
        raise InputError(f"{option('time_frequency')} needs tasks that each have a rest, and none has.")
    with np.errstate(invalid="ignore"):  # a time that no trial reaches
        percent: dict[str, Floats] = {task: 100 * (sums[task] / counts[task] - 1) for task in sorted(sums)}
    return ChangeMaps(times, rest.frequencies, percent)


def _spectra(samples: Floats, rate: float, centres: Floats) -> Spectrum:
    """(channels, centres, frequencies) 1 Hz apart, from Hann windows. Beyond the samples, they are NaN."""
    length = round(SEGMENT * rate)
    indices = np.round(centres * rate - length / 2).astype(int)[:, None] + np.arange(length)
    inside = (indices >= 0) & (indices < samples.shape[1])
    pieces = np.where(inside, samples.take(indices, axis=1, mode="clip"), np.nan)
    power = np.abs(np.fft.rfft(pieces * signal.get_window("hann", length), round(rate))) ** 2
    return Spectrum(np.fft.rfftfreq(round(rate), 1 / rate), power)
