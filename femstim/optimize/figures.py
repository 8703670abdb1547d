"""A pattern's figures, measured on a solved field and not on the matrices that chose it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from femstim.anatomy.regions import Selection
from femstim.arrays import Floats
from femstim.fields.field import Field
from femstim.fields.leadfield import LeadField
from femstim.fields.metrics import mean
from femstim.fields.phasors import squared_norm
from femstim.optimize.pattern import Pattern
from femstim.optimize.targets import Directions, Regions, Target, Wanted, outside_of, targets_of
from femstim.records import Quantity


@dataclass(frozen=True)
class TargetFigures:
    """Means over the target, for the direction p. A map weights them."""

    region: str
    weight: float
    direction: str | tuple[float, ...]
    direction_vector: tuple[float, ...] | None
    intensity: Annotated[float, Quantity("V/m")]  # of |E·p|
    directionality: float  # of cos²(E, p)
    mean_along: Annotated[complex, Quantity("V/m", phasor=True)]  # of E·p
    angle: Annotated[float, Quantity("°")]  # between the mean of Re E and the mean of p


@dataclass(frozen=True)
class PatternFigures:
    """``mean_along`` is that of the target that has least, divided by its weight."""

    intensity: Annotated[float, Quantity("V/m")]
    directionality: float
    mean_along: Annotated[complex, Quantity("V/m", phasor=True)]
    outside_rms: Annotated[float | None, Quantity("V/m")]
    correlation: Annotated[float | None, Quantity(name="map_correlation")]  # as vectors over the brain
    targets: tuple[TargetFigures, ...]


def given_pattern(
    leads: LeadField,
    currents: Mapping[str, float],
    target: Regions,
    direction: Directions,
    method: str = "given",
) -> Pattern:
    """Currents in amperes that no optimizer chose, such as a conventional montage's, to compare with."""
    pattern = Pattern(currents, method, targets_of(leads.head, target, direction), 0.0, gap=None)
    figures = measure(leads.field(currents), pattern.targets)
    return replace(pattern, mean_along=figures.mean_along.real, outside_rms=figures.outside_rms)


def measure(field: Field, targets: tuple[Target, ...]) -> PatternFigures:
    laid = [target.lay(field.head) for target in targets]
    each = tuple(_in_target(field, wanted, t) for wanted, t in zip(laid, targets, strict=True))
    volumes = [wanted.selection.volume for wanted in laid]
    shares = np.array(volumes) / sum(volumes)
    strengths = [figures.mean_along / t.weight for figures, t in zip(each, targets, strict=True)]
    outside = correlation = None
    if targets[0].imitated is not None:
        outside, correlation = _misfit(field, laid[0], strengths[0].real)
    elif (rest := outside_of(field.head, [target.region for target in targets])) is not None:
        outside = rms(field.magnitude, rest)
    intensity, directionality = shares @ [(figures.intensity, figures.directionality) for figures in each]
    weakest = min(strengths, key=lambda strength: strength.real)
    return PatternFigures(float(intensity), float(directionality), weakest, outside, correlation, each)


def rms(magnitude: Floats, selection: Selection) -> float:
    """Of a magnitude given for every element of the mesh."""
    return float(np.sqrt(mean(magnitude[selection.elements] ** 2, selection)))


def _in_target(field: Field, wanted: Wanted, target: Target) -> TargetFigures:
    vectors, weights = field.vectors[wanted.selection.elements], wanted.weights
    along = np.einsum("ex,ex->e", vectors, wanted.directions)
    cos_squared = np.abs(along) ** 2 / np.maximum(squared_norm(vectors), np.finfo(float).tiny)
    average, axis = np.abs(weights) @ vectors.real, np.sign(target.weight) * wanted.axis
    return TargetFigures(
        target.region,
        target.weight,
        target.direction,
        target.vector,
        intensity=float(np.abs(weights) @ np.abs(along)),
        directionality=float((weights * wanted.values) @ cos_squared),
        mean_along=(weights @ along).item(),
        angle=float(np.degrees(np.arctan2(np.linalg.norm(np.cross(average, axis)), average @ axis))),
    )


def _misfit(field: Field, wanted: Wanted, amplitude: float) -> tuple[float, float]:
    """The RMS of the field less its fitted map, and the correlation of the two."""
    vectors = field.vectors[wanted.selection.elements]
    if not wanted.whole:
        vectors = np.einsum("ex,ex->e", vectors, wanted.directions)[:, None] * wanted.directions
    fitted = amplitude * wanted.values[:, None] * wanted.directions
    left, explained = (
        float(mean(squared_norm(part), wanted.selection)) for part in (vectors - fitted, fitted)
    )
    return left**0.5, (explained / (explained + left)) ** 0.5
