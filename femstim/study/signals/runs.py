"""Several recordings of one experiment, brought to the same channels."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from femstim.arguments import Names, names
from femstim.arrays import Floats
from femstim.errors import InputError, located, warn
from femstim.io.summary import Summary, file_hash
from femstim.signals.channels import VOLTS
from femstim.signals.recording import Recording
from femstim.signals.scalp import FEWEST_SITES, laplacian_matrix, site_of
from femstim.study.signals.inputs import Several, listed, open_recording


@dataclass(frozen=True, eq=False)
class Runs:
    recordings: list[Recording]  # with the same channels, rate and unit
    chosen: list[int]  # the rows that the user named
    spatial: Floats
    names: list[str]
    places: list[str]  # for messages
    files: list[Path]
    settings: Summary


def read_runs(
    given: Several,
    channels: Names,
    laplacian: str | None,
    exclude: Names,
    rate: float | None,
    unit: str | None,
) -> Runs:
    """The named channels and all other good ones at known sites. The Laplacian is the spline by default."""
    given, channels, exclude = listed(given), names(channels), names(exclude)
    if not given or not channels:
        raise InputError("give at least one recording and one channel.")
    recordings: list[Recording] = []
    seen: dict[object, tuple[str, str]] = {}
    files: list[Path] = []
    for number, item in enumerate(given, 1):
        source = open_recording(item, rate, unit, f"recording {number}")
        with located(source.place):
            if (content := tuple(map(file_hash, source.files)) or id(item)) in seen:
                raise InputError(f"this is the same recording as {seen[content][1]}. Give each run once.")
            seen[content] = source.name, source.place
            kept = (
                recordings[0].channels if recordings else _scalp_channels(source.recording, channels, exclude)
            )
            recordings.append(
                _like(source.recording.pick(kept).in_one_unit(), recordings[0] if recordings else None)
            )
        files += source.files
    recordings = _without_bad(recordings, channels)
    titles, places = map(list, zip(*seen.values(), strict=True))
    for place, run in zip(places, recordings, strict=True):
        if flat := [name for name, row in zip(run.channels, run.samples, strict=True) if not np.ptp(row)]:
            warn(f"{place}: no signal in {', '.join(flat)}. Leave such channels out with --exclude.")
    first = recordings[0]
    if laplacian is None:
        at_sites = sum(site_of(name) is not None for name in first.channels)
        laplacian = "spline" if at_sites >= FEWEST_SITES else "none"
        if laplacian == "none":
            warn(f"no Laplacian is applied: it needs {FEWEST_SITES} channels that are named as 10-05 sites.")
    with located(places[0]):
        spatial = laplacian_matrix(first.channels, laplacian.casefold())
    settings = {
        "channels": channels,
        "laplacian": laplacian,
        "exclude": exclude,
        "rate_Hz": rate,
        "unit": unit,
    }
    return Runs(recordings, first.rows(channels), spatial, titles, places, files, settings)


def _without_bad(runs: list[Recording], channels: Sequence[str]) -> list[Recording]:
    """The Laplacian would spread a bad channel to its neighbours. One that is bad in any run is left out."""
    bad = {row for run in runs for row in run.rows(run.bad_channels)}
    wanted, known = set(runs[0].rows(channels)), runs[0].channels
    for rows, fate in ((bad & wanted, "used because you named them"), (bad - wanted, "left out")):
        if rows:
            warn(f"channels marked as bad are {fate}: {', '.join(known[row] for row in sorted(rows))}.")
    if not bad - wanted:
        return runs
    return [run.pick([name for row, name in enumerate(known) if row not in bad - wanted]) for run in runs]


def _scalp_channels(recording: Recording, channels: Sequence[str], exclude: Sequence[str]) -> list[str]:
    wanted, unwanted = (set(map(recording.index, names)) for names in (channels, exclude))
    if len(wanted) < len(channels) or wanted & unwanted:
        raise InputError("a channel is named twice in --channels and --exclude. Name each once.")
    rows = wanted | {row for row, name in enumerate(recording.channels) if site_of(name)} - unwanted
    return [recording.channels[row] for row in sorted(rows)]


def _like(run: Recording, first: Recording | None) -> Recording:
    if first is None:
        return run
    if not np.isclose(run.rate, first.rate, rtol=1e-6):
        raise InputError(
            f"it is sampled at {run.rate:g} Hz and the first run at {first.rate:g}. Use one rate."
        )
    own, common = run.units[0], first.units[0]
    if own != common and not {own, common} <= set(VOLTS):
        raise InputError(
            f'its unit is "{own}" and the first run\'s is "{common}". Give the missing one with --unit.'
        )
    samples = run.samples if own == common else run.samples * (VOLTS[own] / VOLTS[common])
    bad = tuple(first.channels[row] for row in run.rows(run.bad_channels))
    return Recording(samples, first.rate, first.channels, first.units, run.events, bad_channels=bad)
