"""Tables of points in text files, with or without names, a header and title lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femstim.arrays import Floats
from femstim.errors import InputError
from femstim.io.delimited import Delimited, Row, is_number

_NAME_COLUMNS = ("name", "label", "labels", "site", "electrode", "channel", "ch_name", "id")
_WITH_UNIT = re.compile(r"(.+?)[\s_/(\[]+(mm|cm|m|deg|degrees|°)[)\]]?")
_UNIT_ALONE = re.compile(r"[(\[]?(mm|cm|m|deg|degrees|°)[)\]]?")
_PREFIXED = re.compile(r"(?:pos|position|mni|coord)[\s_]?([xyz])")


@dataclass(frozen=True)
class Columns:
    """Where a table's values and names are, and the rows that hold them."""

    table: Delimited
    rows: tuple[Row, ...]
    values: tuple[int, ...]
    name: int | None = None
    kind: int | None = None  # a column that tells electrodes from fiducials
    units: str | None = None  # as the header gives it

    def numbers(self) -> Floats:
        found = [[self.table.number(row, column) for column in self.values] for row in self.rows]
        numbers = np.array(found, float).reshape(-1, len(self.values))
        for index in np.flatnonzero((np.abs(numbers) > 1e6).any(axis=1)):
            raise InputError(f"{self.table.path}, line {self.rows[index].line}: a number is far too large.")
        return numbers

    def text(self, row: Row, column: int | None) -> str:
        return row.cells[column] if column is not None and column < len(row.cells) else ""


def by_header(table: Delimited, wanted: Sequence[str]) -> Columns | None:
    """The columns with these headings, if some row names them all. What stands above it is a title."""
    for index, row in enumerate(table.rows[:100]):
        headings, units = _headings(row)
        if not all(heading in headings for heading in wanted):
            continue
        where = f"{table.path}, line {row.line}"
        if any(headings.count(heading) > 1 for heading in wanted):
            raise InputError(f"{where}: a column is named twice. Keep one each of {', '.join(wanted)}.")
        values = tuple(headings.index(heading) for heading in wanted)
        rows = tuple(other for other in table.rows[index + 1 :] if other.cells != row.cells)
        given = {units[column] for column in values} - {None}
        below = [
            _UNIT_ALONE.fullmatch(c.casefold())
            for n, c in enumerate(rows[0].cells if rows else ())
            if n in values
        ]
        if below and all(below):  # a second header line, of units
            given, rows = given | {unit[1] for unit in below if unit}, rows[1:]
        if len(given) > 1:
            raise InputError(f"{where}: the columns have different units. Use one for all.")
        for long in rows:
            if len(long.cells) > len(headings):
                raise InputError(
                    f"{table.path}, line {long.line}: it has {len(long.cells)} columns, and the header has "
                    f"{len(headings)}. Name every column, and keep the separator out of numbers and names."
                )
        name = next((headings.index(heading) for heading in _NAME_COLUMNS if heading in headings), None)
        if name is None and 0 not in values and headings[0] != "type":
            name = 0
        kind = headings.index("type") if "type" in headings else None
        return Columns(table, rows, values, name, kind, given.pop() if given else None)
    return None


def by_shape(table: Delimited) -> Columns:
    """The x, y and z columns of a table that has no header: its three numbers in a row."""
    rows = without_titles(table)
    patterns = ["".join("n" if is_number(cell) else "t" for cell in row.cells) for row in rows]
    pattern = Counter(patterns).most_common(1)[0][0]
    if pattern == "nnnn":  # numbered points, if just one end counts them
        first, last = (_counts(rows, column) for column in (0, -1))
        if first != last:
            pattern = "tnnn" if first else "nnnt"
    layouts = {"nnn": (0, None), "tnnn": (1, 0), "nnnt": (0, 3), "ntnnn": (2, 1), "nnnnt": (1, 4)}
    if pattern not in layouts or (len(pattern) == 5 and not _counts(rows, 0)):
        raise InputError(
            f"{table.path}, line {rows[0].line}: it is not clear which columns are x, y and z. "
            "Add a header line, such as  name,x,y,z"
        )
    for row in rows:
        if len(row.cells) != len(pattern):
            raise InputError(
                f"{table.path}, line {row.line}: it has {len(row.cells)} columns, and the others have "
                f"{len(pattern)}. Mend or remove the line."
            )
    start, name = layouts[pattern]
    return Columns(table, rows, (start, start + 1, start + 2), name)


def without_titles(table: Delimited) -> tuple[Row, ...]:
    for index, row in enumerate(table.rows):
        if sum(map(is_number, row.cells)) >= 2:
            return table.rows[index:]
    raise InputError(f"{table.path}: it holds no positions. Write one a line, such as  C3,-65.4,-11.6,64.4")


def _counts(rows: Sequence[Row], column: int) -> bool:
    cells = [row.cells[column] for row in rows]
    return cells in ([str(n + start) for n in range(len(rows))] for start in (0, 1))


def _headings(row: Row) -> tuple[list[str], list[str | None]]:
    headings: list[str] = []
    units: list[str | None] = []
    for cell in (cell.casefold()[:80] for cell in row.cells):
        if headings and (alone := _UNIT_ALONE.fullmatch(cell)):  # "x (mm)" in a table parted by spaces
            units[-1] = alone[1]
            continue
        heading, unit = match.groups() if (match := _WITH_UNIT.fullmatch(cell)) else (cell, None)
        headings.append(axis[1] if (axis := _PREFIXED.fullmatch(heading)) else heading)
        units.append(unit)
    return headings, units
