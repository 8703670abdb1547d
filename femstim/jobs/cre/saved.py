"""The ``design`` argument of ``cre evaluate`` and ``cre apply``."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from femstim.arguments import PathLike
from femstim.errors import InputError, located, option

if TYPE_CHECKING:
    from femstim.io.ring_designs import SavedDesign


class _Summarized(Protocol):
    @property
    def summary(self) -> Mapping[str, Any]: ...


DesignLike = PathLike | Mapping[str, Any] | _Summarized  # a folder or its summary.json, a summary, a Result


def open_design(design: DesignLike, **geometry: object) -> "tuple[SavedDesign, list[Path]]":
    """The design, and the files that were read. ``geometry`` is the other ways to give an electrode."""
    from femstim.io.ring_designs import design_in, read_design

    for name, value in geometry.items():
        if value is not None:
            raise InputError(f"{option('design')} gives the electrode. Leave out {option(name)}.")
    if isinstance(design, str | os.PathLike):
        path = Path(design) / "summary.json" if Path(design).is_dir() else Path(design)
        return read_design(path), [path]
    with located(option("design")):
        return design_in(getattr(design, "summary", design)), []  # type: ignore[arg-type]
