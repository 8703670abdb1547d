"""The dimensioned drawing of a ring electrode, to a stated scale."""

import io
import re
from functools import lru_cache
from typing import Any

import matplotlib
from matplotlib.patches import Annulus, Circle

from femstim.cre.geometry import RingElectrode
from femstim.report.charts import chart, picture
from femstim.report.page import Picture

_SCALES = (0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 1000)
_PAGE_WIDTH, _LARGEST, _ROW, _MARGIN = 170, 130, 7, 10  # mm on the page
_INCH = 25.4
_MASK_MARGIN = 1  # mm


def in_millimetres(svg: bytes) -> bytes:
    """The same page, with its size stated in mm and not in points."""

    def size(match: re.Match[bytes]) -> bytes:
        return b'%b="%.3fmm"' % (match[1], float(match[2]) * _INCH / 72)

    return re.sub(rb'(width|height)="([\d.]+)pt"', size, svg, count=2)


def mask(electrode: RingElectrode) -> bytes:
    """An SVG file of the metal alone, in black, at full size. Its unit is the mm."""

    def circle(r: float) -> str:
        return f"M {-r:.6g} 0 A {r:.6g} {r:.6g} 0 0 0 {r:.6g} 0 A {r:.6g} {r:.6g} 0 0 0 {-r:.6g} 0 Z"

    side = electrode.diameter_mm + 2 * _MASK_MARGIN
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{side:.6g}mm" height="{side:.6g}mm" '
        f'viewBox="{-side / 2:.7g} {-side / 2:.7g} {side:.6g} {side:.6g}">'
    ]
    for number, surface in enumerate(electrode.surfaces_mm):
        name, outline = f"ring-{number}" if number else "disc", " ".join(map(circle, filter(None, surface)))
        lines.append(f'  <path id="{name}" fill-rule="evenodd" d="{outline}"/>')
    return "\n".join([*lines, "</svg>", ""]).encode()


def add_metal(axes: Any, electrode: RingElectrode, scale: float = 1.0) -> None:
    for number, (inner, outer) in enumerate(electrode.surfaces_mm):
        radius = scale * outer
        metal = Annulus((0, 0), radius, scale * (outer - inner)) if inner else Circle((0, 0), radius)
        metal.set(facecolor="#d9b45b", linewidth=0, gid=f"ring-{number}" if number else "disc")
        axes.add_patch(metal)


@lru_cache(maxsize=1)  # the file and the page both ask for it
def drawing(electrode: RingElectrode) -> tuple[bytes, Picture]:
    """An SVG file, and the same as a picture: the face of the electrode, with every edge's diameter."""
    scale = max(scale for scale in _SCALES if scale * electrode.diameter_mm <= _LARGEST)
    surfaces = electrode.surfaces_mm
    edges = [radius for surface in surfaces for radius in surface][1:]
    top = scale * edges[-1] + 2 * _MARGIN
    bottom = -scale * edges[-1] - _ROW * (len(edges) + 1) - _MARGIN
    with chart(_PAGE_WIDTH / _INCH, (top - bottom) / _INCH) as figure:
        figure.set_layout_engine("none")
        axes = figure.add_axes((0, 0, 1, 1), xlim=(-_PAGE_WIDTH / 2, _PAGE_WIDTH / 2), ylim=(bottom, top))
        axes.set_axis_off()
        add_metal(axes, electrode, scale)
        for row, edge in enumerate(edges, start=1):
            x, y = scale * edge, -scale * edges[-1] - _ROW * (row + 0.5)
            axes.add_patch(Circle((0, 0), x, fill=False, linewidth=0.8))
            axes.vlines([-x, x], y - 1.5, 0, color="0.35", linewidth=0.4)
            arrow = {"arrowstyle": "<|-|>", "color": "black", "lw": 0.6, "shrinkA": 0, "shrinkB": 0}
            axes.annotate("", (-x, y), (x, y), arrowprops=arrow | {"mutation_scale": min(8, 2 * x)})
            backing = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
            label = f"Ø {2 * edge:.3f}".rstrip("0").rstrip(".")
            axes.text(0, y + 1, label, ha="center", va="bottom", fontsize=9, bbox=backing)
        reach = scale * edges[-1] + 3
        for across, down in ((reach, 0.0), (0.0, reach)):
            axes.plot(
                [-across, across], [-down, down], color="0.35", linewidth=0.4, linestyle=(0, (20, 4, 3, 4))
            )
        ratio = f"{scale:g}:1" if scale >= 1 else f"1:{1 / scale:g}"
        axes.text(0, top - _MARGIN, f"Diameters in mm. Metal is shaded. Scale {ratio}.", ha="center")
        svg = io.BytesIO()
        with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "femstim"}):
            figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
        return svg.getvalue(), picture(
            figure, "The electrode's face. electrode.svg prints at the stated scale."
        )
