"""``cre weights``: the exact coefficients of an electrode."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Annotated

from femstim.cre.geometry import RingElectrode
from femstim.cre.weights import (
    RingWeights,
    customary_coefficients,
    ring_weights,
    scaled_weights,
    weights_per_mm2,
)
from femstim.jobs.cre.electrode import Radii, radii_of
from femstim.jobs.cre.options import Radius, Rings, parse_electrode
from femstim.jobs.outcome import Heading, Outcome, Topic, records_warnings
from femstim.records import OPTIONAL


@dataclass(frozen=True)
class ErrorTerm:
    order: int
    coefficient: float
    exact: str
    unit: str


@dataclass(frozen=True)
class Customary:
    ratio: list[float]
    leading_error: ErrorTerm


@dataclass(frozen=True, eq=False)
class WeightFigures(Topic):
    electrode: Radii
    length_unit: str
    weights: tuple[float, ...]  # per length_unit squared
    exact: list[str]
    ratio: tuple[float, ...]
    whole_numbers: list[str]
    leading_error: ErrorTerm
    noise_gain: float
    weights_per_mm2: Annotated[tuple[float, ...] | None, OPTIONAL]
    customary: Annotated[Customary | None, OPTIONAL]


@records_warnings
def cre_weights(
    electrode: str | None = None,
    *,
    disc: Radius = None,
    rings: Rings = None,
    diameter: float | None = None,
    model: str = "area",
) -> Outcome:
    """The weights that give the Laplacian, for a built-in ``electrode``, or a ``disc`` and its ``rings``.

    Radii are in mm, or in whole steps with ``model="steps"``; the other models are area and thin.
    ``diameter`` (mm) scales the electrode.

    >>> import femstim as fs
    >>> fs.cre_weights(disc=3, rings=[(5, 6), (8, 9)], model="steps").summary["exact"]
    ['17/63', '-1/21']
    """
    chosen = parse_electrode(electrode, disc, rings, model, diameter)
    usual = customary_coefficients(len(chosen.rings))
    ratio = [-coefficient / usual[-1] for coefficient in usual]
    topic = weight_figures(chosen, Customary(ratio, _error_term(scaled_weights(chosen, usual), chosen)))
    heading = Heading.of(f"Weights of the ring electrode {chosen}", topic.electrode, of_options=True)
    return Outcome(heading, (topic,))


def weight_figures(electrode: RingElectrode, customary: Customary | None = None) -> WeightFigures:
    weights = ring_weights(electrode)
    return WeightFigures(
        electrode=radii_of(electrode),
        length_unit=electrode.length_unit,
        weights=weights.values,
        exact=[_text(weight) for weight in weights.exact],
        ratio=weights.ratio,
        whole_numbers=[_text(Fraction(number)) for number in weights.whole_numbers],
        leading_error=_error_term(weights, electrode),
        noise_gain=weights.noise_gain,
        weights_per_mm2=None if electrode.unit_mm is None else weights_per_mm2(electrode, weights.exact),
        customary=customary,
    )


def _error_term(weights: RingWeights, electrode: RingElectrode) -> ErrorTerm:
    order, coefficient = weights.error_order, weights.error_coefficient
    return ErrorTerm(order, float(coefficient), _text(coefficient), f"{electrode.length_unit}^{order - 2}")


def _text(fraction: Fraction) -> str:
    """As ``str`` would write it, but Python refuses to for the thousands of digits that many rings give."""
    return "/".join(f"{Decimal(part):f}" for part in fraction.as_integer_ratio()).removesuffix("/1")
