"""``femstim sources``: EEG forward models, localization, and the skull's conductivity."""

from pathlib import Path
from typing import Annotated, Any

import typer

from femstim.cli.console import AsJson, OutputFolder, StudyFile
from femstim.cli.results import deliver
from femstim.errors import InputError

RecordingFile = Annotated[
    Path | None,
    typer.Option("--recording", metavar="FILE", help="Use this recording instead of the study's data."),
]


def _option(metavar: str, description: str) -> Any:
    return typer.Option(metavar=metavar, help=description)


def forward(study: StudyFile, output: OutputFolder = None, as_json: AsJson = False) -> None:
    """The dipoles' potentials at the electrodes, and gain matrices, also for MNE."""
    import femstim

    deliver(lambda: femstim.sources_forward(study), output, as_json)


def localize(
    study: StudyFile, recording: RecordingFile = None, output: OutputFolder = None, as_json: AsJson = False
) -> None:
    """Find sources with the LCMV beamformer and a dipole fit, in a recording or in simulated data."""
    import femstim

    deliver(lambda: femstim.sources_localize(study, recording=recording), output, as_json)


def conductivity(
    study: StudyFile, recording: RecordingFile = None, output: OutputFolder = None, as_json: AsJson = False
) -> None:
    """What a wrong brain-to-skull ratio costs in localization, or an estimate of it from evoked data."""
    import femstim

    deliver(lambda: femstim.sources_conductivity(study, recording=recording), output, as_json)


def circle(
    brain_radius: Annotated[float, _option("MM", "The inner circle's radius.")] = 80.0,
    head_radius: Annotated[float, _option("MM", "The outer circle's radius.")] = 92.0,
    brain_conductivity: Annotated[float, _option("S/M", "Of the inner disc.")] = 0.33,
    outer_conductivity: Annotated[float, _option("S/M", "Of the ring: CSF, skull and scalp as one.")] = 0.1,
    center: Annotated[float, _option("DEGREES", "Where the source peaks.")] = 45.0,
    width: Annotated[float, _option("DEGREES", "The bell's standard deviation.")] = 12.0,
    amplitude: Annotated[float, _option("MA/M2", "The bell's height, in mA/m².")] = 1.0,
    terms: Annotated[int, _option("N", "Terms of the Fourier series.")] = 30,
    electrodes: Annotated[int, _option("N", "Evenly spaced points at which the scalp is read.")] = 128,
    noise: Annotated[float, _option("SHARE", "The noise's RMS over the signal's.")] = 0.05,
    seed: Annotated[int, _option("N", "Of the noise.")] = 0,
    output: OutputFolder = None,
    as_json: AsJson = False,
) -> None:
    """A bell-shaped source in a two-layer circle: its scalp potential, and its recovery from noisy data."""
    settings = {key: value for key, value in locals().items() if key not in ("output", "as_json")}
    import femstim

    try:
        deliver(lambda: femstim.sources_circle(**settings), output, as_json)
    except InputError as error:
        key, _, reason = str(error).partition(": ")
        if key in settings:
            raise InputError(f"--{key.replace('_', '-')}: {reason}") from None
        raise


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    for command in (forward, localize, conductivity, circle):
        group.command()(command)
    app.add_typer(group, name="sources", help="EEG source studies.")
