"""The command that makes EEG with a known truth."""

from pathlib import Path
from typing import Annotated

from femstim.cli.delivery import deliver
from femstim.cli.options import AsJson, flag, output_flag, positional
from femstim.cli.signals.options import Seed


def synthesize(
    output: Annotated[Path, output_flag("OUT", "A .edf, .fif, .mat or .csv file, or a folder.")],
    study: Annotated[
        Path | None, positional("[STUDY]", "A head, electrodes and dipoles, as for `sources forward`.")
    ] = None,
    duration: Annotated[float, flag("SECONDS", "Of the recording.")] = 120.0,
    rate: Annotated[float, flag("HZ", "The sampling rate.")] = 250.0,
    rhythms: Annotated[
        str | None, flag("HZ", "Of each source: 3.5,11 for the focus and 10,20 for dipoles.")
    ] = None,
    erd: Annotated[
        float | None, flag("PERCENT", "Add rests T0, and tasks Tk in which source k loses this much power.")
    ] = None,
    task_seconds: Annotated[float, flag("SECONDS", "Of a task, and about of a rest.")] = 4.0,
    protocol: Annotated[
        str | None, flag("WHEN", "With --erd: Angulo-Sherman's cues, with tDCS before or between the trials.")
    ] = None,
    variability: Annotated[
        float, flag("SHARE", "How much amplitudes vary from second to second, such as 0.2.")
    ] = 0.0,
    mains: Annotated[float, flag("HZ", "The frequency of the mains.")] = 60.0,
    mains_amplitude: Annotated[str, flag("UV", "Its mean peak, in µV.")] = "5",
    noise: Annotated[str, flag("UV", "White noise, in µV RMS.")] = "1",
    blinks: Annotated[str, flag("UV", "Their peak at the forehead, in µV.")] = "0",
    focus: Annotated[
        tuple[float, float],
        flag("AT WIDTH", "Without a study: degrees from the nose to the right, and across."),
    ] = (90, 20),
    measurement: Annotated[
        Path | None, flag("FOLDER", "In place of the focus, the noisy potential that `sources circle` wrote.")
    ] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Make EEG with a known truth, from FIMALOF's focus or a study's dipoles.

    The same signal without mains, noise and blinks goes beside it, as NAME-truth.
    """
    from femstim.jobs.signals.synthesize import signals_synthesize

    deliver(signals_synthesize, locals(), makes_recording=True)
