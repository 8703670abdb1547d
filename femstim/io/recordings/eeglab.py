"""EEGLAB's continuous data sets: a .set file, with the samples inside it or in a .fdt file."""

from pathlib import Path

import mne

from femstim.io.recordings.guard import truncated
from femstim.io.recordings.matlab import check_container
from femstim.io.recordings.raw import open_raw
from femstim.signals.recording import Recording, from_raw


def read(path: Path) -> Recording:
    check_container(path)
    raw = open_raw(mne.io.read_raw_eeglab, path)
    samples = Path(raw.filenames[0])
    needed = 4 * len(raw.ch_names) * int(raw.n_times)
    if samples.suffix.lower() == ".fdt" and samples.stat().st_size < needed:
        raise truncated(f"{samples.name} has {samples.stat().st_size:,} of {needed:,} bytes")
    return from_raw(raw, dict.fromkeys(range(len(raw.ch_names)), ("µV", 1e-6)), single=True)
