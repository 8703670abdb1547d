"""Quantities written with their unit, such as ``"2 mA"``, to and from SI numbers."""

import math
import re
import unicodedata
from dataclasses import dataclass

from femstim.errors import InputError

VACUUM_PERMITTIVITY = 8.8541878128e-12  # F/m

_QUANTITY = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*(\D.*)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def _plain(unit: str) -> str:
    """One spelling for micro, ohm, squares and products."""
    unit = unicodedata.normalize("NFKC", unit).replace("μ", "u").replace("Ω", "ohm")
    return re.sub(r"[\s·⋅*^]", "", unit)


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity and its units, each with its size in the unit that the code works in."""

    name: str
    example: str
    units: dict[str, float]

    def parse(self, text: object) -> float:
        """The value of a text such as ``"188 µA"``. A bare number is an error."""
        advice = f'Write it in quotes with its unit, such as "{self.example}" ({", ".join(self.units)}).'
        cleaned = unicodedata.normalize("NFKC", str(text)).replace("−", "-").replace("–", "-").strip()
        match = _QUANTITY.fullmatch(cleaned)
        if match is None:
            raise InputError(f'"{text}" is not a valid {self.name}. {advice}')
        number, unit = match.groups()
        if unit is None:
            raise InputError(f"the {self.name} {text} has no unit. {advice}")
        if _GROUPED.fullmatch(number):
            raise InputError(
                f'the comma in "{text}" is ambiguous. '
                f"Write {number.replace(',', '.')} or {number.replace(',', '')}."
            )
        value = float(number.replace(",", ".")) * self._size(unit, advice)
        if not math.isfinite(value):
            raise InputError(f'the {self.name} "{text}" is too large. {advice}')
        return value

    def format(self, value: float, digits: int = 4) -> str:
        """A text that `parse` reads, in the largest unit that keeps the number at 1 or above."""
        by_size = sorted(self.units.items(), key=lambda item: -item[1])
        fitting = (item for item in by_size if abs(value) >= item[1] * (1 - 1e-12))
        unit, size = next(fitting, by_size[-1] if value else by_size[len(by_size) // 2])
        return f"{value / size + 0.0:.{digits}g} {unit}"

    def _size(self, unit: str, advice: str) -> float:
        sizes = {_plain(known).casefold(): size for known, size in self.units.items()}
        # Letter case is free, except where it tells milli from mega and both could be meant.
        if _plain(unit).casefold() == "mhz" and unit != "MHz":
            raise InputError(f'"{unit}" could mean millihertz or megahertz. Write "MHz", or use Hz.')
        try:
            return sizes[_plain(unit).casefold()]
        except KeyError:
            raise InputError(f'"{unit}" is not a unit of {self.name}. {advice}') from None


CURRENT = Dimension("current", "2 mA", {"A": 1.0, "mA": 1e-3, "µA": 1e-6})
VOLTAGE = Dimension("voltage", "1 V", {"V": 1.0, "mV": 1e-3, "µV": 1e-6})
FREQUENCY = Dimension("frequency", "200 kHz", {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6})
FIELD = Dimension("field strength", "0.2 V/m", {"V/m": 1.0, "V/cm": 100.0, "mV/mm": 1.0, "mV/m": 1e-3})
CONTACT_IMPEDANCE = Dimension(
    "contact impedance", "40 Ω·cm²", {"Ω·m²": 1.0, "Ω·cm²": 1e-4, "kΩ·cm²": 0.1, "Ω·mm²": 1e-6}
)
TIME = Dimension("time", "20 min", {"s": 1.0, "min": 60.0, "h": 3600.0})
LENGTH = Dimension("length", "3 cm", {"mm": 1.0, "cm": 10.0, "m": 1000.0})  # femstim works in mm
