"""Pictures that every command on recordings uses: traces, spectra and scalp maps."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from femstim.arrays import Floats
from femstim.report.charts import chart, picture
from femstim.report.page import Picture
from femstim.signals.overview import EXCERPT_CHANNELS
from femstim.signals.recording import Recording
from femstim.signals.siting import ChannelSites
from femstim.signals.spectra import Spectrum

WIDTH = 7.0  # inches: its labels can still be read on a telephone
BEFORE, AFTER = "#9aa3b2", "#1f5fa8"
_VERSIONS = (BEFORE, AFTER, "#d55e00", "#009e73", "#cc79a7")  # the original, and each way of cleaning it


def version_colours(count: int) -> Sequence[str]:
    return _VERSIONS[:count] if count > 1 else (AFTER,)


def traces_picture(excerpts: Mapping[str, Recording], start: float = 0.0) -> Picture:
    """Versions of the same excerpt. Channels of one unit share a scale."""
    shown = list(excerpts.values())
    colours = version_colours(len(shown))
    first = shown[0]
    times = start + np.arange(first.samples.shape[1]) / first.rate
    units, spans = np.array(first.units), np.max([np.ptp(one.samples, axis=1) for one in shown], axis=0)
    steps = {unit: float(f"{np.percentile(spans[units == unit], 75) or 1:.1g}") for unit in first.units}
    scale, levels = np.array([steps[unit] for unit in first.units])[:, None], -np.arange(len(units))
    with chart(WIDTH, 1.4 + 0.3 * max(len(units), 4)) as figure:
        axes = figure.subplots()
        for (label, one), colour in zip(excerpts.items(), colours, strict=True):
            centred = one.samples - np.median(one.samples, axis=1, keepdims=True)
            axes.plot(times, (centred / scale).T + levels, color=colour, lw=0.7)[0].set_label(label)
        top = axes.get_xaxis_transform()
        for event in [event for event in first.events if times[0] <= event.onset <= times[-1]][:40]:
            axes.axvline(event.onset, color="#d99a00", lw=0.8)
            axes.text(event.onset, 1, event.name[:24], transform=top, va="bottom", size=8)
        axes.set_yticks(levels, first.channels)
        axes.set(xlabel="Time (s)", xlim=(times[0], times[-1]))
        bar = f"{steps[first.units[0]]:g} {first.units[0]}"
        edge = axes.get_yaxis_transform()
        axes.plot([1.01, 1.01], [-0.5, 0.5], color="black", transform=edge, clip_on=False)
        axes.text(1.02, 0, bar, transform=edge, rotation=90, va="center", size=8)
        if len(shown) > 1:
            figure.legend(loc="outside upper right", ncols=len(shown))
        apart = ", ".join(f"{step:g} {unit}".strip() for unit, step in steps.items())
        return picture(figure, f"An excerpt of up to {EXCERPT_CHANNELS} channels, drawn {apart} apart.")


def spectra_picture(spectra: Mapping[str, Spectrum], unit: str) -> Picture:
    colours = version_colours(len(spectra))
    with chart(WIDTH, 3.4) as figure:
        axes = figure.subplots()
        for (label, spectrum), colour in zip(spectra.items(), colours, strict=True):
            axes.plot(spectrum.frequencies, decibels(spectrum.density), color=colour, label=label)
        bottom, top = axes.get_ylim()
        axes.set(xlabel="Frequency (Hz)", ylabel=f"Power (dB re 1 {unit or 'unit'}²/Hz)")
        axes.set(xlim=(0, spectrum.frequencies[-1]), ylim=(max(bottom, top - 120), top))
        if len(spectra) > 1:
            axes.legend()
        return picture(figure, "The power spectrum of the whole recording, averaged over the channels.")


def decibels(power: Floats) -> Floats:
    return 10 * np.log10(np.maximum(power, 1e-40))


def map_points(channels: Sequence[str], scalp: ChannelSites) -> dict[int, Floats]:
    """By row, where a scalp map shows the channels, one at each place; none unless they span an area."""
    rows = {
        tuple(scalp.directions[name]): row for row, name in enumerate(channels) if name in scalp.directions
    }
    if len(rows) < 3:
        return {}
    x, y, z = np.array(list(rows)).T
    radius, azimuth = 0.1 * np.arccos(np.clip(z, -1, 1)) / (np.pi / 2), np.arctan2(y, x)
    points = np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth)])
    length, width = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return dict(zip(rows.values(), points, strict=True)) if width > 0.05 * length else {}


def scalp_map(axes: Axes, values: Floats, shown: Mapping[int, Floats], limit: float) -> Any:
    """Seen from above with the nose up, from blue at −limit to red at +limit."""
    import mne

    rows, points = list(shown), np.array(list(shown.values()))
    style = {"cmap": "RdBu_r", "vlim": (-limit, limit), "contours": 0, "sphere": 0.1, "extrapolate": "head"}
    image = mne.viz.plot_topomap(np.nan_to_num(values[rows]), points, axes=axes, show=False, **style)[0]
    for side, at in (("L", -0.1), ("R", 0.1)):
        axes.text(at, 0.085, side, ha="center", size=8)
    return image
