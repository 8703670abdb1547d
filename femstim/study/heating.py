"""The ``[heating]`` table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import pydantic
from pydantic import AfterValidator

from femstim.anatomy import tissues
from femstim.anatomy.head import Head
from femstim.anatomy.thermal import GEL, Thermal, default_thermal
from femstim.electrodes.electrode import Electrode
from femstim.electrodes.positions import is_neck
from femstim.errors import InputError, located, warn
from femstim.fem.bioheat import ThermalModel
from femstim.study.keys import Current, IsPositive, Keys, Name, Number, Positive, Time

_NEEDED = {"thermal_conductivity": "W/m/K", "perfusion": "W/m³/K", "metabolism": "W/m³"}
_NEEDED_OVER_TIME = {"density": "kg/m³", "heat_capacity": "J/kg/K"}
_LEAST_PERFUSION = 10.0  # W/m³/K. Any tissue's is above it, and any in 1/s or in kg/m³/s is below


def _between(low: float, high: float, unit: str) -> AfterValidator:
    def check(value: float) -> float:
        if not low <= value <= high:
            raise ValueError(f"it is in {unit}, from {low:g} to {high:,.0f}, and is {value:g}.")
        return value

    return AfterValidator(check)


Transfer = Annotated[Number, _between(0, 1e9, "W/m²/K")]


class MaterialKeys(Keys):
    thermal_conductivity: Annotated[Positive, _between(0, 1e4, "W/m/K")] | None = None
    density: Annotated[Number, _between(100, 30_000, "kg/m³")] | None = None
    heat_capacity: Annotated[Number, _between(100, 30_000, "J/kg/K")] | None = None


class TissueKeys(MaterialKeys):
    perfusion: Annotated[Number, _between(0, 1e9, "W/m³/K")] | None = None
    metabolism: Annotated[Number, _between(0, 1e9, "W/m³")] | None = None


class HeatingKeys(Keys):
    limit: Annotated[Number, _between(0, 100, "°C")] = 41.0  # of the skin under an electrode
    ambient: Annotated[Number, _between(-50, 60, "°C")] = 24.0
    blood: Annotated[Number, _between(0, 50, "°C")] = 37.0
    transfer: Transfer = 8.0
    electrode_transfer: Transfer | None = None  # omitted: as bare skin's
    duration: Annotated[Time, _between(1, 86_400, "s")] | None = None
    max_current: Annotated[Current, IsPositive] | None = None  # the most that a channel can be given
    tissues: dict[Name, TissueKeys] = pydantic.Field(default_factory=dict)
    gel: MaterialKeys | None = None

    def check(self, electrodes: Sequence[Electrode]) -> None:
        """All that can be told without the head."""
        if self.limit <= self.blood:
            raise InputError(
                f"the limit, {self.limit:g} °C, is not above the resting temperature: the blood is at "
                f"{self.blood:g} °C. Raise the limit."
            )
        for electrode in electrodes:
            if electrode.shape is None and not is_neck(electrode.at):
                raise InputError(
                    f'"{electrode.name}" is a point electrode, whose heat is infinite. Give it a shape, such '
                    'as  shape = "disc"  with  diameter = 10, or remove [heating].'
                )

    def model(self, head: Head) -> ThermalModel:
        """Every tissue of the head must have values, its own or the defaults."""
        with located("tissues"):
            given = self._given(head)
            values = {name: self._thermal(name, given.get(name, {})) for name in head.mesh.tissues}
        back = self.transfer if self.electrode_transfer is None else self.electrode_transfer
        if not (self.transfer or back or any(each.perfusion for each in values.values())):
            raise InputError(
                "with no perfusion and no transfer, heat cannot leave, and the temperature never settles. "
                "Give one of the two."
            )
        gel = replace(GEL, **(self.gel.as_written() if self.gel else {}))
        return ThermalModel(values, gel, self.blood, self.ambient, self.transfer, back)

    def warn_of_units(self) -> None:
        for name, keys in self.tissues.items():
            if keys.perfusion and keys.perfusion < _LEAST_PERFUSION:
                warn(
                    f"heating.tissues.{name}.perfusion is in W/m³/K, and {keys.perfusion:g} is next to none. "
                    "Multiply a rate in 1/s by 3.8e6, or one in kg/m³/s by 3,600."
                )

    def _given(self, head: Head) -> dict[str, dict[str, float]]:
        """By the head's own names. A tissue's own values go before those of ``brain``."""
        named: dict[str, dict[str, float]] = {}
        for key, keys in self.tissues.items():
            with located(key):
                name = tissues.match(key, (*head.mesh.tissues, *(["brain"] if head.brain_tissues else [])))
                if name in named:
                    raise InputError(f'"{name}" is given twice. Remove one.')
            named[name] = keys.as_written()
        return named | {name: named.get("brain", {}) | named.get(name, {}) for name in head.brain_tissues}

    def _thermal(self, tissue: str, given: dict[str, float]) -> Thermal:
        default = default_thermal(tissue)
        if default is not None:
            return replace(default, **given)
        needed = _NEEDED | (_NEEDED_OVER_TIME if self.duration else {})
        if missing := [f"{key} ({unit})" for key, unit in needed.items() if key not in given]:
            raise InputError(
                f'the tissue "{tissue}" has no thermal values of its own. '
                f'Under [heating.tissues."{tissue}"], give {", ".join(missing)}.'
            )
        return replace(GEL, **given)  # whose density and heat capacity play no part in the steady state
