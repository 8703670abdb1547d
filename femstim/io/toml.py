"""TOML files, with errors that say what people most often get wrong."""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from femstim import limits
from femstim.errors import InputError
from femstim.io.text import read_text

_HINTS = (
    (r"[“”„‘’«»]", 'Use plain quotes ("), not typographic ones.'),
    (r'"[^"]*\\', "In paths, use / instead of a backslash."),
    (r"=\s*[+-]?\d+,\d+\s*(#.*)?$", "Write numbers with a decimal point, not a comma."),
    (
        r"=\s*[+-]?[\d.,]+\s*[a-zA-ZµμΩ]",
        'A value with a unit goes in quotes, such as "2 mA"; lengths are bare mm.',
    ),
    (r"=.*\[.*;", "Separate the entries of a list with commas, and use decimal points."),
    (r"[−–]", "Use a plain minus sign (-)."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true or false in lower case."),
    (r"=\s*[^\s\d\[{\"'+-]", "A text goes in quotes."),
    (r"^[^=\[#]+$", "Each line is  key = value, a [table], or a comment that starts with #."),
)


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path, limits.STUDY_BYTES), path)


def parse_toml(text: str, source: object) -> dict[str, Any]:
    """``source`` names the text in a message."""
    text = text.replace("\xa0", " ")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        reason = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)
    found = re.search(r" \(at line (\d+), column \d+\)", reason)
    number = int(found[1]) if found else text.rstrip().count("\n") + 1
    line = text.split("\n")[number - 1].strip()[:200]
    hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), "Check this line's syntax.")
    if "overwrite" in reason or "twice" in reason:
        hint = "A key or table is given twice. Remove one; a repeated table is written [[name]]."
    reason = re.sub(r" \(at [^()]*\)$", "", reason)
    raise InputError(f"{source}, line {number}: this is not valid TOML ({reason}):\n    {line}\n{hint}")


def toml_text(data: dict[str, Any], folder: Path) -> str:
    """For a file that will lie in ``folder``, to which the paths in ``data`` are made relative."""
    text = tomli_w.dumps(_with_text_paths(data, folder.resolve()))
    numbers = r"\[\n((?: +-?\d[\d.e+-]*,\n){2,3}) *\]"  # a point reads best on one line
    return re.sub(numbers, lambda found: f"[{' '.join(found[1].split()).rstrip(',')}]", text)


def as_toml(keys: Mapping[Any, Any]) -> str:
    """On one line, as a message gives them to be typed."""
    return ", ".join(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items())


def _with_text_paths(value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        return {str(key): _with_text_paths(item, folder) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_text_paths(item, folder) for item in value]
    if isinstance(value, Path):
        related = value.resolve().parts[:2] == folder.parts[:2]
        return Path(os.path.relpath(value.resolve(), folder) if related else value).as_posix()
    return value.tolist() if hasattr(value, "tolist") else value
