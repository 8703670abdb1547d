"""Opening a file with one of MNE's readers, which warn where femstim refuses."""

import logging
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from femstim.errors import warn
from femstim.io.recordings.guard import truncated

_WORTH_TELLING = ("names are not unique", "Scaling factor", "Physical range", "boundary")


def open_raw(reader: Callable[..., Any], path: Path, may_end_early: bool = False, **options: object) -> Any:
    """Open without loading. MNE only warns of events past the last sample, which mean lost samples."""
    log = logging.getLogger("mne")  # it prints on standard output
    was_disabled, log.disabled = log.disabled, True
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            raw = reader(path, verbose="warning", **options)
    finally:
        log.disabled = was_disabled
    for message in (str(warning.message) for warning in caught):
        if "outside data range" in message and "Omitted" in message and not may_end_early:
            if path.suffix.lower() == ".vhdr":  # the one format whose header need not give a length
                raise truncated("it has markers after its last sample")
            warn(f"{path}: events that lie outside the recording are left out.")
        elif any(phrase in message for phrase in _WORTH_TELLING):
            warn(f"{path}: {message}")
    return raw
