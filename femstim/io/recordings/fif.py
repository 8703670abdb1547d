"""MNE's FIF. It holds voltages in volts, so the recording's own units go into the file's description."""

import struct
from pathlib import Path

import mne
from mne.io.constants import FIFF

from femstim.errors import InputError
from femstim.io.recordings.guard import truncated
from femstim.io.recordings.raw import open_raw
from femstim.signals.mne_raw import units_of
from femstim.signals.recording import Recording, from_raw


def read(path: Path) -> Recording:
    _check_whole(path)
    raw = open_raw(mne.io.read_raw_fif, path)
    return from_raw(raw, units_of(raw), single=raw.orig_format in ("short", "single"))


def write(recording: Recording, path: Path) -> None:
    if path.suffix != ".fif":
        raise InputError("the name must end in .fif, in small letters.")
    recording.to_mne().save(path, verbose="error")


def _check_whole(path: Path) -> None:
    """Follow the file's tags to its end: MNE reads a file that stops early as a shorter recording."""
    size, position, depth = path.stat().st_size, 0, 0
    with path.open("rb") as file:
        while position + 16 <= size:
            file.seek(position)
            kind, _, length, following = struct.unpack(">iIii", file.read(16))
            if (position == 0 and kind != FIFF.FIFF_FILE_ID) or length < 0 or 0 < following <= position:
                raise InputError("this is not a FIF file, or it is damaged. Copy or export it again.")
            depth += {FIFF.FIFF_BLOCK_START: 1, FIFF.FIFF_BLOCK_END: -1}.get(kind, 0)
            position = following if following > 0 else position + 16 + length
            if following == FIFF.FIFFV_NEXT_NONE:
                break
    if depth > 0 or position > size:
        raise truncated("it ends in the middle of its data")
