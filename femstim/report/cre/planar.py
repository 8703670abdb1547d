"""A ring electrode on flat layers."""

from collections.abc import Sequence

from matplotlib.ticker import LogLocator, NullFormatter

from femstim.cre.accuracy import Accuracy
from femstim.jobs.cre.planar import DipoleReadings, PlanarFigures
from femstim.report.charts import chart, picture
from femstim.report.cre.charts import PLAIN, colour, error_chart, legend, selectivity_chart
from femstim.report.cre.evaluate import error_table, estimates_table
from femstim.report.cre.maps import half_sensitivity_chart, sensitivity_maps
from femstim.report.page import Cell, Picture, Section, Table
from femstim.report.topics import sections, tables


@tables.register
def planar_tables(topic: PlanarFigures) -> list[Table]:
    volumes = [one.half_sensitivity_volume for one in topic.estimates]
    estimates = estimates_table(topic.electrode, topic.depths, topic.estimates, volumes)
    errors = [error_table(topic.depths, *each) for each in _by_direction(topic).items()]
    dipoles = [dipole_table(topic.dipoles, topic.used.moment)] if topic.dipoles else []
    return [layers_table(topic), estimates, *errors, trade_table(topic), *dipoles]


@sections.register
def planar_sections(topic: PlanarFigures) -> list[Section]:
    layers, estimates, radial, tangential, trade, *dipoles = planar_tables(topic)
    floor = topic.estimates[0].numerical_error
    errors = error_chart(topic.depths, _by_direction(topic), topic.used.layers, floor)
    selectivity = selectivity_chart(topic.depths, topic.estimates, topic.used.layers)
    return [
        Section("Model and estimates", [layers, estimates, *dipoles]),
        Section("Error", [errors, radial, tangential, selectivity]),
        Section("Fitted weights", [trade_chart(topic), trade]),
        Section("Sensitivity", [half_sensitivity_chart(topic), sensitivity_maps(topic)]),
    ]


def layers_table(topic: PlanarFigures) -> Table:
    rows = [(layer.name, layer.thickness, f"{layer.conductivity:g}") for layer in topic.used.layers]
    note, contact = "The rings do not conduct.", topic.used.contact_impedance
    if contact is not None:
        changes = ", ".join(f"{ring[-1] - 1:+z.2%}" for ring in topic.shunting)
        note = (
            f"The rings are metal behind {contact * 1e4:g} Ω·cm². Shunting changes their differences by "
            f"{changes} for a radial dipole {topic.depths[-1]:g} mm under the centre."
        )
    worst = max(estimate.numerical_error.max() for estimate in topic.estimates)
    note += (
        f"\nOn this mesh, non-conducting rings agree with the Hankel transform within {100 * worst:.2g}%. "
        "A smaller error may be the mesh's own."
    )
    return Table("Layers", ("Tissue", "Thickness (mm)", "Conductivity (S/m)"), rows, note)


def trade_table(topic: PlanarFigures) -> Table:
    rows = []
    for estimate in topic.estimates:
        point = estimate.calibrated
        weights = ", ".join(f"{weight:.4g}" for weight in point.weights)
        figures = 100 * point.error, 1e6 * point.noise, 100 * point.noise_over_signal
        rows.append((estimate.name, weights, *figures, f"{estimate.pooled_selectivity:.3f}"))
    columns = (
        "Estimate",
        "Weights (per mm²)",
        "Error (%)",
        "Noise (µV/mm²)",
        "Noise (% of signal)",
        "Pooled selectivity",
    )
    note = (
        "Means over radial and tangential dipoles from {:g} to {:g} mm deep, with one scale for all depths. "
        "The noise is {:g} µV RMS in each difference, and the signal the peak Laplacian of {:g} nA·m."
    ).format(*topic.used.fit_depths, 1e6 * topic.used.noise, topic.used.moment)
    return Table("Accuracy and noise", columns, rows, note)


def dipole_table(dipoles: Sequence[DipoleReadings], moment: float) -> Table:
    """With the first of the estimates."""
    name = next(iter(dipoles[0].radial.estimates))
    rows: list[Sequence[Cell]] = []
    for dipole in dipoles:
        for direction, read in (("radial", dipole.radial), ("tangential", dipole.tangential)):
            volts = (*read.differences, read.estimates[name], read.laplacian)
            rows.append((direction, f"{dipole.depth:g}", f"{dipole.offset:g}", *(1e6 * v for v in volts)))
    rings = (f"Ring {ring} − disc (µV)" for ring in range(1, len(dipoles[0].radial.differences) + 1))
    columns = (
        "Dipole",
        "Depth (mm)",
        "Offset (mm)",
        *rings,
        f"{name.capitalize()} (µV/mm²)",
        "True (µV/mm²)",
    )
    return Table(f"Dipoles of {moment:g} nA·m", columns, rows)


def trade_chart(topic: PlanarFigures) -> Picture:
    gains, errors = [one.noise_gain for one in topic.trade], [100 * one.error for one in topic.trade]
    with chart(7, 4.4) as figure:
        axes = figure.subplots()
        axes.loglog(gains, errors, color="0.3", label="least error at this noise")
        for index, estimate in enumerate(topic.estimates):
            marker = "*" if estimate.name.startswith("fitted") else "o"
            point, size = estimate.calibrated, 12 if marker == "*" else 7
            axes.plot(
                point.noise_gain, 100 * point.error, marker, c=colour(index), ms=size, label=estimate.name
            )
        axes.set(xlabel="Noise gain (µV/mm² for 1 µV in each difference)", ylabel="Mean error (%)")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set(major_formatter=PLAIN, minor_formatter=NullFormatter())
        legend(figure, axes)
        return picture(figure, "The trade between accuracy and noise. No weights lie below the line.")


def _by_direction(topic: PlanarFigures) -> dict[str, dict[str, Accuracy]]:
    radial = {one.name: one.radial for one in topic.estimates}
    return {"radial": radial, "tangential": {one.name: one.tangential for one in topic.estimates}}
