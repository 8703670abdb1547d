"""``cre apply``: Laplacian signals from a recording, and the paper's comparison of them."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from femstim.arguments import Names, names
from femstim.arrays import Floats
from femstim.cre.geometry import RingElectrode
from femstim.cre.signals import (
    check_channels,
    check_ring_names,
    check_ring_order,
    compare_signals,
    laplacian_signals,
    usable_segments,
)
from femstim.errors import InputError, located
from femstim.io.recordings import write_staged
from femstim.io.summary import Summary, new_summary, plain
from femstim.report.cre import pages, tables
from femstim.signals.filters import design_filter
from femstim.signals.recording import Recording
from femstim.signals.spectra import warn_of_mains
from femstim.signals.synchrony import rice_bins
from femstim.study.cre import options
from femstim.study.cre.estimates import Sets, estimate_settings, name_given, named_estimates
from femstim.study.findings import Findings, records_warnings
from femstim.study.signals.inputs import Input, RecordingLike, open_recording

FILTER_ORDER = 5
FORMATS = ("csv", "edf", "fif", "mat")


@records_warnings
def cre_apply(
    recording: RecordingLike | None = None,
    *,
    example: bool = False,
    electrode: str | None = None,
    disc: options.Radius = None,
    rings: options.Rings = None,
    diameter: float | None = None,
    averaging: str | None = None,
    coefficients: options.Lists = None,
    channels: Names = None,
    band: tuple[float, float] = (1.0, 100.0),
    notch: float = 60.0,
    no_filter: bool = False,
    segment: float = 10.0,
    rate: float | None = None,
    unit: str | None = None,
    format: str = "csv",
) -> Findings:
    """Estimate the Laplacian from ring-minus-disc differences, and compare the estimates.

    With an electrode, the standard estimates are made too, and all are scaled to the Laplacian per mm².
    Without one, ``coefficients`` are used as they stand. The result's ``recording`` holds the estimates.
    """
    if example == (recording is not None):
        raise InputError("give either a recording, or --example for a simulated one.")
    if format.casefold() not in FORMATS:
        raise InputError(f'"{format}" is not a format to write. Use one of: {", ".join(FORMATS)}.')
    if example and electrode is None and rings is None:
        electrode = "t-lead"
    chosen = None
    if any(option is not None for option in (electrode, disc, rings, diameter, averaging)):
        chosen = options.parse_sized_electrode(electrode, disc, rings, averaging or "area", diameter)
    given = options.parse_coefficient_sets(coefficients)
    estimates = _as_given(given) if chosen is None else named_estimates(chosen, given)
    source = _simulated(chosen) if recording is None else open_recording(recording, rate, unit)
    passed, notched = (None, None) if no_filter else (band, notch or None)
    with located(source.path):
        picked = (channels := names(channels)) or source.recording.channels
        check_channels(picked, len(next(iter(estimates.values()))))
        check_ring_names(() if channels else picked)
        differences = source.recording.pick(picked).in_one_unit()
        segments = usable_segments(differences, segment) if len(estimates) > 1 else []
        filtered = _filtered(differences, passed, notched)
        check_ring_order(filtered)
        warn_of_mains(filtered.samples, filtered.rate, notched)
        signals = laplacian_signals(filtered, estimates)
        if chosen is None:
            signals = replace(signals, units=differences.units[:1] * len(estimates))
        pairs = compare_signals(signals, segments, passed or (0.0, signals.rate / 2))

    settings = {
        **estimate_settings(chosen, given),
        "channels": differences.channels,
        "band_Hz": passed,
        "filter_order": FILTER_ORDER,
        "notch_Hz": notched,
        "segment_s": segment,
        "rate_Hz": signals.rate,
        "unit": differences.units[0],
    }
    summary = new_summary(f"Laplacian signals from {source.name}", settings, source.files) | {
        "simulated": all(name.startswith("simulated") for name in differences.channels),
        "duration_s": signals.duration,
        "segments": len(segments),
        "bins": rice_bins(round(segment * signals.rate)) if segments else None,
        "estimates": [
            {"name": name, "weights": weights, "rms": np.sqrt(np.mean(values**2)), "unit": signals.units[0]}
            for (name, weights), values in zip(estimates.items(), signals.samples, strict=True)
        ],
        "pairs": [
            {
                "estimates": [pair.first, pair.second],
                "normalized_mutual_information": _statistics(pair.information),
                "cross_correlation": _statistics(pair.correlation),
                "coherence": _statistics(pair.coherence),
            }
            for pair in pairs
        ],
    }
    summary = plain(summary)

    def files(folder: Path) -> None:
        name = Path(f"laplacian.{format.casefold()}")
        write_staged(signals, folder / name, name)
        if example:
            write_staged(source.recording, folder / "simulated.csv", Path("simulated.csv"))

    printed = tables.signal_tables(summary)
    return Findings(
        summary, printed, lambda: pages.signal_sections(summary, signals), source.files, files, signals
    )


def _as_given(coefficients: Sets) -> dict[str, tuple[float, ...]]:
    if not coefficients:
        raise InputError("give the electrode, as in --electrode t-lead, or its --coefficients, such as 6,-1.")
    rings = len(coefficients[0])
    if any(len(numbers) != rings for numbers in coefficients):
        raise InputError("the sets of coefficients differ in length. Give one coefficient for each ring.")
    estimates = {name: tuple(map(float, numbers)) for name, numbers in name_given(coefficients).items()}
    if rings > 1:
        estimates["small bipolar"], *_, estimates["large bipolar"] = map(tuple, np.eye(rings).tolist())
    return estimates


def _simulated(electrode: RingElectrode | None) -> Input:
    from femstim.cre.evaluation import CONTACT_IMPEDANCE
    from femstim.cre.planar import planar_system
    from femstim.cre.simulation import simulate_recording

    assert electrode is not None
    lead_field = planar_system(electrode, options.parse_slab()).lead_field(CONTACT_IMPEDANCE)
    return Input(simulate_recording(lead_field), "a simulated recording")


def _filtered(differences: Recording, band: tuple[float, float] | None, notch: float | None) -> Recording:
    if band is None and notch is None:
        return differences
    with located("--band and --notch"):
        design = design_filter(
            differences.rate, band=band, notch=[notch] if notch else [], order=FILTER_ORDER
        )
    return replace(differences, samples=design(differences.samples))


def _statistics(measures: Mapping[str, Floats]) -> Summary:
    """The mean and the sample standard deviation over the segments."""
    return {
        name: {"mean": values.mean(), "std": values.std(ddof=1) if len(values) > 1 else None}
        for name, values in measures.items()
    }
