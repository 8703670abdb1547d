"""The methods that choose currents on a lead field, run for a study."""

import math
from collections.abc import Sequence
from dataclasses import replace

from femstim.electrodes.placement import lay
from femstim.errors import InfeasibleError, located, warn
from femstim.fields.leadfield import LeadField
from femstim.io.summary import Summary
from femstim.optimize.figures import rms
from femstim.optimize.goal import Goal
from femstim.optimize.pattern import Pattern
from femstim.optimize.planner import Planner
from femstim.optimize.shunting import best_without_idle
from femstim.report.page import Section
from femstim.report.patterns import limits_table, models_table, pattern_unit
from femstim.report.tradeoff import tradeoff_picture
from femstim.study.optimize.aims import aims_of, goal_of
from femstim.study.optimize.candidates import limits_on, model_with_candidates
from femstim.study.optimize.keys import OptimizeKeys
from femstim.study.optimize.patterns import patterns_part
from femstim.study.optimize.robust import OtherHead, OtherSkull, other_models
from femstim.study.result import Part, Result
from femstim.study.schema import Study


def choose_currents(study: Study, keys: OptimizeKeys) -> Result:
    goal = goal_of(study, keys)
    if keys.method == "convex" and keys.target_field is None and keys.max_outside_rms is None:
        warn(
            "with no target_field and no max_outside_rms, the pattern is the strongest one, not a focal one."
        )
    model, electrodes = model_with_candidates(study, keys, study.frequency or 0.0)
    aims = aims_of(study, keys, model.head, goal)
    goal = replace(goal, limits=limits_on(model, keys, lay(model.head, electrodes)))
    others = other_models(model, keys, electrodes, aims, goal)

    def plan(leads: LeadField) -> Planner:
        planner = Planner(leads)
        for other in others:
            planner.add_model(other.lead_field(leads)).detach(aims.values(), goal.limits.avoid)
        return planner

    leads = model.lead_field(electrodes)
    planner, patterns, more = plan(leads), {}, {}
    has_curve = keys.takes("curve_points") and keys.curve_points > 1 and math.isfinite(goal.limits.each)
    for name, targets in aims.items():
        try:
            with located("optimize"):
                patterns[name] = found = best_without_idle(model.system, leads, planner, plan, targets, goal)
        except InfeasibleError as error:
            raise InfeasibleError(f"for the direction {name}, {error}") from None
        curve = planner.curve(found.targets, goal, keys.curve_points) if has_curve else []
        more[name] = _more(found, curve, others)

    part, fields = patterns_part(model, leads, patterns)
    for summary in part.summary["patterns"]:
        field = fields[summary["name"]]
        avoided = {name: rms(field.magnitude, field.head.region(name)) for name in goal.limits.avoid}
        summary.update(more[summary["name"]], avoided_rms_V_per_m=avoided)
    parts = (model.opening(leads.head), _with_limits(part, goal), model.closing(leads.system))
    return Result(parts, fields)


def _more(pattern: Pattern, curve: Sequence[Pattern], others: Sequence[OtherSkull | OtherHead]) -> Summary:
    names = ["the study's own", *(other.name for other in others)]
    return {
        "models": [
            {"name": name, "mean_along_V_per_m": each.mean_along, "outside_rms_V_per_m": each.outside_rms}
            for name, each in zip(names, pattern.models, strict=False)
        ],
        "curve": [
            {
                "mean_along_V_per_m": each.worst.mean_along,
                "outside_rms_V_per_m": each.worst.outside_rms,
                "active": len(each.currents),
            }
            for each in curve
        ],
    }


def _with_limits(part: Part, goal: Goal) -> Part:
    """With the limits beside what is used of them, the other models, and the curve."""
    patterns: Sequence[Summary] = part.summary["patterns"]
    tables = [limits_table(patterns, goal), *([models_table(patterns)] if patterns[0]["models"] else [])]

    def sections() -> list[Section]:
        first, *pictures = part.sections()
        found = [Section(first.title, [*first.blocks, *tables])]
        if patterns[0]["curve"]:
            found.append(
                Section("Intensity and focality", [tradeoff_picture(patterns, pattern_unit(patterns))])
            )
        return [*found, *pictures]

    return replace(part, tables=[*part.tables, *tables], sections=sections)
