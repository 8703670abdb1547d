"""A place as a study has it, and as it is typed into a field."""

import re
from collections.abc import Sequence
from typing import Any

from femstim.app.controls import NumberRange
from femstim.app.wording import Refusal

_COORDINATE = NumberRange(-1e4, 1e4)


def place_text(at: Any) -> str:
    """
    >>> place_text({"mni": [-38.0, -22.5, 56]})
    'MNI -38, -22.5, 56'
    """
    if isinstance(at, dict):
        return f"MNI {place_text(at['mni'])}"
    return at if isinstance(at, str) else ", ".join(f"{round(value, 1) + 0.0:g}" for value in at)


def read_place(text: str) -> Any:
    """A site or a phrase, which the engine reads, or coordinates.

    >>> read_place("mni -38 -22,5 56"), read_place("[1,2,3]"), read_place("3 cm left of Cz")
    ({'mni': [-38.0, -22.5, 56.0]}, [1.0, 2.0, 3.0], '3 cm left of Cz')
    """
    text = text.strip()
    if in_mni := re.fullmatch(r"mni\b[\s:=]*(.*)", text, re.IGNORECASE):
        return {"mni": read_point(in_mni[1])}
    return text if re.search(r"[^\W\d]", text) else read_point(text)


def read_point(text: str) -> list[float]:
    text = text.strip(" []()")
    for separator in (r"\s*;\s*", r"\s*,?\s+", r"\s*,\s*"):
        if len(parts := re.split(separator, text)) == 3:
            try:
                return [_COORDINATE.read(part) or 0.0 for part in parts]
            except Refusal:
                continue
    raise Refusal("place.form")


def rounded(point: Sequence[float]) -> list[float]:
    """Of a point from the mouse."""
    return [round(float(value), 1) + 0.0 for value in point]
