"""A continuous recording: its samples, rate, channels and events."""

import math
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from femstim import limits
from femstim.arguments import Names, Numbers, frequencies, names
from femstim.arrays import Floats
from femstim.errors import InputError, option
from femstim.signals import mne_raw
from femstim.signals.channels import VOLTS, site_key, standard_unit

if TYPE_CHECKING:
    from mne.io import BaseRaw


@dataclass(frozen=True, order=True)
class Event:
    """Something that happened ``onset`` seconds after the first sample. A marker has no ``duration`` (s).

    >>> Event(onset=4.0, duration=2.5, name="left hand").name
    'left hand'
    """

    onset: float
    duration: float
    name: str


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """Signals in time. The methods return a new recording, and leave this one as it is.

    ``samples[i]`` is channel ``channels[i]`` in ``units[i]``, sampled at ``rate`` (Hz). One unit may stand
    for all the channels, and an empty one means that it is not known. ``positions`` are in mm, by channel,
    with x toward the right ear, y toward the nasion and z up. ``channel_types`` are MNE's, by channel.

    >>> Recording(np.zeros((2, 500)), 250, ["C3", "C4"], "uV")
    <Recording: 2 channels, 2 s at 250 Hz, 0 events>
    """

    samples: Floats  # (channels, times); single precision where the file has no more
    rate: float  # Hz
    channels: tuple[str, ...]
    units: tuple[str, ...]
    events: tuple[Event, ...] = ()
    start: datetime | None = None
    bad_channels: tuple[str, ...] = ()
    positions: Mapping[str, tuple[float, float, float]] = field(default_factory=dict)
    channel_types: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        units = [self.units] * len(self.channels) if isinstance(self.units, str) else self.units
        vars(self).update(
            samples=np.asarray(self.samples),
            channels=tuple(self.channels),
            units=tuple(map(standard_unit, units)),
            events=tuple(self.events),
        )
        if self.samples.ndim != 2 or not len(self.samples) == len(self.channels) == len(self.units):
            raise InputError(
                f"samples of shape {self.samples.shape} do not fit "
                f"{len(self.channels)} channel names and {len(self.units)} units."
            )
        if not self.channels or self.samples.shape[1] < 2:
            raise InputError("a recording needs at least one channel and two samples.")
        if not (math.isfinite(self.rate) and self.rate > 0):
            raise InputError(f"the sampling rate is {self.rate:g} Hz, and must be positive.")
        name, count = Counter(self.channels).most_common(1)[0]
        if count > 1:
            raise InputError(f'{count} channels are named "{name}". Give each a name of its own.')
        if unknown := {*self.bad_channels, *self.positions} - {*self.channels}:
            raise InputError(f'"{min(unknown)}" is marked as bad or has a position, but is no channel.')

    def __repr__(self) -> str:
        size = f"{len(self.channels)} channels, {self.duration:g} s at {self.rate:g} Hz"
        return f"<Recording: {size}, {len(self.events)} events>"

    @property
    def duration(self) -> float:
        """In seconds."""
        return self.samples.shape[1] / self.rate

    @property
    def times(self) -> Floats:
        """Of the samples, in seconds from the first."""
        return np.arange(self.samples.shape[1]) / self.rate

    def index(self, channel: str) -> int:
        """The row of a channel, named exactly or by any spelling of its site."""
        if channel in self.channels:
            return self.channels.index(channel)
        rows = [row for row, name in enumerate(self.channels) if site_key(name) == site_key(channel)]
        if len(rows) > 1:
            options = " or ".join(f'"{self.channels[row]}"' for row in rows)
            raise InputError(f'the channel "{channel}" could be {options}. Use its full name.')
        if not rows:
            raise InputError(f'there is no channel "{channel}". The channels are: {", ".join(self.channels)}')
        return rows[0]

    def rows(self, channels: Sequence[str]) -> list[int]:
        return list(dict.fromkeys(map(self.index, channels)))

    def pick(self, channels: Names) -> "Recording":
        """Only these ``channels``, in this order, each named exactly or by any spelling of its site.

        >>> Recording(np.zeros((3, 500)), 250, ["C3..", "Cz..", "C4.."], "uV").pick(["C4", "C3"]).channels
        ('C4..', 'C3..')
        """
        wanted = names(channels)
        rows = self.rows(wanted)
        if len(rows) < len(wanted):
            raise InputError(f"a channel is named twice in {', '.join(wanted)}. Name each once.")
        kept = tuple(self.channels[row] for row in rows)
        return replace(
            self,
            samples=self.samples[rows],
            channels=kept,
            units=tuple(self.units[row] for row in rows),
            bad_channels=tuple(name for name in self.bad_channels if name in kept),
            positions={name: point for name, point in self.positions.items() if name in kept},
            channel_types={name: kind for name, kind in self.channel_types.items() if name in kept},
        )

    def drop_channels(self, channels: Names) -> "Recording":
        """Without these ``channels``.

        >>> Recording(np.zeros((2, 500)), 250, ["Cz", "ECG"], "uV").drop_channels("ECG").channels
        ('Cz',)
        """
        dropped = self.rows(names(channels))
        return self.pick([name for row, name in enumerate(self.channels) if row not in dropped])

    def crop(self, tmin: float = 0.0, tmax: float | None = None) -> "Recording":
        """From ``tmin`` to ``tmax`` (s), both included as in MNE. Events are timed from the new start.

        >>> Recording(np.zeros((1, 1000)), 100, ["Cz"], "uV", [Event(5, 1, "cue")]).crop(2, 8).events
        (Event(onset=3.0, duration=1.0, name='cue'),)
        """
        tmax = self.duration if tmax is None else tmax
        if not 0 <= tmin < tmax <= self.duration:
            raise InputError(
                f"{option('tmin', tmin)} and {option('tmax', tmax)} must rise, "
                f"and lie within the recording's {self.duration:g} s."
            )
        first = round(tmin * self.rate)
        samples = self.samples[:, first : round(tmax * self.rate) + 1].copy()
        shift, length = first / self.rate, samples.shape[1] / self.rate
        events = []
        for event in self.events:
            onset = round(event.onset - shift, 9)
            end = onset + event.duration
            if onset < length and (onset >= 0 or end > 0):
                onset = max(onset, 0.0)
                events.append(Event(onset, round(min(end, length) - onset, 9), event.name))
        start = None if self.start is None else self.start + timedelta(seconds=shift)
        return replace(self, samples=samples, events=tuple(events), start=start)

    def filter(
        self,
        highpass: float | None = None,
        lowpass: float | None = None,
        *,
        band: tuple[float, float] | None = None,
        bandstop: tuple[float, float] | None = None,
        notch: Numbers = None,
        family: str = "butterworth",
        order: int = 4,
        ripple: float | None = None,
        attenuation: float | None = None,
        causal: bool = False,
        channels: Names = None,
    ) -> "Recording":
        """Through all the filters given, whose frequencies are in Hz, with zero phase unless ``causal``.

        ``highpass`` and ``lowpass`` are one edge, ``band`` and ``bandstop`` two, and ``notch`` any number.
        ``family`` is butterworth, chebyshev1, chebyshev2 or elliptic, and ``order`` is that of one pass at
        each edge. ``ripple`` and ``attenuation`` are in dB. Given ``channels``, the others stay as they are.

        >>> hum = Recording([np.sin(2 * np.pi * 50 * np.arange(2500) / 250)], 250, ["Cz"], "uV")
        >>> bool(hum.filter(band=(1, 20)).crop(4, 6).samples.std() < 0.01)
        True
        """
        from femstim.signals.filters import design_filter

        design = design_filter(
            self.rate,
            band=band,
            lowpass=lowpass,
            highpass=highpass,
            bandstop=bandstop,
            notch=frequencies(notch, "notch"),
            family=family,
            order=order,
            ripple=ripple,
            attenuation=attenuation,
            zero_phase=not causal,
        )
        self.check_finite()
        filtered = self.copy()
        design.apply_in_place(filtered.samples, self.rows(names(channels) or self.channels))
        return filtered

    def copy(self) -> "Recording":
        """With floating-point samples of its own, which may be changed.

        >>> Recording([[1, 2]], 250, ["Cz"], "uV").copy().samples
        array([[1., 2.]])
        """
        return replace(self, samples=self.samples.astype(np.result_type(self.samples, 1.0)))

    @staticmethod
    def from_mne(raw: "BaseRaw") -> "Recording":
        """A copy of MNE's ``raw``. Its annotations and trigger channels become events.

        Voltages are in volts, unless ``raw`` was made by `to_mne`, which notes each channel's own unit.

        >>> import mne
        >>> raw = mne.io.RawArray(np.zeros((1, 500)), mne.create_info(["Cz"], 250, "eeg"), verbose="error")
        >>> Recording.from_mne(raw).units
        ('V',)
        """
        if not mne_raw.is_raw(raw):
            raise InputError(f"a recording is a Recording or MNE's Raw, and this is {type(raw).__name__}.")
        recording = from_raw(raw, mne_raw.units_of(raw))
        types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
        return replace(
            recording,
            start=None if recording.start is None else recording.start + timedelta(seconds=raw.first_time),
            channel_types={name: types[name] for name in recording.channels},
        )

    def to_mne(self) -> "BaseRaw":
        """A copy as MNE's `Raw`, with voltages in volts and events as annotations.

        >>> Recording([[5, -5]], 250, ["Cz"], "mV").to_mne().get_data()
        array([[ 0.005, -0.005]])
        """
        import mne

        units = dict(zip(self.channels, self.units, strict=True))
        info = mne_raw.new_info(self.rate, units, self.channel_types, self.positions)
        info["bads"] = list(self.bad_channels)
        factors = np.array([VOLTS.get(unit, 1.0) for unit in self.units])
        raw = mne.io.RawArray(self.samples * factors[:, None], info, verbose="error")
        if self.start is not None and 1902 < self.start.year < 2038:  # FIF counts seconds in 32 bits
            raw.set_meas_date(self.start.replace(tzinfo=UTC))
        if self.events:
            columns = zip(*((event.onset, event.duration, event.name) for event in self.events), strict=True)
            raw.set_annotations(mne.Annotations(*columns), verbose="error")
        return raw

    def in_one_unit(self) -> "Recording":
        """In double precision, and in µV if the units differ, so that the channels can be added."""
        samples = self.samples.astype(float, copy=False)
        if len(set(self.units)) == 1:
            return replace(self, samples=samples)
        if not set(self.units) <= set(VOLTS):
            found = ", ".join(f'"{unit}"' for unit in dict.fromkeys(self.units))
            raise InputError(f"these channels cannot be combined, because their units are {found}.")
        factors = np.array([VOLTS[unit] / VOLTS["µV"] for unit in self.units])
        return replace(self, samples=samples * factors[:, None], units=("µV",) * len(self.units))

    def check_finite(self) -> None:
        for name, values in zip(self.channels, self.samples, strict=True):
            if not (finite := np.isfinite(values)).all():
                time = finite.argmin() / self.rate
                raise InputError(
                    f'channel "{name}" has no number at {time:g} s. Fill the gap, or cut it out.'
                )
        if not all(np.isfinite([e.onset, e.duration]).all() and e.duration >= 0 for e in self.events):
            raise InputError("an event has no onset, or a negative duration. Correct it, or remove it.")

    def events_named(self, names: Sequence[str]) -> tuple[Event, ...]:
        """The events of these names, in order of time. ``s1`` also finds ``Stimulus/S  1``."""
        known = dict.fromkeys(event.name for event in self.events)
        wanted: set[str] = set()
        for name in names:
            found = [name] if name in known else [other for other in known if _fold(name) in _forms(other)]
            if not found:
                listed = f"The events are: {', '.join(sorted(known))}" if known else "It has no events."
                raise InputError(f'the recording has no event "{name}". {listed}')
            wanted.update(found)
        return tuple(sorted(event for event in self.events if event.name in wanted))


def as_recording(given: "Recording | BaseRaw") -> Recording:
    return given if isinstance(given, Recording) else Recording.from_mne(given)


def from_raw(
    raw: Any, units: Mapping[int, tuple[str, float]], *, single: bool = False, at_once: bool = False
) -> Recording:
    """``units`` gives, by row, the file's unit and the factor by which MNE multiplied the file's numbers."""
    rows = [row for row, kind in enumerate(raw.get_channel_types()) if kind != "stim"]
    dtype = np.dtype(np.float32 if single else np.float64)
    check_size(len(rows) * int(raw.n_times) * dtype.itemsize)
    channels = tuple(raw.ch_names[row] for row in rows)
    return Recording(
        mne_raw.samples_of(raw, {row: units[row][1] for row in rows}, dtype, at_once),
        float(raw.info["sfreq"]),
        channels,
        tuple(units[row][0] for row in rows),
        tuple(Event(*event) for event in mne_raw.events_of(raw)),
        raw.info["meas_date"],
        tuple(name for name in channels if name in raw.info["bads"]),
        mne_raw.positions_of(raw, channels),
    )


def check_size(size: int) -> None:
    """Refuse a recording that would take more than the limit, ``size`` being its bytes in memory."""
    if size > limits.FILE_BYTES:
        raise InputError(
            f"the recording would take {size / 2**30:,.1f} GiB of memory, and the limit is "
            f"{limits.FILE_BYTES / 2**30:g} GiB. Split it into shorter files."
        )


def _fold(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def _forms(name: str) -> tuple[str, str]:
    return _fold(name), _fold(name.rpartition("/")[2])
