"""Event-related desynchronization: how far the power of a rhythm falls during a task."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage, stats

from femstim.arrays import Bools, Floats
from femstim.errors import InputError, located, option
from femstim.signals.filters import Filter, check_frequencies, design_filter
from femstim.signals.recording import Recording
from femstim.signals.rejection import SKIPPED
from femstim.signals.spectra import Spectrum, window_spectrum
from femstim.signals.time_frequency import ChangeMaps, change_maps
from femstim.signals.trials import Windows

RHYTHMS = {"mu": (8.0, 13.0), "beta": (14.0, 30.0)}
BAND = (1.0, 40.0)
_BEFORE_CUE, _SMOOTHING = 2.0, 0.25


@dataclass(frozen=True)
class Bands:
    """In Hz. The defaults are Quiroga et al.'s band-pass, without their notch."""

    band: tuple[float, float] = BAND
    order: int = 2  # at each edge
    notch: Sequence[float] = ()
    rhythms: dict[str, tuple[float, float]] = field(default_factory=RHYTHMS.copy)

    def band_pass(self, rate: float) -> Filter:
        """Once all the bands are found to suit the sampling rate."""
        for name, edges in {**self.rhythms, "band": self.band}.items():
            with located(option(name)):
                if np.shape(edges) != (2,):
                    raise InputError("give two frequencies, from low to high.")
                if tuple(edges) != BAND:
                    check_frequencies(edges, rate)
        low, high = self.band
        for name, edges in self.rhythms.items():
            if not (low <= edges[0] and edges[1] <= high and edges[1] - edges[0] >= 1):
                raise InputError(
                    f"{option(name, tuple(edges))} must be 1 Hz wide or more, and lie within "
                    f"{option('band', (low, high))}."
                )
        lowpass = high if rate > 2 * high else None
        return design_filter(rate, highpass=low, lowpass=lowpass, notch=self.notch, order=self.order)


@dataclass(frozen=True, eq=False)
class Trials:
    windows: Windows
    rate: float
    channels: tuple[str, ...]
    chosen: tuple[int, ...]  # the rows of `channels` to detect with
    samples: Floats  # (windows, chosen, times)
    spectrum: Spectrum  # (windows, channels, frequencies)
    times: Floats  # seconds from the cue
    courses: dict[tuple[str, str], Floats]  # by task and rhythm: (chosen, times), in percent
    rhythms: dict[str, tuple[float, float]]
    maps: ChangeMaps | None

    @property
    def tasks(self) -> list[str]:
        return sorted({task for task, _ in self.courses})

    def of(self, task: str) -> Bools:
        return self.windows.is_task & (np.array(self.windows.event) == task)


@dataclass(frozen=True, eq=False)
class Change:
    """100 (task − rest) / rest for each channel: negative is ERD and positive ERS."""

    percent: Floats
    low: Floats  # the ends of its 95% confidence interval
    high: Floats


def measure_trials(
    runs: Sequence[Recording],
    windows: Windows,
    spatial: Floats,
    chosen: Sequence[int],
    bands: Bands | None = None,
    with_maps: bool = False,
) -> Trials:
    """Apply the ``spatial`` filter and the band-pass, and cut. The runs share channels and rate."""
    rate, bands = runs[0].rate, bands or Bands()
    broad, rhythms = bands.band_pass(rate), bands.rhythms
    after = float(np.clip(2 * windows.opens + 2 * windows.seconds + 1, 6, 30))
    offsets = np.arange(-round(_BEFORE_CUE * rate), round(after * rate))
    cuts, spectra, filtered = [], [], []
    around: dict[str, list[Floats]] = {rhythm: [] for rhythm in rhythms}
    at_rest: dict[str, list[Floats]] = {rhythm: [] for rhythm in rhythms}
    for index, run in enumerate(runs):
        for row in chosen:
            if not np.ptp(run.samples[row]):
                raise InputError(
                    f'the channel "{run.channels[row]}" is flat in run {index + 1}. Choose another.'
                )
        samples, stretches = spatial @ run.samples, run.stretches
        broad.by_stretch(samples, stretches)
        skipped = _skipped(run)
        samples[:, skipped] = 0
        if with_maps:
            filtered.append(np.where(skipped, np.nan, samples[list(chosen)]))
        cut = windows.cut(samples, rate, index)
        cuts.append(cut[:, chosen])
        spectra.append(window_spectrum(cut, rate).between(*bands.band))
        is_task = windows.is_task[windows.run == index]
        cues = np.round(windows.cue[windows.run == index][is_task] * rate).astype(int)
        for rhythm, band in rhythms.items():
            power = design_filter(rate, band=band).by_stretch(samples[list(chosen)], stretches) ** 2
            at_rest[rhythm].append(windows.cut(power, rate, index)[~is_task].mean(axis=-1))
            smooth = ndimage.uniform_filter1d(power, round(_SMOOTHING * rate))
            smooth[:, skipped] = np.nan
            # Times before the run have negative indices, and so find this padding too.
            padded = np.pad(smooth, ((0, 0), (0, len(offsets))), constant_values=np.nan)
            around[rhythm].append(padded[:, cues[:, None] + offsets].swapaxes(0, 1))
    names = np.array(windows.event)[windows.is_task]
    courses = {}
    for rhythm in rhythms:
        resting = np.concatenate(at_rest[rhythm]).mean(axis=0)
        relative = np.ma.masked_invalid(np.concatenate(around[rhythm])) / resting[:, None]
        for task in sorted(set(names.tolist())):
            courses[task, rhythm] = 100 * (relative[names == task].mean(axis=0).filled(np.nan) - 1)
    spectrum = Spectrum(spectra[0].frequencies, np.concatenate([part.density for part in spectra]))
    samples, times = np.concatenate(cuts), offsets / rate
    maps = change_maps(filtered, rate, windows, (-_BEFORE_CUE, after), bands.band) if with_maps else None
    return Trials(
        windows, rate, runs[0].channels, tuple(chosen), samples, spectrum, times, courses, rhythms, maps
    )


def _skipped(run: Recording) -> Bools:
    skipped = np.zeros(run.samples.shape[1], bool)
    for event in run.events:
        if event.name == SKIPPED:
            skipped[round(event.onset * run.rate) : round(event.end * run.rate)] = True
    return skipped


def power_change(trials: Trials, task: str, rhythm: str) -> Change:
    """The ratio of mean powers, with an interval from the standard error of its logarithm."""
    power = trials.spectrum.mean(*trials.rhythms[rhythm])
    during, rest = power[trials.of(task)], power[~trials.windows.is_task]
    with np.errstate(divide="ignore", invalid="ignore"):  # a flat channel or a single trial gives NaN
        ratio = during.mean(axis=0) / rest.mean(axis=0)
        error = np.sqrt(
            sum(part.var(axis=0) / (len(part) - 1) / part.mean(axis=0) ** 2 for part in (during, rest))
        )
    factor = np.exp(stats.t.ppf(0.975, min(len(during), len(rest)) - 1) * error)
    return Change(100 * (ratio - 1), 100 * (ratio / factor - 1), 100 * (ratio * factor - 1))


def r_squared(trials: Trials, task: str) -> Floats:
    """The share of the power's variance that task against rest explains, as (channels, frequencies)."""
    used = trials.of(task) | ~trials.windows.is_task
    labels, power = stats.zscore(trials.windows.is_task[used].astype(float)), trials.spectrum.density[used]
    return np.tensordot(labels / len(labels), power, 1) ** 2 / np.maximum(power.var(axis=0), 1e-300)


def trial_ers(trials: Trials, rhythm: str) -> Floats:
    """ln(task) − ln(rest) by task window and chosen channel; NaN where a trial has no rest."""
    windows = trials.windows
    logs = np.log(trials.spectrum.mean(*trials.rhythms[rhythm])[:, trials.chosen])
    rests = np.full((windows.trial.max() + 1, len(trials.chosen)), np.nan)
    rests[windows.trial[~windows.is_task]] = logs[~windows.is_task]
    return logs[windows.is_task] - rests[windows.trial[windows.is_task]]
