"""Independent components by FastICA, and three ways to take an artefact out of one."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import ndimage, signal, stats
from threadpoolctl import threadpool_limits

from femstim.arrays import Floats
from femstim.errors import InputError, option, warn
from femstim.records import Quantity
from femstim.signals.channels import BRAIN_TYPES, VOLTS
from femstim.signals.events import JOINS, Event, unbroken
from femstim.signals.fastica import FastIca, separate
from femstim.signals.filters import design_filter
from femstim.signals.recording import Recording
from femstim.signals.spectra import channel_spectra

_FITTED_SAMPLES = 100_000
_SAMPLES_A_WEIGHT = 20  # the usual least, for each of the count² weights
_NEGLIGIBLE_VARIANCE = 1e-7  # of the largest: what rounding to 16 bits leaves in an average reference


@dataclass(frozen=True, eq=False)
class Components:
    """samples ≈ mixing @ sources + means, in order of falling variance. Component 1 is row 0."""

    sources: Floats  # (components, times), of unit variance above 1 Hz
    mixing: Floats  # (channels, components)
    shares: Floats  # of the channels' variance above 1 Hz
    rate: float
    converged: bool


@dataclass(frozen=True)
class ComponentFigures:
    """What tells blinks and muscle from the brain's activity."""

    number: int
    variance: Annotated[float, Quantity("%")]
    kurtosis: float
    fast_power: Annotated[float, Quantity("%", name="above_20_Hz")]
    largest_at: str
    action: str


def independent_components(
    samples: Floats,
    rate: float,
    count: int | None = None,
    seed: int = 0,
    events: Sequence[Event] = (),
    method: FastIca | None = None,
) -> Components:
    """Fitted above 1 Hz, because drifts spoil the fit, and applied to the samples as they are.

    As in MNE, the fit leaves out the stretches that the ``events`` mark as bad.
    """
    method = method or FastIca()
    fitted = _to_fit(samples, rate, events)
    if fitted.shape[1] > _FITTED_SAMPLES:  # not every n-th sample, which could fall in step with the mains
        drawn = np.random.default_rng(seed).choice(fitted.shape[1], _FITTED_SAMPLES, replace=False)
        fitted = fitted[:, drawn]
    variances = np.linalg.eigvalsh(np.atleast_2d(np.cov(fitted)))
    rank = int((variances > _NEGLIGIBLE_VARIANCE * variances[-1]).sum())
    if rank < 2:
        raise InputError("ICA needs two channels that differ. For one channel, use: femstim signals emd")
    if count is not None and not 2 <= count <= rank:
        raise InputError(f"these channels have from 2 to {rank} components, and {count} were asked for.")
    supported = max(math.isqrt(fitted.shape[1] // _SAMPLES_A_WEIGHT), 2)
    count = count or min(rank, supported)
    if fitted.shape[1] < _SAMPLES_A_WEIGHT * 2**2:
        warn(f"{fitted.shape[1]} samples are too few to tell components apart. Use a longer stretch.")
    elif count > supported:
        warn(f"{fitted.shape[1]:,} samples support about {supported} components, so {count} may mislead.")
    with threadpool_limits(1, "blas"):  # sums are then in one order, whatever the number of cores
        model = separate(fitted, count, seed, method)
    if not model.converged:
        _warn_unsettled(method)
    powers = (model.mixing**2).sum(axis=0)
    order = np.argsort(-powers)
    mixing = model.mixing[:, order]
    signs = np.sign(mixing[np.abs(mixing).argmax(axis=0), np.arange(count)])
    sources = (model.unmixing[order] * signs[:, None]) @ samples
    sources -= sources.mean(axis=1, keepdims=True)
    return Components(sources, mixing * signs, powers[order] / variances.sum(), rate, model.converged)


def _warn_unsettled(method: FastIca) -> None:
    limit = "fine_iterations" if method.fine_tune else "iterations"
    steadier = "" if method.stabilize else f", {option('stabilize', True)}"
    warn(
        f"FastICA did not settle in {getattr(method, limit)} iterations, as happens when several components "
        "are Gaussian noise. Those have not converged, and may differ on another computer. "
        f"Try fewer {option('components')}{steadier} or more {option(limit)}."
    )


def _to_fit(samples: Floats, rate: float, events: Sequence[Event]) -> Floats:
    """A bad stretch is a break too, so that no artefact rings on in the filter."""
    spoilt = [Event(each.onset, each.end - each.onset, JOINS[1]) for each in events if each.marks_bad]
    stretches = unbroken([*events, *spoilt], rate, samples.shape[1])
    if sum(part.stop - part.start for part in stretches) < 2:
        raise InputError("all of the recording is marked as bad, so nothing is left to fit ICA to.")
    highpass = design_filter(rate, highpass=1.0)
    parts = [highpass(samples[:, part]) for part in stretches]
    return parts[0] if len(parts) == 1 else np.hstack(parts)


def ica_channels(recording: Recording) -> list[str]:
    """The good channels of the commonest type and unit, preferring those that measure the brain."""
    rows = zip(recording.channels, recording.types, recording.units, strict=True)
    good = {name: (kind, unit) for name, kind, unit in rows if name not in recording.bad_channels}
    if not good:
        raise InputError(f"every channel is marked as bad. Name those to use with {option('channels')}.")
    of_brain = [sort for sort in good.values() if sort[0] in BRAIN_TYPES]
    commonest = Counter(of_brain or good.values()).most_common(1)[0][0]
    return [name for name, sort in good.items() if sort == commonest]


def component_figures(
    found: Components, channels: Sequence[str], actions: Sequence[str]
) -> list[ComponentFigures]:
    spectra = channel_spectra(found.sources, found.rate)
    whole, fast = (spectra.between(low, found.rate).density.sum(axis=1) for low in (1, 20))
    figures = []
    for row, source in enumerate(found.sources):
        variance, fast_power = 100 * float(found.shares[row]), float(100 * fast[row] / whole[row])
        kurtosis, largest = float(stats.kurtosis(source)), channels[int(found.mixing[:, row].argmax())]
        figures.append(ComponentFigures(row + 1, variance, kurtosis, fast_power, largest, actions[row]))
    return figures


def artefact(
    components: Components,
    *,
    remove: Collection[int] = (),
    lowpass: Collection[int] = (),
    wiener: Collection[int] = (),
    cutoff: float = 30.0,
) -> Floats:
    """What to subtract from the channels, with components numbered from 1. All else stays as it was.

    ``lowpass`` components lose what lies above ``cutoff`` (FIMALOF's sixth-order Butterworth filter), and
    ``wiener`` components lose their blinks.
    """
    chosen = sorted({*remove, *lowpass, *wiener})
    for number in chosen:
        if not 1 <= number <= len(components.sources):
            raise InputError(f"there is no component {number}. They run from 1 to {len(components.sources)}.")
    rows = [number - 1 for number in chosen]
    taken = components.sources[rows]
    for source, number in zip(taken, chosen, strict=True):
        if number not in remove:
            kept = source - blinks(source, components.rate) if number in wiener else source
            if number in wiener and np.allclose(kept, source):
                warn(f"no blink stands out in component {number}, so the Wiener filter leaves it as it is.")
            source -= smoothed(kept, components.rate, cutoff) if number in lowpass else kept
    return components.mixing[:, rows] @ taken


def smoothed(sources: Floats, rate: float, cutoff: float = 30.0) -> Floats:
    """Through FIMALOF's low-pass filter for muscle."""
    return design_filter(rate, lowpass=cutoff, order=6)(sources)


def subtract_in_place(recording: Recording, picked: Recording, taken: Floats) -> None:
    """Take the `artefact` of the ``picked`` channels, which is in their one unit, out of the recording."""
    for row, values in zip(recording.rows(picked.channels), taken, strict=True):
        recording.samples[row] -= values * (
            VOLTS.get(picked.units[0], 1) / VOLTS.get(recording.units[row], 1)
        )


def blinks(source: Floats, rate: float) -> Floats:
    """The blinks in a component by an adaptive Wiener filter, to which the brain's activity is the noise.

    It is zero away from the blinks, which are where the estimate passes four robust standard deviations.
    """

    def width(seconds: float) -> int:
        return 2 * round(seconds * rate / 2) + 1

    centred = source - ndimage.median_filter(source, width(2.0))
    brain = stats.median_abs_deviation(centred, scale="normal")
    with np.errstate(divide="ignore", invalid="ignore"):  # a flat stretch has no variance
        estimate = np.nan_to_num(signal.wiener(centred, width(0.1), noise=brain**2))
    near = ndimage.maximum_filter1d((np.abs(estimate) > 4 * brain).astype(float), width(0.3))
    return estimate * ndimage.uniform_filter1d(near, width(0.1))
