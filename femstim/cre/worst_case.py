"""The worst that the tolerances can do to an electrode whose coefficients are already chosen.

Over small deviations the differences are nearly linear, and the measures convex in them, so the worst case
lies at a corner, where everything is off by its whole tolerance. A head under two rings has 8,192 corners,
so they are climbed: one sign after another is turned while that makes the measure worse.

The design that is best in the worst case is found by turns: design for the worst of the corners met so far,
then look for a corner that is worse for that design, until there is none.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache

import numpy as np

from femstim.arrays import Floats
from femstim.cre.aims import Aim, Designer, RatedRings
from femstim.cre.conditions import AS_STATED, Deviation, Measures, RingTolerances, SiteModel
from femstim.cre.geometry import RingElectrode
from femstim.cre.search import AGREEMENT, Certainty, edges_of
from femstim.errors import ConvergenceError

Badness = Callable[[Measures], float]
_Signs = tuple[int, ...]

CAUSES = tuple(field.name for field in fields(RingTolerances))
_MOST_TURNS = 30


@dataclass(frozen=True)
class Corner:
    deviation: Deviation
    value: float


@dataclass(frozen=True)
class WorstFigures:
    """Each at its own worst corner. The coefficients keep their ratio, and are scaled to a mean gain of 1."""

    error_with_noise: float
    pooled_selectivity: float


@dataclass(frozen=True)
class Hardened:
    design: RatedRings
    aim: Aim  # with the corners that bind it
    certainty: Certainty | None  # None if only the known geometries were descended from


def worst_figures(model: SiteModel, design: RatedRings, causes: Sequence[str] = CAUSES) -> WorstFigures:
    """Not a number for an electrode so fine that the tolerance of its radii could close a ring or a gap."""
    edges = edges_of(design.geometry)
    if 2 * model.tolerances.radii >= np.diff(edges).min():
        return WorstFigures(np.nan, np.nan)
    error, leak = (worst_corner(model, edges, each, causes).value for each in _badnesses(design))
    return WorstFigures(error, 1 / leak)


def worst_scale(model: SiteModel, design: RatedRings, causes: Sequence[str] = CAUSES) -> float:
    """How far from 1 the mean gain may be, if the weights are not scaled anew."""
    edges, weights = edges_of(design.geometry), design.weights
    return worst_corner(model, edges, lambda found: abs(float(found.fit.gain @ weights) - 1), causes).value


def harden(designer: Designer, aim: Aim, known: Sequence[RingElectrode], thorough: bool) -> Hardened:
    """The best design in the worst case, from the ``known`` and, if ``thorough``, from random starts too."""
    design, certainty, has_searched = aim.fitted(designer.model, known[0]), None, False
    for _ in range(_MOST_TURNS):
        if worse := _worse_corners(designer.model, aim, design):
            aim = replace(aim, deviations=(*(off for off in aim.deviations if off != AS_STATED), *worse))
            design = designer.near(aim, [design.geometry], safe=known[0])
        elif has_searched:
            return Hardened(design, aim, certainty)
        elif thorough:
            design, certainty = designer.anywhere(aim, [*known, design.geometry])
            has_searched = True
        else:
            design, has_searched = designer.near(aim, [*known, design.geometry]), True
    raise ConvergenceError("the search for the worst case did not settle. Use smaller tolerances.")


def _worse_corners(model: SiteModel, aim: Aim, design: RatedRings) -> list[Deviation]:
    """Those that are worse for the design than any that the aim counts."""
    edges = edges_of(design.geometry)
    counted, (error, leak) = aim.measures(model, edges), _badnesses(design)
    margin = 1 + AGREEMENT / 2
    limits = {error: error(counted) * margin}
    if aim.bound is not None:
        limits = {error: max(aim.bound, error(counted)), leak: leak(counted) * margin}
    corners = [(worst_corner(model, edges, badness), limit) for badness, limit in limits.items()]
    worse = (corner.deviation for corner, limit in corners if corner.value > limit)
    return [deviation for deviation in dict.fromkeys(worse) if deviation not in aim.deviations]


def _badnesses(design: RatedRings) -> tuple[Badness, Badness]:
    return lambda found: found.error.value(design.weights), lambda found: found.leak.value(design.weights)


def worst_corner(model: SiteModel, edges: Floats, badness: Badness, causes: Sequence[str] = CAUSES) -> Corner:
    """Where ``badness`` is greatest, when only these ``causes`` are off."""
    owners = [cause for cause in causes for _ in range(_count(model, edges, cause))]
    if not owners:
        return Corner(AS_STATED, badness(model.measures(edges)))

    def deviation(signs: _Signs) -> Deviation:
        pairs = list(zip(owners, signs, strict=True))
        return Deviation(**{cause: tuple(s for owner, s in pairs if owner == cause) for cause in causes})

    @cache
    def value(signs: _Signs) -> float:
        return badness(model.measures(edges, [deviation(signs)]))

    def climb(signs: _Signs) -> _Signs:
        while True:
            before = signs
            for index in range(len(signs)):
                signs = max(signs, (*signs[:index], -signs[index], *signs[index + 1 :]), key=value)
            if signs == before:
                return signs

    # A well-fitted ratio is spoilt by a push either way, so each summit may have a rival opposite it.
    first = climb((1,) * len(owners))
    worst = max(first, climb(tuple(-sign for sign in first)), key=value)
    for cause in dict.fromkeys(owners):
        turned = tuple(-sign if owner == cause else sign for owner, sign in zip(owners, worst, strict=True))
        worst = max(worst, climb(turned), key=value)
    return Corner(deviation(worst), value(worst))


def _count(model: SiteModel, edges: Floats, cause: str) -> int:
    """How many things may be off for this cause."""
    layers, contact = len(model.site.slab.layers), model.site.contact_impedance
    counts = {
        "thickness": layers - 1,
        "conductivity": layers,
        "contact_impedance": 0 if contact is None else 1,
        "radii": len(edges),
    }
    return counts[cause] if getattr(model.tolerances, cause) else 0
