"""What ``filter``, ``ica`` and ``emd`` share: a recording changed in place, and set beside how it was."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from femstim.errors import InputError, located, option
from femstim.jobs.outcome import Heading, Outcome, Topic
from femstim.jobs.signals.inputs import Input
from femstim.jobs.signals.outputs import RecordingOutcome
from femstim.records import BULK, UNLISTED
from femstim.signals.overview import (
    BandChange,
    Overview,
    band_changes,
    commonest_unit,
    excerpt,
    mean_spectrum,
    overview,
)
from femstim.signals.recording import Recording
from femstim.signals.spectra import Spectrum


@dataclass(frozen=True, eq=False)
class Cleaned:
    recording: Overview
    power_unit: str
    band_power: list[BandChange]
    unit: Annotated[str, UNLISTED]
    start: Annotated[float, UNLISTED]  # s, of the excerpts
    excerpts: Annotated[tuple[Recording, Recording], BULK]  # before and after
    spectra: Annotated[tuple[Spectrum, Spectrum], BULK]


class Cleaning:
    """Made before the ``channels`` change. To save memory, it keeps only their excerpt and spectrum."""

    def __init__(self, source: Input, channels: Sequence[str], start: float) -> None:
        read = source.recording
        with located(source.path):
            self.source, self.start, self.rows = source, start, read.treated_rows(channels)
            if not 0 <= start <= read.duration - 2 / read.rate:
                given = option("show_from", start)
                raise InputError(
                    f"{given} lies outside the recording's {read.duration:g} s. "
                    f"In an excerpt, it counts from {option('start')}."
                )
        self._excerpt, self._spectrum = excerpt(read, start, self.rows), mean_spectrum(read, self.rows)

    def compared(self, now: Recording | None = None) -> Cleaned:
        """With the source as it has become, or with another version of it."""
        now = now or self.source.recording
        excerpts = self._excerpt, excerpt(now, self.start, self.rows)
        spectra, unit = (self._spectrum, mean_spectrum(now, self.rows)), commonest_unit(now, self.rows)
        squared = f"{unit or 'unit'}²"
        return Cleaned(overview(now), squared, band_changes(*spectra), unit, self.start, excerpts, spectra)

    def outcome(self, how: str, topic: Topic, settings: dict[str, Any]) -> Outcome:
        source = self.source
        settings = settings | {"channels": [source.recording.channels[row] for row in self.rows]}
        heading = Heading.of(f"{source.name}, {how}", settings, source.files, of_options=True)
        return RecordingOutcome(heading, (topic,), recording=source.recording)
