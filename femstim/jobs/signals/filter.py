"""``signals filter``: a recording through a cascade of IIR filters."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Annotated

from femstim.arguments import Names, Numbers, frequencies, names
from femstim.arrays import Floats
from femstim.errors import located
from femstim.jobs.outcome import Outcome, Topic, records_warnings
from femstim.jobs.signals.cleaning import Cleaned, Cleaning
from femstim.jobs.signals.inputs import RecordingLike, open_recording
from femstim.records import BULK, INLINE, OPTIONAL, Quantity
from femstim.signals.filters import Filter, Passband, design_families
from femstim.signals.overview import BandChange
from femstim.signals.span import Span

_SETTLINGS = 3  # in each margin of an excerpt, after which its ends have faded to 1e-9


@dataclass(frozen=True, eq=False)
class FamilyResult:
    family: str
    passbands: list[Passband]
    settling_time: Annotated[float, Quantity("s")]
    band_power: list[BandChange]
    design: Annotated[Filter, BULK]
    cleaned: Annotated[Cleaned, BULK]


@dataclass(frozen=True, eq=False)
class Filtering(Topic):
    cleaned: Annotated[Cleaned, INLINE]
    passbands: list[Passband]
    settling_time: Annotated[float, Quantity("s")]
    sections: Floats
    design: Annotated[Filter, BULK]
    families: Annotated[list[FamilyResult] | None, OPTIONAL] = None  # if there are several


@records_warnings
def signals_filter(
    recording: RecordingLike,
    *,
    band: tuple[float, float] | None = None,
    lowpass: float | None = None,
    highpass: float | None = None,
    bandstop: tuple[float, float] | None = None,
    notch: Numbers = None,
    family: Names = "butterworth",
    order: int = 4,
    ripple: float | None = None,
    attenuation: float | None = None,
    causal: bool = False,
    channels: Names = None,
    show_from: float = 0.0,
    rate: float | None = None,
    unit: str | None = None,
    start: float = 0.0,
    duration: float | None = None,
) -> Outcome:
    """Filter a file, a `Recording` or MNE's `Raw` as `Recording.filter` does, and compare before and after.

    The arguments from ``band`` to ``channels`` are that method's: frequencies in Hz, and ``ripple`` and
    ``attenuation`` in dB. The pictures begin at ``show_from`` (s). ``rate`` (Hz) and ``unit`` supply what a
    file lacks. The result's ``recording`` is the filtered one. With several of ``family``, all are compared,
    and that is the first one's. ``start`` and ``duration`` (s) keep an excerpt of the filtered recording.

    >>> import femstim as fs
    >>> eeg = fs.signals_synthesize(duration=10).recording
    >>> round(fs.signals_filter(eeg, band=(8, 30)).summary["passbands"][0]["to_Hz"])
    28
    """
    notches, families = frequencies(notch, "notch"), names(family)

    @cache
    def designs_at(sampled: float) -> dict[str, Filter]:
        shape = {
            "band": band,
            "lowpass": lowpass,
            "highpass": highpass,
            "bandstop": bandstop,
            "notch": notches,
        }
        return design_families(
            sampled, families, ripple, attenuation, **shape, order=order, zero_phase=not causal
        )

    def margin(sampled: float) -> float:
        return _SETTLINGS * max(design.settling_time for design in designs_at(sampled).values())

    span = Span(start, duration, margin)
    source = open_recording(recording, rate, unit, span=span)
    wide = source.recording
    with located(source.path):
        designs = designs_at(wide.rate)
    excerpt = span if span.is_whole else span.between_margins(wide.rate)
    cleaning = Cleaning(replace(source, recording=wide.within(excerpt)), names(channels), show_from)
    results: list[FamilyResult] = []
    for name in reversed(families):  # the first comes last, so that it can work in place
        design, filtered = designs[name], wide if name == families[0] else wide.copy()
        design.apply_in_place(filtered.samples, cleaning.rows, wide.stretches)
        filtered = filtered.within(excerpt)
        cleaned = cleaning.compared(filtered)
        passbands = design.passbands()
        results.insert(
            0, FamilyResult(name, passbands, design.settling_time, cleaned.band_power, design, cleaned)
        )
    several = results if len(results) > 1 else None
    topic = Filtering(cleaned, passbands, design.settling_time, design.sections, design, several)
    edges = {"band_Hz": band, "lowpass_Hz": lowpass, "highpass_Hz": highpass, "bandstop_Hz": bandstop}
    levels = {
        "ripple_dB": next((each.ripple for each in designs.values() if each.ripple), None),
        "attenuation_dB": next((each.attenuation for each in designs.values() if each.attenuation), None),
    }
    settings = {**edges, "notch_Hz": notches, "family": ",".join(families), "order": order, **levels}
    settings |= {"causal": causal, "rate_Hz": rate, "unit": unit, **span.settings}
    outcome = cleaning.outcome("filtered", topic, settings)
    return replace(outcome, recording=filtered.band_limited(cleaning.rows, *design.edges))
