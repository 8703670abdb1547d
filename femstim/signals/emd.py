"""Empirical mode decomposition, with PyEMD's envelopes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from femstim import progress
from femstim.arrays import Floats
from femstim.errors import InputError, option, require, suggest, warn
from femstim.records import Quantity
from femstim.signals.recording import Recording

ENVELOPES = ("cubic", "linear")
_CHANNELS_SHOWN = 4


@dataclass(frozen=True)
class ModeFigures:
    """Medians over the channels."""

    number: int
    mean_frequency: Annotated[float, Quantity("Hz")]
    variance: Annotated[float, Quantity("%")]
    action: str


def check_sifting(most: int, siftings: int, envelope: str, threshold: float | None) -> None:
    if not (1 <= most <= 30 and 1 <= siftings <= 500):
        raise InputError(f"use 1 to 30 modes and 1 to 500 siftings, not {most} and {siftings}.")
    if envelope not in ENVELOPES:
        raise InputError(f'{option("envelope")}: "{envelope}" is not known. {suggest(envelope, ENVELOPES)}')
    if threshold is not None and not 0 < threshold <= 1:
        raise InputError(f"{option('threshold', threshold)} must be above 0 and at most 1, such as 0.2.")


def empirical_modes(
    values: Floats, most: int = 8, siftings: int = 10, envelope: str = "cubic", threshold: float | None = None
) -> Floats:
    """Rows that sum to the signal: row 0 is the trend, and rows 1 to ``most`` the modes, fastest first.

    A fixed number of siftings gives every channel the same bank of filters, in a time that is known. With a
    ``threshold``, a mode is done sooner, once a sifting takes away less than that share of its energy.
    A signal that runs out of modes has zeros in the last rows.
    """
    check_sifting(most, siftings, envelope, threshold)
    modes = np.zeros((most + 1, len(values)))
    if scale := float(values.std()):  # PyEMD's thresholds are absolute, so it gets a signal without a unit
        sifter = require("PyEMD", "signals").EMD(spline_kind=envelope)
        scaled = (values - values.mean()) / scale
        for number in range(1, most + 1):
            mode = _sifted(sifter, scaled - modes[1:number].sum(axis=0), siftings, threshold)
            if mode is None:
                break
            modes[number] = mode
            if sifter.end_condition(scaled, modes[1 : number + 1]):
                break
        modes *= scale
    modes[0] = values - modes.sum(axis=0)
    return modes


def _sifted(sifter: Any, mode: Floats, siftings: int, threshold: float | None) -> Floats | None:
    """The fastest mode in a signal, unless it has too few extrema to be more than a trend."""
    times = np.arange(len(mode), dtype=float)
    for _ in range(siftings):
        upper, lower, *_ = sifter.extract_max_min_spline(times, mode)
        if np.ndim(upper) == 0:
            return None
        middle = (upper + lower) / 2
        is_done = threshold is not None and np.sum(middle**2) < threshold * np.sum(mode**2)
        mode = mode - middle
        if is_done:
            return mode
    if threshold is not None:
        warn(
            f"a mode had not reached {option('threshold', threshold)} after {siftings} siftings, and is "
            f"taken as it was then. Allow more with {option('siftings')}."
        )
    return mode


def chosen_modes(most: int, keep: Collection[int] = (), remove: Collection[int] = ()) -> list[int]:
    """The rows to rebuild a signal from."""
    if keep and remove:
        raise InputError(f"give {option('keep')} or {option('remove')}, not both.")
    if not 1 <= most <= 30:
        raise InputError(f"use 1 to 30 modes, not {most}.")
    for number in (*keep, *remove):
        if not 0 <= number <= most:
            raise InputError(f"there is no mode {number}. They run from 1 to {most}, and 0 is the trend.")
    return sorted(keep) or [number for number in range(most + 1) if number not in remove]


def channel_modes(
    recording: Recording, row: int, most: int, siftings: int, envelope: str, threshold: float | None
) -> Floats:
    """The `empirical_modes` of one channel. No envelope crosses a break."""
    values = recording.samples[row].astype(float)
    modes = np.zeros((most + 1, len(values)))
    modes[0] = values
    for part in recording.stretches:
        modes[:, part] = empirical_modes(values[part], most, siftings, envelope, threshold)
    return modes


def rebuild_in_place(
    recording: Recording,
    rows: Sequence[int],
    kept: list[int],
    most: int,
    siftings: int,
    envelope: str = "cubic",
    threshold: float | None = None,
) -> tuple[list[ModeFigures], dict[int, Floats]]:
    """Make each row the sum of its ``kept`` modes. Gives the modes' figures, and the first rows' modes."""
    variances, frequencies = [], []
    shown: dict[int, Floats] = {}
    with progress.task("Sifting", len(rows)) as advance:
        for row in rows:
            modes = channel_modes(recording, row, most, siftings, envelope, threshold)
            recording.samples[row] = modes[kept].sum(axis=0)
            variances.append(100 * modes.var(axis=1) / (modes.sum(axis=0).var() or 1))
            crossings = np.diff(modes > modes.mean(axis=1, keepdims=True), axis=1).sum(axis=1)
            frequencies.append(crossings / (2 * recording.duration))
            if len(shown) < _CHANNELS_SHOWN:
                shown[row] = modes
            advance(1)
    frequency, variance = np.median(frequencies, axis=0).tolist(), np.median(variances, axis=0).tolist()
    figures = [
        ModeFigures(number, frequency[number], variance[number], "kept" if number in kept else "removed")
        for number in (*range(1, most + 1), 0)
    ]
    return figures, shown
