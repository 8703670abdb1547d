"""EEGLAB's data sets, continuous or in epochs: a .set file, with the samples inside it or in a .fdt file."""

from pathlib import Path

import mne

from femstim.io.recordings.guard import truncated
from femstim.io.recordings.matlab import check_container
from femstim.io.recordings.raw import open_raw
from femstim.signals.cuts import joined_epochs
from femstim.signals.recording import Recording, check_size, from_raw
from femstim.signals.span import Span


def read(path: Path, span: Span) -> Recording:
    check_container(path)
    try:
        raw, cuts = open_raw(mne.io.read_raw_eeglab, path), None
    except TypeError as error:
        if "number of trials" not in str(error):
            raise
        if path.with_suffix(".fdt").is_file():
            check_size(2 * path.with_suffix(".fdt").stat().st_size)  # MNE loads epochs in double precision
        raw, cuts = joined_epochs(open_raw(mne.read_epochs_eeglab, path))
    else:
        samples, needed = Path(raw.filenames[0]), 4 * len(raw.ch_names) * int(raw.n_times)
        if samples.suffix.lower() == ".fdt" and samples.stat().st_size < needed:
            raise truncated(f"{samples.name} has {samples.stat().st_size:,} of {needed:,} bytes")
    return from_raw(
        raw, dict.fromkeys(range(len(raw.ch_names)), ("µV", 1e-6)), single=True, cuts=cuts, span=span
    )
