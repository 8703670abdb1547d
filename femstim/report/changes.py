"""A table with each figure's change on a finer model in brackets beside it."""

from collections.abc import Sequence
from dataclasses import replace

from femstim.report.page import Cell, Table, format_cell


def with_changes(table: Table, fine: Table | None, described: str) -> Table:
    """``fine`` is the same table for the finer model. Rows are paired by their names, or else in order."""
    if fine is None or list(fine.columns) != list(table.columns):
        return table
    by_names = {_names(row): row for row in fine.rows}
    in_order = len(fine.rows) == len(table.rows) and len(by_names) < len(fine.rows)
    rows = []
    for index, row in enumerate(table.rows):
        other = fine.rows[index] if in_order else by_names.get(_names(row), [None] * len(row))
        rows.append([changed_cell(*cells) for cells in zip(row, other, strict=True)])
    note = f"{table.note} In brackets: how much the figure moves with {described}."
    return replace(table, rows=rows, note=note.strip())


def changed_cell(cell: Cell, fine: Cell) -> Cell:
    if isinstance(cell, float) and isinstance(fine, float) and cell:
        change = (fine - cell) / abs(cell)
        return f"{format_cell(cell)} ({change:+z.1%})"
    return cell


def _names(row: Sequence[Cell]) -> tuple[str, ...]:
    """The texts that say what a row is about. A position as placed moves a little with the mesh."""
    texts = [cell for cell in row if isinstance(cell, str)]
    return (*texts[:1], *(text for text in texts[1:] if not any(map(str.isdigit, text))))
