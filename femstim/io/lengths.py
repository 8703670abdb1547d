"""The unit of a file's coordinates: taken as stated, and refused where the result cannot be a head."""

from femstim.errors import InputError
from femstim.units import LENGTH

_HEAD_MM = (50.0, 2500.0)  # from a premature baby's head to a whole body
_ANY_MM = (1.0, 2500.0)


def millimetres_per_unit(extent: float, units: str | None) -> float:
    """The factor to mm for a model that measures ``extent`` across in the file's own numbers.

    Without ``units`` the numbers are mm, and must have the size of a human head.
    """
    factor = LENGTH.units[units or "mm"]
    low, high = _HEAD_MM if units is None else _ANY_MM
    if low <= extent * factor <= high:
        return factor
    problem = f"read as {units or 'mm'}, the coordinates span {extent * factor:.4g} mm."
    for unit, word in (("mm", "millimetres"), ("m", "metres"), ("cm", "centimetres")):
        if _HEAD_MM[0] <= extent * LENGTH.units[unit] <= _HEAD_MM[1]:
            small = ' If the head really is this small, set units = "mm".' if unit == "cm" else ""
            raise InputError(f'{problem} They look like {word}: in [head], set units = "{unit}".{small}')
    raise InputError(f"{problem} That is not a head in mm, cm or m. Check the file.")
