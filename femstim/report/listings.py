"""The tables of the commands that list things and run no study."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from femstim.jobs.examples import Example
from femstim.report.page import Table

if TYPE_CHECKING:
    from femstim.study.cache_folder import CacheEntry


def examples_table(examples: Sequence[Example]) -> Table:
    rows = [(example.name, example.title, example.command) for example in examples]
    return Table(
        "Ready studies", ("Name", "Title", "Run it with"), rows, "Copy one with: femstim examples NAME"
    )


def cache_table(entries: Sequence["CacheEntry"], folder: Path) -> Table:
    rows = [
        (entry.name, entry.size / 1e6, time.strftime("%Y-%m-%d %H:%M", time.localtime(entry.used)))
        for entry in entries
    ]
    return Table(f"Cache in {folder}", ("Head", "Size (MB)", "Last used"), rows, cache_total(entries))


def cache_total(entries: Sequence["CacheEntry"]) -> str:
    meshes = sum(entry.path.name.startswith("mesh") for entry in entries)
    counted = f"{meshes} {'mesh' if meshes == 1 else 'meshes'}"
    if scans := len(entries) - meshes:
        counted += f" and {scans} {'segmentation' if scans == 1 else 'segmentations'}"
    return f"{counted}, {sum(entry.size for entry in entries) / 1e6:,.0f} MB"
