"""Transducer arrays: on the head, and by tape measure."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from femstim.anatomy.cranium import cranium_box
from femstim.anatomy.head import Head
from femstim.arrays import Colours, Floats
from femstim.electrodes.array_rules import AllowedSkin
from femstim.electrodes.placement import Contact
from femstim.optimize.layouts.places import ArrayPlace
from femstim.report.frames import view_from
from femstim.report.maps import Panel
from femstim.report.page import Cell, Table
from femstim.report.surfaces import flat_panel, skin_layers, surface_panels
from femstim.report.tables import position_text

SIDES = ("the left", "the front", "the right", "behind", "above")
_FORBIDDEN = (160, 160, 165)
_LANDMARKS = {"nasion": "Nasion", "inion": "Inion", "lpa": "Left ear", "rpa": "Right ear"}


def head_views(
    head: Head,
    contacts: Sequence[Contact],
    colours: Colours,
    allowed: AllowedSkin | None = None,
    target: Floats | None = None,
) -> list[Panel]:
    """From four sides and from above, with a name on each wire; or one flat map where there is no OpenGL."""
    skin, discs = skin_layers(head, contacts, colours)
    if allowed is not None:
        share = np.clip(0.5 - allowed.clearance(skin.points.astype(float)) / 6, 0, 1)[:, None]
        skin = replace(skin, colours=((1 - share) * skin.colours + share * _FORBIDDEN).astype(np.uint8))
    wires: dict[str, list[Contact]] = {}
    for contact in contacts:
        wires.setdefault(contact.electrode.terminal, []).append(contact)
    named = []
    for name, own in wires.items():
        labels = {0: "1", len(own) // 2: name}
        named += [
            replace(own[k], electrode=replace(own[k].electrode, name=text)) for k, text in labels.items()
        ]
    panels = surface_panels(head, [skin, discs], SIDES, named)
    if panels is None:
        return [flat_panel(head, contacts, colours)]
    if target is None:
        return panels
    places = (view_from(head, side).frame[:2] @ (target - cranium_box(head)[0]) for side in SIDES)
    return [
        replace(panel, overlays=[*panel.overlays, partial(_cross, place)])
        for panel, place in zip(panels, places, strict=True)
    ]


def places_table(title: str, arrays: Sequence[ArrayPlace]) -> Table:
    def tape(distances: Mapping[str, float]) -> list[Cell]:
        return [round(distances[name]) if math.isfinite(distances[name]) else None for name in _LANDMARKS]

    rows: list[list[Cell]] = []
    for each in arrays:
        place = (each.nearest_site, position_text(each.position), round(each.rotation))
        rows.append([f"{each.name}, centre", *tape(each.center_from), *place])
        rows.append([f"{each.name}, disc 1", *tape(each.first_disc_from), "", "", None])
    columns = ["Point", *(f"{name} (mm)" for name in _LANDMARKS.values()), "Near", "Position (mm)"]
    note = (
        "The shortest ways along the skin, as a tape would run; an ear is its preauricular point. Put the "
        "centre in place, then turn the array until disc 1 is. Rotation is anticlockwise from level rows."
    )
    return Table(title, [*columns, "Rotation (°)"], rows, note)


def _cross(place: Floats, axes: Any) -> None:
    axes.plot(*place, marker="+", color="#c00000", markersize=8, markeredgewidth=1.4)
