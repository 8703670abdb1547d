"""A recording that a function was given, as a file or as a `Recording`, and its description in a summary."""

import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from femstim.io.recordings import checked_recording, read_recording, recording_files
from femstim.io.summary import Summary
from femstim.signals.recording import Recording
from femstim.signals.scalp import site_of
from femstim.study.findings import PathLike

RecordingLike = PathLike | Recording
Several = RecordingLike | Iterable[RecordingLike]


@dataclass(frozen=True, eq=False)
class Input:
    recording: Recording  # with samples of its own, which may be changed
    name: str
    path: Path | None = None

    @property
    def files(self) -> list[Path]:
        return recording_files(self.path) if self.path else []

    @property
    def place(self) -> str:
        """For messages."""
        return str(self.path or self.name)


def open_recording(
    given: RecordingLike, rate: float | None, unit: str | None, name: str = "a recording"
) -> Input:
    if not isinstance(given, str | os.PathLike):
        copy = given.copy() if isinstance(given, Recording) else Recording.from_mne(given)
        return Input(checked_recording(copy, name, rate, unit), name)
    return Input(read_recording(given, rate=rate, unit=unit), Path(given).name, Path(given))


def listed(given: Several) -> list[RecordingLike]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def describe(recording: Recording) -> Summary:
    """Amplitudes are in each channel's own unit."""
    durations = defaultdict(list)
    for event in recording.events:
        durations[event.name].append(event.duration)
    return {
        "rate_Hz": recording.rate,
        "samples": recording.samples.shape[1],
        "duration_s": recording.duration,
        "channels": [
            {
                "name": name,
                "site": site_of(name),
                "unit": unit,
                "standard_deviation": float(row.std(dtype=float)),
            }
            for name, unit, row in zip(recording.channels, recording.units, recording.samples, strict=True)
        ],
        "bad_channels": recording.bad_channels,
        "events": [
            {"name": name, "count": len(found), "mean_duration_s": float(np.mean(found))}
            for name, found in sorted(durations.items())
        ],
    }
