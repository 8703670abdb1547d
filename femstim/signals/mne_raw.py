"""The parts of MNE's `Raw` as plain values, and back. MNE holds voltages in volts, and places in metres."""

import json
import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np

from femstim.arrays import Floats
from femstim.signals.channels import VOLTS

if TYPE_CHECKING:
    from mne.io import BaseRaw

Point = tuple[float, float, float]

_BLOCK = 2**20  # values read at a time, so that a long recording is in memory only once
_MARK = "femstim units 1: "  # opens a description that holds the channels' own units


def is_raw(given: object) -> "TypeGuard[BaseRaw]":
    """Without importing MNE: whoever holds a `Raw` has done that."""
    return "mne" in sys.modules and isinstance(given, sys.modules["mne"].io.BaseRaw)


def units_of(raw: Any) -> dict[int, tuple[str, float]]:
    """By row, the channel's own unit, and the factor by which MNE's numbers differ from those in it."""
    from mne.io.constants import FIFF

    others = {FIFF.FIFF_UNIT_T: "T", FIFF.FIFF_UNIT_T_M: "T/m", FIFF.FIFF_UNIT_V_M2: "V/m²"}
    description = raw.info["description"] or ""
    stated = json.loads(description.removeprefix(_MARK)) if description.startswith(_MARK) else {}
    units = {}
    for row, channel in enumerate(raw.info["chs"]):
        unit = others.get(channel["unit"])
        if unit is None:
            unit = stated.get(channel["ch_name"], "V" if channel["unit"] == FIFF.FIFF_UNIT_V else "")
        units[row] = (unit, VOLTS.get(unit, 1.0))
    return units


def samples_of(raw: Any, factors: Mapping[int, float], dtype: np.dtype, at_once: bool) -> Floats:
    """The rows that have a factor, each divided by it."""
    samples = np.empty((len(factors), raw.n_times), dtype)
    divisors = np.array(list(factors.values()))[:, None]
    step = raw.n_times if at_once else max(_BLOCK // len(raw.ch_names), 1)
    for start in range(0, raw.n_times, step):
        stop = min(start + step, raw.n_times)
        samples[:, start:stop] = raw.get_data(list(factors), start, stop, verbose="error") / divisors
    return samples


def events_of(raw: Any) -> list[tuple[float, float, str]]:
    """The onset, duration and name of each annotation, and of each pulse in a trigger channel."""
    import mne

    events = [
        (round(float(note["onset"] - raw.first_time), 9), float(note["duration"]), str(note["description"]))
        for note in raw.annotations
    ]
    for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True):
        if kind == "stim":
            # The bits above the sixteenth hold an amplifier's own state.
            found = mne.find_events(
                raw, name, shortest_event=1, consecutive=True, mask=0xFFFF, verbose="error"
            )
            for sample, _, code in found:
                events.append((float(sample - raw.first_samp) / raw.info["sfreq"], 0.0, str(code)))
    return events


def positions_of(raw: Any, names: Sequence[str]) -> dict[str, Point]:
    """In mm, of the electrodes that have one in the frame of the nasion and the ears."""
    from mne.io.constants import FIFF

    return {
        channel["ch_name"]: tuple((1000 * point).tolist())
        for channel in raw.info["chs"]
        if channel["ch_name"] in names and channel["coord_frame"] == FIFF.FIFFV_COORD_HEAD
        if np.isfinite(point := channel["loc"][:3]).all() and point.any()
    }


def new_info(
    rate: float, units: Mapping[str, str], types: Mapping[str, str], positions: Mapping[str, Point]
) -> Any:
    """MNE's `Info` for the channels that ``units`` names. A type that is not given is guessed."""
    import mne

    kinds = {name: types.get(name) or _likely_type(name, unit) for name, unit in units.items()}
    info = mne.create_info(list(units), rate, list(kinds.values()), verbose="error")
    info["description"] = _MARK + json.dumps(units)
    electrodes = [name for name in positions if kinds[name] in ("eeg", "ecog", "seeg", "dbs")]
    if electrodes:
        points = {name: np.divide(positions[name], 1000) for name in electrodes}
        montage = mne.channels.make_dig_montage(points, coord_frame="head")
        info.set_montage(montage, on_missing="ignore", verbose="error")
    return info


def _likely_type(channel: str, unit: str) -> str:
    if unit not in VOLTS:
        return "misc"
    return next((kind for kind in ("eog", "ecg", "emg") if kind in channel.lower()), "eeg")
