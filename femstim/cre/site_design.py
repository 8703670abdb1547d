"""A ring electrode designed for its site: the best one, the best in the worst case, and their rivals."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import Annotated

import numpy as np
from threadpoolctl import threadpool_limits

from femstim import progress
from femstim.cre.aims import Aim, Designer, RatedRings, rated
from femstim.cre.conditions import RingSite, RingTolerances, SiteModel
from femstim.cre.design import design_rings, rounded
from femstim.cre.geometry import RingElectrode, named_ring_electrode
from femstim.cre.rounding import RoundedRings, whole_coefficients
from femstim.cre.search import Certainty, RadiusSpace
from femstim.cre.trade_off import noise_curve, selectivity_curve
from femstim.cre.weights import customary_coefficients, ring_weights
from femstim.cre.worst_case import CAUSES, Hardened, WorstFigures, harden, worst_figures, worst_scale
from femstim.errors import InputError, option, warn
from femstim.records import INLINE, OPTIONAL

WIDEST = 40  # the diameter over the shallowest source's depth
T_LEAD, UNIFORM = "t-Lead, fitted", "uniform optimum, fitted"


@dataclass(frozen=True)
class Contender:
    name: str
    figures: Annotated[RatedRings, INLINE]
    worst_case: WorstFigures
    within_limits: bool  # on widths and gaps
    meets_bound: Annotated[bool | None, OPTIONAL]  # on the tissue as it is stated


@dataclass(frozen=True)
class ToleranceEffect:
    cause: str  # one of the tolerances alone, or "all"
    worst: Annotated[WorstFigures, INLINE]
    gain_change: float


@dataclass(frozen=True)
class SiteDesign:
    chosen: Contender
    certainty: Certainty
    contenders: list[Contender]  # the best as stated, the best in the worst case, and then the rivals
    rounded: list[RoundedRings]
    effects: list[ToleranceEffect]
    noise_curve: list[RatedRings]
    selectivity_curve: list[RatedRings]


def design_for_site(
    site: RingSite,
    space: RadiusSpace,
    tolerances: RingTolerances,
    bound: float | None = None,
    worst_case: bool = False,
) -> SiteDesign:
    """The least error with noise or, within a ``bound`` on that, the most selectivity.

    ``worst_case`` chooses the design that is best when the ``tolerances`` do their worst.
    """
    diameter, rings = 2 * space.radius, len(space.least) // 2
    _check(site, space, tolerances)
    stages = _Stages()
    model = SiteModel(site, float(diameter), tolerances, stages.tick)
    designer, aim = Designer(model, space), Aim(bound)
    uniform = design_rings(diameter, rings, space.least[1], space.least[0]).electrode
    t_lead = named_ring_electrode("t-lead", diameter=diameter)
    known = [uniform, t_lead] if rings == len(t_lead.rings) else [uniform]

    with stages.stage("Searching the radii"):
        least, certainty = designer.anywhere(Aim(), known)
        best = least
        if bound is not None and least.error_with_noise > bound and not worst_case:
            raise InputError(_out_of_reach(bound, least.error_with_noise, ""))
        if bound is not None and least.error_with_noise <= bound:
            best, certainty = designer.anywhere(aim, [least.geometry, *known])
    with stages.stage("Designing for the worst case"):
        sturdy = _sturdiest(designer, bound, [least.geometry, best.geometry, *known], worst_case)
    chosen = best
    if worst_case:
        assert sturdy.certainty is not None
        chosen, certainty = sturdy.design, sturdy.certainty
    with stages.stage("Tracing the trade-off"):
        by_noise = noise_curve(designer, least, [uniform])
        by_bound = selectivity_curve(designer, least, best, [by_noise[0].geometry])
    with stages.stage("Trying the tolerances"):
        named = {"best as stated": best, "best in the worst case": sturdy.design}
        named |= _rivals(model, aim, t_lead, uniform)
        contenders = [_contender(designer, bound, *each) for each in named.items()]
        effects = [_effect(model, chosen, cause) for cause in (*CAUSES, "all")]
        whole = whole_coefficients(model, sturdy.aim if worst_case else aim, chosen, worst_case)
    chosen_one = contenders[1] if worst_case else contenders[0]
    return SiteDesign(chosen_one, certainty, contenders, whole, effects, by_noise, by_bound)


class _Stages:
    """Tells the listener of every geometry that is measured, so that it can stop the search at once."""

    def __init__(self) -> None:
        self._advance: Callable[[float], None] = lambda amount: None

    def tick(self) -> None:
        self._advance(1)

    @contextmanager
    def stage(self, description: str) -> Iterator[None]:
        # The matrices are so small that BLAS's threads would only wait for each other.
        with progress.task(description) as self._advance, threadpool_limits(1):
            yield


def _sturdiest(designer: Designer, bound: float | None, known: list[RingElectrode], chosen: bool) -> Hardened:
    """If no design meets the bound in the worst case, the nearest, or an error if it is ``chosen``."""
    safest = harden(designer, Aim(), known, thorough=chosen and bound is None)
    if bound is None:
        return safest
    least = worst_figures(designer.model, safest.design).error_with_noise
    if chosen and least > bound:
        safest = harden(designer, safest.aim, [safest.design.geometry], thorough=True)
        least = worst_figures(designer.model, safest.design).error_with_noise
    if least <= bound:
        return harden(designer, replace(safest.aim, bound=bound), [safest.design.geometry, *known], chosen)
    if chosen:
        raise InputError(_out_of_reach(bound, least, " in the worst case"))
    warn(
        f"no design was found that keeps the error with noise within {100 * bound:g}% in the worst case. "
        f"The one offered for the worst case has the least error there, {100 * least:.4g}%."
    )
    return safest


def _rivals(
    model: SiteModel, aim: Aim, t_lead: RingElectrode, uniform: RingElectrode
) -> dict[str, RatedRings]:
    return {
        T_LEAD: aim.fitted(model, t_lead),
        "t-Lead, customary": rated(model, t_lead, np.array(customary_coefficients(2), float)),
        UNIFORM: aim.fitted(model, uniform),
        "uniform optimum, series": rated(model, uniform, np.array(ring_weights(uniform).values)),
    }


def _contender(designer: Designer, bound: float | None, name: str, design: RatedRings) -> Contender:
    meets_bound = None if bound is None else design.error_with_noise <= bound
    worst = worst_figures(designer.model, design)
    return Contender(name, design, worst, designer.space.allows(design.geometry), meets_bound)


def _effect(model: SiteModel, design: RatedRings, cause: str) -> ToleranceEffect:
    causes = CAUSES if cause == "all" else (cause,)
    return ToleranceEffect(cause, worst_figures(model, design, causes), worst_scale(model, design, causes))


def _out_of_reach(bound: float, least: float, when: str) -> str:
    nearest = rounded(100 * least * (1 + 1e-6), ROUND_CEILING)
    return (
        f"no electrode within these limits has an error with noise of {100 * bound:g}% or less{when}. "
        f"The least is {nearest:g}%: use {option('max_error', nearest)} or more."
    )


def _check(site: RingSite, space: RadiusSpace, tolerances: RingTolerances) -> None:
    diameter, narrowest = float(2 * space.radius), float(min(space.least))
    if diameter > WIDEST * site.depths[0]:
        raise InputError(
            f"an electrode of {diameter:g} mm cannot follow the Laplacian of sources {site.depths[0]:g} mm "
            f"deep. Use {option('diameter', rounded(WIDEST * site.depths[0], ROUND_FLOOR))} or less, or "
            f"{option('fit_depths')} from {rounded(diameter / WIDEST, ROUND_CEILING):g} mm down."
        )
    if tolerances.radii > 0.45 * narrowest * (1 + 1e-9):
        most = rounded(0.45 * narrowest, ROUND_FLOOR)
        raise InputError(
            f"radii off by {tolerances.radii:g} mm could close a gap or a ring of {narrowest:.4g} mm. "
            f"Use {option('tolerance', f'radii={most:g}')} or less, or a larger least gap and width."
        )
