"""EDF, EDF+ and BDF: read by MNE once the header is known to fit the file, and written by edfio."""

import math
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from femstim.errors import InputError, option, require, warn
from femstim.io.recordings.guard import truncated
from femstim.io.recordings.raw import open_raw
from femstim.signals.channels import VOLTS
from femstim.signals.mne_raw import annotations_of
from femstim.signals.recording import Recording, check_size, from_raw
from femstim.signals.span import Span

_PADDING = "BAD_ACQ_SKIP"  # MNE's name for the samples that only fill up the last record
_NOTES = ("EDF Annotations", "BDF Annotations")
_SCALED_BY_MNE = {"uV": 1e-6, "µV": 1e-6, "\x83\xcaV": 1e-6, "mV": 1e-3}
_UNITS = {"\x83\xcaV": "µV", "ÂµV": "µV", "Î¼V": "µV"}  # Shift JIS and UTF-8, seen as Latin-1


@dataclass(frozen=True)
class _Header:
    labels: list[str]
    units: list[str]
    counts: list[int]  # samples in one record
    records: int
    record_seconds: float
    width: int  # bytes in one sample
    may_have_gaps: bool

    def offset(self, record: int, signal: int = 0) -> int:
        before = record * sum(self.counts) + sum(self.counts[:signal])
        return 256 * (len(self.labels) + 1) + before * self.width


def read(path: Path, span: Span) -> Recording:
    header = _read_header(path)
    if header.may_have_gaps:
        _refuse_gaps(path, header)
    signals = [index for index, label in enumerate(header.labels) if label not in _NOTES]
    counts = {header.counts[index] for index in signals}
    if span.is_whole or len(counts) > 1:
        check_size(4 * len(signals) * max(counts) * header.records)
    if len(counts) > 1:
        warn(f"{path}: the channels have different rates, and are all resampled to the highest.")
    reader = mne.io.read_raw_bdf if header.width == 3 else mne.io.read_raw_edf
    try:
        raw = open_raw(reader, path)
    except Exception:  # the standard asks for UTF-8 in annotations; older software wrote Latin-1
        raw = open_raw(reader, path, encoding="latin1")
    found = [header.units[index] for index in signals]
    units = {row: (_UNITS.get(unit, unit), _SCALED_BY_MNE.get(unit, 1.0)) for row, unit in enumerate(found)}
    count = _without_padding(raw)
    single, at_once = header.width == 2, len(counts) > 1
    recording = from_raw(raw, units, single=single, at_once=at_once, span=span, count=count)
    if not span.is_whole or count == raw.n_times:
        return recording
    trimmed = recording.header and recording.header.cropped(slice(0, count))
    return replace(recording, samples=recording.samples[:, :count], header=trimmed)


def write(recording: Recording, path: Path) -> None:
    edfio = require("edfio", "signals")
    count = recording.samples.shape[1]
    per_record, seconds = _record_length(count, recording.rate)
    padding = -count % per_record
    signals, coarse = [], []
    for name, unit, values in zip(recording.channels, recording.units, recording.samples, strict=True):
        values = np.pad(values.astype(float), (0, padding), mode="edge")
        if unit == "V" and np.abs(values).max() < 1:  # eight characters cannot state a range of µV in volts
            values, unit = values / VOLTS["µV"], "µV"
        if np.ptp(values) / 2**16 > np.median(np.abs(np.diff(values[:100_000]))) > 0:
            coarse.append(name)
        signals.append(
            edfio.EdfSignal(
                values,
                per_record / seconds,
                label=_field(name, 16, "channel name"),
                physical_dimension=_field(unit, 8, "unit"),
                physical_range=_physical_range(values, name),
                prefiltering=_prefiltering(recording),
            )
        )
    if coarse:
        warn(f"a drift or spike in {', '.join(coarse)} takes up most of EDF's 16 bits. Write FIF or MAT.")
    notes = [
        edfio.EdfAnnotation(event.onset, event.duration or None, text)
        for event in recording.events
        for text in [f"{event.name}@@{channel}" for channel in event.channels] or [event.name]  # MNE's way
    ]
    if padding:
        notes.append(edfio.EdfAnnotation(recording.duration, padding / recording.rate, _PADDING))
    start = recording.start if recording.start and 1985 <= recording.start.year <= 2084 else None
    edfio.Edf(
        signals,
        patient=edfio.Patient(**_patient(recording)),
        recording=edfio.Recording(startdate=start.date()) if start else None,
        starttime=start.time().replace(microsecond=0) if start else None,
        data_record_duration=seconds,
        annotations=notes,
    ).write(path)


def _prefiltering(recording: Recording) -> str:
    if recording.header is None:
        return ""
    low, high = (recording.header.info[key] for key in ("highpass", "lowpass"))
    edges = {"HP": low, "LP": high if high < recording.rate / 2 else 0}
    return " ".join(f"{name}:{edge:g}Hz" for name, edge in edges.items() if edge)


def _patient(recording: Recording) -> dict[str, Any]:
    """EDF+ allows 80 ASCII characters in all, with no space in a field."""
    known = (recording.header and recording.header.info["subject_info"]) or {}
    name = " ".join(filter(None, (known.get(f"{part}_name") for part in ("first", "middle", "last"))))
    texts = {"code": known.get("his_id") or "", "name": name}
    plain = {
        key: unicodedata.normalize("NFKD", text).encode("ascii", "ignore") for key, text in texts.items()
    }
    fields = {key: "_".join(text.decode().split())[:32] or "X" for key, text in plain.items()}
    return fields | {
        "sex": {1: "M", 2: "F"}.get(known.get("sex", 0), "X"),
        "birthdate": known.get("birthday"),
    }


def _read_header(path: Path) -> _Header:
    size = path.stat().st_size
    with path.open("rb") as file:
        fixed = file.read(256)
        if fixed[:1] not in (b"0", b"\xff"):
            raise InputError("this is not an EDF or BDF file. Give it the ending of its real format.")
        if len(fixed) < 256 or size < 256 * ((count := int(fixed[252:256].strip(b"\0"))) + 1):
            raise truncated("it ends inside its header")
        table = file.read(256 * max(count, 0))

    def column(offset: int, width: int) -> list[str]:
        starts = range(offset * count, (offset + width) * count, width)
        return [table[start : start + width].decode("latin-1").strip(" \0") for start in starts]

    width = 3 if fixed[0] == 0xFF else 2
    if (width == 3) != (path.suffix.lower() == ".bdf"):
        raise InputError(
            f"the samples have {8 * width} bits. Rename it to .{'bdf' if width == 3 else 'edf'}."
        )
    counts = [int(text) for text in column(216, 8)]
    present, extra = divmod(size - 256 * (count + 1), sum(counts) * width)
    promised = int(fixed[236:244].strip(b"\0"))  # −1 while an amplifier is still writing
    if present < promised:
        raise truncated(f"its header promises {promised:,} records, and it holds {present:,}")
    if not present:
        raise truncated("it ends before its first record does")
    seconds = float(fixed[244:252].strip(b"\0"))
    if present > promised:
        rest = ", and an unfinished one is left out" if extra else ""
        warn(f"{path}: the recording was never stopped. Its {present:,} whole records are read{rest}.")
    return _Header(column(0, 16), column(96, 8), counts, present, seconds, width, fixed[195:197] == b"+D")


def _refuse_gaps(path: Path, header: _Header) -> None:
    """MNE joins the records end to end, which would move the samples after a pause away from their events."""
    notes = next(index for index, label in enumerate(header.labels) if label in _NOTES)
    times = []
    with path.open("rb") as file:
        for record in (0, header.records - 1):
            file.seek(header.offset(record, notes))
            times.append(float(file.read(32).split(b"\x14")[0]))
    gaps = times[1] - times[0] - (header.records - 1) * header.record_seconds
    if abs(gaps) > header.record_seconds / max(header.counts):
        raise InputError(f"the recording pauses for {gaps:g} s in all (EDF+D). Export each part by itself.")


def _without_padding(raw: Any) -> int:
    """The number of real samples. The mark of the others is taken out of the annotations."""
    rate = raw.info["sfreq"]
    for index, event in enumerate(annotations_of(raw)):
        if event.name == _PADDING and event.onset + event.duration > (raw.n_times - 1.5) / rate:
            raw.annotations.delete(index)
            return round(event.onset * rate)
    return int(raw.n_times)


def _record_length(count: int, rate: float) -> tuple[int, float]:
    """Samples and seconds in a record. The seconds have eight characters, and should give the exact rate."""

    def seconds(samples: int) -> float:
        return float(f"{samples / rate:.6f}"[:8])

    def demerit(samples: int) -> tuple[float, bool, float]:
        error = abs(seconds(samples) * rate / samples - 1)
        return round(error, 12), count % samples != 0, abs(math.log(samples / rate))

    best = min(range(math.ceil(rate / 20), math.ceil(5 * rate) + 1), key=demerit)
    return best, seconds(best)


def _physical_range(values: np.ndarray, name: str) -> tuple[float, float]:
    """A range around the values whose ends eight characters state without an exponent."""
    low, high = float(values.min()), float(values.max())
    if low == high:
        low, high = low - 1, high + 1
    if not (-1e7 < low < high < 1e8 - 1 and high - low > 1e-7):
        raise InputError(
            f'EDF cannot state the range of channel "{name}", {low:g} to {high:g}. '
            f"Give the recording a unit with {option('unit')}, or write FIF, MAT or CSV."
        )
    return (low if abs(low) > 1e-4 else -1e-4), (high if abs(high) > 1e-4 else 1e-4)


def _field(text: str, width: int, what: str) -> str:
    plain = unicodedata.normalize("NFKC", text).replace("μ", "u").replace("°", "deg")
    if len(plain) > width or not (plain.isascii() and plain.isprintable()):
        raise InputError(
            f'EDF cannot hold the {what} "{text}": it allows {width} ASCII characters. Write FIF, MAT or CSV.'
        )
    return plain
