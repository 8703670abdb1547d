"""What the charts of ring electrodes share."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.ticker import FuncFormatter

from femstim.arrays import Floats
from femstim.cre.accuracy import Accuracy, RingEstimate
from femstim.cre.slab import SlabLayer
from femstim.report.charts import chart, picture
from femstim.report.page import Picture

PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


def colour(index: int) -> str:
    """Of an estimate, the same in every chart."""
    return f"C{index % 10}"


def dashes(index: int) -> str:
    return "-" if index < 4 else "--"


def style(index: int) -> dict[str, Any]:
    return {"color": colour(index), "linestyle": dashes(index), "marker": ".", "markersize": 3}


def legend(figure: Any, axes: Any) -> None:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4 if len(labels) == 4 else 3)


def error_chart(
    depths: Floats,
    by_direction: Mapping[str, Mapping[str, Accuracy]],
    layers: Sequence[SlabLayer] = (),
    floor: Floats | None = None,
) -> Picture:
    """A panel for each direction of the dipole. ``floor`` is the mesh's own error."""
    caption = "Normalized maximum error, after each estimate is rescaled to the true Laplacian at each depth."
    with chart(7, 4.4) as figure:
        panels = figure.subplots(1, len(by_direction), sharey=True, squeeze=False)[0]
        for axes, (direction, estimates) in zip(panels, by_direction.items(), strict=True):
            for index, (name, one) in enumerate(estimates.items()):
                axes.semilogy(depths, 100 * one.error, label=name, **style(index))
            if floor is not None:
                axes.fill_between(depths, 100 * floor, color="0.88", linewidth=0, label="numerical error")
            _depth_axis(axes, layers)
            axes.set_title(f"{direction.capitalize()} dipole", pad=18)
        panels[0].set_ylabel("Normalized maximum error (%)")
        panels[0].yaxis.set_major_formatter(PLAIN)
        legend(figure, panels[0])
        return picture(figure, caption)


def selectivity_chart(
    depths: Floats, estimates: Sequence[RingEstimate], layers: Sequence[SlabLayer] = ()
) -> Picture:
    with chart(7, 4.4) as figure:
        left, right = figure.subplots(1, 2)
        for index, estimate in enumerate(estimates):
            look = {"label": estimate.name, **style(index)}
            left.plot(depths, estimate.selectivity, **look)
            right.plot(depths, estimate.radial.gain, **look)
        for axes, label in ((left, "Normalized spatial selectivity"), (right, "Gain before rescaling")):
            _depth_axis(axes, layers)
            axes.set_ylabel(label)
        low, high = left.get_ylim()
        left.set_ylim(max(low, 0), min(high, 2))
        legend(figure, left)
        return picture(
            figure,
            "For a radial dipole; the true Laplacian has 1 in both. Selectivity is singular, and may leave "
            "the chart, at the depth where the Laplacian one diameter aside crosses zero.",
        )


def _depth_axis(axes: Any, layers: Sequence[SlabLayer]) -> None:
    """Label the depth, and mark the layers that the dipole passes through."""
    axes.set_xlabel("Depth of the dipole (mm)")
    top, (first, last) = 0.0, axes.get_xlim()
    for layer in layers:
        bottom = top + layer.thickness
        if first < bottom < last:
            axes.axvline(bottom, color="0.75", linewidth=0.6, zorder=0)
        if max(top, first) < min(bottom, last):
            middle, where = (max(top, first) + min(bottom, last)) / 2, axes.get_xaxis_transform()
            axes.text(middle, 1.01, layer.name, transform=where, ha="center", fontsize=7, color="0.35")
        top = bottom
