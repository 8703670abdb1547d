"""BrainVision: a .vhdr header that names a file of samples and a file of markers."""

import re
from pathlib import Path

import mne

from femstim.errors import InputError
from femstim.io.recordings.guard import truncated
from femstim.io.recordings.raw import open_raw
from femstim.io.text import read_text
from femstim.signals.recording import Recording, from_raw

_WIDTHS = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_SCALED_BY_MNE = {"µV": 1e-6, "uV": 1e-6, "mV": 1e-3, "nV": 1e-9, "µS": 1e-6, "uS": 1e-6}


def read(path: Path) -> Recording:
    keys, files = _keys(path), parts(path)
    channels, width = int(keys["numberofchannels"]), _WIDTHS.get(keys.get("binaryformat", ""))
    if width is not None:
        count, extra = divmod(files["datafile"].stat().st_size, channels * width)
        if extra or count < int(keys.get("datapoints", 1)):
            raise truncated(f"{files['datafile'].name} stops short, after {count:,} samples")
    raw = open_raw(mne.io.read_raw_brainvision, path)
    # A channel's line holds its name, reference, resolution and unit, which is µV if left out.
    lines = (keys[f"ch{row + 1}"].split(",") for row in range(channels))
    written = (parts[3] if len(parts) > 3 else "" for parts in lines)
    stated = (unit.replace("Â", "") or "µV" for unit in written)
    units = {row: (unit, _SCALED_BY_MNE.get(unit, 1.0)) for row, unit in enumerate(stated)}
    return from_raw(raw, units, single=keys.get("binaryformat") != "INT_32")


def parts(path: Path) -> dict[str, Path]:
    keys = _keys(path)
    files = {key: path.parent / keys[key] for key in ("datafile", "markerfile") if keys.get(key)}
    for file in files.values():
        if not file.is_file():
            raise InputError(
                f"{path}: it names {file.name}, which is not beside it. Keep the three files together."
            )
    return files


def _keys(path: Path) -> dict[str, str]:
    """The first value of each key: the channels' names come before their coordinates."""
    pairs = re.findall(r"^(\w+)\s*=(.*)$", read_text(path), re.MULTILINE)
    return {key.lower(): value.strip() for key, value in reversed(pairs)}
