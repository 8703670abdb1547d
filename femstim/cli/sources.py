"""``femstim sources``: EEG forward models, localization, and the skull's conductivity."""

from pathlib import Path
from typing import Annotated

from femstim.cli.delivery import deliver
from femstim.cli.options import AsJson, OutputFolder, StudyFile, flag
from femstim.errors import InputError, option

RecordingFile = Annotated[
    Path | None, flag("FILE", "Use this recording instead of the study's data.", "--recording")
]


def forward(study: StudyFile, output: OutputFolder = None, as_json: AsJson = False) -> None:
    """The dipoles' potentials at the electrodes, and gain matrices, also for MNE."""
    from femstim.jobs.sources.forward import sources_forward

    deliver(sources_forward, locals())


def localize(
    study: StudyFile, recording: RecordingFile = None, output: OutputFolder = None, as_json: AsJson = False
) -> None:
    """Find sources with the LCMV beamformer and a dipole fit, in a recording or in simulated data."""
    from femstim.jobs.sources.localize import sources_localize

    deliver(sources_localize, locals())


def conductivity(
    study: StudyFile, recording: RecordingFile = None, output: OutputFolder = None, as_json: AsJson = False
) -> None:
    """What a wrong brain-to-skull ratio costs in localization, or an estimate of it from evoked data."""
    from femstim.jobs.sources.conductivity import sources_conductivity

    deliver(sources_conductivity, locals())


def circle(
    brain_radius: Annotated[float, flag("MM", "The inner circle's radius.")] = 80.0,
    head_radius: Annotated[float, flag("MM", "The outer circle's radius.")] = 92.0,
    brain_conductivity: Annotated[float, flag("S/M", "Of the inner disc.")] = 0.33,
    outer_conductivity: Annotated[float, flag("S/M", "Of the ring: CSF, skull and scalp as one.")] = 0.1,
    center: Annotated[float, flag("DEGREES", "Where the source peaks.")] = 45.0,
    width: Annotated[float, flag("DEGREES", "The bell's standard deviation.")] = 12.0,
    amplitude: Annotated[float, flag("MA/M2", "The bell's height, in mA/m².")] = 1.0,
    terms: Annotated[int, flag("N", "Terms of the Fourier series.")] = 30,
    electrodes: Annotated[
        int | None, flag("N", "Evenly spaced points at which the scalp is read; 128 by default.")
    ] = None,
    step: Annotated[float | None, flag("DEGREES", "Or the angle between those points.")] = None,
    noise: Annotated[float, flag("SHARE", "The noise's RMS over the signal's.")] = 0.05,
    seed: Annotated[int, flag("N", "Of the noise.")] = 0,
    output: OutputFolder = None,
    as_json: AsJson = False,
) -> None:
    """A bell-shaped source in a two-layer circle: its scalp potential, and its recovery from noisy data."""
    given = {name: value for name, value in locals().items() if value is not None}
    from femstim.jobs.sources.circle import sources_circle

    try:
        deliver(sources_circle, given)
    except InputError as error:  # it starts with the name of the argument, as one about a study's key does
        name, _, reason = str(error).partition(": ")
        if name in given:
            raise InputError(f"{option(name)}: {reason}") from None
        raise
