"""The header of a recording in CSV: which column holds what, and in which unit."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, repeat

from femstim import limits
from femstim.errors import InputError
from femstim.io.delimited import Row, as_text, is_number, split_line
from femstim.io.recordings.timing import RATE, SECONDS
from femstim.signals.channels import VOLTS, standard_unit

_TITLE = re.compile(
    r"(.+?)\s*(?:\[([^\[\]]*)\]|[(（]([^()]*)[)）])|(.+?)[_ ]([mµμun]?v|m?s|sec|seconds)", re.IGNORECASE
)
# Round brackets also hold parts of names, as in "Ring 1 (middle)". Square ones always hold a unit.
_UNIT = re.compile(
    r"|%|.*[/°²].*|[fpnuµμmck]?(?:[vatskgn]|m|hz|pa|ohm|ω)|sec(?:onds)?|min|h|deg|rad|bpm|a\.?u\.?|counts?"
    r"|(?:milli|micro|nano)?(?:v|volts?|seconds)",
    re.IGNORECASE,
)
_ROLES = {
    "time": r"t|seconds|(?:elapsed )?time ?(?:s|stamps?)?|zeit|tiempo|temp[so]|tijd",
    "event": r"(?:event|marker|trigger|annotation|label)(?:s| ?\d)?|stim",
    "counter": r"|sample|(?:sample )?index|sample number|unnamed: 0",
    "onset": "event onset",
    "duration": "event duration",
}


@dataclass(frozen=True)
class Column:
    name: str
    unit: str

    @property
    def role(self) -> str:
        name = self.name.casefold().replace("_", " ")
        return next((role for role, names in _ROLES.items() if re.fullmatch(names, name)), "channel")


def split_rows(lines: Iterable[str], start: int, delimiter: str | None) -> Iterator[Row]:
    """Without blank lines and comments. A row of samples that opens with ``#DIV/0!`` is no comment."""
    for number, line in islice(enumerate(lines, 1), start, None):
        if not (cells := split_line(line, delimiter)):
            continue
        if not cells[0].startswith(("#", "%")) or (
            re.fullmatch(r"#\S+", cells[0]) and any(map(is_number, cells))
        ):
            yield Row(number, cells)


def find_header(lines: Sequence[str], delimiter: str | None) -> tuple[int, list[Column]]:
    """The index of the first line of samples, and the columns as the lines before it name them."""
    rows = list(islice(split_rows(lines, 0, delimiter), 200))

    def holds_samples(row: Row) -> bool:
        mostly_numbers = 2 * sum(map(is_number, row.cells)) >= sum(map(bool, row.cells))
        # Channels may be headed by numbers, and the rate may stand in a cell of its own.
        return (
            mostly_numbers
            and parse_title(row.cells[0]).role != "time"
            and not RATE.search(lines[row.line - 1])
            and not (row is rows[0] and _numbers_the_columns(rows))
        )

    first = next((index for index, row in enumerate(rows) if holds_samples(row)), None)
    if first is None:
        raise InputError("no rows of numbers were found. Give each channel a column, and each sample a row.")
    start, width = rows[first].line - 1, min(len(row.cells) for row in rows[first : first + 5])
    if width > 2 * limits.ELECTRODES:
        raise InputError(f"the file has {width:,} columns. Give each channel a column, not a row.")
    above = [row.cells for row in rows[:first] if not RATE.search(lines[row.line - 1])]
    if not above and start and not RATE.search(lines[start - 1]):  # numpy writes the header as a comment
        commented = split_line(lines[start - 1].lstrip("#% "), delimiter)
        above = [commented] if len(commented) == width else []
    columns = _columns(above, width) or [Column(f"Ch{n + 1}", "") for n in range(len(rows[first].cells))]
    if not any(column.role == "channel" for column in columns):
        raise InputError("no column holds a channel. Add one beside the time and the events.")
    return start, columns


def parse_title(title: str) -> Column:
    """``C3 (µV)``, ``C3 [uV]``, ``C3_uV`` or ``C3``."""
    title = title[1:-1] if re.fullmatch(r"'[^=+@-].*'", title) else unprotected(title)
    match = _TITLE.fullmatch(title.replace("ÂµV", "µV"))  # UTF-8 that has passed through a code page
    if match is None or (match[3] is not None and not _UNIT.fullmatch(match[3].strip())):
        return Column(title, "")
    return Column(match[1] or match[4], (match[2] or match[3] or match[5] or "").strip())


def title_of(name: str, unit: str) -> str:
    """What `parse_title` reads back as this name and unit."""
    titles = (f"{name} ({unit})" if unit else name, f"{name} [{unit}]")
    return titles[parse_title(as_text(titles[0])) != Column(name, unit)]


def unprotected(cell: str) -> str:
    """A text as it was before `as_text`."""
    return cell[1:] if cell and as_text(cell[1:]) == cell else cell


def _numbers_the_columns(rows: Sequence[Row]) -> bool:
    """Whether the first row is 0, 1, 2 or 1, 2, 3, as pandas heads unnamed columns, above other numbers."""
    cells = [cell for cell in rows[0].cells if cell]
    counting = any(cells == [str(start + n) for n in range(len(cells))] for start in (0, 1))
    return (
        counting and len(cells) > 1 and not all(cell.isdecimal() for row in rows[1:2] for cell in row.cells)
    )


def _columns(above: Sequence[tuple[str, ...]], width: int) -> list[Column]:
    """From the last line above the samples, or the last two if that one holds units. One cell is a title."""
    if not above or len(above[-1]) < min(width, 2):
        return []
    units = [cell.strip("()[]-' ") for cell in above[-1]]
    known = (*VOLTS, *filter(None, SECONDS))
    if len(above) > 1 and any(standard_unit(unit) in known for unit in units):
        pairs = zip(map(parse_title, above[-2]), chain(units, repeat("")), strict=False)
        return [Column(column.name, column.unit or unit) for column, unit in pairs]
    return [parse_title(cell) for cell in above[-1]]
