"""The charts of the skull's ratio."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import LogLocator

from femstim.arrays import Floats
from femstim.report.charts import chart, picture
from femstim.report.page import Picture
from femstim.sources.estimate import RatioEstimate
from femstim.sources.experiment import Experiment


def error_matrices(experiment: Experiment, errors: Sequence[Floats], caption: str) -> Picture:
    """``errors`` has each case's (true ratio, assumed ratio), in mm."""
    labels, columns = [f"{ratio:g}" for ratio in experiment.ratios], len(experiment.noise)
    with chart(1.4 + 2.7 * columns, 0.6 + 2.7 * (len(errors) // columns)) as figure:
        grid = _panels(figure, experiment, "Assumed ratio", "True ratio")
        for matrix, axes in zip(errors, grid.flat, strict=True):
            image = axes.imshow(matrix, origin="lower", vmin=0, vmax=np.max(errors) or 1.0, cmap="magma_r")
            axes.set_xticks(range(len(labels)), labels, rotation=90, size=8)
            axes.set_yticks(range(len(labels)), labels, size=8)
        figure.colorbar(image, ax=grid, label="Mean error (mm)", shrink=0.6)
        return picture(figure, caption)


def errors_and_bound(experiment: Experiment) -> Picture:
    ratios, cases, columns = experiment.ratios, experiment.cases, len(experiment.noise)
    wrong = ~np.eye(len(ratios), dtype=bool)
    most = max(
        max(case.patch.rms_error.max(), case.cortex.rms_error.max(), *case.bound, case.dipole_fit.rms_error)
        for case in cases
    )
    with chart(max(7.0, 0.8 + 2.9 * columns), 1.2 + 2.3 * (len(cases) // columns)) as figure:
        grid = _panels(figure, experiment, "True ratio", "RMS error (mm)")
        for case, axes in zip(cases, grid.flat, strict=True):
            for search, where, line in ((case.patch, "patch", "-"), (case.cortex, "cortex", ":")):
                others = np.sqrt(np.mean(search.rms_error**2, axis=1, where=wrong))
                axes.plot(ratios, others, line, color="C3", label=f"Wrong ratios, {where}")
                axes.plot(
                    ratios, search.rms_error.diagonal(), line, color="C0", label=f"Right ratio, {where}"
                )
            axes.plot(ratios, case.bound, "k--", label="Cramér-Rao bound")
            fit = case.dipole_fit
            axes.plot(fit.ratio, fit.rms_error, "o", color="C2", label="Dipole fit, right ratio")
            axes.set_xscale("log")
            axes.set_yscale("symlog", linthresh=0.1, linscale=0.5)
            axes.set_ylim(-0.01, 2 * max(most, 0.5))
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_formatter("{x:g}")
            axes.set_xticks(ratios[:: 1 + len(ratios) // 6])
            axes.minorticks_off()
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
        return picture(
            figure,
            "The bound holds for unbiased estimates of a continuous position. The beamformer chooses among "
            "sources of which one is the truth, so its error can be zero; the dipole fit is free to move.",
        )


def profile_picture(estimate: RatioEstimate, truth: float | None) -> Picture:
    with chart(6.5, 3.2) as figure:
        axes = figure.subplots()
        axes.plot(*estimate.profile.T, ".-", label="Misfit")
        axes.axhline(estimate.threshold, color="k", linestyle="--", linewidth=1, label="Ends of the interval")
        if truth is not None:
            axes.axvline(truth, color="C3", linewidth=1, label="True ratio")
        axes.set(xscale="log", xlabel="Brain-to-skull ratio", ylabel="Rise of χ²")
        axes.set_yscale("symlog", linthresh=10)
        axes.set_ylim(-0.5, 2 * max(estimate.profile[:, 1].max(), estimate.threshold))
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.minorticks_off()
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
        axes.legend()
        return picture(figure, "The misfit of the best dipoles at each ratio, above its least value.")


def _panels(figure: Any, experiment: Experiment, across: str, up: str) -> Any:
    """A row for each dipole, and a column for each level of noise."""
    columns = len(experiment.noise)
    grid = figure.subplots(len(experiment.cases) // columns, columns, sharex=True, sharey=True, squeeze=False)
    for case, axes in zip(experiment.cases, grid.flat, strict=True):
        axes.set_title(f"{case.dipole[:20]}, noise {case.noise:g}", size=10)
    for axes in grid[-1]:
        axes.set_xlabel(across)
    for axes in grid[:, 0]:
        axes.set_ylabel(up)
    return grid
