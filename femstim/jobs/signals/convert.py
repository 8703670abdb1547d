"""``signals convert``: a recording in another format, read back to measure what that format rounded."""

from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np

from femstim.arguments import Names, names
from femstim.errors import located
from femstim.io.recordings import read_recording
from femstim.jobs.outcome import Destination, Heading, Outcome, Topic, records_warnings
from femstim.jobs.signals.inputs import RecordingLike, open_recording
from femstim.jobs.signals.outputs import RecordingOutcome
from femstim.records import BULK
from femstim.signals.channels import VOLTS
from femstim.signals.overview import Overview, overview
from femstim.signals.recording import Recording
from femstim.signals.span import Span


@dataclass(frozen=True, eq=False)
class Conversion(Topic):
    recording: Overview
    read: Annotated[Recording, BULK]

    def write_files(self, to: Destination) -> Self:
        assert to.file is not None
        back = read_recording(to.file, unit=None if any(self.read.units) else "none")
        channels = []
        for row, channel in enumerate(self.recording.channels):
            factor = VOLTS.get(back.units[row], 1) / VOLTS.get(channel.unit, 1)
            rounding = float(np.abs(back.samples[row] * factor - self.read.samples[row]).max())
            channels.append(replace(channel, largest_rounding=rounding))
        return replace(self, recording=replace(self.recording, channels=channels))


@records_warnings
def signals_convert(
    recording: RecordingLike,
    *,
    rate: float | None = None,
    unit: str | None = None,
    start: float = 0.0,
    duration: float | None = None,
    channels: Names = None,
) -> Outcome:
    """Describe a file, a `Recording` or MNE's `Raw`. ``rate`` (Hz) and ``unit`` supply what a file lacks.

    ``start`` and ``duration`` (s) keep an excerpt, and ``channels`` those that `Recording.pick` finds.
    Writing the result, as in ``result.write("a.edf")``, adds each channel's ``largest_rounding``.

    >>> import femstim as fs
    >>> fs.signals_convert(fs.Recording([[1, 2, 0]], 250, ["Cz"], "uV")).summary["recording"]["samples"]
    3
    """
    span = Span(start, duration)
    source = open_recording(recording, rate, unit, span=span)
    with located(source.path):
        read = source.recording.pick(channels) if names(channels) else source.recording
    settings = {"rate_Hz": rate, "unit": unit, **span.settings, "channels": names(channels) or None}
    heading = Heading.of(f"{source.name}, converted", settings, source.files, of_options=True)
    return RecordingOutcome(heading, (Conversion(overview(read), read),), recording=read)
