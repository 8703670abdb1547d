"""Named arrays in a file that is mapped into memory instead of being read. Only the cache uses it.

The file is a line of JSON, which describes the arrays, and then their bytes, each from the start of a page.
"""

import hashlib
import json
import mmap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

_PAGE = 4096
_LEAST_MAPPED = 2**20  # bytes. A map keeps its file open, which a small file is not worth
_LONGEST_HEADER = 2**20


def write_arrays(path: Path, about: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
    """``about`` holds plain values."""
    stored = {name: np.require(array, requirements="C") for name, array in arrays.items()}
    listed = {name: (array.dtype.str, array.shape) for name, array in stored.items()}
    header = {"about": about, "arrays": listed}
    with path.open("wb") as file:
        file.write(json.dumps(header | {"checksum": _checksum(header, stored)}).encode() + b"\n")
        for array in stored.values():
            file.write(bytes(-file.tell() % _PAGE))
            file.write(_bytes(array).data)


def read_about(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        return dict(json.loads(file.readline(_LONGEST_HEADER))["about"])


def map_arrays(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """What `write_arrays` was given. Writing to an array does not change the file.

    Raises ValueError, among others, if the file is damaged.
    """
    with path.open("rb") as file:
        header = json.loads(file.readline(_LONGEST_HEADER))
        offset, size = file.tell(), file.seek(0, 2)
        file.seek(0)
        if size < _LEAST_MAPPED:
            data = np.fromfile(file, np.uint8)
        else:
            data = np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY), np.uint8)
    arrays = {}
    for name, (dtype, shape) in header["arrays"].items():
        offset += -offset % _PAGE
        length = np.dtype(dtype).itemsize * int(np.prod(shape))
        arrays[name] = data[offset : offset + length].view(dtype).reshape(shape)
        offset += length
    if header.pop("checksum") != _checksum(header, arrays) or offset != size:
        raise ValueError("its checksum is wrong")
    return header["about"], arrays


def _bytes(array: Any) -> Any:
    return array.reshape(-1).view(np.uint8)


def _checksum(header: Mapping[str, Any], arrays: Mapping[str, Any]) -> str:
    """A hash of the sum of each page, which takes a tenth of the time of one of all the bytes."""
    digest = hashlib.sha256(json.dumps(header).encode())
    for data in map(_bytes, arrays.values()):
        whole = len(data) - len(data) % _PAGE
        digest.update(data[:whole].view(np.uint64).reshape(-1, _PAGE // 8).sum(axis=1).data)
        digest.update(data[whole:].data)
    return digest.hexdigest()
