"""The table and charts of the two-layer circle."""

from collections.abc import Mapping

import numpy as np

from femstim.arrays import Floats
from femstim.jobs.sources.circle import CircleRun
from femstim.report.page import Gallery, Picture, Section, Table
from femstim.report.topics import sections, tables


@tables.register
def circle_tables(topic: CircleRun) -> list[Table]:
    trip = topic.circle
    rows = [
        ("The source's series", 100 * trip.series_error),
        ("The potential by finite elements", 100 * trip.finite_element_error),
        ("The recovered source", 100 * trip.recovery_error),
        ("The same, unregularized", 100 * trip.unregularized_error),
    ]
    note = (
        f"The scalp peaks at {1e6 * trip.peak_potential:.3g} µV, with noise of {1e6 * trip.noise:.3g} µV. "
        f"The recovered source peaks at {trip.recovered_center:g}°, with Tikhonov's "
        f"α = {trip.regularization:.2g}."
    )
    return [Table("Two-layer circle", ["Quantity", "RMS error (%)"], rows, note)]


@sections.register
def circle_sections(topic: CircleRun) -> list[Section]:
    trip, curves = topic.circle, topic.circle.curves
    angle, density = "Angle (°)", "Current density (mA/m²)"
    source = (curves.angle, 1e3 * curves.source, "k-")
    forward = {"Source": source, "Fourier series": (curves.angle, 1e3 * curves.series, "C1--")}
    scalp = {
        "With noise": (trip.electrode_angles, 1e6 * trip.measured, "C0o"),
        "Series": (curves.angle, 1e6 * curves.potential, "k-"),
        "Finite elements": (curves.angle, 1e6 * curves.finite_element, "C1--"),
    }
    back = {"Source": source, "Recovered": (curves.angle, 1e3 * curves.recovered, "C2-")}
    styles, floor = {"True": "ko-", "Recovered": "C2o-", "Unregularized": "C3o-"}, 1e-6 * curves.source.max()
    sizes = {
        name: (np.arange(len(terms)) + 1.0, 1e3 * np.maximum(np.abs(terms), floor), style)
        for (name, style), terms in zip(styles.items(), trip.terms, strict=True)
    }
    noisy = "Unregularized, the high terms are amplified noise."
    pictures = [
        _curves(forward, angle, density, "The source on the cortex, less its mean."),
        _curves(scalp, angle, "Potential (µV)", "Its potential on the scalp."),
        _curves(back, angle, density, "The source as recovered from the noisy potentials."),
        _curves(sizes, "Term", "Amplitude (mA/m²)", noisy, log=True),
    ]
    return [
        Section("Figures", circle_tables(topic)),
        Section("Curves", [Gallery(pictures[:2]), Gallery(pictures[2:])]),
    ]


def _curves(
    curves: Mapping[str, tuple[Floats, Floats, str]], across: str, up: str, caption: str, log: bool = False
) -> Picture:
    """Each curve is x, y and a matplotlib style."""
    from femstim.report.charts import chart, picture

    with chart(5.2, 3.4) as figure:
        axes = figure.subplots()
        for name, (x, y, style) in curves.items():
            axes.plot(x, y, style, label=name, markersize=3)
        axes.set(xlabel=across, ylabel=up, yscale="log" if log else "linear")
        axes.legend(fontsize=8)
        return picture(figure, caption)
