"""A drawing of concentric metal rings, as DXF at full size in mm."""

from collections.abc import Sequence
from pathlib import Path


def write_rings(path: Path, surfaces: Sequence[tuple[float, float]], note: str) -> None:
    """``surfaces`` are inner and outer radii. Outlines, filling and annotations each have a layer."""
    import ezdxf

    document = ezdxf.new("R2010", units=ezdxf.units.MM)
    for layer, colour in (("OUTLINE", 7), ("METAL", 40), ("DIMENSIONS", 8)):
        document.layers.add(layer, color=colour)
    space = document.modelspace()
    for surface in surfaces:
        metal = space.add_hatch(color=ezdxf.const.BYLAYER, dxfattribs={"layer": "METAL"})
        for radius in filter(None, reversed(surface)):
            # A bulge of 1 makes a side a half circle.
            half_circles = [(-radius, 0.0, 1.0), (radius, 0.0, 1.0)]
            metal.paths.add_polyline_path(half_circles, flags=int(radius == surface[1]))
    edges = [radius for surface in surfaces for radius in surface if radius]
    outer, annotation = edges[-1], {"layer": "DIMENSIONS"}
    letter = outer / 16
    style = {"dimtxt": letter, "dimasz": letter / 2, "dimexe": letter / 2, "dimexo": 0, "dimgap": letter / 4}
    style |= {"dimlfac": 1, "dimdec": 3, "dimdsep": ord("."), "dimzin": 8, "dimtad": 1}
    for row, radius in enumerate(edges, start=1):
        space.add_circle((0, 0), radius, dxfattribs={"layer": "OUTLINE"})
        below, ends = (0, -outer - 3 * letter * row), ((-radius, 0), (radius, 0))
        space.add_linear_dim(
            below, *ends, text="%%c<>", dimstyle="Standard", override=style, dxfattribs=annotation
        ).render()
    space.add_text(note, height=letter, dxfattribs=annotation | {"insert": (-outer, outer + 2 * letter)})
    document.set_modelspace_vport(height=2 * outer + 6 * letter * (len(edges) + 1))
    document.saveas(path)
