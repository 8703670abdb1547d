"""The tables and charts of the experiment with wrong ratios."""

import numpy as np

from femstim.jobs.sources.experiment import WrongRatios
from femstim.report.page import Bullets, Cell, Section, Table
from femstim.report.sources.setup import dipole_table
from femstim.report.topics import sections, tables
from femstim.sources.experiment import Experiment


@tables.register
def experiment_tables(topic: WrongRatios) -> list[Table]:
    experiment = topic.experiment
    right, middle = np.eye(len(experiment.ratios), dtype=bool), experiment.cases[0].dipole_fit.ratio
    rows: list[list[Cell]] = []
    for case in experiment.cases:
        patch, cortex = case.patch.mean_error, case.cortex.mean_error
        means = [patch[right].mean(), patch[~right].mean(), cortex[right].mean(), cortex[~right].mean()]
        fit = [case.dipole_fit.rms_error, case.bound[experiment.ratios.index(middle)]]
        rows.append([case.dipole, f"{case.noise:g}", *means, cortex.max(), *fit])
    columns = ["Dipole", "Noise", "Patch, right", "Patch, wrong", "Cortex, right", "Cortex, wrong"]
    columns += ["Worst pair", "Dipole fit", "Bound"]
    note = (
        f"{experiment.localizations:,} localizations. The beamformer's mean error with the right ratio "
        "and the wrong ones, and its worst over the whole cortex; then a dipole fit's RMS error and the "
        f"Cramér-Rao bound, with the right ratio of {middle:g}."
    )
    if topic.known_moment:
        note += " The bound takes the moment as known, which the fit does not."
    found = [dipole_table(topic.dipoles), Table("Localization error (mm)", columns, rows, note)]
    return [*found, _standardized_table(experiment)] if experiment.edges else found


def _standardized_table(experiment: Experiment) -> Table:
    wrong, edges = ~np.eye(len(experiment.ratios), dtype=bool), experiment.edges
    assert edges is not None
    rows: list[list[Cell]] = []
    for case in experiment.cases:
        both = [(each.error_in_edges, each.standardized_error) for each in (case.patch, case.cortex)]
        rows.append([case.dipole, f"{case.noise:g}", *np.array(both)[..., wrong].mean(axis=-1).ravel()])
    columns = ["Dipole", "Noise", "Patch, in edges", "Standardized", "Cortex, in edges", "Standardized"]
    note = (
        f"Neighbouring sources are {edges.mean:.2f} mm apart, with a standard deviation of "
        f"{edges.standard_deviation:.2f} mm. The mean error without the worst 5% is divided by that edge; "
        "standardized, it is less the edge and divided by the deviation."
    )
    return Table("Error with the wrong ratios, by the spacing of the sources", columns, rows, note)


@sections.register
def experiment_sections(topic: WrongRatios) -> list[Section]:
    from femstim.report.sources.charts import error_matrices, errors_and_bound

    experiment = topic.experiment
    patch = [case.patch.mean_error for case in experiment.cases]
    cortex = [case.cortex.mean_error for case in experiment.cases]
    matrices = [
        error_matrices(experiment, patch, "Searching each dipole's patch or region of the cortex."),
        error_matrices(experiment, cortex, "Searching the whole cortex. The scale differs."),
    ]
    return [
        Section("Experiment", [*experiment_tables(topic), Bullets(_sentences(topic))]),
        Section("Errors for each pair of ratios", matrices),
        Section("Errors against the bound", [errors_and_bound(experiment)]),
    ]


def _sentences(topic: WrongRatios) -> list[str]:
    experiment, sources, protocol = topic.experiment, topic.sources, topic.protocol
    return [
        f"Each dipole is simulated {experiment.trials} times at each ratio and noise level. The noise is "
        "white, and a level is its RMS over the signal's.",
        "A filter is built for each assumed ratio from the covariance of all those trials, with "
        f"{100 * protocol.regularization:g}% of the mean eigenvalue added to its diagonal. Each trial is "
        "localized at the greatest pseudo neural activity index, at the response's peak.",
        f"The {sources.count:,} sources are {sources.spacing:.1f} mm from their nearest neighbours, and "
        f"their orientation is {'normal' if protocol.normal else 'free'}. One mesh makes and inverts the "
        "data, so the errors are those of the ratio and the noise alone.",
        "The forward models are interpolated between full solves. One more shows them within "
        f"{experiment.interpolation_error:.2%}. The skull's conductivity in the table of tissues is "
        "not used.",
        "Errors of several centimetres are not shifts. A filter built on a wrong model cancels its own "
        "source, and the map's peak then goes to noise. The lowest noise level shows the shift alone.",
    ]
