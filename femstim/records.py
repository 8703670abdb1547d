"""Records: frozen dataclasses whose attributes declare, once, how they appear in results.

An attribute's key in ``summary.json`` is its name, followed by its unit if it declares one. The summary,
CSV rows, labelled table columns and the figures that ``--check``, intervals and sweeps follow are all read
from these declarations.

>>> from typing import Annotated
>>> @dataclass(frozen=True)
... class Spot:
...     name: str
...     mean: Annotated[float, Quantity("V/m", label="Mean")]
...     elements: Annotated[list[int], BULK]
>>> plain(Spot("hand", 0.25, [4, 7]))
{'name': 'hand', 'mean_V_per_m': 0.25}
"""

import math
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal

_IN_KEYS = str.maketrans(
    {" ": "_", "µ": "u", "/": "_per_", "·": "_", "²": "2", "³": "3", "°": "deg", "%": "percent", "Ω": "ohm"}
)


@dataclass(frozen=True)
class Quantity:
    """What an attribute declares, as ``Annotated[float, Quantity("mm")]``. A property's result may too."""

    unit: str = ""  # as people write it: "A/m²" ends the key in _A_per_m2
    name: str = ""  # starts the key in place of the attribute's name
    label: str = ""  # gives it a column in the tables that are made from declarations
    optional: bool = False  # the key is left out where the value is None
    setting: bool = False  # it describes the run, so --check, intervals and sweeps pass over it
    headline: bool = False  # the table of intervals shows it
    phasor: bool = False  # has a second key, name_imag_unit, within a record whose `alternating` is true
    role: Literal["key", "inline", "unlisted", "bulk"] = "key"  # see the constants below

    def key(self, attribute: str, part: str = "") -> str:
        words = (self.name or attribute, part, self.unit.replace("°C", "C").translate(_IN_KEYS))
        return "_".join(word for word in words if word)


OPTIONAL = Quantity(optional=True)
SETTING = Quantity(setting=True)
# A record, a tuple of them, a mapping or None, whose keys count as those of the record that holds it.
INLINE = Quantity(role="inline")
UNLISTED = Quantity(role="unlisted")  # not in the summary, but tables may read it
BULK = Quantity(role="bulk")  # not in the summary, and only for pictures and files: fields and large arrays
_PLAIN = Quantity()


@dataclass(frozen=True, eq=False)
class Entry:
    """One key of a record."""

    key: str
    value: Any
    quantity: Quantity
    alternating: bool  # for the records within the value


@cache
def declarations(kind: type) -> dict[str, Quantity]:
    """By attribute: every field, and then the properties that declare a quantity."""
    found = {each.name: _declared(each.type) or _PLAIN for each in fields(kind)}
    for owner in reversed(kind.__mro__):
        for name, member in vars(owner).items():
            if isinstance(member, property) and (own := _declared(member.fget.__annotations__.get("return"))):
                found[name] = own
    return found


def _declared(annotation: Any) -> Quantity | None:
    notes = getattr(annotation, "__metadata__", ())
    return next((note for note in reversed(notes) if isinstance(note, Quantity)), None)


def is_record(value: Any) -> bool:
    return is_dataclass(value) and not isinstance(value, type)


def entries(record: Any, alternating: bool = False) -> Iterator[Entry]:
    """The keys of a record or a mapping, in order; or those of a tuple of them, one after another."""
    if isinstance(record, tuple):
        for part in record:
            yield from entries(part, alternating)
        return
    if isinstance(record, Mapping):
        yield from (Entry(str(key), value, _PLAIN, alternating) for key, value in record.items())
        return
    alternating = getattr(record, "alternating", alternating)
    for attribute, quantity in declarations(type(record)).items():  # type: ignore[arg-type]
        if quantity in (UNLISTED, BULK):
            continue
        value = getattr(record, attribute)
        if value is None and (quantity.optional or quantity == INLINE):
            continue
        if quantity == INLINE:
            yield from entries(value, alternating)
        elif quantity.phasor:
            # Adding zero turns a negative zero into a positive one.
            real, imaginary = (None, None) if value is None else (value.real + 0.0, value.imag + 0.0)
            yield Entry(quantity.key(attribute), real, quantity, alternating)
            if alternating:
                yield Entry(quantity.key(attribute, "imag"), imaginary, Quantity(quantity.unit), alternating)
        else:
            yield Entry(quantity.key(attribute), value, quantity, alternating)


def plain(value: Any, alternating: bool = False) -> Any:
    """A copy made of JSON's own types, with records by their keys. A number that is not finite is null."""
    if isinstance(value, Mapping) or is_record(value):
        return {entry.key: plain(entry.value, entry.alternating) for entry in entries(value, alternating)}
    if isinstance(value, list | tuple):
        return [plain(item, alternating) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, Path):
        return value.name
    return None if isinstance(value, float) and not math.isfinite(value) else value


def row_of(record: Any, alternating: bool = False) -> dict[str, Any]:
    """The record as a row of a CSV file, with a vector in three columns."""
    row = {}
    for entry in entries(record, alternating):
        key, value = entry.key, plain(entry.value)
        if isinstance(value, list):
            row.update({f"{axis}_{key}": part for axis, part in zip("xyz", value, strict=True)})
        else:
            row[key] = value
    return row


def without_bulk(value: Any) -> Any:
    """A copy of records in which every `BULK` attribute is None. It still has its summary and its tables."""
    if isinstance(value, dict):
        return {key: without_bulk(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(without_bulk, value))
    if not is_record(value):
        return value
    light, declared = copy(value), declarations(value.__class__)
    for each in fields(value):
        kept = None if declared[each.name] == BULK else without_bulk(getattr(value, each.name))
        object.__setattr__(light, each.name, kept)
    return light
