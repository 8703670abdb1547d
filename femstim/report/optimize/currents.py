"""Chosen currents, with the limits beside what is used of them, the other models, and the curve."""

import math
from collections.abc import Iterable, Sequence

from scipy.spatial.distance import pdist

from femstim.jobs.optimize.currents import ChosenCurrents, ChosenPattern
from femstim.limits import ELECTRODES
from femstim.optimize.goal import Goal
from femstim.report.optimize.patterns import pattern_tables, pattern_unit, picture_sections
from femstim.report.optimize.tradeoff import tradeoff_picture
from femstim.report.page import Cell, Section, Table
from femstim.report.tables import scaled
from femstim.report.topics import sections, tables
from femstim.units import CURRENT


@tables.register
def chosen_tables(chosen: ChosenCurrents) -> list[Table]:
    found = [*pattern_tables(chosen.patterns), _limits_table(chosen.patterns, chosen.goal)]
    return [*found, _models_table(chosen.patterns)] if chosen.patterns[0].models else found


@sections.register
def chosen_sections(chosen: ChosenCurrents) -> list[Section]:
    patterns, found = chosen.patterns, [Section("Patterns", chosen_tables(chosen))]
    if patterns[0].curve:
        found.append(Section("Intensity and focality", [tradeoff_picture(patterns, pattern_unit(patterns))]))
    return [*found, *picture_sections(patterns)]


def _limits_table(patterns: Sequence[ChosenPattern], goal: Goal) -> Table:
    """Each limit that was given, beside what the solved patterns take of it."""
    (unit, size), limits = pattern_unit(patterns), goal.limits
    rows: list[list[Cell]] = []

    def add(label: str, factor: float, limit: float | None, used: Iterable[float | None]) -> None:
        if limit is not None and math.isfinite(limit):
            rows.append([label, limit * factor, *(scaled(value, factor) for value in used)])

    figures = [each.figures for each in patterns]
    add(f"target_field ({unit})", 1 / size, goal.target_field, (each.mean_along.real for each in figures))
    add(f"max_outside_rms ({unit})", 1 / size, goal.max_outside_rms, (each.outside_rms for each in figures))
    largest = (max(map(abs, each.currents.values())) for each in patterns)
    add("max_per_electrode (mA)", 1e3, limits.max_per_electrode, largest)
    add("max_total (mA)", 1e3, limits.max_total, (each.total_current for each in patterns))
    places = ([state.contact.position for state in each.solved.electrodes] for each in patterns)
    add("min_spacing (mm)", 1.0, limits.min_spacing or None, (pdist(each).min() for each in places))
    angles = (round(max(target.angle for target in each.targets), 2) for each in figures)
    add("max_angle (°)", 1.0, limits.max_angle, angles)
    if limits.max_active < ELECTRODES:
        rows.append(["max_active", limits.max_active, *(len(each.currents) for each in patterns)])
    for name, most in limits.avoid.items():
        add(f"avoid {name} ({unit})", 1 / size, most, (each.avoided_rms[name] for each in patterns))
    notes = []
    if limits.forbidden:
        notes.append(f"Forbidden: {', '.join(dict.fromkeys(limits.forbidden))}.")
    if limits.current_step:
        notes.append(
            f"Currents are in steps of {CURRENT.format(limits.current_step)}, rounded by a heuristic."
        )
    return Table("Limits", ["Limit", "Given", *(each.name for each in patterns)], rows, " ".join(notes))


def _models_table(patterns: Sequence[ChosenPattern]) -> Table:
    unit, size = pattern_unit(patterns)
    rows = [
        (
            each.name,
            model.name,
            model.predicted.mean_along / size,
            scaled(model.predicted.outside_rms, 1 / size),
        )
        for each in patterns
        for model in each.models
    ]
    note = "The same currents in each model. They are the best for the worst case."
    return Table("Models", ["Pattern", "Model", f"Along ({unit})", f"Outside ({unit})"], rows, note)
