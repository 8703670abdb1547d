"""Laplacian signals from recorded ring differences, and how alike they are."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from femstim import progress
from femstim.arrays import Floats
from femstim.errors import InputError, option, warn
from femstim.signals.recording import Recording
from femstim.signals.synchrony import BANDS, coherence, cross_correlation, mutual_information

NORMALIZATIONS = ("minimum", "maximum", "arithmetic", "geometric")
_CLEARLY_LARGER = 1.2


@dataclass(frozen=True)
class PairSynchrony:
    """Two estimates compared: each measure has one value for each segment."""

    first: str
    second: str
    information: dict[str, Floats]  # by normalization
    correlation: dict[str, Floats]  # at zero lag, and of largest magnitude at any lag
    coherence: dict[str, Floats]  # over the whole band, and over each rhythm's part of it


def laplacian_signals(differences: Recording, estimates: Mapping[str, Sequence[float]]) -> Recording:
    """One channel for each named set of weights (per mm²), from one channel for each ring."""
    weights = np.array(list(estimates.values()))
    check_channels(differences.channels, weights.shape[1])
    differences = differences.in_one_unit()
    unit = f"{differences.units[0]}/mm2" if differences.units[0] else ""
    samples = weights @ differences.samples
    names, units = tuple(estimates), (unit,) * len(weights)
    return Recording(samples, differences.rate, names, units, differences.events, differences.start)


def check_channels(channels: Sequence[str], rings: int) -> None:
    if len(channels) != rings:
        listed = ", ".join(channels[:12]) + (", ..." if len(channels) > 12 else "")
        raise InputError(
            f"the channels ({listed}) do not match the rings: there are {len(channels)} for {rings}. "
            "Give one ring-minus-disc channel for each ring, from the innermost out; "
            f"{option('channels')} picks them."
        )


def check_ring_names(channels: Sequence[str]) -> None:
    """For channels that are taken in the file's order."""
    words = ("inner", "middle", "outer")
    places = [at for name in channels for at, word in enumerate(words) if word in name.casefold()]
    if places != sorted(places):
        raise InputError(
            f"by their names, the channels ({', '.join(channels)}) do not run from the innermost ring out. "
            f"List them in that order with {option('channels')}."
        )


def check_ring_order(differences: Recording) -> None:
    """A ring further out differs more from the disc, unless a source lies just under the electrode."""
    sizes = differences.samples.std(axis=1)
    for ring in np.flatnonzero(sizes[:-1] > _CLEARLY_LARGER * sizes[1:]):
        inner, outer = differences.channels[ring : ring + 2]
        warn(
            f'"{inner}" is taken as the ring inside "{outer}", but its signal is the larger. '
            f"If they are the other way round, list them from the innermost out with {option('channels')}."
        )


def usable_segments(differences: Recording, seconds: float) -> list[slice]:
    """Whole, non-overlapping segments in which no channel is flat."""
    if not 2 <= seconds <= differences.duration + 0.5 / differences.rate:
        raise InputError(
            f"segments must last from 2 s up to the recording's {differences.duration:g} s, "
            f"not {seconds:g} s. Set their length with {option('segment')}."
        )
    length = round(seconds * differences.rate)
    whole = [slice(end - length, end) for end in range(length, differences.samples.shape[1] + 1, length)]
    moving = np.array([np.ptp(differences.samples[:, part], axis=1) > 0 for part in whole])
    usable = [part for part, channels in zip(whole, moving, strict=True) if channels.all()]
    if len(usable) < len(whole):
        flat = ", ".join(np.array(differences.channels)[~moving.all(axis=0)])
        if not usable:
            raise InputError(
                f"in every segment a channel is flat ({flat}). Pick others with {option('channels')}."
            )
        warn(
            f"{len(whole) - len(usable)} of {len(whole)} segments are left out, because {flat} is flat there."
        )
    return usable


def compare_signals(
    signals: Recording, segments: Sequence[slice], band: tuple[float, float]
) -> list[PairSynchrony]:
    """Every pair of channels, segment by segment. Coherence is averaged within ``band`` (Hz)."""
    parts = {name: (max(low, band[0]), min(high, band[1])) for name, (low, high) in BANDS.items()}
    bands = {"whole": band} | {name: part for name, part in parts.items() if part[1] - part[0] >= 1}
    pairs = list(itertools.combinations(range(len(signals.channels)), 2))
    compared = []
    with progress.task("Comparing the estimates", len(pairs)) as advance:
        for i, j in pairs:
            x, y = (np.array([signals.samples[row, part] for part in segments]) for row in (i, j))
            shared = [mutual_information(a, b) for a, b in zip(x, y, strict=True)]
            linear = [cross_correlation(a, b, signals.rate) for a, b in zip(x, y, strict=True)]
            spectra = coherence(x, y, signals.rate)
            compared.append(
                PairSynchrony(
                    signals.channels[i],
                    signals.channels[j],
                    _columns(shared, NORMALIZATIONS),
                    _columns(linear, ("zero_lag", "maximum")),
                    {name: spectra.mean(*edges) for name, edges in bands.items()},
                )
            )
            advance(1)
    return compared


def _columns(results: Sequence[object], fields: Sequence[str]) -> dict[str, Floats]:
    return {field: np.array([getattr(result, field) for result in results]) for field in fields}
