"""``signals emd``: empirical modes, shown, and the signal rebuilt from the chosen ones."""

import numpy as np

from femstim import progress
from femstim.arguments import Names, Numbers, names, whole_numbers
from femstim.arrays import Floats
from femstim.errors import located
from femstim.report.signals.cleaning import mode_picture, mode_table
from femstim.signals.emd import chosen_modes, empirical_modes
from femstim.study.findings import Findings, records_warnings
from femstim.study.signals.cleaning import Cleaning
from femstim.study.signals.inputs import RecordingLike, open_recording

_CHANNELS_WITH_MODES_SHOWN = 4


@records_warnings
def signals_emd(
    recording: RecordingLike,
    *,
    keep: Numbers = None,
    remove: Numbers = None,
    modes: int = 8,
    siftings: int = 10,
    channels: Names = None,
    show_from: float = 0.0,
    rate: float | None = None,
    unit: str | None = None,
) -> Findings:
    """Decompose each channel, and rebuild it from the chosen modes. Mode 1 is the fastest, 0 the trend."""
    kept = chosen_modes(modes, whole_numbers(keep, "keep"), whole_numbers(remove, "remove"))
    source = open_recording(recording, rate, unit)
    read = source.recording
    with located(source.path):
        job = Cleaning.begin(source, read.rows(names(channels) or read.channels), show_from)
    variances, frequencies = [], []
    shown: dict[int, Floats] = {}
    with progress.task("Sifting", len(job.rows)) as advance:
        for row in job.rows:
            found = empirical_modes(read.samples[row].astype(float), modes, siftings)
            read.samples[row] = found[kept].sum(axis=0)
            variances.append(100 * found.var(axis=1) / (found.sum(axis=0).var() or 1))
            crossings = np.diff(found > found.mean(axis=1, keepdims=True), axis=1).sum(axis=1)
            frequencies.append(crossings / (2 * read.duration))
            if len(shown) < _CHANNELS_WITH_MODES_SHOWN:
                shown[row] = found
            advance(1)
    entries = [
        {
            "number": number,
            "mean_frequency_Hz": float(np.median(frequencies, axis=0)[number]),
            "variance_percent": float(np.median(variances, axis=0)[number]),
            "action": "kept" if number in kept else "removed",
        }
        for number in (*range(1, modes + 1), 0)
    ]
    return job.finish(
        "by EMD",
        {"keep": kept, "modes": modes, "siftings": siftings, "rate_Hz": rate, "unit": unit},
        {"modes": entries},
        mode_table(entries),
        lambda: [mode_picture(found, read, row, kept, show_from) for row, found in shown.items()],
    )
