"""Coefficients as small whole numbers, such as an amplifier's resistors or a paper can have."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from femstim.arrays import Floats
from femstim.cre.aims import Aim, RatedRings, rated
from femstim.cre.conditions import SiteModel
from femstim.cre.search import edges_of
from femstim.cre.worst_case import worst_figures
from femstim.records import INLINE, OPTIONAL

_LIMITS = (3, 10, 30, 100, 1000)  # of the largest coefficient's size
_NEGLIGIBLE = 0.001  # a cost at which larger numbers are not tried


@dataclass(frozen=True)
class RoundedRings:
    coefficients: tuple[int, ...]
    figures: Annotated[RatedRings, INLINE]
    cost: float  # the share by which the aim's measure is worse: the error with noise, or the selectivity
    meets_bound: Annotated[bool | None, OPTIONAL]


def whole_coefficients(
    model: SiteModel, aim: Aim, design: RatedRings, worst_case: bool
) -> list[RoundedRings]:
    """The best whole numbers up to 3, 10, 30, 100 and 1000, while larger ones gain something."""
    measures = aim.measures(model, edges_of(design.geometry))
    exact = worst_figures(model, design) if worst_case else design
    found: list[RoundedRings] = []
    best = (aim.bound is not None, math.inf)  # as of numbers that give the Laplacian the wrong sign
    for low, high in itertools.pairwise((0, *_LIMITS)):
        numbers = None
        for size in range(low + 1, high + 1):
            model.tick()
            for tried in _roundings(design.weights, size):
                if (rank := aim.rank(measures, np.array(tried, float))) < best:
                    best, numbers = rank, tried
        if numbers is None:
            continue
        figures = rated(model, design.geometry, np.array(numbers, float))
        own = worst_figures(model, figures) if worst_case else figures
        cost, meets_bound = own.error_with_noise / exact.error_with_noise - 1, None
        if aim.bound is not None:
            cost = 1 - own.pooled_selectivity / exact.pooled_selectivity
            meets_bound = own.error_with_noise <= aim.bound
        found.append(RoundedRings(numbers, figures, cost, meets_bound))
        if cost < _NEGLIGIBLE and meets_bound is not False:
            break
    return found


def _roundings(weights: Floats, size: int) -> Iterator[tuple[int, ...]]:
    """With the largest of this size, and the others rounded up and down in every way. None has a factor."""
    scaled = weights / np.abs(weights).max() * size
    ways = itertools.product(*({math.floor(each), math.ceil(each)} for each in scaled))
    return (numbers for numbers in ways if math.gcd(*numbers) == 1)
