"""BrainVision: a .vhdr header that names a file of samples and a file of markers."""

import re
from datetime import UTC, datetime
from pathlib import Path

import mne

from femstim.errors import InputError, warn
from femstim.io.recordings.appended import CUE_TYPE, ORIGIN_KEY, UNKNOWN_UNIT
from femstim.io.recordings.guard import truncated
from femstim.io.recordings.raw import open_raw
from femstim.io.text import read_text
from femstim.signals.recording import Recording, from_raw
from femstim.signals.span import Span

_WIDTHS = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_SCALED_BY_MNE = {"µV": 1e-6, "uV": 1e-6, "mV": 1e-3, "nV": 1e-9, "µS": 1e-6, "uS": 1e-6}
_START = re.compile(rb"(?m)^Mk\d+=New Segment,.*,(\d{20})\s*$")


def read(path: Path, span: Span) -> Recording:
    keys, files = _keys(path), parts(path)
    is_ours = ORIGIN_KEY.lower() in keys  # a run that was killed may have stopped in the middle of a write
    channels, width = int(keys["numberofchannels"]), _WIDTHS.get(keys.get("binaryformat", ""))
    if width is not None:
        count, extra = divmod(files["datafile"].stat().st_size, channels * width)
        if (extra and not is_ours) or count < int(keys.get("datapoints", 1)):
            raise truncated(f"{files['datafile'].name} stops short, after {count:,} samples")
    named, markers = keys.get("markerfile"), files.get("markerfile")
    if named and markers != path.parent / named:
        instead = f"{markers.name} is read in its place" if markers else "there are no events"
        warn(f"{path}: its marker file, {named}, was not found, so {instead}.")
    raw = open_raw(_with_markers, path, may_end_early=is_ours, markers=markers)
    if is_ours:
        names = set(raw.annotations.description)
        raw.annotations.rename({name: name.removeprefix(f"{CUE_TYPE}/") for name in names}, verbose="error")
    # A channel's line holds its name, reference, resolution and unit, which is µV if left out.
    lines = (keys[f"ch{row + 1}"].split(",") for row in range(channels))
    written = (parts[3] if len(parts) > 3 else "" for parts in lines)
    stated = (unit.replace("Â", "") or "µV" for unit in written)
    stated = ("" if is_ours and unit == UNKNOWN_UNIT else unit for unit in stated)
    units = {row: (unit, _SCALED_BY_MNE.get(unit, 1.0)) for row, unit in enumerate(stated)}
    return from_raw(raw, units, single=keys.get("binaryformat") != "INT_32", span=span)


def parts(path: Path) -> dict[str, Path]:
    """Markers may be missing. As in MNE, those of the header's own name stand in for them."""
    keys = _keys(path)
    if "datafile" not in keys:
        raise InputError(f"{path}: it names no DataFile, so it is no BrainVision header, or is truncated.")
    files = {"datafile": path.parent / keys["datafile"]}
    if not files["datafile"].is_file():
        raise InputError(
            f"{path}: it names {keys['datafile']}, which is not beside it. Keep the files together."
        )
    named = [path.parent / keys["markerfile"], path.with_suffix(".vmrk")] if keys.get("markerfile") else []
    markers = next((file for file in named if file.is_file()), None)
    return files if markers is None else files | {"markerfile": markers}


def _with_markers(path: Path, markers: Path | None, verbose: str) -> mne.io.BaseRaw:
    """Left to itself, MNE seeks the date in the system's encoding, and fails on markers in any other."""
    raw = mne.io.read_raw_brainvision(path, overrides={"marker_fname": False}, verbose=verbose)
    if markers is not None:
        raw.set_meas_date(_start(markers))
        events = mne.read_annotations(markers, raw.info["sfreq"])
        raw.set_annotations(
            mne.Annotations(events.onset, events.duration, events.description), verbose=verbose
        )
    return raw


def _start(markers: Path) -> datetime | None:
    """The time of the first segment. Recorders that know none leave it out, or write zeros."""
    found = _START.search(markers.read_bytes())
    try:
        return datetime.strptime(found[1].decode(), "%Y%m%d%H%M%S%f").replace(tzinfo=UTC) if found else None
    except ValueError:
        return None


def _keys(path: Path) -> dict[str, str]:
    """The first value of each key: the channels' names come before their coordinates."""
    pairs = re.findall(r"^(\w+)\s*=(.*)$", read_text(path), re.MULTILINE)
    return {key.lower(): value.strip() for key, value in reversed(pairs)}
