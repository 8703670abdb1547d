"""Arrays for the browser, which fetches them as bytes. ``blobs.js`` reads them."""

import json
import secrets
from collections.abc import Mapping
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

_ALIGNED = 8


class Blob:
    """It is served at its ``url`` for as long as something holds it.

    Its bytes are the length of a JSON header, the header, and the arrays.
    """

    def __init__(self, arrays: Mapping[str, np.ndarray], **values: Any) -> None:
        places, parts, offset = {}, [], 0
        for name, array in arrays.items():
            places[name] = [array.dtype.name, offset, array.size]
            parts.append(array.tobytes() + bytes(-array.nbytes % _ALIGNED))
            offset += len(parts[-1])
        header = json.dumps({"values": values, "arrays": places}).encode()
        header += b" " * (-len(header) % _ALIGNED)
        self.content = b"".join([len(header).to_bytes(_ALIGNED, "little"), header, *parts])
        name = secrets.token_hex(8)
        self.url = f"/arrays/{name}"
        _held[name] = self


_held: WeakValueDictionary[str, Blob] = WeakValueDictionary()


def content_of(name: str) -> bytes | None:
    blob = _held.get(name)
    return None if blob is None else blob.content
