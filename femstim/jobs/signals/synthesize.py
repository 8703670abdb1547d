"""``signals synthesize``: EEG with a known truth, from FIMALOF's focus or from a study's dipoles."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from femstim.arguments import Numbers, frequencies, microvolts
from femstim.arrays import Floats
from femstim.errors import InputError, located, option
from femstim.io.measurement import measurement_in, read_summary
from femstim.jobs.outcome import Heading, Outcome, Topic, records_warnings
from femstim.jobs.signals.outputs import RecordingOutcome
from femstim.records import BULK, Quantity, plain
from femstim.signals.overview import Overview, overview
from femstim.signals.synthesis import (
    CIRCLE,
    Recipe,
    Synthetic,
    check_recipe,
    focus_gain,
    measured_gain,
    synthesize,
)

if TYPE_CHECKING:
    from femstim.study.schema import StudyLike

_FOCUS = (90.0, 20.0)


@dataclass(frozen=True)
class PlantedSource:
    number: int
    largest_at: str
    amplitude: Annotated[float, Quantity("µV")]
    event: str | None  # in which it desynchronizes
    erd: Annotated[float | None, Quantity("%")]
    gain: Annotated[dict[str, float], Quantity("µV")]


@dataclass(frozen=True, eq=False)
class Synthesis(Topic):
    recording: Overview
    sources: list[PlantedSource]
    made: Annotated[Synthetic, BULK]


@records_warnings
def signals_synthesize(
    study: "StudyLike | None" = None,
    *,
    duration: float = 120.0,
    rate: float = 250.0,
    rhythms: Numbers = None,
    erd: float | None = None,
    task_seconds: float = 4.0,
    variability: float = 0.0,
    mains: float = 60.0,
    mains_amplitude: float | str = 5.0,
    noise: float | str = 1.0,
    blinks: float | str = 0.0,
    focus: tuple[float, float] = _FOCUS,
    seed: int = 0,
    measurement: Any = None,
    protocol: str | None = None,
) -> Outcome:
    """EEG from a ``study``'s dipoles, or else from a ``focus`` at this angle from the nose and width (°).

    ``duration`` and ``task_seconds`` are in s; ``rate``, ``rhythms`` and ``mains`` in Hz; and
    ``mains_amplitude``, ``noise`` and ``blinks`` in µV. With ``erd`` (%), source k loses that much power in
    the events Tk. ``variability`` is the share by which amplitudes vary from second to second. The same
    ``seed`` gives the same signals. A ``measurement`` takes the place of the focus: the result of
    `sources_circle`, or the folder that it was written to. ``protocol`` gives the cues of Angulo-Sherman's
    sessions, with stimulation ``before`` the recording or ``between`` its trials.

    >>> import femstim as fs
    >>> fs.signals_synthesize(duration=20, erd=50).recording
    <Recording: 20 channels, 20 s at 250 Hz, 4 events>
    """
    recipe = Recipe(
        duration=duration,
        rate=rate,
        variability=variability,
        erd=erd,
        task=task_seconds,
        mains=mains,
        mains_amplitude=microvolts(mains_amplitude, "mains_amplitude"),
        noise=microvolts(noise, "noise"),
        blinks=microvolts(blinks, "blinks"),
        seed=seed,
        protocol=protocol and protocol.casefold(),
    )
    if study is not None:  # dipoles with one steady rhythm would stay in step, as no two parts of a brain do
        recipe = replace(recipe, rhythms=(10.0, 20.0), linewidth=1.0)
    if rhythms is not None:
        recipe = replace(recipe, rhythms=tuple(frequencies(rhythms, "rhythms")))
    check_recipe(recipe)
    settings = plain(recipe)
    if measurement is not None:
        if study is not None or tuple(focus) != _FOCUS:
            raise InputError(
                f"{option('measurement')} has a source of its own. Give no study and no {option('focus')}."
            )
        channels, (gain, inputs, used) = list(CIRCLE), _measured(measurement)
        settings.update(measurement=used)
    elif study is None:
        channels, gain, inputs = list(CIRCLE), focus_gain(*focus), []
        settings.update(focus_deg=focus[0], focus_width_deg=focus[1])
    else:
        from femstim.jobs.sources.setup import dipole_potentials
        from femstim.study.schema import load_study

        loaded = load_study(study)
        electrodes, volts = dipole_potentials(loaded)
        channels, gain, inputs = list(electrodes), volts.T * 1e6, loaded.input_files()
        settings.update(study=loaded.as_used())
    made, sources = synthesize(gain, channels, recipe), []
    for number, column in enumerate(gain.T, 1):
        row, event = np.abs(column).argmax(), None if erd is None else f"T{number}"
        by_channel = dict(zip(channels, column.tolist(), strict=True))
        sources.append(PlantedSource(number, channels[row], float(abs(column[row])), event, erd, by_channel))
    heading = Heading.of("Synthetic EEG", settings, inputs, of_options=True)
    topic = Synthesis(overview(made.recording), sources, made)
    return RecordingOutcome(heading, (topic,), recording=made.recording, siblings={"-truth": made.truth})


def _measured(given: Any) -> tuple[Floats, list[Path], Any]:
    """The gain, the file that it came from, and the measurement's settings."""
    file = None
    if isinstance(given, str | os.PathLike):
        file = Path(given, "summary.json") if Path(given).is_dir() else Path(given)
    with located(file or option("measurement")):
        if file is not None:
            summary = read_summary(file)
        else:
            summary = plain(given) if isinstance(given, Mapping | Outcome) else getattr(given, "summary", {})
        return measured_gain(*measurement_in(summary)), [file] if file else [], summary.get("settings")
