"""A ring electrode designed for layers of tissue."""

import math
from collections.abc import Sequence

from femstim.cre.aims import RatedRings
from femstim.cre.search import AGREEMENT
from femstim.cre.verification import Verified
from femstim.cre.worst_case import WorstFigures
from femstim.jobs.cre.planar_design import DesignSettings, PlanarDesignFigures
from femstim.report.cre.charts import error_chart
from femstim.report.cre.design_charts import faces, trade_off_chart
from femstim.report.cre.drawing import drawing, in_millimetres, mask
from femstim.report.cre.evaluate import error_table
from femstim.report.cre.planar import dipole_table
from femstim.report.cre.weights import ratio_text
from femstim.report.page import Cell, Section, Table, format_cell
from femstim.report.topics import drawings, sections, tables

_FIGURES = ("Error (%)", "Noise (%)", "Both (%)", "Selectivity")


@tables.register
def planar_design_tables(topic: PlanarDesignFigures) -> list[Table]:
    found = [_geometry(topic), _rounded(topic), _compared(topic), _tolerances(topic), _worst_cases(topic)]
    return [*found, *_dipoles(topic)]


@sections.register
def planar_design_sections(topic: PlanarDesignFigures) -> list[Section]:
    solved, depths, tissue = topic.finite_elements, topic.depths, topic.used.tissue
    by_direction = {"radial": {"design": solved.radial}, "tangential": {"design": solved.tangential}}
    by_depth = [error_table(depths, *each) for each in by_direction.items()]
    layers = [(layer.name, layer.thickness, f"{layer.conductivity:g}") for layer in tissue.layers]
    files = "For the maker, electrode.dxf and electrode-mask.svg have the metal at full size, in mm."
    curves = [
        _curve("From the quietest design to the most accurate", topic.noise_curve),
        _curve("From the least error with noise to more selectivity", topic.selectivity_curve),
    ]
    return [
        Section("Design", [_geometry(topic), _rounded(topic)]),
        Section("Beside other electrodes", [faces(topic), _compared(topic)]),
        Section("Trade-off", [trade_off_chart(topic), *curves]),
        Section("Tolerances", [_tolerances(topic), _worst_cases(topic)]),
        Section(
            "By finite elements",
            [_verified(topic), error_chart(depths, by_direction, tissue.layers), *by_depth, *_dipoles(topic)],
        ),
        Section("Drawing", [drawing(topic.electrode.geometry)[1], files]),
        Section("Tissue", [Table("Layers", ("Tissue", "Thickness (mm)", "Conductivity (S/m)"), layers)]),
    ]


@drawings.register
def planar_design_drawings(topic: PlanarDesignFigures) -> dict[str, bytes]:
    electrode = topic.electrode.geometry
    return {"electrode.svg": in_millimetres(drawing(electrode)[0]), "electrode-mask.svg": mask(electrode)}


def aim_text(used: DesignSettings) -> str:
    aim = "the least error with noise"
    if used.max_error is not None:
        aim = f"the most selectivity with an error with noise of at most {100 * used.max_error:g}%"
    return f"{aim} in the worst case" if used.worst_case else aim


def _geometry(topic: PlanarDesignFigures) -> Table:
    used, rows = topic.used, list[Sequence[Cell]]()
    for number, (inner, outer) in enumerate(topic.electrode.geometry.surfaces_mm):
        weight = f"{topic.weights[number - 1]:.5g}" if number else None
        sizes = f"{inner:.5g}", f"{outer:.5g}", math.pi * (outer**2 - inner**2)
        rows.append((f"ring {number}" if number else "disc", *sizes, weight))
    columns = ("Surface", "Inner radius (mm)", "Outer radius (mm)", "Area (mm²)", "Weight (per mm²)")
    top, bottom = used.tissue.fit_depths
    deep = f"{top:g}" if top == bottom else f"{top:g} to {bottom:g}"
    note = (
        f"It has {aim_text(used)}, for radial and tangential dipoles {deep} mm deep, with gaps of at least "
        f"{used.min_gap:.4g} mm and widths of at least {used.min_width:.4g} mm. Each weight multiplies its "
        f"ring less the disc.\n{_certainty(topic)}"
    )
    return Table("Geometry and weights", columns, rows, note)


def _certainty(topic: PlanarDesignFigures) -> str:
    search = topic.search
    text = (
        f"{search.agreeing} of {search.starts} searches from random radii ended within {AGREEMENT:.1%} of it"
    )
    if search.runner_up is not None:
        text += f", and the next best was {format_cell(100 * search.runner_up)}% worse"
    return (
        f"{text}. An estimated {100 * search.unseen_share:.2g}% of all geometries lead to an optimum that "
        "was not seen, which may be better or worse."
    )


def _figures(design: RatedRings) -> tuple[Cell, ...]:
    shares = design.error, design.noise_over_signal, design.error_with_noise
    return (*(100 * share for share in shares), f"{design.pooled_selectivity:.3f}")


def _worst(worst: WorstFigures) -> tuple[Cell, Cell]:
    """The error has no bound where the gain can fall to zero."""
    if math.isnan(worst.error_with_noise):
        return None, None
    error = "unbounded" if math.isinf(worst.error_with_noise) else 100 * worst.error_with_noise
    return error, f"{worst.pooled_selectivity:.3f}"


def _rounded(topic: PlanarDesignFigures) -> Table:
    rows: list[Sequence[Cell]] = [
        (f"exact: {ratio_text(topic.ratio.tolist())}", *_figures(topic.design.figures), None)
    ]
    for each in topic.rounded:
        name = ", ".join(map(str, each.coefficients)) + (" †" if each.meets_bound is False else "")
        rows.append((name, *_figures(each.figures), f"{100 * each.cost:z,.2f}"))
    measure = "the error with noise rises" if topic.used.max_error is None else "the selectivity falls"
    note = f"The cost is the share by which {measure}{' in the worst case' if topic.used.worst_case else ''}."
    if any(each.meets_bound is False for each in topic.rounded):
        note += " † Beyond the bound on the error."
    return Table("Coefficients in whole numbers", ("Coefficients", *_FIGURES, "Cost (%)"), rows, note)


def _compared(topic: PlanarDesignFigures) -> Table:
    rows = []
    for each in topic.compared:
        marks = ("" if each.within_limits else " *") + (" †" if each.meets_bound is False else "")
        rows.append((each.name + marks, each.figures.geometry.radii_text, *_figures(each.figures)))
    tissue = topic.used.tissue
    note = (
        f"The noise is {1e6 * tissue.noise:g} µV RMS in each difference, over the peak Laplacian of "
        f"{tissue.moment:g} nA·m. The selectivity is pooled over the depths, and the true Laplacian has 1. "
        "Fitted coefficients serve the design's aim on the tissue as stated; the customary ones are 16, -1, "
        "and those of the series are the uniform medium's. The t-Lead's radii are assumed, and scaled to "
        "this diameter."
    )
    if not all(each.within_limits for each in topic.compared):
        note += " * Narrower than the least gap or width."
    if any(each.meets_bound is False for each in topic.compared):
        note += " † Beyond the bound on the error."
    return Table("Beside other electrodes", ("Electrode", "Radii (mm)", *_FIGURES), rows, note)


def _tolerances(topic: PlanarDesignFigures) -> Table:
    off, stated = topic.used.tolerances, topic.design.figures
    names = {
        "thickness": f"each layer's thickness, by {100 * off.thickness:g}%",
        "conductivity": f"each conductivity, by {100 * off.conductivity:g}%",
        "contact_impedance": f"the contact impedance, by {100 * off.contact_impedance:g}%",
        "radii": f"each radius, by {off.radii:.3g} mm",
        "all": "all of these",
    }
    rows: list[Sequence[Cell]] = [("nothing", *_figures(stated)[2:], "0.00")]
    tissue = topic.used.tissue
    absent = {"thickness": len(tissue.layers) == 1, "contact_impedance": tissue.contact_impedance is None}
    for each in topic.tolerance_effects:
        if not absent.get(each.cause):
            rows.append((names[each.cause], *_worst(each.worst), f"{100 * each.gain_change:.2f}"))
    columns = ("What is off", "Error with noise (%)", "Selectivity", "Change of gain (%)")
    note = (
        "Each figure is the worst found, with the coefficients kept in their ratio. The error leaves out the "
        "change of gain, which scales the whole estimate. Sources move with their layer."
    )
    return Table("The design within its tolerances", columns, rows, note)


def _worst_cases(topic: PlanarDesignFigures) -> Table:
    rows = []
    for each in topic.compared:
        rows.append((each.name, ratio_text(each.figures.weights.tolist()), *_worst(each.worst_case)))
    note = "" if topic.used.worst_case else "--worst-case makes the second one the design, and draws it."
    columns = ("Electrode", "Coefficients", "Error with noise (%)", "Selectivity")
    return Table("Each electrode in its worst case", columns, rows, note)


def _curve(title: str, points: Sequence[RatedRings]) -> Table:
    rows = [(each.geometry.radii_text, ratio_text(each.weights.tolist()), *_figures(each)) for each in points]
    return Table(title, ("Radii (mm)", "Coefficients", *_FIGURES), rows)


def _verified(topic: PlanarDesignFigures) -> Table:
    rows = []
    both: list[RatedRings | Verified] = [topic.design.figures, topic.finite_elements]
    for name, each in zip(("the search", "finite elements"), both, strict=True):
        error, noise = f"{100 * each.error:.4g}", f"{100 * each.noise_over_signal:.4g}"
        rows.append((name, error, noise, f"{each.pooled_selectivity:.4f}"))
    columns = ("Solved by", "Error (%)", "Noise (%)", "Selectivity")
    note = (
        "The search uses boundary elements. Here the same electrode and weights are solved on the mesh of "
        "femstim cre evaluate, whose own error may reach 0.01% of the Laplacian."
    )
    return Table("The search's figures, checked", columns, rows, note)


def _dipoles(topic: PlanarDesignFigures) -> list[Table]:
    return [dipole_table(topic.dipoles, topic.used.tissue.moment)] if topic.dipoles else []
