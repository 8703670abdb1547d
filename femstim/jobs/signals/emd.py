"""``signals emd``: empirical modes, shown, and the signal rebuilt from the chosen ones."""

from dataclasses import dataclass
from typing import Annotated

from femstim.arguments import Names, Numbers, names, whole_numbers
from femstim.arrays import Floats
from femstim.jobs.outcome import Outcome, Topic, records_warnings
from femstim.jobs.signals.cleaning import Cleaned, Cleaning
from femstim.jobs.signals.inputs import RecordingLike, open_recording
from femstim.records import BULK, INLINE
from femstim.signals.emd import ModeFigures, check_sifting, chosen_modes, rebuild_in_place
from femstim.signals.span import Span


@dataclass(frozen=True, eq=False)
class Sifting(Topic):
    cleaned: Annotated[Cleaned, INLINE]
    modes: list[ModeFigures]
    shown: Annotated[dict[int, Floats], BULK]  # the modes of a few channels, by row


@records_warnings
def signals_emd(
    recording: RecordingLike,
    *,
    keep: Numbers = None,
    remove: Numbers = None,
    modes: int = 8,
    siftings: int = 10,
    channels: Names = None,
    show_from: float = 0.0,
    rate: float | None = None,
    unit: str | None = None,
    start: float = 0.0,
    duration: float | None = None,
    envelope: str = "cubic",
    threshold: float | None = None,
) -> Outcome:
    """Sift the ``channels`` of a file, a `Recording` or MNE's `Raw` into ``modes``, and rebuild them.

    Name the modes to ``keep`` or to ``remove``: 1 is the fastest, and 0 the trend. Each takes ``siftings``
    passes, or with a ``threshold`` stops at the first that takes away less than that share of its energy. The
    ``envelope`` is cubic or linear. ``start`` and ``duration`` (s) choose an excerpt to work on. The pictures
    begin at ``show_from`` (s). ``rate`` (Hz) and ``unit`` supply what a file lacks.

    >>> import femstim as fs
    >>> eeg = fs.signals_synthesize(duration=4).recording
    >>> fs.signals_emd(eeg, modes=3, remove=1, channels="T8").summary["settings"]["keep"]
    [0, 2, 3]
    """
    kept = chosen_modes(modes, whole_numbers(keep, "keep"), whole_numbers(remove, "remove"))
    envelope, span = envelope.casefold(), Span(start, duration)
    check_sifting(modes, siftings, envelope, threshold)
    source = open_recording(recording, rate, unit, span=span)
    cleaning = Cleaning(source, names(channels), show_from)
    figures, shown = rebuild_in_place(
        source.recording, cleaning.rows, kept, modes, siftings, envelope, threshold
    )
    settings = {"keep": kept, "modes": modes, "siftings": siftings, "rate_Hz": rate, "unit": unit}
    settings |= {**span.settings, "envelope": envelope, "threshold": threshold}
    return cleaning.outcome("by EMD", Sifting(cleaning.compared(), figures, shown), settings)
