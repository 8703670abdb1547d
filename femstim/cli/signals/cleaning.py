"""Commands that take one recording and write another."""

from pathlib import Path
from typing import Annotated

from femstim.cli.delivery import deliver
from femstim.cli.options import AsJson, flag, output_flag, switch
from femstim.cli.signals.options import Rate, RecordingFile, Seed, Unit

_WRITTEN = (
    "A .edf, .fif, .fif.gz, .mat or .csv file. Its report and summary go beside it: OUT.html, OUT.json."
)
_SETS = "a set: emotiv, 10-20, cap-32 or cap-128"

OutputFile = Annotated[Path, output_flag("OUT", _WRITTEN)]
FileOrFolder = Annotated[Path | None, output_flag("OUT", f"{_WRITTEN} Or a folder for all three.")]
Only = Annotated[str | None, flag("NAMES", f"Change only these channels, such as C3,C4, or {_SETS}.")]
Start = Annotated[float, flag("SECONDS", "Work on an excerpt that begins here.")]
Duration = Annotated[float | None, flag("SECONDS", "Of that excerpt; by default, to the end.")]
ShowFrom = Annotated[float, flag("SECONDS", "Where the pictures begin, counted from --start.")]


def convert(
    recording: RecordingFile,
    output: OutputFile,
    channels: Annotated[
        str | None, flag("NAMES", f"Keep only these channels, such as C3,C4, or {_SETS}.")
    ] = None,
    start: Start = 0.0,
    duration: Duration = None,
    rate: Rate = None,
    unit: Unit = None,
    as_json: AsJson = False,
) -> None:
    """Change a recording's format, keeping units, rate, names and events, and in FIF all else."""
    from femstim.jobs.signals.convert import signals_convert

    deliver(signals_convert, locals(), makes_recording=True)


def filter_(
    recording: RecordingFile,
    output: OutputFile,
    band: Annotated[tuple[float, float] | None, flag("LOW HIGH", "Pass these Hz.")] = None,
    lowpass: Annotated[float | None, flag("HZ", "Pass what lies below.")] = None,
    highpass: Annotated[float | None, flag("HZ", "Pass what lies above.")] = None,
    bandstop: Annotated[tuple[float, float] | None, flag("LOW HIGH", "Stop these Hz.")] = None,
    notch: Annotated[list[str] | None, flag("HZ", "Narrow notches, such as 50,100.")] = None,
    family: Annotated[
        str,
        flag(
            "NAMES",
            "butterworth, chebyshev1, chebyshev2 or elliptic. A,B shows both, and saves the first.",
        ),
    ] = "butterworth",
    order: Annotated[int, flag("N", "Of one pass, at each edge.")] = 4,
    ripple: Annotated[
        float | None, flag("DB", "In the passband of chebyshev1 and elliptic; 1 by default.")
    ] = None,
    attenuation: Annotated[
        float | None, flag("DB", "In the stopband of elliptic and chebyshev2; 40 by default.")
    ] = None,
    causal: Annotated[bool, switch("--causal", "Filter forward only, which delays the signal.")] = False,
    channels: Only = None,
    start: Start = 0.0,
    duration: Duration = None,
    show_from: ShowFrom = 0.0,
    rate: Rate = None,
    unit: Unit = None,
    as_json: AsJson = False,
) -> None:
    """Filter a recording, with zero phase by default.

    For chebyshev2, a cut-off is where the stopband begins. Ripple and attenuation count both passes.
    """
    from femstim.jobs.signals.filter import signals_filter

    deliver(signals_filter, locals(), makes_recording=True)


def ica(
    recording: RecordingFile,
    output: FileOrFolder = None,
    remove: Annotated[str | None, flag("LIST", "Components to remove, such as 1,3-5.")] = None,
    smooth: Annotated[str | None, flag("LIST", "Components to low-pass, for muscle.")] = None,
    cutoff: Annotated[float, flag("HZ", "Of that low-pass filter.")] = 30.0,
    wiener: Annotated[str | None, flag("LIST", "Components to filter blinks out of.")] = None,
    components: Annotated[int | None, flag("N", "By default, as many as the samples support.")] = None,
    channels: Only = None,
    algorithm: Annotated[
        str, flag("NAME", "parallel, or deflation for one component after another.")
    ] = "parallel",
    nonlinearity: Annotated[str, flag("NAME", "tanh, pow3, gauss or skew.")] = "tanh",
    tanh_constant: Annotated[float, flag("A1", "In tanh(a₁u).")] = 1.0,
    gauss_constant: Annotated[float, flag("A2", "In u exp(−a₂u²/2).")] = 1.0,
    fine_tune: Annotated[str | None, flag("NAME", "A second nonlinearity, which refines the result.")] = None,
    fine_iterations: Annotated[int, flag("N", "The most for that.")] = 100,
    stabilize: Annotated[bool, switch("--stabilize", "Shorten the step while the iteration swings.")] = False,
    step: Annotated[float, flag("MU", "The share of each update that is taken, up to 1.")] = 1.0,
    tolerance: Annotated[float, flag("X", "Stop when no component turns by more, as 1 − cos.")] = 1e-4,
    iterations: Annotated[int, flag("N", "The most; with deflation, for each component.")] = 500,
    seed: Seed = 0,
    start: Start = 0.0,
    duration: Duration = None,
    show_from: ShowFrom = 0.0,
    rate: Rate = None,
    unit: Unit = None,
    as_json: AsJson = False,
) -> None:
    """Show independent components, and remove or filter the chosen ones.

    Run it once to see the components, numbered from 1, and again with your choices. The numbers hold while
    the file, its excerpt, --channels, --components, --seed and FastICA's options stay the same.
    """
    from femstim.jobs.signals.ica import signals_ica

    deliver(signals_ica, locals(), makes_recording=True)


def emd(
    recording: RecordingFile,
    output: FileOrFolder = None,
    keep: Annotated[str | None, flag("LIST", "Modes to rebuild from, such as 2-5.")] = None,
    remove: Annotated[str | None, flag("LIST", "Or the modes to leave out.")] = None,
    modes: Annotated[int, flag("N", "How many to sift out.", min=1, max=30)] = 8,
    siftings: Annotated[
        int, flag("N", "For each mode; with --threshold, the most.", "--siftings", "--iterations")
    ] = 10,
    threshold: Annotated[
        float | None, flag("X", "Stop sifting a mode when that takes less than this share of its energy.")
    ] = None,
    envelope: Annotated[str, flag("KIND", "cubic or linear.")] = "cubic",
    channels: Only = None,
    start: Start = 0.0,
    duration: Duration = None,
    show_from: ShowFrom = 0.0,
    rate: Rate = None,
    unit: Unit = None,
    as_json: AsJson = False,
) -> None:
    """Show empirical modes, and rebuild the signal from the chosen ones.

    Mode 1 is the fastest, and mode 0 the trend that is left. The report draws the first four channels' modes.
    """
    from femstim.jobs.signals.emd import signals_emd

    deliver(signals_emd, locals(), makes_recording=True)
