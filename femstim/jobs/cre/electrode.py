"""A ring electrode and the user's coefficients, as every summary records them."""

from dataclasses import dataclass, replace
from typing import Annotated

from femstim.cre.geometry import RingElectrode
from femstim.cre.weights import CoefficientSets
from femstim.records import OPTIONAL, UNLISTED, Quantity


@dataclass(frozen=True)
class Radii:
    """In steps, in mm, or in both."""

    geometry: Annotated[RingElectrode, UNLISTED]
    averaging: str
    disc_steps: Annotated[int | None, OPTIONAL] = None
    rings_steps: Annotated[list[tuple[int, int]] | None, OPTIONAL] = None
    disc: Annotated[float | None, Quantity("mm", optional=True)] = None
    rings: Annotated[list[tuple[float, float]] | None, Quantity("mm", optional=True)] = None
    diameter: Annotated[float | None, Quantity("mm", optional=True)] = None
    assumed: Annotated[bool | None, OPTIONAL] = None


def radii_of(electrode: RingElectrode) -> Radii:
    radii = Radii(electrode, electrode.model, assumed=electrode.assumed or None)
    if electrode.model == "steps":
        rings = [(int(inner), int(outer)) for inner, outer in electrode.rings]
        radii = replace(radii, disc_steps=int(electrode.disc), rings_steps=rings)
    if electrode.unit_mm is not None:
        disc, *spans = electrode.surfaces_mm
        radii = replace(radii, disc=disc[1], rings=spans, diameter=electrode.diameter_mm)
    return radii


def estimate_settings(electrode: RingElectrode | None, coefficients: CoefficientSets) -> dict[str, object]:
    numbers = [[float(number) for number in each] for each in coefficients]
    return {"electrode": None if electrode is None else radii_of(electrode), "coefficients": numbers}
