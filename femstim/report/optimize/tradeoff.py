"""The curve of intensity against focality, with the chosen pattern on it."""

from collections.abc import Sequence

import numpy as np

from femstim.jobs.optimize.currents import ChosenPattern
from femstim.report.page import Picture


def tradeoff_picture(patterns: Sequence[ChosenPattern], unit: tuple[str, float]) -> Picture:
    from femstim.report.charts import chart, picture

    name, size = unit
    with chart(9.5, 3.9) as figure:
        spill, focality = figure.subplots(1, 2, sharex=True)
        for number, pattern in enumerate(patterns):
            colour = f"C{number % 10}"
            curve = [(point.worst.mean_along, point.worst.outside_rms) for point in pattern.curve]
            along, outside = np.array(curve, float).T / size
            models = [model.predicted for model in pattern.models] or [pattern.predicted]
            x = min(model.mean_along for model in models) / size
            y = max(model.outside_rms or 0.0 for model in models) / size
            ratios = along / outside
            for axes, values, start, chosen in ((spill, outside, 0, y), (focality, ratios, ratios[0], x / y)):
                axes.plot([0, along[0]], [start, values[0]], ":", color=colour)
                axes.plot(along, values, ".-", color=colour, markersize=4, label=pattern.name)
                axes.plot(along[-1], values[-1], "s", color=colour, markersize=6)
                axes.plot(x, chosen, "*", color=colour, markersize=15, markeredgecolor="black", zorder=3)
        for style, label in ((":", "least squares"), ("s", "reciprocity"), ("*", "chosen")):
            spill.plot([], [], style, color="0.3", label=label, markersize=11 if style == "*" else 6)
        spill.legend(fontsize=9)
        for axes, label in (
            (spill, f"RMS outside the target ({name})"),
            (focality, "Focality: along / outside"),
        ):
            axes.set(xlabel=f"Mean along the direction, in the target ({name})", ylabel=label)
            axes.set(xlim=(0, None), ylim=(0, None))
        caption = (
            "The least field outside the target at each strength, as the lead field predicts it. "
            "Until the first limit is met (dotted), the "
            "least-squares pattern is only scaled; beyond it, strength costs focality. The curve allows any "
            "number, spacing and step of currents, so the chosen pattern lies off it by what those cost."
        )
        if patterns[0].models:
            caption += " Each figure is that of the worst model."
        return picture(figure, caption)
