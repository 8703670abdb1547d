"""MNE's FIF: raw data, epochs or averages. Voltages are in volts, and the description notes other units."""

import re
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from femstim.errors import InputError
from femstim.io.fif import fif_blocks
from femstim.io.recordings.raw import open_raw
from femstim.signals.cuts import joined_averages, joined_epochs
from femstim.signals.mne_info import units_of
from femstim.signals.recording import Recording, check_size, from_raw
from femstim.signals.span import Span

_RAW_BLOCKS = {FIFF.FIFFB_RAW_DATA, FIFF.FIFFB_CONTINUOUS_DATA, FIFF.FIFFB_IAS_RAW_DATA}
_NAMED_AS_RAW = re.compile(r"(raw|_meg|_i?eeg)\.fif(\.gz)?$")


def read(path: Path, span: Span) -> Recording:
    blocks, cuts = fif_blocks(path), None
    if blocks & _RAW_BLOCKS:
        raw = open_raw(mne.io.read_raw_fif, path, allow_maxshield="yes")
        for part in raw.filenames[1:]:
            fif_blocks(Path(part))
        precision = raw.orig_format
    elif FIFF.FIFFB_MNE_EPOCHS in blocks:
        epochs = open_raw(mne.read_epochs, path, proj=False, preload=False)
        check_size(8 * len(epochs.events) * len(epochs.ch_names) * len(epochs.times))
        raw, cuts = joined_epochs(epochs)
        first = raw.get_data(stop=len(epochs.times))  # MNE does not tell how it found them stored
        precision = "single" if (first == first.astype(np.float32)).all() else "double"
    elif FIFF.FIFFB_EVOKED in blocks:
        averages = open_raw(mne.read_evokeds, path, proj=False, allow_maxshield="yes")
        (raw, cuts), precision = joined_averages(averages), "unknown"
    else:
        kind = "" if (what := mne.what(path)) == "unknown" else f"MNE's {what}, and "
        raise InputError(f"this holds {kind}no samples. Give a file of raw data, epochs or averages.")
    # A zipped file is unpacked from its start for each read.
    single = cuts is None and precision in ("short", "single")
    zipped = path.suffix.lower() == ".gz"
    recording = from_raw(
        raw, units_of(raw.info), cuts=cuts, typed=True, span=span, single=single, at_once=zipped
    )
    assert recording.header is not None
    return replace(recording, header=replace(recording.header, double=precision in ("double", "int")))


def write(recording: Recording, path: Path) -> None:
    """Epochs and averages are written as such, unless the name is that of raw data."""
    if not path.name.endswith((".fif", ".fif.gz")):
        raise InputError("the name must end in .fif or .fif.gz, in small letters.")
    raw, cuts = recording.to_mne(), recording.cuts
    precision = "double" if recording.header and recording.header.double else "single"
    if cuts is None or _NAMED_AS_RAW.search(path.name):
        raw.save(path, fmt=precision, verbose="error")
    elif cuts.kind == "Epochs":
        cuts.epochs(raw).save(path, fmt=precision, verbose="error")
    else:
        mne.write_evokeds(path, cuts.averages(raw), verbose="error")


def parts(path: Path) -> list[Path]:
    """The file, and those in which MNE goes on where one would pass 2 GB."""
    stem, _, ending = path.name.rpartition(".fif")
    found = [path]
    while True:
        number = len(found)
        by_bids = path.name.replace("_split-01_", f"_split-{number + 1:02}_")
        following = path.with_name(f"{stem}-{number}.fif{ending}" if by_bids == path.name else by_bids)
        if not following.is_file():
            return found
        found.append(following)
