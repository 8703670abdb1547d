"""The files that reading a recording may open, found without opening any of them first."""

import gzip
import re
import struct
from collections.abc import Iterator
from pathlib import Path

from femstim.errors import require
from femstim.io.recordings import ending_of, recording_files
from femstim.io.recordings.guard import damaged_as_input_error
from femstim.io.recordings.matlab import check_container
from femstim.io.text import check_file, read_text

_FOUND_BY_NAME = (".vhdr", ".set", ".lay", ".cdt", ".eeg")  # their readers look for files of the same stem
_FIF_TAG = struct.Struct(">iiii")  # kind, type, size, and where the next one is
_FIF_FILE_NAME = 118


def companions(path: Path) -> Iterator[Path]:
    """Each is given before it is looked into, so that the caller can stop at one that is out of bounds."""
    ending = ending_of(path)
    if not path.is_dir():
        check_file(path)
    yield from recording_files(path)
    if ending in _FOUND_BY_NAME:
        yield from (other for other in path.parent.iterdir() if other.name.startswith(f"{path.stem}."))
    with damaged_as_input_error(ending[1:].upper()):
        if ending == ".set":
            yield from _samples_of_eeglab(path)
        elif ending == ".lay":
            named = re.findall(r"^file\s*=(.*)$", read_text(path), re.MULTILINE | re.IGNORECASE)
            yield from (path.parent / Path(name.strip()).name for name in named)
        elif ending.startswith(".fif"):
            yield from _parts_of_fif(path)


def _samples_of_eeglab(path: Path) -> Iterator[Path]:
    check_container(path)
    variables = require("pymatreader", "signals").read_mat(path, variable_names=["EEG", "data"])
    inner = variables.get("EEG", variables)
    if isinstance(name := inner.get("EEG", inner).get("data"), str):
        yield path.parent / name


def _parts_of_fif(path: Path) -> Iterator[Path]:
    waiting, seen = [path], {path.resolve()}
    while waiting:
        part = waiting.pop()
        for other in (part.parent / name for name in _names_in_fif(part)):
            yield other
            if other.is_file() and other.resolve() not in seen:
                seen.add(other.resolve())
                waiting.append(other)


def _names_in_fif(path: Path) -> Iterator[str]:
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
        while len(head := file.read(_FIF_TAG.size)) == _FIF_TAG.size:
            kind, _, size, following = _FIF_TAG.unpack(head)
            end = file.tell() + max(size, 0)
            if kind == _FIF_FILE_NAME:
                yield file.read(min(max(size, 0), 4096)).decode("latin-1")
            file.seek(max(end, following))
