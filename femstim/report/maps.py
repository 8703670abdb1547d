"""A quantity to be drawn, its colour scale, and a grid of panels that share that scale."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from femstim.anatomy.head import Head
from femstim.anatomy.regions import Selection
from femstim.arrays import Colours, Floats, Ints
from femstim.fields.metrics import percentiles
from femstim.report.page import Picture, load_charts
from femstim.report.tables import field_unit
from femstim.solver.threads import in_threads

Drawn = TypeVar("Drawn")


@dataclass(frozen=True, eq=False)
class Map:
    head: Head
    values: Floats  # (T,) one for each element; NaN is drawn grey
    arrows: Callable[[Ints], Floats] | None = None  # the (n, 3) directions to show in these elements
    everywhere: bool = False  # colour every tissue

    @property
    def tissues(self) -> tuple[str, ...]:
        """Those that are coloured: the brain and its lesions, or all where there is no brain."""
        head = self.head
        if self.everywhere or not head.brain_tissues:
            return head.mesh.tissues
        return (*head.brain_tissues, *head.lesions)


@dataclass(frozen=True)
class Scale:
    label: str  # with the unit
    low: float
    high: float  # in the values' own unit
    unit: float = 1.0  # the size of the label's unit in that
    colours: str = "viridis"
    extend: str = "max"

    def rgb(self, values: Floats) -> Colours:
        from matplotlib import colormaps

        shares = (values - self.low) / (self.high - self.low)
        return colormaps[self.colours].with_extremes(bad="0.85")(shares, bytes=True)[..., :3]


def peak(drawn: Map, share: float = 99.9) -> float:
    """A high percentile of the coloured values, which one hot element does not move."""
    shown = np.flatnonzero(drawn.head.mesh.within(drawn.tissues) & ~np.isnan(drawn.values))
    shown = shown[:: 1 + len(shown) // 200_000]
    return float(percentiles(np.abs(drawn.values[shown]), drawn.head.mesh.volumes[shown], [share])[0]) or 1.0


def field_scale(maps: Sequence[Map], quantity: str, signed: bool = False) -> Scale:
    """One scale for fields in V/m, up to the largest of their 99.9th percentiles in the brain."""
    high = max(map(peak, maps))
    unit, size = field_unit(high / 2)
    if signed:
        return Scale(f"{quantity} ({unit})", -high, high, size, "RdBu_r", "both")
    return Scale(f"{quantity} ({unit})", 0.0, high, size)


def centre_of(head: Head, selection: Selection) -> Floats:
    return selection.volumes @ head.mesh.centroids_of(selection.elements) / selection.volume


@dataclass(frozen=True, eq=False)
class Panel:
    """An image, top row first, whose axes are in mm from its centre."""

    image: Colours
    half: tuple[float, float]  # of the width and the height
    title: str
    sides: tuple[str, str]  # what lies to the left and to the right
    overlays: Sequence[Callable[[Any], object]] = field(default=())  # each draws on the matplotlib axes


def drawn_together(*drawings: Callable[[], Drawn]) -> list[Drawn]:
    """So that one picture is composed while the renderer works on the next."""
    load_charts()
    return in_threads(lambda draw: draw(), drawings)


def panel_grid(rows: Mapping[str, Sequence[Panel]], scale: Scale | None, caption: str) -> Picture:
    """A row of panels for each name, beside one colour bar."""
    import textwrap

    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    from femstim.report.charts import chart, picture

    first = next(iter(rows.values()))
    side = min(3.2, 9.0 / len(first))  # inches
    tall = side * max(panel.half[1] / panel.half[0] for panel in first)
    left = 0.55 if any(rows) else 0.0  # for the rows' names
    right, top = 1.0 if scale else 0.0, 0.3
    width, height = left + side * len(first) + right, top + tall * len(rows) + 0.05
    with chart(width, height) as figure:
        figure.set_layout_engine(None)  # with any, even "none", it is drawn twice
        for row, (name, panels) in enumerate(rows.items()):
            bottom = (height - top - tall * (row + 1)) / height
            label = textwrap.fill(textwrap.shorten(name, 60, placeholder=" …"), 30)
            figure.text(
                left / 2 / width, bottom + tall / 2 / height, label, rotation=90, ha="center", va="center"
            )
            for column, panel in enumerate(panels):
                box = ((left + side * column) / width, bottom, side / width * 0.98, tall / height * 0.98)
                _draw(figure.add_axes(box), panel, titled=row == 0)
        if scale is not None:
            length = min(0.8 * tall * len(rows), 3.2) / height
            bar = figure.add_axes(((width - right + 0.1) / width, 0.48 - length / 2, 0.15 / width, length))
            shown = ScalarMappable(Normalize(scale.low / scale.unit, scale.high / scale.unit), scale.colours)
            figure.colorbar(shown, cax=bar, label=scale.label, extend=scale.extend)
        return picture(figure, caption)


def _draw(axes: Any, panel: Panel, titled: bool) -> None:
    from PIL import Image

    x, y = panel.half
    pixels = (round(axes.bbox.width), round(axes.bbox.width * y / x))  # Pillow scales faster than matplotlib
    image = Image.fromarray(panel.image).resize(pixels, Image.Resampling.BICUBIC)
    axes.imshow(np.asarray(image), extent=(-x, x, -y, y), interpolation="nearest")
    for overlay in panel.overlays:
        overlay(axes)
    axes.set(xlim=(-x, x), ylim=(-y, y))
    axes.set_axis_off()
    axes.plot([-x, x, x, -x, -x], [-y, -y, y, y, -y], color="0.85", linewidth=0.8, clip_on=False)
    if titled:
        axes.set_title(panel.title, y=1.0, pad=3, fontsize=10)
    for place, align, text in zip((0.03, 0.97), ("left", "right"), panel.sides, strict=True):
        axes.text(place, 0.98, text, transform=axes.transAxes, ha=align, va="top", fontsize=8, color="0.25")
