"""``summary.json``: a run's figures, and all that is needed to repeat it."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from femstim.records import plain
from femstim.version import __version__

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


def new_summary(title: str, settings: Mapping[str, Any], inputs: Iterable[Path] = ()) -> Summary:
    """The keys that open every summary. ``settings`` holds every setting used, defaults too."""
    return {
        "format": FORMAT,
        "version": VERSION,
        "femstim_version": __version__,
        "title": title,
        "inputs": [{"file": path.name, "sha256": file_hash(path)} for path in dict.fromkeys(inputs)],
        "settings": plain(settings),
    }


def summary_text(summary: Summary) -> str:
    return json.dumps(plain(summary), indent=2)


def write_summary(folder: Path, summary: Summary) -> None:
    (folder / "summary.json").write_text(summary_text(summary) + "\n", encoding="utf-8")
