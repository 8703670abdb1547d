"""A whole outcome as tables, and as its page."""

from collections.abc import Iterator, Mapping
from typing import Any

from femstim import progress
from femstim.background import background
from femstim.jobs.outcome import Outcome
from femstim.report.answers import outcome_answer
from femstim.report.changes import with_changes
from femstim.report.page import Note, Section, Table, load_charts, notebook_text, page_text
from femstim.report.topics import sections, tables, worded

_MOST_ITEMS = 24  # in a setting that is listed


def outcome_tables(outcome: Outcome) -> list[Table]:
    found = [table for topic in outcome.topics for table in tables(worded(topic))]
    if outcome.finer is None:
        return found
    fine = {table.title: table for table in outcome_tables(outcome.finer.outcome)}
    return [with_changes(table, fine.get(table.title), outcome.finer.described) for table in found]


def topic_sections(outcome: Outcome) -> list[Section]:
    topics = [worded(topic) for topic in outcome.topics]
    with progress.task("Drawing the report"):
        if not outcome.fields:
            return [section for topic in topics for section in sections(topic)]
        load_charts()
        with background(2) as start:  # one is composed while the other is rendered
            drawing = [start(sections, topic) for topic in topics]
            return [section for each in drawing for section in each.result()]


def outcome_page(outcome: Outcome, drawn: list[Section] | None = None) -> str:
    """``drawn`` is its `topic_sections`, if they are at hand."""
    return page_text(outcome.heading.title, _body(outcome, drawn), outcome_answer(outcome), outcome.warnings)


def outcome_in_notebook(outcome: Outcome) -> str:
    return notebook_text(outcome.heading.title, outcome_sections(outcome), outcome_answer(outcome))


def outcome_sections(outcome: Outcome) -> list[Section]:
    if not outcome.warnings:
        return _body(outcome)
    return [Section("Warnings", [Note(text) for text in outcome.warnings]), *_body(outcome)]


def _body(outcome: Outcome, drawn: list[Section] | None = None) -> list[Section]:
    found = topic_sections(outcome) if drawn is None else drawn
    if outcome.finer is not None:
        changed = {table.title: table for table in outcome_tables(outcome)}
        found = [_with_tables(section, changed) for section in found]
    if outcome.heading.of_options:
        rows = list(_setting_rows(outcome.heading.settings))
        found = [*found, Section("Settings", [Table("As used", ["Setting", "Value"], rows)])]
    return [section for section in found if section.blocks]


def _with_tables(section: Section, changed: Mapping[str, Table]) -> Section:
    """With these in place of its own tables of the same titles."""
    blocks = [
        changed.get(block.title, block) if isinstance(block, Table) else block for block in section.blocks
    ]
    return Section(section.title, blocks)


def _setting_rows(settings: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Those that were set and fit on a line. The summary has the rest."""
    for key, value in settings.items():
        items = value if isinstance(value, list) else [value]
        if value is None or not 0 < len(items) <= _MOST_ITEMS:
            continue
        if not any(isinstance(item, dict) for item in items):
            yield key, ", ".join(f"{item:.6g}" if isinstance(item, float) else str(item) for item in items)
