"""The best geometry of a ring electrode, and its drawing."""

import math
from collections.abc import Sequence

from femstim.jobs.cre.design import DesignFigures
from femstim.report.cre.weights import ratio_text, weights_tables
from femstim.report.page import Cell, Section, Table
from femstim.report.topics import drawings, sections, tables


@tables.register
def design_tables(topic: DesignFigures) -> list[Table]:
    design = topic.design
    surfaces: list[Sequence[Cell]] = []
    for number, (inner, outer) in enumerate(design.electrode.surfaces_mm):
        lengths = [f"{length:.4g}" for length in (inner, outer, outer - inner)]
        surfaces.append((f"ring {number}" if number else "disc", *lengths, math.pi * (outer**2 - inner**2)))
    columns = ("Surface", "Inner radius (mm)", "Outer radius (mm)", "Width (mm)", "Area (mm²)")
    note = (
        f"The least leading error term, with gaps of at least {design.min_gap_mm:.4g} mm and widths of at "
        f"least {design.min_width_mm:.4g} mm. "
        "Noise and shunting are not counted: femstim cre evaluate --model planar shows them."
    )
    ranking, search = [], topic.search
    if search is not None:
        note += f"\nAveraged by area, as when it is built, its ratio is ({ratio_text(search.area_weights)})."
        rows = [(e.radii.geometry.radii_text, e.relative_error, e.relative_noise) for e in search.ranking]
        title = f"The best of {search.geometries:,} geometries"
        ranking.append(Table(title, ("Radii (steps)", "Relative error", "Relative noise"), rows))
    return [Table("Geometry", columns, surfaces, note), *weights_tables(topic.weights), *ranking]


@sections.register
def design_sections(topic: DesignFigures) -> list[Section]:
    from femstim.report.cre.drawing import drawing

    _, face = drawing(topic.design.electrode)
    return [Section("Geometry and weights", design_tables(topic)), Section("Drawing", [face])]


@drawings.register
def design_drawings(topic: DesignFigures) -> dict[str, bytes]:
    from femstim.report.cre.drawing import drawing

    svg, _ = drawing(topic.design.electrode)
    return {"electrode.svg": svg}
