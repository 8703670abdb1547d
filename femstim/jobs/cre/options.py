"""A ring electrode, its coefficients, depths and layers, from short texts or from numbers."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from femstim.cre.geometry import NAMES, USUAL_DIAMETER, RingElectrode, named_ring_electrode, ring_electrode
from femstim.errors import InputError, located, option, suggest, warn
from femstim.units import LENGTH

if TYPE_CHECKING:
    from femstim.cre.slab import Slab, SlabLayer

MAX_DEPTHS = 1000
MAX_COEFFICIENT_SETS = 8

Radius = str | float | None
Rings = str | Sequence[float | Sequence[float]] | None
Lengths = str | float | Iterable[float]
Lists = str | Sequence[Any] | None  # one list, or several, each as a text or as numbers
Conductivities = str | Sequence[str] | Mapping[str, float] | None
Tolerances = str | Sequence[str] | Mapping[str, float | str] | None

_NUMBER = r"[+-]?(?:\d{1,20}\.?\d{0,20}|\.\d{1,20})(?:e[+-]?\d{1,2})?"
_LENGTH = rf"({_NUMBER})\s*(mm|cm|m)?"
_SPAN = re.compile(rf"{_LENGTH}(?:\s*-\s*{_LENGTH})?", re.IGNORECASE | re.ASCII)
_COEFFICIENT = re.compile(rf"{_NUMBER}|[+-]?\d{{1,200}}/0{{0,9}}[1-9]\d{{0,200}}", re.IGNORECASE | re.ASCII)


def parse_electrode(
    name: str | None, disc: Radius, rings: Rings, model: str, diameter: float | None = None
) -> RingElectrode:
    """A built-in electrode, or one from a disc's radius and rings such as ``"5-6,8-9"``."""
    if name is not None:
        if disc is not None or rings is not None:
            raise InputError(
                f"give a built-in electrode's name, or {option('disc')} and {option('rings')}, but not both."
            )
        return named_ring_electrode(name, model, diameter)
    if rings is None or (disc is None and model.casefold() != "thin"):
        raise InputError(
            f"give the electrode's radii, as in {option('disc', 1.4)} {option('rings', '2.6-3.2,4.4-5')}, "
            f"or a built-in one with {option('electrode')} ({', '.join(NAMES)})."
        )
    with located(option("disc")):
        radius = parse_length(_typed(disc or 0).replace(",", "."))
    with located(option("rings")):
        rings = rings if isinstance(rings, str) else ";".join(_typed(ring, "-") for ring in rings)
        spans = [_span(item) for item in _items(rings)]
        if len({inner == outer for inner, outer in spans}) > 1 and re.search(r"\d,\d", rings):
            raise InputError(
                f'"{rings}" mixes rings with and without a width. Write decimals with a point, '
                "and each ring as inner-outer, such as 2.6-3.2,4.4-5."
            )
    return ring_electrode(radius, spans, model, diameter)


def parse_sized_electrode(
    name: str | None, disc: Radius, rings: Rings, model: str, diameter: float | None
) -> RingElectrode:
    """The same, with a size in mm also where the radii are in steps."""
    electrode = parse_electrode(name, disc, rings, model, diameter)
    if electrode.unit_mm is not None:
        return electrode
    if name is None:
        warn(
            f"steps have no size, so the electrode is taken to be {USUAL_DIAMETER} mm across. "
            f"Set {option('diameter')}."
        )
    return electrode.with_diameter(USUAL_DIAMETER)


def parse_model(model: str, known: Sequence[str]) -> str:
    if model.casefold() not in known:
        raise InputError(f'"{model}" is not a {option("model")} of this command. {suggest(model, known)}')
    return model.casefold()


def several(given: Lists) -> list[str]:
    """The texts of an option that may be repeated. A flat list of numbers is one of them."""
    if given is None or len(given) == 0:
        return []
    if isinstance(given, str) or not any(isinstance(item, Iterable) for item in given):
        return [_typed(given)]
    return [_typed(item) for item in given]


def named_values(given: Conductivities | Tolerances) -> list[str]:
    """The texts of an option such as ``skull=0.02``, which in Python may be a mapping."""
    if isinstance(given, Mapping):
        return [f"{name}={_typed(value)}" for name, value in given.items()]
    return several(given)


def parse_coefficient_sets(given: Lists) -> list[tuple[Fraction, ...]]:
    with located(option("coefficients")):
        if len(texts := several(given)) > MAX_COEFFICIENT_SETS:
            raise InputError(f"give at most {MAX_COEFFICIENT_SETS} sets, not {len(texts)}.")
        return [parse_coefficients(text) for text in texts]


def parse_coefficients(text: str) -> tuple[Fraction, ...]:
    """Numbers or fractions, such as ``"6,-1"`` or ``"17/63,-1/21"``."""
    items = _items(text.strip("()[] "))
    if not all(_COEFFICIENT.fullmatch(item) for item in items):
        raise InputError(f'"{text}" is not a list of coefficients. Write one for each ring, such as 6,-1.')
    numbers = tuple(map(Fraction, items))
    if not any(numbers):
        raise InputError("the coefficients are all zero. Give at least one that is not.")
    return numbers


def parse_range(given: Lengths) -> tuple[float, float]:
    text = _typed(given, "-")
    low, high = _span(_plain(text))
    if high < low:
        raise InputError(f'the range "{text}" is written backwards. Give its smaller end first.')
    return low, high


def parse_depths(given: Lengths) -> tuple[float, ...]:
    """Depths in mm, and ranges of them with a step of 1 mm or as given: ``"2-10:0.5,20,3cm"``."""
    depths: set[float] = set()
    for item in _items(_typed(given)):
        span, _, spacing = item.partition(":")
        (low, high), step = parse_range(span), parse_length(spacing or "1")
        if step <= 0 or len(depths) + (high - low) / step >= MAX_DEPTHS:
            raise InputError(f'"{item}" needs a step above zero that gives at most {MAX_DEPTHS} depths.')
        depths.update(round(low + step * i, 9) for i in range(math.floor((high - low) / step + 1e-9) + 1))
    return tuple(sorted(depths))


def parse_dipole(text: str) -> tuple[float, float]:
    """A depth and an offset from the axis, in mm: ``"20,5"``, or ``"20"`` on the axis."""
    lengths = [parse_length(item) for item in _items(text)]
    if len(lengths) > 2:
        raise InputError(f'"{text}" is not a depth and an offset from the axis. Write it as 20,5.')
    return lengths[0], lengths[1] if len(lengths) == 2 else 0.0


def parse_slab(
    layers: str = "head",
    conductivities: Conductivities = None,
    radius: float | None = None,
    depth: float | None = None,
) -> "Slab":
    """Flat layers, with the recipe's radius and depth unless these are given.

    >>> [layer.conductivity for layer in parse_slab("skin=2,fat=5,muscle", {"fat": 0.04}).layers]
    [0.465, 0.04, 0.16]
    """
    from femstim.cre.slab import Slab

    sizes = {name: size for name, size in (("radius", radius), ("depth", depth)) if size is not None}
    return Slab(parse_layers(layers, named_values(conductivities)), **sizes)


def parse_layers(text: str, conductivities: Iterable[str] = ()) -> "tuple[SlabLayer, ...]":
    """A built-in stack, or tissues from the surface down with their thickness: ``"skin=2,fat=5,muscle"``.

    ``conductivities`` such as ``"skull=0.02"`` (S/m) override the defaults, and supply other tissues.
    """
    from femstim.anatomy.tissues import PROPERTIES, folded
    from femstim.cre.slab import SlabLayer, recipe

    stacks = {folded(name): stack for name, stack in recipe()["stacks"].items()}
    pairs = [_pair(item) for item in _items(stacks.get(folded(text), text))]
    known = {name: material.conductivity for name, material in PROPERTIES["resistive"].items()}
    known["skin"] = known["scalp"]
    names = [folded(name) for name, _ in pairs]
    for name, value in parse_pairs(conductivities):
        if folded(name) not in names:
            raise InputError(
                f'a conductivity is given for "{name}", which is no layer. {suggest(name, names)}'
            )
        if not re.fullmatch(_NUMBER, value, re.IGNORECASE):
            raise InputError(f'the conductivity of {name} must be a number in S/m, as in "{name}=0.3".')
        known[folded(name)] = float(value)
    for name, _ in pairs:
        if folded(name) not in known:
            raise InputError(
                f'"{name}" is not a known tissue or stack. {suggest(name, [*recipe()["stacks"], *known])} '
                f'A tissue of your own needs {option("conductivity")} "{name}=0.3" (S/m).'
            )
    return tuple(
        SlabLayer(name, known[folded(name)], parse_length(size) if size else math.inf) for name, size in pairs
    )


def parse_pairs(texts: Iterable[str]) -> list[tuple[str, str]]:
    """Names and values, from texts such as ``"skull=0.02,csf=1.8"``."""
    return [_pair(item) for text in texts for item in _items(text)]


def _typed(given: object, separator: str = ",") -> str:
    """Numbers as they would be typed, so that both forms pass the same checks."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return separator.join(map(_typed, given))
    return f"{given:.15g}" if isinstance(given, float) else str(given)


def _plain(text: str) -> str:
    return re.sub("[−–—]", "-", text).strip()


def _items(text: str) -> Sequence[str]:
    """Separated by commas, or by semicolons, and then a comma is a decimal mark."""
    items = _plain(text).replace(",", ".").split(";") if ";" in text else _plain(text).split(",")
    if not any(item.strip() for item in items):
        raise InputError("the list is empty.")
    return [item.strip() for item in items if item.strip()]


def _pair(item: str) -> tuple[str, str]:
    name, _, value = item.replace(":", "=").partition("=")
    return name.strip(), value.strip()


def _span(text: str) -> tuple[float, float]:
    """One length, or two with a dash between. A unit at the end serves both."""
    match = _SPAN.fullmatch(text.strip())
    if match is None:
        raise InputError(f'"{text}" is not a length such as 2.5, or a range such as 5-6.')
    first, first_unit, second, second_unit = match.groups()
    low = LENGTH.parse(f"{first} {first_unit or second_unit or 'mm'}")
    return low, low if second is None else LENGTH.parse(f"{second} {second_unit or first_unit or 'mm'}")


def parse_length(text: str) -> float:
    low, high = _span(_plain(text))
    if low != high:
        raise InputError(f'"{text}" is a range, and one length is needed.')
    return low
