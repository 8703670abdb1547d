"""The tables of the commands that list things and run no study."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from femstim.jobs.examples import Example
from femstim.report.page import Table

if TYPE_CHECKING:
    from femstim.study.cache import CachedMesh


def examples_table(examples: Sequence[Example]) -> Table:
    rows = [(example.name, example.title, example.command) for example in examples]
    return Table(
        "Ready studies", ("Name", "Title", "Run it with"), rows, "Copy one with: femstim examples NAME"
    )


def cache_table(meshes: Sequence["CachedMesh"], folder: Path) -> Table:
    rows = [
        (mesh.name, mesh.size / 1e6, time.strftime("%Y-%m-%d %H:%M", time.localtime(mesh.used)))
        for mesh in meshes
    ]
    return Table(f"Cache in {folder}", ("Head", "Size (MB)", "Last used"), rows, cache_total(meshes))


def cache_total(meshes: Sequence["CachedMesh"]) -> str:
    size = sum(mesh.size for mesh in meshes) / 1e6
    return f"{len(meshes)} {'mesh' if len(meshes) == 1 else 'meshes'}, {size:,.0f} MB"
