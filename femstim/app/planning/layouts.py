"""The changes that a user makes to a TTFields study, and the studies that follow from one."""

from copy import deepcopy

from femstim.app.planning.edits import current_of, written
from femstim.app.planning.studies import Keys, first_study
from femstim.units import CURRENT

_DESIGN = ("rows", "columns", "pitch", "diameter", "gel", "ceramic")
_CLINICAL_CURRENT_A, _LIMIT_C = 0.9, 41.0
TUMOUR = "tumor"


def pair_current(keys: Keys) -> float:
    """In A: the most that a pair carries, or that the search may give it."""
    if most := max((abs(current_of(each) or 0.0) for each in keys.get("arrays", ())), default=0.0):
        return most
    planned = keys.get("optimize", {}).get("max_total")
    return CURRENT.parse(planned) if planned else _CLINICAL_CURRENT_A


def set_pair_current(keys: Keys, amperes: float) -> None:
    before = pair_current(keys)
    for entry in keys.get("arrays", ()):
        if own := current_of(entry):
            entry["current"] = written(own * amperes / before)
    if "max_current" in keys.get("heating", ()):
        keys["heating"]["max_current"] = written(amperes)


def heat_limit(keys: Keys) -> float | None:
    return keys["heating"].get("limit", _LIMIT_C) if "heating" in keys else None


def set_heat_limit(keys: Keys, celsius: float | None) -> None:
    """None leaves heating out."""
    if celsius is None:
        keys.pop("heating", None)
    else:
        keys.setdefault("heating", {"max_current": written(pair_current(keys))})["limit"] = celsius


def _design(keys: Keys) -> Keys:
    source = keys["arrays"][0] if keys.get("arrays") else keys.get("optimize", {}).get("array", {})
    return {key: value for key, value in source.items() if key in _DESIGN}


def lay_conventionally(keys: Keys) -> None:
    """With the study's own kind of array and current."""
    design, amperes, arrays = _design(keys), pair_current(keys), first_study("ttfields")["arrays"]
    for entry in arrays:
        sign = 1 if (current_of(entry) or 0) > 0 else -1
        entry.update(deepcopy(design), current=written(sign * amperes))
    keys["arrays"] = arrays
    for table in ("channels", "electrodes"):
        keys.pop(table, None)


def conventional(keys: Keys) -> Keys | None:
    """The study to compare with, unless it is this one. Its arrays may lie wherever they fall."""
    other = deepcopy(keys)
    lay_conventionally(other)
    if [_plain(each) for each in keys.get("arrays", ())] == [_plain(each) for each in other["arrays"]]:
        return None
    for entry in other["arrays"]:
        entry["anywhere"] = True
    return other


def _plain(entry: Keys) -> Keys:
    given = {key: value for key, value in entry.items() if value and key != "anywhere"}
    return given | {"current": current_of(entry)}


def search_study(keys: Keys, target: str) -> Keys:
    own = keys.get("optimize", {}) if keys.get("optimize", {}).get("method") == "arrays" else {}
    table = own | {"method": "arrays", "target": target, "max_total": written(pair_current(keys))}
    table |= {"array": _design(keys)} if _design(keys) else {}
    dropped = ("arrays", "channels", "electrodes", "uncertainty")
    return {name: value for name, value in keys.items() if name not in dropped} | {"optimize": table}


def adopt_plan(keys: Keys) -> None:
    """A study that only asks for a search starts from the conventional layout, with the search's target."""
    table = keys.get("optimize", {})
    if table.get("method") == "arrays" and not keys.get("arrays"):
        lay_conventionally(keys)
        keys["dose"] = keys.get("dose", {}) | {
            key: table[key] for key in ("target", "margin") if key in table
        }
        if "heating" in keys:
            keys["heating"].setdefault("max_current", written(pair_current(keys)))


def tumour_of(keys: Keys) -> Keys:
    """The lesion that the screen edits: the one named as a tumour, or else the first."""
    lesions = keys["head"].get("lesions", ())
    named = [each for each in lesions if each["name"].casefold() in (TUMOUR, "tumour")]
    return next(iter(named or lesions), {})


def set_tumour(keys: Keys, shape: Keys) -> None:
    """In place of the shape that it had."""
    if tumour := tumour_of(keys):
        name = tumour["name"]
        tumour.clear()
        tumour.update(name=name, **shape)
    else:
        keys["head"]["lesions"] = [{"name": TUMOUR, **shape}]
