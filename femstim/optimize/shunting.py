"""Choosing among electrodes that have an area, and the fields with only the chosen ones in place.

In the candidates' lead field the idle ones lie on the skin and shunt current, which weakens the field.
The montage has only the active ones, so its currents are chosen again on those alone.
Candidates that overlap cannot all lie there. Each then passes its current evenly and shunts none. That is
inexact near a pad, so the choice and its rivals are judged as real pads.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from femstim.electrodes.electrode import Electrode
from femstim.errors import InfeasibleError
from femstim.fem.system import System
from femstim.fields.drive import Drive, drive_fields
from femstim.fields.field import Field
from femstim.fields.leadfield import LeadField, solve_lead_field
from femstim.optimize.goal import Goal
from femstim.optimize.interference import Pairs, best_pairs
from femstim.optimize.pattern import Pattern
from femstim.optimize.planner import Planner, Targets
from femstim.optimize.rivals import Contest
from femstim.optimize.targets import Target

SystemOf = Callable[[Sequence[Electrode], float], System]  # the bare head with these electrodes, at these Hz

AMONG_OVERLAPPING = (
    "candidates overlap, so the choice was made with an even current under each pad, among pads that do not "
    "overlap, and then solved again with the real pads"
)
_ROUNDS_FOR_TWO = 24  # of seeking rivals. Each search for more pads takes far longer, so those get fewer


def predicted_fields(leads: LeadField, patterns: Mapping[str, Pattern]) -> dict[str, Field]:
    """Sums over the lead field, which are exact for point electrodes."""
    drives = [Drive(pattern.currents) for pattern in patterns.values()]
    return dict(zip(patterns, drive_fields(leads.system, drives, leads.solve), strict=True))


def verified_fields(
    system_of: SystemOf, leads: LeadField, patterns: Mapping[str, Pattern]
) -> dict[str, Field]:
    """Direct solves, each with only its pattern's active electrodes on the skin."""
    drives = [Drive(pattern.currents) for pattern in patterns.values()]
    if _has_idle_area(leads, ()):
        fields = [drive_fields(_system_with(system_of, leads, each.currents), [each])[0] for each in drives]
    else:  # an idle point is no part of the matrix, so one blocked solve serves every pattern
        fields = drive_fields(leads.system, drives)
    return dict(zip(patterns, fields, strict=True))


def best_without_idle(
    system_of: SystemOf,
    leads: LeadField,
    planner: Planner,
    plan: Callable[[LeadField], Planner],
    targets: Targets,
    goal: Goal,
) -> Pattern:
    """Currents that meet the goal with only their own electrodes in place, as ``planner`` predicts them."""
    limits = goal.limits
    about_fields = goal.target_field or goal.max_outside_rms or limits.avoid or limits.max_angle is not None
    overlapping = planner.overlaps.any()
    if not (overlapping or (about_fields and _has_idle_area(leads, ()))):
        return planner.best(targets, goal)
    has_ceiling = goal.target_field is not None and math.isfinite(limits.each)
    known = {frozenset(leads.names): planner}

    def alone(pattern: Pattern) -> Planner:
        if (active := frozenset(pattern.currents)) not in known:
            known[active] = plan(solve_lead_field(_system_with(system_of, leads, active)))
        return known[active]

    def refitted(pattern: Pattern) -> Pattern:
        again = alone(pattern).best(targets, _all_allowed(goal))
        again = replace(again, gap=pattern.gap)
        return again if len(again.currents) == len(pattern.currents) else refitted(again)

    def strongest() -> Pattern:
        if goal.method == "lcmv":
            return planner.best(targets, Goal("convex", replace(goal.imposed, current_step=None)))
        return planner.best(targets, replace(goal, target_field=None))

    try:
        chosen = [planner.best(targets, goal)]
    except InfeasibleError:
        if not has_ceiling:
            raise
        chosen = [strongest()]
    winner, judged = (
        _best_as_pads(leads, planner, plan, targets, goal, chosen[0]) if overlapping else (None, 0)
    )
    if winner is not None:
        chosen = [winner if winner is chosen[0] else replace(winner, gap=None)]
    else:
        # Other electrodes may be better once the goal allows for what the idle ones take.
        share = chosen[0].mean_along / alone(chosen[0]).predict(chosen[0]).mean_along
        if abs(share - 1) > 0.005:
            with suppress(InfeasibleError):
                chosen.append(planner.best(targets, _with_fields_times(goal, share)))
    found = []
    for pattern in chosen:
        with suppress(InfeasibleError):
            found.append(refitted(pattern))
    if not found:
        best = refitted(strongest() if has_ceiling else chosen[0])
    elif goal.target_field:
        best = min(found, key=lambda each: each.worst.outside_rms or 0.0)
    else:
        best = max(found, key=lambda each: each.worst.mean_along)
    if overlapping:
        how = _how_chosen(judged)
        best = replace(best, heuristic=f"{best.heuristic}; {how}" if best.heuristic else how)
    return replace(planner.predict(best), models=best.models)


def _best_as_pads(
    leads: LeadField,
    planner: Planner,
    plan: Callable[[LeadField], Planner],
    targets: Targets,
    goal: Goal,
    first: Pattern,
) -> tuple[Pattern | None, int]:
    brief = replace(goal, limits=replace(goal.limits, time_limit=goal.limits.time_limit / 4))
    contest = Contest[Pattern](
        lambda names: planner.best(targets, _without(brief, names)),
        lambda pattern: plan(_as_pads(leads, pattern.currents)).best(targets, _all_allowed(brief)),
        lambda pattern: _cost(pattern, goal),
        lambda pattern: pattern.currents,
    )
    return contest.run(first, max(1, 4 * _ROUNDS_FOR_TWO // len(first.currents) ** 2))


def _as_pads(leads: LeadField, active: Collection[str]) -> LeadField:
    """On the mesh as it is: refining their rims would move the brain's field by well under 1%."""
    contacts = tuple(contact for contact in leads.system.contacts if contact.name in active)
    return solve_lead_field(replace(leads.system, contacts=contacts, even=False))


def _how_chosen(judged: int) -> str:
    return (
        f"{AMONG_OVERLAPPING}, as which it was the best of {judged} choices"
        if judged > 1
        else AMONG_OVERLAPPING
    )


def _cost(pattern: Pattern, goal: Goal) -> float:
    """Lower is better."""
    along, outside = pattern.worst.mean_along, pattern.worst.outside_rms or 0.0
    if goal.target_field:
        return outside
    return outside / along if goal.method == "least-squares" else -along


def pairs_without_idle(system_of: SystemOf, leads: LeadField, target: Target, goal: Goal) -> Pairs:
    """Two pairs for temporal interference that meet the goal with only their four electrodes in place."""
    try:
        found = best_pairs(leads, target, goal)
    except InfeasibleError:
        if not _has_idle_area(leads, ()) or math.isinf(goal.limits.each):
            raise
        found = best_pairs(leads, target, replace(goal, target_field=None))  # they give more when alone
    if leads.system.even:
        contest = Contest[Pairs](
            lambda names: best_pairs(leads, target, _without(goal, names)),
            lambda pairs: best_pairs(
                _as_pads(leads, {*pairs.first, *pairs.second}), target, _all_allowed(goal)
            ),
            lambda pairs: pairs.outside_rms if goal.target_field else -pairs.mean_envelope,
            lambda pairs: {**pairs.first, **pairs.second},
        )
        found = contest.run(found, 1)[0] or found
    active = {*found.first, *found.second}
    if not _has_idle_area(leads, active) and found.mean_envelope >= (goal.target_field or 0) * (1 - 1e-5):
        return found
    return best_pairs(solve_lead_field(_system_with(system_of, leads, active)), target, _all_allowed(goal))


def _has_idle_area(leads: LeadField, active: Collection[str]) -> bool:
    return any(not contact.is_point and contact.name not in active for contact in leads.system.contacts)


def _system_with(system_of: SystemOf, leads: LeadField, active: Collection[str]) -> System:
    electrodes = [contact.electrode for contact in leads.system.contacts if contact.name in active]
    return system_of(electrodes, leads.system.frequency)


def _without(goal: Goal, names: Collection[str]) -> Goal:
    return replace(goal, limits=replace(goal.limits, forbidden=(*goal.limits.forbidden, *names)))


def _all_allowed(goal: Goal) -> Goal:
    return replace(goal, limits=replace(goal.limits, forbidden=()))


def _with_fields_times(goal: Goal, factor: float) -> Goal:
    limits = replace(goal.limits, avoid={name: factor * most for name, most in goal.limits.avoid.items()})
    target_field = None if goal.target_field is None else factor * goal.target_field
    outside = None if goal.max_outside_rms is None else factor * goal.max_outside_rms
    return Goal(goal.method, limits, target_field, outside)
