"""What the screens ask of their worker. The engine is imported inside each, so only the worker loads it."""

import importlib
from contextlib import chdir, suppress
from pathlib import Path

import numpy as np

from femstim import progress
from femstim.app.signals.answers import (
    MeasuredCircle,
    RecordingFacts,
    StepFindings,
    TracePicture,
    TraceRequest,
)
from femstim.app.signals.steps import SignalChain, SignalStep
from femstim.errors import InputError, collected_warnings


def load_engine() -> None:
    for module in ("femstim.app.signals.pictures", "femstim.io.recordings.edf", "mne.io.edf"):
        importlib.import_module(module)


def facts_of(chain: SignalChain) -> RecordingFacts:
    from femstim.app.signals import held
    from femstim.signals.channel_sets import CHANNEL_SETS
    from femstim.signals.scalp import site_of

    read = held.input_after(chain)
    recording, sets = read.recording, {}
    for name in CHANNEL_SETS:
        with suppress(InputError):
            sets[name] = tuple(recording.channels[row] for row in recording.rows([name]))
    others = set(recording.channels) - set(sets.get("emotiv", ()))
    is_emotiv = "emotiv" in sets and bool(others) and not any(map(site_of, others))
    size = recording.rate, recording.duration, len(recording.events)
    return RecordingFacts(recording.channels, *size, sets, is_emotiv, read.warnings)


def findings_of(chain: SignalChain, steps: tuple[SignalStep, ...]) -> StepFindings:
    """Run each of the ``steps`` on the chain's result."""
    from femstim.app.signals import held, pictures
    from femstim.jobs.signals.filter import Filtering
    from femstim.jobs.signals.ica import Unmixing

    warnings, responses, converged = [], {}, True
    for step in steps:
        outcome = held.separation_of(chain.then(step))
        warnings.append(outcome.warnings)
        if filtering := outcome.topic(Filtering):
            half = filtering.design.rate / 2
            grid = np.union1d(np.linspace(0, half, 513), np.geomspace(half / 2000, half, 300))
            responses[outcome.heading.settings["family"]] = pictures.points(
                grid, filtering.design.gain_db(grid)
            )
        if unmixing := outcome.topic(Unmixing):
            converged = unmixing.converged
    made, last = outcome.recording, chain.then(step)
    assert made is not None
    start = round(held.span_of(last).start * made.rate) / made.rate
    channels = pictures.treated_channels(last)
    return StepFindings(start, made.duration, channels, converged, responses, tuple(warnings))


def picture_of(request: TraceRequest) -> TracePicture:
    from femstim.app.signals import pictures

    return pictures.picture(request)


def measure(chain: SignalChain) -> MeasuredCircle:
    from femstim.app.signals import held
    from femstim.app.signals.pictures import points
    from femstim.jobs.sources.circle import CircleRun

    run = held.outcome_of(chain).topic(CircleRun)
    assert run is not None
    trip, angles = run.circle, run.circle.curves.angle
    curves = {
        "source": points(angles, 1e3 * trip.curves.source),
        "series": points(angles, 1e3 * trip.curves.series),
        "recovered": points(angles, 1e3 * trip.curves.recovered),
        "exact": points(angles, 1e6 * trip.curves.potential),
        "noisy": points(trip.electrode_angles, 1e6 * trip.measured),
    }
    return MeasuredCircle(
        curves, 100 * trip.series_error, 100 * trip.recovery_error, float(trip.recovered_center)
    )


def save(chain: SignalChain, name: str) -> tuple[str, ...]:
    """Write the chain's result, though never over the file that it began with. Returns the warnings."""
    from femstim.app.signals import held
    from femstim.io.recordings import check_recording_output, recording_files, write_recording

    with chdir(chain.folder):
        check_recording_output(Path(name), *(recording_files(Path(chain.file)) if chain.file else ()))
        recording = held.result_of(chain).recording
        with progress.task("Writing the recording"), collected_warnings() as warnings:
            write_recording(recording, name)
    return tuple(warnings)
