"""Plane cuts through a head, coloured by a quantity."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from femstim.anatomy.cranium import cranium_box
from femstim.anatomy.mesh import Mesh
from femstim.anatomy.tissues import BONE
from femstim.arrays import Floats, Ints
from femstim.report.frames import view_from
from femstim.report.maps import Map, Panel, Scale, panel_grid
from femstim.report.page import Picture

CUTS = {"Sagittal": "the left", "Coronal": "behind", "Axial": "above"}
_PIXELS = 330
_ARROWS_EVERY = 18  # pixels
_GREYS = dict.fromkeys(BONE, 150) | {"csf": 235}


def slice_panel(drawn: Map, scale: Scale, cut: str, through: Floats, outlined: Sequence[str] = ()) -> Panel:
    """Lesions and the ``outlined`` regions get a white line; tissues that are not coloured are grey."""
    head, view = drawn.head, view_from(drawn.head, CUTS[cut])
    centre, halves = cranium_box(head)
    half = 1.03 * float(halves.max())
    centre = centre + view.frame[2] * ((through - centre) @ view.frame[2])
    steps = np.linspace(-half, half, _PIXELS)
    points = centre + steps[None, :, None] * view.frame[0] - steps[:, None, None] * view.frame[1]
    elements = _elements(head.mesh, points.tobytes())
    inside, labels = elements >= 0, head.mesh.labels[elements]

    greys = np.array([_GREYS.get(name, 205) for name in head.mesh.tissues])
    image = np.repeat(np.where(inside, greys[labels], 255).astype(np.uint8)[..., None], 3, axis=2)
    coloured = inside & np.isin(head.mesh.tissues, drawn.tissues)[labels]
    image[coloured] = scale.rgb(drawn.values[elements[coloured]])

    def overlay(axes: Any) -> None:
        for name in dict.fromkeys((*head.lesions, *outlined)):
            region = head.regions.get(name)
            if region is not None and region.shape is not None:
                level = region.shape.depth(points)
            else:
                level = np.isin(elements, head.region(name).elements) - 0.5
            if level.min() < 0 < level.max():
                axes.contour(steps, -steps, level, [0], colors="white", linewidths=1.0)
        if drawn.arrows is not None:
            rows, columns = _ARROWS_EVERY * np.array(np.nonzero(coloured[::_ARROWS_EVERY, ::_ARROWS_EVERY]))
            vectors = drawn.arrows(elements[rows, columns])
            flat = vectors @ view.frame[:2].T / np.maximum(np.linalg.norm(vectors, axis=1), 1e-300)[:, None]
            style = {"color": "white", "alpha": 0.75, "pivot": "middle", "scale": 24, "width": 0.004}
            axes.quiver(steps[columns], -steps[rows], *flat.T, **style)

    axis = int(np.abs(view.frame[2]).argmax())
    where = f", {'xyz'[axis]} = {round(through[axis])} mm" if abs(view.frame[2, axis]) > 0.9999 else ""
    title = view.title + where if head.axes is None else cut + where
    return Panel(image, (half, half), title, view.sides, [overlay])


def slice_picture(
    maps: Mapping[str, Map], scale: Scale, through: Floats, caption: str, outlined: Sequence[str] = ()
) -> Picture:
    """A row of three cuts for each map."""
    rows = {
        name: [slice_panel(each, scale, cut, through, outlined) for cut in CUTS]
        for name, each in maps.items()
    }
    return panel_grid(rows, scale, caption)


@lru_cache(maxsize=3)
def _elements(mesh: Mesh, points: bytes) -> Ints:
    """Maps on one mesh share their three planes."""
    return mesh.locate(np.frombuffer(points))[0].reshape(_PIXELS, _PIXELS)
