"""Tables of measures under several conditions, as people keep them: a row for each subject or trial."""

import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from femstim.errors import InputError, located, option, suggest, warn
from femstim.io.delimited import is_number, read_delimited

_PEOPLE = ("subject", "participant", "id")
_NOT_MEASURES = {*_PEOPLE, "session", "run", "trial", "file", "event", "onset_s", "condition"}
_MISSING = {"", "na", "nan", "n/a"}

Measures = dict[str, dict[str, list[float]]]  # by measure, then by condition


def read_measures(
    files: Mapping[str, Path], values: Sequence[str], event: Sequence[str], by: str, reference: str | None
) -> Measures:
    """From a file for each condition, or from one with a column ``by``. The reference comes first."""
    measures: Measures = defaultdict(dict)
    for label, file in files.items():
        _read(file, measures, values, event, by if len(files) == 1 else None, label)
        values = list(measures)
    conditions = list(measures[values[0]])
    first = _find(reference, conditions, "condition") if reference else _sham(conditions)
    order = [conditions.pop(first), *conditions]
    return {name: {label: found[label] for label in order} for name, found in measures.items()}


def _read(
    file: Path, measures: Measures, values: Sequence[str], event: Sequence[str], by: str | None, label: str
) -> None:
    table = read_delimited(file)
    with located(file):
        width = max((len(row.cells) for row in table.rows), default=0)
        start = next((index for index, row in enumerate(table.rows) if len(row.cells) == width), 0)
        if len(table.rows) < start + 2 or any(map(is_number, table.rows[start].cells)):
            raise InputError("the table needs a line that names every column, and rows of values below it.")
        header, rows = table.rows[start].cells, table.rows[start + 1 :]
        cells = {row: row.cells + ("",) * (width - len(row.cells)) for row in rows}
        group = _find(by, header, "column") if by else None
        if event:
            at = _find("event", header, "column")
            known = list(dict.fromkeys(cells[row][at] for row in rows))
            wanted = {known[_find(name, known, "event")] for name in event}
            rows = tuple(row for row in rows if cells[row][at] in wanted)
        columns = {name: _find(name, header, "column") for name in values}
        for at, name in enumerate(header):
            may_be_measure = name and at != group and name.casefold() not in _NOT_MEASURES
            if not values and may_be_measure and any(is_number(cells[row][at]) for row in rows):
                columns[name] = at
        if not columns:
            raise InputError(f"no column holds numbers to compare. Name one with {option('values')}.")
        for at, name in enumerate(header):
            names_people = name.casefold() in _PEOPLE and at != group
            if names_people and len({cells[row][at] for row in rows}) < len(rows):
                warn(f"{file}: a {name} has several rows, which these tests take as independent people.")
        spellings: dict[object, str] = {}
        for row in rows:
            if group is not None:
                if not (written := cells[row][group].removeprefix("'")):
                    raise InputError(
                        f"line {row.line} has no {header[group]}. Fill it in, or remove the line."
                    )
                label = spellings.setdefault(*_condition(written))
            for name, at in columns.items():
                found = measures[name].setdefault(label, [])
                if cells[row][at].casefold() not in _MISSING:
                    found.append(table.number(row, at))
                else:
                    warn(f"{file}: rows with no value of {name} are left out of its comparison.")


def _condition(written: str) -> tuple[object, str]:
    """What a condition's spellings share (``0,020`` is ``0.02``, and ``Sham`` is ``sham``), and its label."""
    if is_number(written):
        label = written.replace(",", ".").replace("−", "-")
        return float(label), label
    return unicodedata.normalize("NFKC", written).casefold(), written


def _find(name: str, known: Sequence[str], what: str) -> int:
    folded = [each.casefold() for each in known]
    if name.casefold() not in folded:
        hint = suggest(name, known)
        listed = f" The {what}s are: {', '.join(known)}" if hint.startswith("Did") else ""
        raise InputError(f'there is no {what} "{name}". {hint}{listed}')
    return folded.index(name.casefold())


def _sham(conditions: Sequence[str]) -> int:
    return next((index for index, name in enumerate(conditions) if _condition(name)[0] in ("sham", 0)), 0)
