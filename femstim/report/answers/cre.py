"""The answers of the commands on ring electrodes. It loads no library, so that the weights come at once."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from femstim.report.answers import answers
from femstim.report.answers.phrases import MOST_NAMED, amount, counted, joined, percent, span
from femstim.report.cre.weights import ratio_text

if TYPE_CHECKING:
    from femstim.arrays import Floats
    from femstim.cre.accuracy import RingEstimate
    from femstim.cre.geometry import RingElectrode
    from femstim.jobs.cre.apply import LaplacianSignals
    from femstim.jobs.cre.design import DesignFigures
    from femstim.jobs.cre.evaluate import PaperFigures
    from femstim.jobs.cre.planar import PlanarFigures
    from femstim.jobs.cre.planar_design import PlanarDesignFigures
    from femstim.jobs.cre.weights import WeightFigures
    from femstim.jobs.outcome import Outcome

_MOST_RINGS = 8  # whose figures a sentence lists


@answers
def weights_answer(topic: WeightFigures, _: Outcome) -> list[str]:
    error, customary = topic.leading_error, topic.customary
    accuracy = f"The estimate's error is of order {error.order} in the electrode's size"
    if customary and customary.leading_error.order != error.order:
        usual = ratio_text(customary.ratio)
        accuracy += f", against order {customary.leading_error.order} with the customary ({usual})"
    found = [_weights(topic), f"{accuracy}."]
    if topic.electrode.geometry.assumed:
        found.append("The radii are assumed, not confirmed with the maker: measure yours.")
    return found


def _weights(topic: WeightFigures) -> str:
    if topic.weights_per_mm2 is None:
        return _weighting(topic.weights, topic.length_unit)
    return _weighting(topic.weights_per_mm2, "mm")


def _weighting(weights: Sequence[float], length_unit: str) -> str:
    if len(weights) > _MOST_RINGS:
        return f"The table below has the weights that give the Laplacian from the {len(weights)} rings."
    listed = f"{joined(f'{weight:.4g}' for weight in weights)} per {length_unit}²"
    if len(weights) == 1:
        return f"To estimate the Laplacian, weight the ring less the disc by {listed}."
    return (
        f"To estimate the Laplacian, weight each ring less the disc, from the innermost out, by {listed}: "
        f"coefficients in the ratio ({ratio_text(weights)})."
    )


@answers
def design_answer(topic: DesignFigures, _: Outcome) -> list[str]:
    among, built = "Within the limits on gaps and widths", ""
    if search := topic.search:
        among = f"Of the {counted(search.geometries, 'geometry', 'geometries')} on whole steps"
        built = f"Averaged by area, as when it is built, the ratio is ({ratio_text(search.area_weights)}); "
    order = topic.weights.leading_error.order
    return [
        f"{among}, the electrode with the least leading error term has {_geometry(topic.design.electrode)}.",
        _weights(topic.weights),
        f"{built}{'the' if built else 'The'} error is of order {order} in the electrode's size, and noise "
        "and shunting are not counted.",
    ]


@answers
def planar_design_answer(topic: PlanarDesignFigures, _: Outcome) -> list[str]:
    from femstim.cre.site_design import T_LEAD
    from femstim.report.cre.planar_design import aim_text

    own, deep = topic.design.figures, _depths(*topic.used.tissue.fit_depths)
    figures = (
        f"On the tissue as stated, its error with noise is {percent(own.error_with_noise)} (error "
        f"{percent(own.error)}, noise {percent(own.noise_over_signal)}) and its selectivity "
        f"{own.pooled_selectivity:.3f}"
    )
    if rival := next((each.figures for each in topic.compared if each.name == T_LEAD), None):
        figures += (
            f", against {percent(rival.error_with_noise)} and {rival.pooled_selectivity:.3f} for a t-Lead of "
            "this size with fitted coefficients"
        )
    return [
        f"For dipoles {deep} deep, the search for {aim_text(topic.used)} found {_geometry(own.geometry)}.",
        _weighting(topic.weights.tolist(), "mm"),
        f"{figures}.",
    ]


def _depths(top: float, bottom: float) -> str:
    return f"{top:g}\u00a0mm" if top == bottom else f"{top:g} to {bottom:g}\u00a0mm"


def _geometry(electrode: RingElectrode) -> str:
    (_, disc), *rings = electrode.surfaces_mm
    radii = joined((f"from {inner:.4g} to {outer:.4g}\u00a0mm" for inner, outer in rings), _MOST_RINGS)
    return f"a disc of radius {disc:.4g}\u00a0mm and {'a ring' if len(rings) == 1 else 'rings'} {radii}"


@answers
def paper_answer(topic: PaperFigures, _: Outcome) -> list[str]:
    return _errors(topic.estimates, topic.depths)


@answers
def planar_answer(topic: PlanarFigures, _: Outcome) -> list[str]:
    best, optimal = min(topic.estimates, key=lambda each: each.calibrated.error), topic.estimates[0]
    fit = f"With one scale for radial and tangential dipoles {_depths(*topic.used.fit_depths)} deep, "
    fit += f"“{best.name}” has the least mean error, {percent(best.calibrated.error)}"
    fit += f", with noise of {percent(best.calibrated.noise_over_signal)} of the signal"
    if best is not optimal:
        error, noise = optimal.calibrated.error, optimal.calibrated.noise_over_signal
        fit += f" (“{optimal.name}”: {percent(error)} and {percent(noise)})"
    return [*_errors(topic.estimates, topic.depths), f"{fit}."]


def _errors(estimates: Sequence[RingEstimate], depths: Floats) -> list[str]:
    """Of the optimal coefficients, and then of the customary ones and the user's own."""

    def coefficients(estimate: RingEstimate) -> str:
        return f"the {estimate.name} coefficients ({ratio_text(estimate.weights.tolist())})"

    def errors(estimate: RingEstimate) -> str:
        return f"{span(100 * estimate.radial.error)}%"

    deep = _depths(depths.min(), depths.max())
    found = [
        f"For a radial dipole {deep} deep, {coefficients(estimates[0])} estimate the Laplacian "
        f"with a normalized maximum error of {errors(estimates[0])}."
    ]
    rivals = [each for each in estimates[1:] if each.name.startswith(("customary", "given"))]
    if rivals:
        parts = (f"{errors(each)} with {coefficients(each)}" for each in rivals)
        found.append(f"It is {joined(parts, MOST_NAMED)}.")
    return found


@answers
def laplacian_answer(topic: LaplacianSignals, _: Outcome) -> list[str]:
    first = topic.estimates[0]
    unit = first.unit.replace("mm2", "mm²")
    found = [
        f"From {amount(topic.duration, 's')} of {'simulated' if topic.simulated else 'recorded'} signals, "
        f"the “{first.name}” estimate of the Laplacian has an RMS of {amount(first.rms, unit)}."
    ]
    shared = [
        information.mean
        for pair in topic.pairs
        for kind, information in pair.normalized_mutual_information.items()
        if kind == "arithmetic"
    ]
    if shared:
        found.append(
            f"Between any two of the {len(topic.estimates)} estimates, the mutual information is "
            f"{span(shared)} of their mean entropy, where 1 means that they carry the same information."
        )
    return found
