"""The ready studies, and which screen a study belongs to. Studies are their keys, as in a file."""

import re
from pathlib import Path
from typing import Any

from femstim import resources
from femstim.io.toml import read_toml
from femstim.study.rings import holds_rings

Keys = dict[str, Any]

_NOT_SOLVED = ("title", "version", "optimize", "sweep", "uncertainty")
_MODEL = ("head", "conductivity", "permittivity", "cap", "frequency")


def ready_files() -> dict[str, Path]:
    """Those that place electrodes or arrays, by their titles."""
    found = {path: read_toml(path) for path in sorted(resources.folder("montages").glob("*.toml"))}
    return {keys["title"]: path for path, keys in found.items() if not keys.keys() & {"sources", "dipoles"}}


def first_study(screen: str) -> Keys:
    name = "ttfields-conventional" if screen == "ttfields" else "pads-c3-fp2"
    keys = read_toml(resources.folder("montages") / f"{name}.toml")
    del keys["title"]  # it would soon be untrue
    return keys | {"heating": {"max_current": "900 mA"}} if screen == "ttfields" else keys


def screen_of(keys: Keys) -> str:
    if holds_rings(keys):
        return "rings"
    folded = _folded(keys)
    method = str(_folded(folded.get("optimize")).get("method", "")).strip().casefold()
    return "ttfields" if folded.get("arrays") or method == "arrays" else "stimulation"


def _folded(table: Any) -> Keys:
    return {key.strip().casefold(): value for key, value in table.items()} if isinstance(table, dict) else {}


def solved_part(keys: Keys) -> Keys:
    """What its field and figures depend on."""
    return {name: value for name, value in keys.items() if name not in _NOT_SOLVED}


def model_part(keys: Keys) -> Keys:
    return {name: keys.get(name) for name in _MODEL}


def can_be_solved(keys: Keys) -> bool:
    entries = [*keys.get("electrodes", ()), *keys.get("arrays", ())]
    terminals = {entry.get("wire", index) for index, entry in enumerate(entries)}
    return len(terminals) >= 2 or any("surround" in entry for entry in entries)


def file_stem(keys: Keys, default: str) -> str:
    """
    >>> file_stem({"title": "Ring, hand"}, "montage")
    'ring-hand'
    """
    return "-".join(re.findall(r"\w+", keys.get("title", "").lower()))[:60] or default
