"""GDF, read by MNE. It takes a unit that it does not know for volts, so the units come from the header."""

import struct
from pathlib import Path

import mne

from femstim.errors import InputError
from femstim.io.recordings.guard import truncated
from femstim.io.recordings.raw import open_raw
from femstim.signals.recording import Recording, from_raw
from femstim.signals.span import Span

_UNIT_CODES = {4256: ("V", 1.0), 4274: ("mV", 1e-3), 4275: ("µV", 1e-6), 4276: ("nV", 1.0)}  # MNE's factors
_WIDTHS = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}  # bytes, by type of sample


def read(path: Path, span: Span) -> Recording:
    with path.open("rb") as file:
        fixed = file.read(256)
        if not fixed.startswith(b"GDF "):
            raise InputError("this is not a GDF file. Give it the ending of its real format.")
        records, count = struct.unpack_from("<q8xH", fixed, 236)
        table = file.read(256 * count)
    lengths, types = (struct.unpack_from(f"<{count}i", table, at * count) for at in (216, 220))
    if not set(types) <= set(_WIDTHS):
        raise InputError("MNE cannot read this kind of sample, such as one of 24 bits. Export it as BDF.")
    record = sum(length * _WIDTHS[kind] for length, kind in zip(lengths, types, strict=True))
    if (present := (path.stat().st_size - 256 * (count + 1)) // record) < records:
        raise truncated(f"its header promises {records:,} records, and it holds {present:,}")
    if float(fixed[4:8]) < 1.9:
        texts = (table[96 * count + 8 * row :][:8].decode("latin-1").strip(" \0") for row in range(count))
        units = [(text, 1e-6 if text.startswith("uV") else 1.0) for text in texts]
    else:
        units = [
            _UNIT_CODES.get(code, ("", 1.0)) for code in struct.unpack_from(f"<{count}H", table, 102 * count)
        ]
    raw = open_raw(mne.io.read_raw_gdf, path)
    return from_raw(raw, dict(enumerate(units)), at_once=len(set(lengths)) > 1, span=span)
