"""``signals compare``: measures from sham and stimulation sessions, in one table."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from femstim.arguments import Names, names
from femstim.arrays import Floats
from femstim.errors import InputError, located, suggest, warn
from femstim.io.delimited import is_number, read_delimited
from femstim.io.summary import new_summary
from femstim.report.page import Gallery, Section
from femstim.report.signals.statistics import comparison_picture, comparison_tables
from femstim.signals.conditions import analyze_variance
from femstim.study.findings import Findings, PathLike, records_warnings

_PEOPLE = ("subject", "participant", "id")
_NOT_MEASURES = {*_PEOPLE, "session", "run", "trial", "file", "event", "onset_s", "condition"}
_MISSING = {"", "na", "nan", "n/a"}

Measures = dict[str, dict[str, list[float]]]  # by measure, then by condition


@records_warnings
def signals_compare(
    inputs: PathLike | Iterable[PathLike],
    *,
    values: Names = None,
    by: str = "condition",
    reference: str | None = None,
    event: Names = None,
    alpha: float = 0.05,
) -> Findings:
    """One table with a column ``by``, or for each condition a table or a folder that holds trials.csv."""
    several = inputs if isinstance(inputs, Iterable) and not isinstance(inputs, str) else [inputs]
    paths, values, event = [Path(path) for path in several], names(values), names(event)
    if not paths:
        raise InputError("give a table, or one for each condition.")
    files = [path / "trials.csv" if path.is_dir() else path for path in paths]
    labels = [file.resolve().parent.name if file.name == "trials.csv" else file.stem for file in files]
    if len(set(labels)) < len(labels):
        raise InputError("two inputs have the same name, which is their condition's. Rename one.")
    measures: Measures = defaultdict(dict)
    for file, label in zip(files, labels, strict=True):
        _read(file, measures, values, event, by if len(files) == 1 else None, label)
        values = list(measures)
    conditions = list(next(iter(measures.values())))
    first = _find(reference, conditions, "condition") if reference else _sham(conditions)
    order = [conditions.pop(first), *conditions]
    groups = {name: {label: np.array(found[label]) for label in order} for name, found in measures.items()}
    entries = [_compare(name, found, alpha) for name, found in groups.items()]
    settings = {"values": values, "by": by, "reference": order[0], "event": event, "alpha": alpha}
    summary = new_summary("Conditions compared", settings, files) | {"measures": entries}
    tables = comparison_tables(entries, alpha)

    def sections() -> list[Section]:
        pictures = [comparison_picture(name, found) for name, found in groups.items()]
        return [Section("Conditions", [*tables, Gallery(pictures)])]

    return Findings(summary, tables, sections, [*files, *paths])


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
        columns = {name: _find(name, header, "column") for name in values} or {
            name: at
            for at, name in enumerate(header)
            if name and at != group and name.casefold() not in _NOT_MEASURES
            if any(is_number(cells[row][at]) for row in rows)
        }
        if not columns:
            raise InputError("no column holds numbers to compare. Name one with --values.")
        for at in (at for at, name in enumerate(header) if name.casefold() in _PEOPLE and at != group):
            if len({cells[row][at] for row in rows}) < len(rows):
                warn(
                    f"{file}: a {header[at]} has several rows, which these tests take as independent people."
                )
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
    folded = [option.casefold() for option in known]
    if name.casefold() not in folded:
        hint = suggest(name, known)
        listed = f" The {what}s are: {', '.join(known)}" if hint.startswith("Did") else ""
        raise InputError(f'there is no {what} "{name}". {hint}{listed}')
    return folded.index(name.casefold())


def _sham(conditions: Sequence[str]) -> int:
    return next((index for index, name in enumerate(conditions) if _condition(name)[0] in ("sham", 0)), 0)


def _compare(name: str, groups: dict[str, Floats], alpha: float) -> dict[str, Any]:
    with located(name):
        anova = asdict(analyze_variance(groups, alpha))
    if anova["equal_variance_p"] < 0.01:
        warn(f"{name}: the conditions differ in variance, which both tests assume they do not.")
    conditions = [
        {
            "name": label,
            "count": len(found),
            "mean": float(found.mean()),
            "standard_deviation": float(found.std(ddof=1)),
        }
        for label, found in groups.items()
    ]
    return {"name": name, "conditions": conditions, "tukey_kramer": anova.pop("contrasts"), "anova": anova}
