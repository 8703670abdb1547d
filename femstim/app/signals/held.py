"""What the worker keeps between calls. All of it follows from a chain, so a new worker finds it again.

This loads the engine, so the server does not import it.
"""

from contextlib import chdir
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from femstim import progress
from femstim.app.folder import Folder
from femstim.app.signals.steps import SignalChain, stamp_of
from femstim.app.wording import Refusal
from femstim.arrays import Floats
from femstim.errors import collected_warnings
from femstim.io.recordings import read_recording
from femstim.jobs.outcome import Outcome
from femstim.jobs.signals.companions import companions
from femstim.jobs.signals.convert import signals_convert
from femstim.jobs.signals.emd import Sifting, signals_emd
from femstim.jobs.signals.filter import signals_filter
from femstim.jobs.signals.ica import Unmixing, signals_ica
from femstim.jobs.signals.rebuilding import handed_on, without_components, without_modes
from femstim.signals.envelopes import Extremes
from femstim.signals.ica import smoothed
from femstim.signals.recording import Recording
from femstim.signals.span import Span
from femstim.signals.spectra import Spectrum, channel_spectra

_JOBS: dict[str, Any] = {
    "convert": signals_convert,
    "filter": signals_filter,
    "ica": signals_ica,
    "emd": signals_emd,
}


class HeldSignals:
    """Rows of samples, with what drawing them takes."""

    def __init__(self, samples: Floats, rate: float) -> None:
        self.samples, self.rate = samples, rate
        self._spectra: dict[int, Spectrum] = {}

    @cached_property
    def extremes(self) -> Extremes:
        return Extremes(self.samples)

    @cached_property
    def deviations(self) -> Floats:
        return np.array([row.std() for row in self.samples], float)

    def spectrum(self, row: int) -> Spectrum:
        if row not in self._spectra:
            self._spectra[row] = channel_spectra(self.samples[row, None], self.rate)
        return self._spectra[row]


class HeldRecording(HeldSignals):
    def __init__(self, recording: Recording, warnings: tuple[str, ...] = ()) -> None:
        super().__init__(recording.samples, recording.rate)
        self.recording, self.warnings = recording, warnings


@lru_cache(2)
def input_after(chain: SignalChain) -> HeldRecording:
    """As the command after the chain's last would read it."""
    if chain.last.command != "open":
        return HeldRecording(handed_on(result_of(chain).recording, chain.folder))
    options, folder = chain.last.options, Folder(chain.folder)
    name = options["file"]
    if stamp_of(folder.existing(name)) != options["stamp"]:
        raise Refusal("signals.changed", name=name)
    with chdir(chain.folder), progress.task("Reading the recording"), collected_warnings() as warnings:
        for other in companions(Path(name)):
            if not other.resolve().is_relative_to(folder.root):
                raise Refusal("signals.companion", name=name, other=other.name)
        recording = read_recording(name, rate=options.get("rate"), unit=options.get("unit"))
    return HeldRecording(recording, tuple(warnings))


def span_of(chain: SignalChain) -> Span:
    return Span(chain.last.options.get("start", 0.0), chain.last.options.get("duration"))


@lru_cache(2)
def excerpt_of(chain: SignalChain, span: Span) -> HeldRecording:
    whole = input_after(chain)
    return whole if span.is_whole else HeldRecording(whole.recording.within(span))


@lru_cache(5)  # four families of filter, and what was tried before them
def outcome_of(chain: SignalChain) -> Outcome:
    """Of the last step's job."""
    step = chain.last
    if step.command == "circle":
        from femstim.jobs.sources.circle import sources_circle

        return sources_circle(**step.options)
    if step.command == "synthesize":
        from femstim.jobs.signals.synthesize import signals_synthesize

        return signals_synthesize(measurement=outcome_of(chain.earlier), **step.options)
    return _JOBS[step.command](input_after(chain.earlier).recording, **step.options)


def separation_of(chain: SignalChain) -> Outcome:
    return outcome_of(chain.earlier.then(chain.last.unticked))


def result_of(chain: SignalChain) -> HeldRecording:
    """What the last step's command writes."""
    return _rebuilt(chain) if chain.last.command in ("ica", "emd") else _made(chain)


@lru_cache(4)
def _made(chain: SignalChain) -> HeldRecording:
    recording = outcome_of(chain).recording
    assert recording is not None
    return HeldRecording(recording)


@lru_cache(1)
def _rebuilt(chain: SignalChain) -> HeldRecording:
    [topic], options = separation_of(chain).topics, chain.last.options
    before, remove = excerpt_of(chain.earlier, span_of(chain)).recording, options.get("remove", ())
    if isinstance(topic, Sifting):
        return HeldRecording(without_modes(before, topic, remove))
    assert isinstance(topic, Unmixing)
    smooth, cutoff = options.get("smooth", ()), options.get("cutoff", 30.0)
    return HeldRecording(without_components(before, topic, remove, smooth, cutoff))


@lru_cache(2)
def parts_of(chain: SignalChain) -> HeldSignals:
    """The last step's components, low-passed where it says so; or its modes, with the trend in row 0."""
    [topic], options = separation_of(chain).topics, chain.last.options
    if isinstance(topic, Sifting):
        [modes] = topic.shown.values()
        return HeldSignals(modes, topic.cleaned.recording.rate)
    assert isinstance(topic, Unmixing)
    sources, rate = topic.found.sources, topic.found.rate
    if rows := [number - 1 for number in options.get("smooth", ())]:
        sources = sources.copy()
        sources[rows] = smoothed(sources[rows], rate, options["cutoff"])
    return HeldSignals(sources, rate)
