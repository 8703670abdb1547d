"""The ``[[arrays]]`` of a study."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from femstim.anatomy.head import Head
from femstim.electrodes.array_rules import check_layout
from femstim.electrodes.arrays import CERAMIC_SHARE, CLINICAL, ArrayDesign, TransducerArray, ceramic_layer
from femstim.errors import InputError
from femstim.fields.drive import Connection
from femstim.study.electrodes import GelKeys, Pair, Place
from femstim.study.keys import Count, Current, Keys, Name, NotNegative, Number, Positive, Voltage

_GEL, _CERAMIC = CLINICAL.contact


class HydrogelKeys(GelKeys):
    thickness: Positive = _GEL.thickness
    conductivity: Positive = _GEL.conductivity
    permittivity: NotNegative = _GEL.permittivity


class CeramicKeys(Keys):
    thickness: NotNegative = 1.0  # zero: metal straight on the gel
    permittivity: Positive = _CERAMIC.permittivity
    diameter: Positive | None = None  # omitted: nine tenths of the disc's


class DesignKeys(Keys):
    """What an array is made of. The defaults are the clinical array."""

    rows: Annotated[Count, Field(le=8)] = CLINICAL.rows
    columns: Annotated[Count, Field(le=8)] = CLINICAL.columns
    pitch: Pair = CLINICAL.pitch
    diameter: Positive = CLINICAL.diameter
    gel: HydrogelKeys = HydrogelKeys()
    ceramic: CeramicKeys = CeramicKeys()

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        self.design()
        return self

    def design(self) -> ArrayDesign:
        share = self.ceramic.diameter / self.diameter if self.ceramic.diameter else CERAMIC_SHARE
        if share > 1:
            raise InputError(
                f"the ceramic ({self.ceramic.diameter:g} mm) is wider than the disc of gel under it "
                f"({self.diameter:g} mm). Make it narrower, or the array's diameter larger."
            )
        ceramic = ceramic_layer(self.ceramic.thickness, self.ceramic.permittivity, share)
        contact = (self.gel.layer, ceramic) if self.ceramic.thickness else (self.gel.layer,)
        return ArrayDesign(self.rows, self.columns, self.pitch, self.diameter, contact)


class ArrayKeys(DesignKeys):
    at: Place
    name: Name | None = None
    rotation: Number = 0.0
    current: Current | None = None
    voltage: Voltage | None = None
    floating: Annotated[bool, Field(strict=True)] = False
    channel: Name | None = None
    anywhere: Annotated[bool, Field(strict=True)] = False  # also on the face, ears and neck

    @model_validator(mode="after")
    def _one_drive(self) -> Self:
        if [self.current is not None, self.voltage is not None, self.floating].count(True) != 1:
            raise InputError(
                'give one of current (the total of its discs, such as "900 mA"), voltage and floating = true.'
            )
        return self

    def array(self, number: int) -> TransducerArray:
        """``number`` is its place in the study, from 1."""
        name = self.name or (self.at if isinstance(self.at, str) and " " not in self.at else f"array{number}")
        return TransducerArray(name, self.at, self.rotation, self.design(), self.channel, f"arrays[{number}]")

    def expand(self, number: int) -> list[Connection]:
        first, *others = self.array(number).electrodes()
        driven = Connection(first, 0.0 if self.floating else self.current, self.voltage)
        return [driven, *map(Connection, others)]


def check_arrays(arrays: Sequence[ArrayKeys], head: Head) -> None:
    """Refuse arrays that overlap or leave the allowed skin, before anything is solved."""
    placed = [keys.array(number) for number, keys in enumerate(arrays, start=1)]
    exempt = [array for array, keys in zip(placed, arrays, strict=True) if keys.anywhere]
    if placed:
        check_layout(head, placed, exempt)
