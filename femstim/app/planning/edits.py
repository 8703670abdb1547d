"""The changes that a user makes to a study's electrodes. Each changes the keys in place."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from femstim.app.planning.studies import Keys
from femstim.units import CURRENT

SIZES: dict[str, Keys] = {
    "disc": {"diameter": 20},
    "rectangle": {"size": [70, 50]},
    "ring": {"diameter": 50, "inner_diameter": 30},
    "point": {},
}
_OUTLINE = ("diameter", "inner_diameter", "size")
_CONTACT = ("gel", "impedance", "rubber", "connector")
_FIRST_CURRENT_A = 1e-3


def current_of(entry: Keys) -> float | None:
    """In A. None for one that is driven by a voltage or through its wire, or that floats."""
    return CURRENT.parse(entry["current"]) if "current" in entry else None


def written(amperes: float) -> str:
    return CURRENT.format(amperes, digits=10)


def set_currents(keys: Keys, currents: Mapping[int, float]) -> None:
    for index, amperes in currents.items():
        keys["electrodes"][index]["current"] = written(amperes)


def set_current_and_balance(keys: Keys, index: int, amperes: float) -> None:
    """The returns on its channel take up the change, and keep their proportions.

    >>> keys = {"electrodes": [{"current": each} for each in ("2 mA", "-1.5 mA", "-0.5 mA")]}
    >>> set_current_and_balance(keys, 0, 4e-3)
    >>> [each["current"] for each in keys["electrodes"]]
    ['4 mA', '-3 mA', '-1 mA']
    """
    entries = keys["electrodes"]
    own, before = entries[index], current_of(entries[index]) or 0.0
    own["current"] = written(amperes)
    circuit = [each for each in entries if _channel(each) == _channel(own) and "surround" not in each]
    if "surround" in own or any("voltage" in e or e.get("phase", 0) != own.get("phase", 0) for e in circuit):
        return
    others = {n: current_of(e) or 0.0 for n, e in enumerate(entries) if n != index and e in circuit}
    returns = {n: each for n, each in others.items() if each * (amperes or before) < 0}
    if not returns:  # it has changed its sign, and so must they
        returns = {n: each for n, each in others.items() if each}
    if total := sum(returns.values()):
        needed = total - amperes - sum(others.values())
        set_currents(keys, {n: each * needed / total for n, each in returns.items()})


def _channel(entry: Keys) -> str:
    return entry.get("channel", "").casefold()


def add_electrode(keys: Keys, at: Any, like: int | None) -> None:
    """The first two make a pair. Any other carries nothing, until it is given a current."""
    entries = keys.setdefault("electrodes", [])
    entry = {"at": at, "shape": "disc", **SIZES["disc"], "current": written(0.0)}
    if not entries:
        entry["current"] = written(_FIRST_CURRENT_A)
    elif len(entries) == 1 and "surround" not in entries[0]:
        entry["current"] = written(-(current_of(entries[0]) or 0.0))
    if entries and "channel" in (model := entries[like or 0]):
        entry["channel"] = model["channel"]
    entries.append(entry)


def remove_electrode(keys: Keys, index: int) -> None:
    """Those of its own sign take over its current. If there are none, the largest of the others does."""
    entries = keys["electrodes"]
    gone = entries.pop(index)
    amperes = 0.0 if "surround" in gone else current_of(gone) or 0.0
    circuit = {
        n: current_of(each) or 0.0
        for n, each in enumerate(entries)
        if _channel(each) == _channel(gone) and "current" in each and "surround" not in each
    }
    if amperes and len(circuit) > 1:
        alike = {n: each for n, each in circuit.items() if each * amperes > 0}
        if alike:
            factor = 1 + amperes / sum(alike.values())
            set_currents(keys, {n: factor * each for n, each in alike.items()})
        else:
            heir = min(circuit, key=lambda n: abs(circuit[n]))
            set_currents(keys, {heir: circuit[heir] + amperes})
    if not entries:
        del keys["electrodes"]


def set_shape(entry: Keys, shape: str) -> None:
    """A rubber and a connector were made for the old outline, and go with it."""
    for key in (*_OUTLINE, *(_CONTACT if shape == "point" else ("rubber", "connector"))):
        entry.pop(key, None)
    entry.update(shape=shape, **deepcopy(SIZES[shape]))


def turn(entry: Keys, degrees: float) -> None:
    entry["rotation"] = round((entry.get("rotation", 0) + degrees + 180) % 360 - 180)


def list_returns(keys: Keys) -> None:
    """Give each return that a ``surround`` lists an entry of its own, so that it can be moved."""
    entries = []
    for entry in keys.get("electrodes", ()):
        entries.append(entry)
        if places := entry.get("surround", {}).get("at"):
            del entry["surround"]
            share = written(-(current_of(entry) or 0.0) / len(places))
            shared = {key: value for key, value in entry.items() if key != "name"}
            entries += [deepcopy(shared) | {"at": at, "current": share} for at in places]
    if entries:
        keys["electrodes"] = entries
