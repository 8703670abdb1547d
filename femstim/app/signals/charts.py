"""Charts of curves. No name from a file goes into one, since ECharts reads templates in its texts."""

import math
from collections.abc import Sequence
from typing import Any

from nicegui import ui

from femstim.app.signals.answers import XY

# Okabe and Ito's, without the green and the purple, which colour-blind readers would take for the grey.
BLUE, VERMILION, SKY, BLACK = "#0072b2", "#d55e00", "#56b4e9", "#000000"
INK, GREY = "#1c2330", "#949ba7"
FAMILY_COLOURS = {"butterworth": BLUE, "chebyshev1": VERMILION, "chebyshev2": SKY, "elliptic": BLACK}

_DASHES = {VERMILION: [7, 3], SKY: [2, 2], BLACK: [9, 3, 2, 3]}


def curve(name: str, colour: str, points: XY) -> dict[str, Any]:
    style = {"width": 1.8, "type": _DASHES.get(colour, "solid")}
    return {
        "type": "line",
        "name": name,
        "color": colour,
        "data": points,
        "symbol": "none",
        "lineStyle": style,
    }


def dots(name: str, colour: str, points: XY) -> dict[str, Any]:
    return {"type": "scatter", "name": name, "color": colour, "data": points, "symbolSize": 4}


def decibel_range(points: XY, depth: float) -> dict[str, float]:
    """For an axis that reaches so far under the greatest of the points."""
    top = 10 * math.ceil(max(level for _, level in points) / 10)
    return {"min": top - depth, "max": top}


class CurveChart:
    """With a title, beside which ``head`` takes a control."""

    def __init__(self, title: str) -> None:
        with ui.element("section").classes("chart") as section:
            section.props["aria-label"] = title
            with ui.element().classes("chart-head") as self.head:
                ui.label(title).classes("heading")
            self._chart = ui.echart({})

    def show(
        self, curves: Sequence[dict[str, Any]], x: dict[str, Any], y: dict[str, Any], legend: bool = True
    ) -> None:
        """``x`` and ``y`` are ECharts' axes, whose ``name`` has the unit."""
        axis = {"type": "value", "nameLocation": "middle", "axisLine": {"onZero": False}}
        options = {
            "animation": False,
            "grid": {"left": 52, "right": 14, "top": 28 if legend else 8, "bottom": 40},
            "legend": {"show": legend, "top": 0},
            "tooltip": {"trigger": "axis", "renderMode": "richText", "confine": True},
            "dataZoom": [{"type": "inside", "filterMode": "none"}],
            "xAxis": axis | {"nameGap": 24} | x,
            "yAxis": axis | {"nameGap": 36} | y,
            "series": list(curves),
        }
        if options != self._chart.options:
            self._chart.options.clear()
            self._chart.options.update(options)
            self._chart.update()
