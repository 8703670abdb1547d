"""A sequence of patterns, and how well it covers every direction."""

from femstim.jobs.optimize.sequence import PatternsInTurn
from femstim.report.dose_tables import RESEARCH_ONLY
from femstim.report.optimize.patterns import pattern_tables, picture_sections
from femstim.report.page import Section, Table
from femstim.report.tables import field_unit
from femstim.report.topics import sections, tables


@tables.register
def sequence_tables(topic: PatternsInTurn) -> list[Table]:
    return [*_own_tables(topic), *pattern_tables(topic.patterns)]


@sections.register
def sequence_sections(topic: PatternsInTurn) -> list[Section]:
    return [
        Section("Sequence", [RESEARCH_ONLY, *_own_tables(topic)]),
        Section("Patterns", pattern_tables(topic.patterns)),
        *picture_sections(topic.patterns),
    ]


def _own_tables(topic: PatternsInTurn) -> list[Table]:
    steps = [
        (each.name, 100 * each.duty, ", ".join(f"{part:.2f}" for part in each.direction_vector or ()))
        for each in topic.patterns
    ]
    own, axes = topic.sequence.coverage, topic.sequence.axes
    unit, size = field_unit(own.strongest)
    columns = [f"Mean field in the target ({unit})", "This sequence", "Three axes, a third each"]
    rows = [
        ("Weakest direction, RMS over the sequence", own.weakest / size, axes.weakest / size),
        ("Strongest direction, RMS over the sequence", own.strongest / size, axes.strongest / size),
        ("Every direction gets, from some pattern", own.least_peak / size, axes.least_peak / size),
    ]
    note = "From direct solves."
    if topic.patterns[0].alternating:
        note += " The RMS is over the patterns' peak amplitudes."
    return [
        Table("Sequence", ["Pattern", "Duty (%)", "Strongest along (x, y, z)"], steps),
        Table("Coverage of directions", columns, rows, note),
    ]
