"""The command that makes EEG with a known truth."""

from pathlib import Path
from typing import Annotated

import typer

from femstim.cli.console import AsJson
from femstim.cli.forwarding import forward
from femstim.cli.signals.options import Seed


def synthesize(
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help="A .edf, .fif, .mat or .csv file, or a folder.",
            show_default=False,
        ),
    ],
    study: Annotated[
        Path | None,
        typer.Argument(metavar="[STUDY]", help="A head, electrodes and dipoles, as for `sources forward`."),
    ] = None,
    duration: Annotated[float, typer.Option(metavar="SECONDS", help="Of the recording.")] = 120.0,
    rate: Annotated[float, typer.Option(metavar="HZ", help="The sampling rate.")] = 250.0,
    rhythms: Annotated[
        str | None,
        typer.Option(metavar="HZ", help="Of each source: 3.5,11 for the focus and 10,20 for dipoles."),
    ] = None,
    erd: Annotated[
        float | None,
        typer.Option(
            metavar="PERCENT", help="Add rests T0, and tasks Tk in which source k loses this much power."
        ),
    ] = None,
    task_seconds: Annotated[
        float, typer.Option(metavar="SECONDS", help="Of a task, and about of a rest.")
    ] = 4.0,
    variability: Annotated[
        float,
        typer.Option(metavar="SHARE", help="How much amplitudes vary from second to second, such as 0.2."),
    ] = 0.0,
    mains: Annotated[float, typer.Option(metavar="HZ", help="The frequency of the mains.")] = 60.0,
    mains_amplitude: Annotated[str, typer.Option(metavar="UV", help="Its mean peak, in µV.")] = "5",
    noise: Annotated[str, typer.Option(metavar="UV", help="White noise, in µV RMS.")] = "1",
    blinks: Annotated[str, typer.Option(metavar="UV", help="Their peak at the forehead, in µV.")] = "0",
    focus: Annotated[
        tuple[float, float],
        typer.Option(
            metavar="AT WIDTH", help="Without a study: degrees from the nose to the right, and across."
        ),
    ] = (90, 20),
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Make EEG with a known truth, from FIMALOF's focus or a study's dipoles.

    The same signal without mains, noise and blinks goes beside it, as NAME-truth.
    """
    from femstim.jobs.signals.synthesize import signals_synthesize

    forward(signals_synthesize, locals(), makes_recording=True)
