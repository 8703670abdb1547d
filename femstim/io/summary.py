"""``summary.json``: a run's figures, and all that is needed to repeat it."""

import hashlib
import json
from functools import lru_cache
from pathlib import Path
from typing import Any

from femstim.records import plain

FORMAT = "femstim-summary"
VERSION = 1

Summary = dict[str, Any]


def file_hash(path: Path) -> str:
    status = path.stat()
    return _hash(path.resolve(), status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=64)
def _hash(path: Path, *state: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def summary_text(summary: Summary) -> str:
    return json.dumps(plain(summary), indent=2)
