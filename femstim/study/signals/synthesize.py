"""``signals synthesize``: EEG with a known truth, from FIMALOF's focus or from a study's dipoles."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from femstim.arguments import Numbers, frequencies, microvolts
from femstim.arrays import Floats
from femstim.io.summary import new_summary
from femstim.report.page import Section
from femstim.report.signals.charts import excerpt, mean_spectrum, spectra_picture, traces_picture
from femstim.report.signals.cleaning import recording_tables, source_table
from femstim.signals.synthesis import CIRCLE, Recipe, check_recipe, focus_gain, synthesize
from femstim.study.findings import Findings, records_warnings
from femstim.study.signals.inputs import describe
from femstim.study.signals.outputs import RecordingFindings

if TYPE_CHECKING:
    from femstim.study.schema import StudyLike

_UNITS = {
    **dict.fromkeys(("duration", "task"), "_s"),
    **dict.fromkeys(("rate", "rhythms", "linewidth", "mains"), "_Hz"),
    **dict.fromkeys(("mains_amplitude", "noise", "blinks"), "_uV"),
    "erd": "_percent",
}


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
    focus: tuple[float, float] = (90.0, 20.0),
    seed: int = 0,
) -> Findings:
    """From a study's dipoles, or else from a ``focus`` at this place and width (°). Amplitudes are in µV."""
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
    )
    if study is not None:  # dipoles with one steady rhythm would stay in step, as no two parts of a brain do
        recipe = replace(recipe, rhythms=(10.0, 20.0), linewidth=1.0)
    if rhythms is not None:
        recipe = replace(recipe, rhythms=tuple(frequencies(rhythms, "rhythms")))
    check_recipe(recipe)
    if study is None:
        settings = {"focus_deg": focus[0], "focus_width_deg": focus[1]}
        return _findings(recipe, focus_gain(*focus), CIRCLE, settings, [])

    from femstim.study.schema import load_study
    from femstim.study.sources.model import dipole_potentials

    loaded = load_study(study)
    names, volts = dipole_potentials(loaded)
    return _findings(recipe, volts.T * 1e6, names, {"study": loaded.as_used()}, loaded.input_files())


def _findings(
    recipe: Recipe,
    gain: Floats,
    channels: Sequence[str],
    settings: dict[str, Any],
    inputs: list[Path],
) -> Findings:
    made = synthesize(gain, channels, recipe)
    used = {key + _UNITS.get(key, ""): value for key, value in asdict(recipe).items()}
    summary = new_summary("Synthetic EEG", used | settings, inputs)
    summary["recording"] = describe(made.recording)
    summary["sources"] = [
        {
            "number": number,
            "largest_at": channels[np.abs(column).argmax()],
            "amplitude_uV": float(np.abs(column).max()),
            "event": None if recipe.erd is None else f"T{number}",
            "erd_percent": recipe.erd,
            "gain_uV": dict(zip(channels, column.tolist(), strict=True)),
        }
        for number, column in enumerate(gain.T, 1)
    ]
    tables = [*recording_tables(summary["recording"]), source_table(summary["sources"])]

    def sections() -> list[Section]:
        versions = {"recording": made.recording, "truth": made.truth}
        traces = traces_picture({name: excerpt(one) for name, one in versions.items()})
        spectra = spectra_picture({name: mean_spectrum(one)[0] for name, one in versions.items()}, "µV")
        return [Section("Recording", [*tables, traces, spectra])]

    truth = {"-truth": made.truth}
    return RecordingFindings(summary, tables, sections, inputs, recording=made.recording, siblings=truth)
