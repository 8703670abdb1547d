"""Arguments that come as a command's text, such as ``"C3,C4"``, or as Python's own values."""

import os
from collections.abc import Iterable
from numbers import Real
from typing import Any

from femstim.errors import InputError, located, option
from femstim.units import VOLTAGE

PathLike = str | os.PathLike[str]
Names = str | Iterable[str] | None
Numbers = str | float | Iterable[str | float] | None


def names(given: Names | Numbers) -> list[str]:
    """Only a text is split at its commas, so that a list can hold any name.

    >>> names("T1, T2"), names(["a,b"]), names(12)
    (['T1', 'T2'], ['a,b'], ['12'])
    """
    if given is None or isinstance(given, str):
        return [part.strip() for part in (given or "").split(",") if part.strip()]
    return [str(item) for item in given] if isinstance(given, Iterable) else [str(given)]


def listed(given: Any) -> list[Any]:
    """Several inputs, or one as a list."""
    is_one = isinstance(given, str) or hasattr(given, "ch_names")  # MNE's Epochs can be iterated too
    return list(given) if isinstance(given, Iterable) and not is_one else [given]


def whole_numbers(given: Numbers, name: str) -> list[int]:
    """Such as ``"1,3-5"``."""
    found: list[int] = []
    for part in names(given):
        first, dash, last = part.partition("-")
        ends = (first.strip(), last.strip() if dash else first.strip())
        if not all(end.isdecimal() and len(end) < 5 for end in ends) or int(ends[0]) > int(ends[1]):
            raise InputError(
                f'{option(name)}: "{part}" is not a number or a range. Write a list such as 1,3-5.'
            )
        found += range(int(ends[0]), int(ends[1]) + 1)
    return list(dict.fromkeys(found))


def decimals(given: Numbers, name: str) -> list[float]:
    """Such as ``"3.5,11"``."""
    text = ",".join(names(given))
    try:
        return [float(part) for part in names(text)]
    except ValueError:
        raise InputError(
            f'{option(name)}: "{text}" is not a list of numbers. Write one such as 10,20.5.'
        ) from None


def frequencies(given: Numbers, name: str) -> list[float]:
    """They must rise, so that ``16,7`` with a decimal comma is not taken for two."""
    found = decimals(given, name)
    if found != sorted(set(found)):
        raise InputError(
            f"{option(name)}: "
            "list the frequencies from low to high, with a point for decimals, such as 16.7,50."
        )
    return found


def microvolts(given: float | str, name: str) -> float:
    """A number of µV, or a text with its own unit."""
    if isinstance(given, Real) or str(given).replace(".", "", 1).strip(" +-").isdecimal():
        return float(given)
    with located(option(name)):
        return round(VOLTAGE.parse(given) * 1e6, 12)
