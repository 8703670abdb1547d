"""The figures of records, which are their numbers apart from settings: as a list, and as changes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import dist, hypot
from typing import Any

from femstim.records import Entry, Quantity, entries, is_record, plain


@dataclass(frozen=True, eq=False)
class Figure:
    path: tuple[str, ...]  # to what it describes, such as ("regions", "gray")
    name: str  # its key, with the unit; a vector's three start with x_, y_ and z_
    value: float
    quantity: Quantity

    @property
    def item(self) -> str:
        return "/".join(self.path)

    def is_of_region(self, name: str) -> bool:
        return self.path[-2:] == ("regions", name)


def figures_of(record: Any, path: tuple[str, ...] = (), alternating: bool = False) -> Iterator[Figure]:
    """Every number and vector in a record, however deep. Longer lists of numbers are curves, not figures."""
    for entry in _measured(record, alternating):
        if _has_keys(entry.value):
            yield from figures_of(entry.value, (*path, entry.key), entry.alternating)
        elif _is_list_of_records(entry.value):
            for name, item in zip(_names(entry.value), entry.value, strict=True):
                yield from figures_of(item, (*path, entry.key, name), entry.alternating)
        else:
            value = plain(entry.value)
            numbers = {entry.key: value}
            if isinstance(value, list) and len(value) == 3:
                numbers = {f"{axis}_{entry.key}": part for axis, part in zip("xyz", value, strict=True)}
            for name, number in numbers.items():
                if isinstance(number, float | int) and not isinstance(number, bool):
                    yield Figure(path, name, number, entry.quantity)


def relative_changes(old: Any, new: Any, alternating: bool = False) -> Any:
    """In the summary's layout: (new − old) / |old|, or for a vector |new − old| / |old|.

    What has no such change is left out: counts, texts, zeros, and records that are of different things.
    """
    if _has_keys(old) and _has_keys(new):
        if _name(old) != _name(new):
            return None
        others = {entry.key: entry.value for entry in _measured(new, alternating)}
        changes = {
            entry.key: relative_changes(entry.value, others.get(entry.key), entry.alternating)
            for entry in _measured(old, alternating)
        }
        return {key: change for key, change in changes.items() if change not in (None, {}, [])}
    if _is_list_of_records(old) and _is_list_of_records(new) and len(old) == len(new):
        return [relative_changes(*pair, alternating) for pair in zip(old, new, strict=True)]
    old, new = plain(old), plain(new)
    if isinstance(old, float) and isinstance(new, float) and old:
        return (new - old) / abs(old)
    if _is_vector(old) and _is_vector(new) and len(old) == len(new) and any(old):
        return dist(new, old) / hypot(*old)
    return None


def _measured(record: Any, alternating: bool) -> list[Entry]:
    return [entry for entry in entries(record, alternating) if not entry.quantity.setting]


def _has_keys(value: Any) -> bool:
    return is_record(value) or isinstance(value, Mapping)


def _is_list_of_records(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(map(_has_keys, value))


def _is_vector(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, float) for item in value)


def _name(record: Any) -> str | None:
    """What tells it from the others in a list. A target has only its direction for that."""
    for entry in entries(record):
        if entry.key in ("name", "direction") and isinstance(entry.value, str):
            return entry.value
    return None


def _names(records: Any) -> list[str]:
    """Their own names if those tell them apart, and otherwise their numbers."""
    names = [name for name in map(_name, records) if name]
    if len(set(names)) == len(records):
        return names
    return [str(number) for number in range(1, len(records) + 1)]
