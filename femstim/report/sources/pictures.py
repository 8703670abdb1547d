"""The pictures of a source study: scalp maps, maps on the cortex, and the response in time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from femstim.anatomy.cranium import cranium_box
from femstim.anatomy.head import Head
from femstim.arrays import Floats
from femstim.fem.system import System
from femstim.report.field import cortex_picture
from femstim.report.frames import view_from
from femstim.report.maps import Map, Panel, Scale, panel_grid
from femstim.report.page import Block, Picture
from femstim.report.slices import CUTS, slice_panel
from femstim.report.surfaces import flat_panel
from femstim.sources.evoked import Evoked

MOST_MAPS = 9
_MARKERS = {"o": "white", "x": "red"}


def scalp_maps(system: System, volts: Mapping[str, Floats], caption: str) -> list[Block]:
    """On one scale, three to a row."""
    shown = list(volts.items())[:MOST_MAPS]
    most = max(float(np.abs(values).max()) for _, values in shown) or 1e-6
    scale = Scale("Potential (µV)", -most, most, 1e-6, "RdBu_r", "neither")
    panels = []
    for name, values in shown:
        dots = flat_panel(system.head, system.contacts, scale.rgb(values))
        panels.append(
            replace(dots, title=name[:32], overlays=[*dots.overlays, partial(_fill, values, scale)])
        )
    if len(volts) > MOST_MAPS:
        caption += f" The first {MOST_MAPS} are shown."
    return [panel_grid({"": panels[first : first + 3]}, scale, caption) for first in range(0, len(panels), 3)]


def source_maps(
    drawn: Map, label: str, caption: str, through: Floats, marks: Mapping[str, Sequence[Floats]] | None = None
) -> list[Block]:
    """On the cortex, and in slices. ``marks`` holds the points to draw as "o" and as "x"."""
    scale = Scale(label, 0.0, float(np.nanmax(drawn.values)) or 1.0, extend="neither")
    panels = [_marked(slice_panel(drawn, scale, cut, through), drawn.head, cut, marks or {}) for cut in CUTS]
    where = "Slices through [{:.0f}, {:.0f}, {:.0f}] mm.".format(*through)
    legend = {"o": " A circle is a true dipole.", "x": " A cross is a fitted dipole."}
    said = "".join(legend[marker] for marker, points in (marks or {}).items() if len(points))
    if said:
        where += f"{said} They are projected onto each slice."
    return [cortex_picture({"": drawn}, scale, caption), panel_grid({"": panels}, scale, where)]


def response_picture(evoked: Evoked, instants: Sequence[float]) -> Picture:
    from femstim.report.charts import chart, picture

    every = 1 + len(evoked.times) // 3000
    microvolts = 1e6 * (evoked.average - evoked.average.mean(axis=0))[:, ::every]
    with chart(8, 2.8) as figure:
        axes = figure.subplots()
        axes.plot(evoked.times[::every], microvolts.T, color="0.25", linewidth=0.5, alpha=0.6)
        for time in instants:
            axes.axvline(time, color="C3", linewidth=1)
        axes.set(xlabel="Time (s)", ylabel="Potential (µV)")
        axes.margins(x=0)
        return picture(figure, "The average on every channel. Red lines mark the times that are localized.")


def _fill(values: Floats, scale: Scale, axes: Any) -> None:
    """Contours between the electrodes that the panel has just drawn."""
    from scipy.interpolate import RBFInterpolator
    from scipy.spatial import Delaunay

    places = np.asarray(axes.collections[0].get_offsets())
    axes.collections[0].set_sizes([70 if len(places) < 12 else 14])
    if len(places) < 12 or np.linalg.matrix_rank(places - places[0], 0.2) < 2:
        return
    grid = np.stack(np.meshgrid(*np.linspace(places.min(axis=0), places.max(axis=0), 140).T), axis=-1)
    smooth = RBFInterpolator(places, values, smoothing=1e-9)(grid.reshape(-1, 2)).reshape(grid.shape[:2])
    smooth = np.where(Delaunay(places).find_simplex(grid) < 0, np.nan, np.clip(smooth, scale.low, scale.high))
    levels = np.linspace(scale.low, scale.high, 32)
    axes.contourf(grid[..., 0], grid[..., 1], smooth, levels, cmap=scale.colours, zorder=0.5)


def _marked(panel: Panel, head: Head, cut: str, marks: Mapping[str, Sequence[Floats]]) -> Panel:
    centre, across = cranium_box(head)[0], view_from(head, CUTS[cut]).frame[:2]

    def overlay(axes: Any) -> None:
        for marker, points in marks.items():
            flat = (np.reshape(points, (-1, 3)) - centre) @ across.T
            axes.plot(*flat.T, marker, color=_MARKERS[marker], fillstyle="none", markersize=8)

    return replace(panel, overlays=[*panel.overlays, overlay])
