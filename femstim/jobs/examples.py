"""``femstim examples``: list the ready studies, or copy one."""

from dataclasses import dataclass
from pathlib import Path

from femstim.errors import InputError, suggest
from femstim.io.atomic import staged_file
from femstim.io.toml import read_toml
from femstim.study.examples import examples


@dataclass(frozen=True)
class Example:
    name: str
    title: str
    command: str  # that runs it


def describe_example(path: Path) -> Example:
    keys = read_toml(path)
    command = next((name for name in ("sweep", "optimize") if name in keys), "simulate")
    if "sources" in keys or "dipoles" in keys:
        command = "sources conductivity" if "experiment" in keys.get("sources", ()) else "sources forward"
    return Example(path.stem, keys["title"], command)


def copy_example(name: str) -> Path:
    """Into the current folder. A study of the user's that has the same name is never overwritten."""
    known = examples()
    stem = name.strip().casefold().removesuffix(".toml")
    if stem not in known:
        raise InputError(f'there is no example "{name}". {suggest(name, known)}')
    content, copy = known[stem].read_bytes(), Path(known[stem].name)
    if copy.exists() and not (copy.is_file() and copy.read_bytes() == content):
        raise InputError(f"{copy} is here already, and differs from the example. Rename or remove it first.")
    with staged_file(copy) as stage:
        stage.write_bytes(content)
    return copy
