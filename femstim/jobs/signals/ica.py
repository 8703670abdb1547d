"""``signals ica``: independent components, shown, and removed or filtered by choice."""

from dataclasses import dataclass
from typing import Annotated

from femstim import progress
from femstim.arguments import Names, Numbers, names, whole_numbers
from femstim.errors import located, option
from femstim.jobs.outcome import Outcome, Topic, records_warnings
from femstim.jobs.signals.cleaning import Cleaned, Cleaning
from femstim.jobs.signals.inputs import RecordingLike, open_recording
from femstim.records import BULK, INLINE, plain
from femstim.signals.fastica import FastIca
from femstim.signals.filters import check_frequencies
from femstim.signals.ica import (
    ComponentFigures,
    Components,
    artefact,
    component_figures,
    ica_channels,
    independent_components,
    subtract_in_place,
)
from femstim.signals.siting import ChannelSites, channel_sites
from femstim.signals.span import Span


@dataclass(frozen=True, eq=False)
class Unmixing(Topic):
    cleaned: Annotated[Cleaned, INLINE]
    converged: bool
    components: list[ComponentFigures]
    found: Annotated[Components, BULK]
    channels: Annotated[tuple[str, ...], BULK]
    scalp: Annotated[ChannelSites, BULK]


@records_warnings
def signals_ica(
    recording: RecordingLike,
    *,
    remove: Numbers = None,
    smooth: Numbers = None,
    cutoff: float = 30.0,
    wiener: Numbers = None,
    components: int | None = None,
    channels: Names = None,
    seed: int = 0,
    show_from: float = 0.0,
    rate: float | None = None,
    unit: str | None = None,
    start: float = 0.0,
    duration: float | None = None,
    algorithm: str = "parallel",
    nonlinearity: str = "tanh",
    tanh_constant: float = 1.0,
    gauss_constant: float = 1.0,
    fine_tune: str | None = None,
    fine_iterations: int = 100,
    stabilize: bool = False,
    step: float = 1.0,
    tolerance: float = 1e-4,
    iterations: int = 500,
) -> Outcome:
    """Separate a file, a `Recording` or MNE's `Raw` into independent ``components``, numbered from 1.

    Those in ``remove`` are taken out, those in ``smooth`` lose what lies above ``cutoff`` (Hz), and those in
    ``wiener`` lose their blinks. The ``channels`` are by default the good ones of EEG.
    ``seed`` sets the random start. The pictures begin at ``show_from`` (s). ``rate`` (Hz) and ``unit`` supply
    what a file lacks. ``start`` and ``duration`` (s) choose an excerpt to work on.

    FastICA's ``algorithm`` is parallel or deflation, and its ``nonlinearity`` tanh, pow3, gauss or skew, with
    ``tanh_constant`` and ``gauss_constant``. It takes ``step`` of each update, and with ``stabilize`` less
    while it swings. It stops at ``tolerance`` or after ``iterations``. A second nonlinearity may
    ``fine_tune`` the result for up to ``fine_iterations``.

    >>> import femstim as fs
    >>> eeg = fs.signals_synthesize(duration=20, blinks=150).recording
    >>> [each["action"] for each in fs.signals_ica(eeg, components=2, remove=2).summary["components"]]
    ['kept', 'removed']
    """
    removed, smoothed = whole_numbers(remove, "remove"), whole_numbers(smooth, "smooth")
    blinking = whole_numbers(wiener, "wiener")
    method = FastIca(
        algorithm=algorithm,
        nonlinearity=nonlinearity,
        tanh_constant=tanh_constant,
        gauss_constant=gauss_constant,
        fine_tune=fine_tune,
        fine_iterations=fine_iterations,
        stabilize=stabilize,
        step=step,
        tolerance=tolerance,
        iterations=iterations,
    )
    span = Span(start, duration)
    source = open_recording(recording, rate, unit, span=span)
    read = source.recording
    with located(source.path):
        if smoothed:
            with located(option("cutoff")):
                check_frequencies([cutoff], read.rate)
        picked = read.pick(names(channels) or ica_channels(read)).in_one_unit()
        cleaning = Cleaning(source, picked.channels, show_from)
        with progress.task("Separating components"):
            found = independent_components(
                picked.samples, picked.rate, components, seed, picked.events, method
            )
        taken = artefact(found, remove=removed, lowpass=smoothed, wiener=blinking, cutoff=cutoff)
    subtract_in_place(read, picked, taken)

    def action(number: int) -> str:
        if number in removed:
            return "removed"
        done = [word for word, chosen in (("Wiener", blinking), ("low-pass", smoothed)) if number in chosen]
        return " and ".join(done) or "kept"

    figures = component_figures(found, picked.channels, [action(n + 1) for n in range(len(found.sources))])
    topic = Unmixing(
        cleaning.compared(), found.converged, figures, found, picked.channels, channel_sites(read)
    )
    chosen = {"remove": removed, "smooth": smoothed, "wiener": blinking, "cutoff_Hz": cutoff}
    settings = {**chosen, "components": len(figures), "seed": seed, "rate_Hz": rate, "unit": unit}
    return cleaning.outcome("by ICA", topic, settings | span.settings | plain(method))
