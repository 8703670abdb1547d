"""CSV: a column for each channel, headed ``C3 (µV)``, and perhaps columns for the time and events."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, groupby, islice
from pathlib import Path

import numpy as np

from femstim import limits
from femstim.arrays import Floats
from femstim.errors import InputError, option, warn
from femstim.io.delimited import Delimited, Row, find_delimiter, is_number, write_csv
from femstim.io.recordings.columns import (
    Column,
    find_header,
    split_rows,
    title_of,
    unprotected,
)
from femstim.io.recordings.guard import truncated
from femstim.io.recordings.timing import rate_from_times, seconds_in, stated_rate
from femstim.io.text import read_text
from femstim.signals.recording import Event, Recording, check_size

_BLOCK = 4096
_NO_EVENT = ("", "0", "0.0", "0,0", "NaN", "nan", "NA", "n/a")


def read(path: Path, rate: float | None) -> Recording:
    stream = _lines(path)
    lines = list(islice(stream, _BLOCK))  # enough to tell the layout
    filled = (line for line in lines if line.strip(',;\t "') and not line.lstrip().startswith(("#", "%")))
    delimiter = find_delimiter(list(islice(filled, 200)))
    first, columns = find_header(lines, delimiter)
    early = (cell for row in islice(split_rows(lines, first, delimiter), 2000) for cell in row.cells)
    with_comma = (cell for cell in early if "," in cell and is_number(cell))
    table = Delimited(
        path, (), any(not re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for cell in with_comma)
    )

    roles = [column.role for column in columns]
    if roles.count("event") > 1:
        warn(f'{path}: of several columns of events, only "{columns[roles.index("event")].name}" is read.')
    channels = [index for index, role in enumerate(roles) if role == "channel"]
    numeric = [*channels, *([roles.index("time")] if "time" in roles else [])]
    blocks: list[Floats] = []
    marked: list[tuple[int, Row]] = []
    rows = split_rows(chain(lines, stream), first, delimiter)
    while block := list(islice(rows, _BLOCK)):
        _check_widths(block, max(numeric) + 1, len(columns), rows)
        check_size(8 * len(numeric) * _BLOCK * len(blocks))
        if "event" in roles:
            numbered = enumerate(block, _BLOCK * len(blocks))
            marked += [(n, row) for n, row in numbered if _has_event(row, roles)]
        blocks.append(_numbers(block, numeric, table).T)
    values = np.concatenate(blocks, axis=1)
    # The last line above the samples is the header, unless there is none.
    rate_lines = lines[:first] if columns[0].name == "Ch1" else lines[:first][:-1]
    if "time" in roles:
        stated = stated_rate(rate_lines, rate)
        rate = rate_from_times(values[-1], columns[numeric[-1]].unit, rate or stated)
        if stated and not np.isclose(stated, rate, rtol=1e-3):
            raise InputError(
                f"the file states {stated:g} Hz, and its times give {rate:g}. Remove one of them."
            )
    elif (stated := stated_rate(rate_lines, rate)) is not None:
        rate = stated
    if rate is None:
        raise InputError(
            f'the file gives no sampling rate. Give it with {option("rate")}, or add a column "time (s)".'
        )
    if not rate > 0:
        raise InputError(f"the sampling rate is {rate:g} Hz, and must be positive.")
    names, units = (tuple(getattr(columns[index], field) for index in channels) for field in ("name", "unit"))
    events = _events(marked, columns, rate, table)
    return Recording(values[: len(channels)], rate, names, units, events)


def write(recording: Recording, path: Path) -> None:
    titles = list(map(title_of, recording.channels, recording.units))
    count, events = recording.samples.shape[1], sorted(recording.events)
    if len(events) > count or any(Column(name, "").role != "channel" for name in recording.channels):
        raise InputError(
            'CSV cannot hold a channel named like "time" or "event", or more events than samples.'
        )
    by_row, free = {}, 0  # events that share a sample take the next rows, and keep their own onsets
    for index, event in enumerate(events):
        row = min(max(round(event.onset * recording.rate), free), count - len(events) + index)
        by_row[row], free = (" ".join(event.name.splitlines()), event.onset, event.duration), row + 1
    empty = ("", "", "") if events else ()
    rows = (
        (row / recording.rate, *values, *by_row.get(row, empty))
        for row, values in enumerate(recording.samples.T)
    )
    write_csv(
        path,
        ["time (s)", *titles, *(("event", "event_onset (s)", "event_duration (s)") if events else ())],
        rows,
    )


def _lines(path: Path) -> Iterator[str]:
    """A long recording is streamed, because its text would take several times the memory of its samples."""
    if path.stat().st_size <= limits.TEXT_BYTES:
        yield from read_text(path).split("\n")
        return
    try:
        with path.open(encoding="utf-8-sig") as file:
            yield from (line.rstrip("\n") for line in iter(lambda: file.readline(2**20), ""))
    except UnicodeDecodeError:
        size = limits.TEXT_BYTES // 2**20
        raise InputError(
            f"a text file of more than {size} MiB must be UTF-8. Save it again as that."
        ) from None


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _has_event(row: Row, roles: list[str]) -> bool:
    """A 0 fills the rows between events, unless it has an onset of its own."""
    name = _cell(row, roles.index("event"))
    onset = _cell(row, roles.index("onset")) if "onset" in roles else ""
    return name not in _NO_EVENT or (name == "0" and is_number(onset) and onset != "0")


def _check_widths(block: Sequence[Row], least: int, most: int, later: Iterator[Row]) -> None:
    for row in block:
        if len(row.cells) < least and row is block[-1] and next(later, None) is None:
            raise truncated(f"its last line, {row.line}, has {len(row.cells)} of {least} values")
        if len(row.cells) > most:
            raise InputError(
                f"line {row.line} has {len(row.cells)} values for {most} columns. "
                "Name every column, and with decimal commas separate the columns by semicolons."
            )


def _numbers(block: Sequence[Row], columns: Sequence[int], table: Delimited) -> Floats:
    """numpy converts a plain block quickly. Any other goes cell by cell, which names the line of a fault."""
    try:
        text = " ".join(row.cells[column] for row in block for column in columns)
        if "_" not in text and not (table.decimal_comma and "." in text):
            values = np.array(
                (text.replace(",", ".") if table.decimal_comma else text).split(" "), dtype=float
            )
            if np.isfinite(values).all():
                return values.reshape(len(block), len(columns))
    except (ValueError, IndexError):
        pass
    return np.array([[table.number(row, column) for column in columns] for row in block])


def _events(
    marked: Sequence[tuple[int, Row]], columns: Sequence[Column], rate: float, table: Delimited
) -> tuple[Event, ...]:
    """A label on successive rows is one event that lasts as long, unless columns give onsets or durations."""
    roles = [column.role for column in columns]

    def name(row: Row) -> str:
        return re.sub(r"^(\d+)[.,]0$", r"\1", unprotected(row.cells[roles.index("event")]))

    def stated(row: Row, role: str) -> float | None:
        if role not in roles or not _cell(row, at := roles.index(role)):
            return None
        return table.number(row, at) * seconds_in(columns[at].unit)

    def onset(at: int, row: Row) -> float:
        """On the clock of the time column, which does not start at zero once rows have been cut off."""
        exact, time = stated(row, "onset"), stated(row, "time")
        if exact is None:
            return at / rate
        shift = 0.0 if time is None else time - at / rate
        return exact if abs(shift) < 0.5 / rate else round(exact - shift, 9)

    if "onset" in roles or "duration" in roles:
        return tuple(Event(onset(at, row), stated(row, "duration") or 0.0, name(row)) for at, row in marked)
    events = []
    for (_, label), group in groupby(
        enumerate(marked), lambda item: (item[1][0] - item[0], name(item[1][1]))
    ):
        run = [at for _, (at, _) in group]
        events.append(Event(run[0] / rate, len(run) / rate if len(run) > 1 else 0.0, label))
    return tuple(events)
