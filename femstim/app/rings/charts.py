"""The error and the selectivity against the dipole's depth."""

import math
from collections.abc import Sequence
from typing import Any

from nicegui import ui

from femstim.app.rings.bench import RingBench
from femstim.app.wording import Wording

# Okabe and Ito's blue and vermilion. The lines and their marks differ too, so colour is not needed.
_STYLES = (("#0072b2", "solid", "circle"), ("#d55e00", "dashed", "emptyTriangle"))
_INK = "#1c2330"


def depth_charts(say: Wording, bench: RingBench) -> None:
    def update() -> None:
        both.props["aria-busy"] = "false" if bench.is_current else "true"
        if bench.latest is None:
            return
        depths, shown = bench.latest[0].scores.depths, [each.shown for each in bench.latest]
        errors = [[100 * value for value in each.radial] for each in shown]
        for chart, curves in ((error, errors), (selectivity, [each.selectivity for each in shown])):
            for series, curve in zip(chart.options["series"], curves, strict=True):
                series["data"] = _points(depths, curve)
            chart.update()

    with ui.element().classes("ring-charts") as both:
        error = _chart(say, say("rings.radial_error"), {"type": "log"})
        selectivity = _chart(say, say("rings.selectivity_axis"), {"type": "value", "scale": True})
    update()
    bench.scored.subscribe(update)


def _points(depths: Sequence[float], values: Sequence[float]) -> list[list[float | None]]:
    """The selectivity has a pole, where the line gets a gap."""
    pairs = zip(depths, values, strict=True)
    return [[depth, float(f"{value:.4g}") if math.isfinite(value) else None] for depth, value in pairs]


def _chart(say: Wording, title: str, scale: dict[str, Any]) -> ui.echart:
    series = [
        {"type": "line", "name": name, "color": colour, "lineStyle": {"type": line}, "symbol": mark}
        | {"symbolSize": 7, "data": []}
        for name, (colour, line, mark) in zip((say("rings.yours"), "t-Lead"), _STYLES, strict=True)
    ]
    depth_axis = {"name": say("rings.depth_axis"), "nameLocation": "middle", "nameGap": 24}
    options = {
        "animation": False,
        "textStyle": {"fontFamily": "Roboto, sans-serif"},
        "title": {"text": title, "left": 8, "top": 4, "textStyle": {"fontSize": 13, "color": _INK}},
        "legend": {"top": 26, "right": 14},
        "tooltip": {"trigger": "axis", "confine": True},
        "grid": {"left": 56, "right": 18, "top": 54, "bottom": 44},
        "xAxis": {"type": "value", **depth_axis, "axisLine": {"onZero": False}},
        "yAxis": scale | {"axisLabel": {":formatter": "value => String(+value.toPrecision(6))"}},
        "series": series,
    }
    chart = ui.echart(options, renderer="svg")
    chart.props.update({"role": "img", "aria-label": title})
    return chart
