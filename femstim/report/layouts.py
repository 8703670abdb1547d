"""Layouts of arrays: on the head, by tape measure, and side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from femstim.anatomy.head import Head
from femstim.arrays import Colours, Floats
from femstim.electrodes.array_rules import AllowedSkin
from femstim.electrodes.placement import Contact
from femstim.io.summary import Summary
from femstim.report.frames import cranium_box, view_from
from femstim.report.maps import Panel, panel_grid
from femstim.report.page import Cell, Picture, Table
from femstim.report.surfaces import flat_panel, skin_layers, surface_panels
from femstim.report.tables import field_unit, position_text

_SIDES = ("the left", "the front", "the right", "behind", "above")
_PAIRS = np.array([(0, 114, 178), (230, 140, 0)])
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
    panels = surface_panels(head, [skin, discs], _SIDES, named)
    if panels is None:
        return [flat_panel(head, contacts, colours)]
    if target is None:
        return panels
    places = (view_from(head, side).frame[:2] @ (target - cranium_box(head)[0]) for side in _SIDES)
    return [
        replace(panel, overlays=[*panel.overlays, partial(_cross, place)])
        for panel, place in zip(panels, places, strict=True)
    ]


def layouts_picture(
    allowed: AllowedSkin, layouts: Mapping[str, Sequence[Contact]], target: Floats
) -> Picture:
    rows = {}
    for name, contacts in layouts.items():
        second = [int(contact.electrode.channel != contacts[0].electrode.channel) for contact in contacts]
        rows[name] = head_views(allowed.head, contacts, _PAIRS[second], allowed, target)
    caption = (
        "Arrays of one colour are a pair, and 1 marks each array's first disc. Grey skin is not allowed. "
        "The red cross is the target's centre, seen through the head."
    )
    return panel_grid(rows, None, caption)


def places_table(title: str, arrays: Sequence[Summary]) -> Table:
    def tape(distances: Summary) -> list[Cell]:
        return [None if distances[key] is None else round(distances[key]) for key in _LANDMARKS]

    rows: list[list[Cell]] = []
    for each in arrays:
        place = [each["nearest_site"], position_text(each["position_mm"]), round(each["rotation_deg"])]
        rows.append([f"{each['name']}, centre", *tape(each["center_from_mm"]), *place])
        rows.append([f"{each['name']}, disc 1", *tape(each["first_disc_from_mm"]), "", "", None])
    columns = ["Point", *(f"{name} (mm)" for name in _LANDMARKS.values()), "Near", "Position (mm)"]
    note = (
        "The shortest ways along the skin, as a tape would run; an ear is its preauricular point. Put the "
        "centre in place, then turn the array until disc 1 is. Rotation is anticlockwise from level rows."
    )
    return Table(title, [*columns, "Rotation (°)"], rows, note)


def layouts_table(layouts: Sequence[Summary]) -> Table:
    first = layouts[0]["dose"]
    unit, size = field_unit(
        max(each["mean_V_per_m"] for each in first["regions"][first["region"]]["channels"])
    )
    columns = [
        "Layout",
        "Power density (mW/cm³)",
        "Gain (%)",
        f"Field ({unit}, peak)",
        f"Above {first['threshold_V_per_m'] / size:g} {unit} (%)",
        "Angle (°)",
        "Anisotropy",
        "Hottest disc (mW)",
    ]
    rows = []
    for layout in layouts:
        figures = layout["dose"]["regions"][first["region"]]
        rows.append(
            [
                layout["name"],
                layout["mean_min_power_density_mW_per_cm3"],
                None if layout["gain"] is None else f"{100 * layout['gain']:+.1f}",
                layout["mean_min_field_V_per_m"] / size,
                100 * figures["share_above_threshold"],
                figures["angle_deg"],
                figures["fractional_anisotropy"],
                1e3 * max(disc["scalp_power_W"] for disc in layout["dose"]["discs"]),
            ]
        )
    note = (
        f"Power density and field are local minima, as means over {first['region']}, each from a full solve. "
        "The angle is between the two pairs' fields. The hottest disc has most power in the scalp."
    )
    return Table("Layouts", columns, rows, note)


def _cross(place: Floats, axes: Any) -> None:
    axes.plot(*place, marker="+", color="#c00000", markersize=8, markeredgewidth=1.4)
