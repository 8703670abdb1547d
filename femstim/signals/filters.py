"""IIR filters as second-order sections, designed and run by scipy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from scipy import ndimage, signal

from femstim import progress
from femstim.arrays import Floats
from femstim.errors import InputError, option, suggest, warn
from femstim.records import Quantity

FAMILIES = {"butterworth": "butter", "chebyshev1": "cheby1", "chebyshev2": "cheby2", "elliptic": "ellip"}
NOTCH_QUALITY = 30.0  # centre over width, in one pass
RIPPLE, ATTENUATION = 1.0, 40.0  # dB, where none is given
_RIPPLING, _STOPPING = ("cheby1", "ellip"), ("cheby2", "ellip")
_HIGHEST_ORDER = 24


@dataclass(frozen=True)
class Passband:
    low: Annotated[float, Quantity("Hz", name="from")]
    high: Annotated[float, Quantity("Hz", name="to")]


@dataclass(frozen=True, eq=False)
class Filter:
    sections: Floats  # (n, 6), as in scipy
    rate: float
    zero_phase: bool = True  # run forward and backward, which squares the gain
    ripple: float | None = None  # dB, in the families that have one
    attenuation: float | None = None
    edges: tuple[float | None, float | None] = (None, None)  # Hz: of the high-pass and the low-pass

    def gain_db(self, frequencies: Floats) -> Floats:
        """The gain of the filter as it is applied."""
        response = signal.sosfreqz(self.sections, worN=np.asarray(frequencies, float), fs=self.rate)[1]
        return (40 if self.zero_phase else 20) * np.log10(np.maximum(np.abs(response), 1e-15))

    @cached_property
    def settling_time(self) -> float:
        """The seconds that the slowest pole takes to fall to a thousandth."""
        return math.log(1e-3) / math.log(max(_largest_pole(self.sections), 1e-3)) / self.rate

    def __call__(self, samples: Floats, out: Floats | None = None) -> Floats:
        """Filter along the last axis, one row at a time to save memory. ``out`` may be ``samples``."""
        out = np.empty(samples.shape, np.result_type(samples, np.float32)) if out is None else out
        padding = min(samples.shape[-1] - 1, math.ceil(self.settling_time * self.rate))
        for row in np.ndindex(samples.shape[:-1]):
            values = samples[row].astype(float)
            if self.zero_phase:
                out[row] = signal.sosfiltfilt(self.sections, values, padlen=padding)
            else:
                at_rest = signal.sosfilt_zi(self.sections) * values[0]
                out[row] = signal.sosfilt(self.sections, values, zi=at_rest)[0]
        return out

    def by_stretch(self, samples: Floats, stretches: Sequence[slice]) -> Floats:
        """Filter each of these stretches of time by itself, in place, and return ``samples``."""
        for stretch in stretches:
            self(samples[..., stretch], out=samples[..., stretch])
        return samples

    def apply_in_place(self, samples: Floats, rows: Sequence[int], stretches: Sequence[slice]) -> None:
        """Filter these rows of a whole recording."""
        if (
            self.settling_time
            > max((part.stop - part.start for part in stretches), default=0) / self.rate / 2
        ):
            warn(f"the filter takes {self.settling_time:.3g} s to settle, so the ends affect all of it.")
        with progress.task("Filtering", len(rows)) as advance:
            for row in rows:
                self.by_stretch(samples[row], stretches)
                advance(1)

    def passbands(self) -> list[Passband]:
        """Where the gain is within 3 dB of 1."""
        grid = np.linspace(0, self.rate / 2, 2**16 + 1)
        passed = ndimage.find_objects(ndimage.label(self.gain_db(grid) >= -3.0103)[0])
        return [Passband(float(grid[part][0]), float(grid[part][-1])) for part in passed]


def design_filter(
    rate: float,
    *,
    band: Sequence[float] | None = None,
    lowpass: float | None = None,
    highpass: float | None = None,
    bandstop: Sequence[float] | None = None,
    notch: Sequence[float] = (),
    family: str = "butterworth",
    order: int = 4,
    ripple: float | None = None,
    attenuation: float | None = None,
    zero_phase: bool = True,
) -> Filter:
    """The cascade of all the filters asked for, with frequencies in Hz.

    ``ripple`` and ``attenuation`` (dB) hold for the filter as applied: each pass of a zero-phase filter gets
    half. A cut-off is where one pass of a Butterworth filter is 3 dB down, where the passband of a
    Chebyshev I or elliptic filter ends, and where the stopband of a Chebyshev II filter begins.

    >>> mu_and_beta = design_filter(250, band=(8, 30))
    >>> mu_and_beta.gain_db([8.0, 30.0]).round().tolist()
    [-6.0, -6.0]
    """
    kind = FAMILIES.get(family.casefold(), family.casefold())
    if kind not in FAMILIES.values():
        raise InputError(f'"{family}" is not a filter family. {suggest(family, FAMILIES)}')
    if ripple is not None and kind not in _RIPPLING:
        warn(
            f"a {family} filter has no ripple to set. "
            f"Use {option('family', 'chebyshev1')} or elliptic for one."
        )
    if attenuation is not None and kind not in _STOPPING:
        warn(
            f"a {family} filter has no attenuation to set. "
            f"Use {option('family', 'chebyshev2')} or elliptic for one."
        )
    ripple = RIPPLE if ripple is None else ripple
    attenuation = ATTENUATION if attenuation is None else attenuation
    if not 1 <= order <= _HIGHEST_ORDER:
        raise InputError(f"the order is {order}, and must be from 1 to {_HIGHEST_ORDER}.")
    if not 1e-4 <= ripple < attenuation <= 300:
        raise InputError(
            f"the ripple is {ripple:g} dB and the attenuation {attenuation:g} dB. "
            "Use a ripple of at least 0.0001, and a larger attenuation of at most 300."
        )
    for name, pair in (("band", band), ("bandstop", bandstop)):
        if pair is not None and np.shape(pair) != (2,):
            raise InputError(f"{option(name)} takes two frequencies, as in {option(name, (8, 30))}.")
    for name, edge in (("highpass", highpass), ("lowpass", lowpass)):
        if edge is not None and np.ndim(edge) > 0:
            raise InputError(f"{option(name)} takes one frequency. For two, use {option('band', (8, 30))}.")
    asked = {"bandpass": band, "lowpass": lowpass, "highpass": highpass, "bandstop": bandstop}
    stages = {shape: edges for shape, edges in asked.items() if edges is not None}
    if not stages and not notch:
        shapes = ", ".join(map(option, ("band", "lowpass", "highpass", "bandstop")))
        raise InputError(f"no filter is given. Use {shapes} or {option('notch')}.")
    for edges in (*stages.values(), *notch):
        check_frequencies(np.atleast_1d(edges).tolist(), rate)
    lowest = max(highpass or 0, 0 if band is None else band[0])
    highest = min(lowpass or rate, rate if band is None else band[1])
    if lowest >= highest:
        raise InputError(
            f"nothing is both above {lowest:g} Hz and below {highest:g} Hz. "
            f"To remove what lies between them, use {option('bandstop', (highest, lowest))}."
        )
    passes = 2 if zero_phase else 1
    parts = [
        signal.iirfilter(
            order, edges, ripple / passes, attenuation / passes, shape, ftype=kind, output="sos", fs=rate
        )
        for shape, edges in stages.items()
    ]
    parts += [signal.tf2sos(*signal.iirnotch(centre, NOTCH_QUALITY, rate)) for centre in notch]
    sections = np.vstack(parts)
    if not np.isfinite(sections).all() or _largest_pole(sections) >= 1 - 1e-9:
        raise InputError("this filter would not be stable. Use a lower order, or cut-offs further from 0 Hz.")
    return Filter(
        sections,
        rate,
        zero_phase,
        ripple if kind in _RIPPLING else None,
        attenuation if kind in _STOPPING else None,
        (lowest or None, highest if highest < rate else None),
    )


def design_families(
    rate: float, families: Sequence[str], ripple: float | None, attenuation: float | None, **shape: Any
) -> dict[str, Filter]:
    """The same `design_filter` in each family. A level goes to those that have it, if any does."""
    kinds = [FAMILIES.get(family.casefold(), family.casefold()) for family in families]
    if not kinds or len(set(kinds)) < len(kinds):
        raise InputError(f"{option('family')} takes one or more of {', '.join(FAMILIES)}, each once.")

    def level(given: float | None, kind: str, having: Sequence[str]) -> float | None:
        return given if kind in having or not set(kinds) & set(having) else None

    return {
        family: design_filter(
            rate,
            family=family,
            ripple=level(ripple, kind, _RIPPLING),
            attenuation=level(attenuation, kind, _STOPPING),
            **shape,
        )
        for family, kind in zip(families, kinds, strict=True)
    }


def check_frequencies(frequencies: Sequence[float], rate: float) -> None:
    """Refuse frequencies that do not rise, or do not lie between zero and half the sampling rate."""
    for frequency in frequencies:
        if not frequency > 0:
            raise InputError(f"the frequency {frequency:g} Hz must be above zero.")
        if frequency >= rate / 2:
            raise InputError(
                f"{frequency:g} Hz is not below the Nyquist frequency, {rate / 2:g} Hz, "
                f"which is half the sampling rate. Use a frequency below {rate / 2:g} Hz."
            )
    if len(frequencies) == 2 and frequencies[0] >= frequencies[1]:
        raise InputError(
            f"the band from {frequencies[0]:g} to {frequencies[1]:g} Hz must run from low to high."
        )


def _largest_pole(sections: Floats) -> float:
    return float(max(np.abs(np.roots(section[3:])).max() for section in sections))
