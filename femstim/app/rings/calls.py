"""What the workers do for this screen, and the light records that they send back."""

import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from femstim.app.rings.draft import Edges, RingDraft, edges_of, tidy


@dataclass(frozen=True)
class SourceScores:
    """On layers, over all the sources' depths and directions."""

    depths: tuple[float, float]  # mm
    error: float
    noise_over_signal: float
    selectivity: float


@dataclass(frozen=True)
class EstimateScores:
    """Of one set of coefficients. Errors and selectivity are by depth."""

    ratio: list[str]
    weights: list[float]  # per mm²
    radial: list[float]
    selectivity: list[float]
    tangential: list[float] | None
    sources: SourceScores | None


@dataclass(frozen=True)
class RingScores:
    depths: list[float]
    estimates: dict[str, EstimateScores]
    whole_numbers: list[str]  # of the exact coefficients
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class WholeCoefficients:
    numbers: tuple[int, ...]
    cost: float  # the share by which rounding worsens what the design aims at
    meets_bound: bool | None


@dataclass(frozen=True)
class RingProposal:
    """What a design found. Only one for layers has the last three."""

    asked: dict[str, Any]
    edges: Edges
    warnings: tuple[str, ...]
    outcome: bytes  # pickled, so that the server need not load the engine to keep it
    coefficients: tuple[float, ...] | None = None
    rounded: tuple[WholeCoefficients, ...] = ()
    agreeing: tuple[int, int] | None = None  # the searches that ended at this optimum, and all searches


def evaluate(draft: RingDraft) -> RingScores:
    from femstim.jobs.cre.evaluate import cre_evaluate
    from femstim.jobs.cre.weights import cre_weights

    outcome = cre_evaluate(**draft.evaluation())
    figures: Any = outcome.topics[0]
    exact: Any = cre_weights(**draft.geometry()).topics[0]
    fit_depths = figures.used.fit_depths if draft.model == "planar" else None
    return RingScores(
        depths=figures.depths.tolist(),
        estimates={estimate.name: _scores(estimate, fit_depths) for estimate in figures.estimates},
        whole_numbers=exact.whole_numbers,
        warnings=outcome.warnings,
    )


def _scores(estimate: Any, fit_depths: tuple[float, float] | None) -> EstimateScores:
    from femstim.report.cre.weights import ratio_text

    tangential = sources = None
    if fit_depths is not None:
        tangential, point = estimate.tangential.error.tolist(), estimate.calibrated
        sources = SourceScores(fit_depths, point.error, point.noise_over_signal, estimate.pooled_selectivity)
    weights = estimate.weights.tolist()
    radial, selectivity = estimate.radial.error.tolist(), estimate.selectivity.tolist()
    return EstimateScores(ratio_text(weights).split(", "), weights, radial, selectivity, tangential, sources)


def design(draft: RingDraft) -> RingProposal:
    from femstim.jobs.cre.design import cre_design

    options = draft.design()
    if draft.model != "planar":
        outcome = cre_design(**options)
        found: Any = outcome.topics[0]
        edges = edges_of(found.design.electrode)
        return RingProposal(options, edges, outcome.warnings, pickle.dumps(outcome))

    from femstim.cre.source_grid import usual_depths

    # Named here, since the job would else warn that the charts' depths are not the sources'.
    sources = draft.fit_depths or usual_depths(draft.slab(), min(draft.depths))
    completed: dict[str, Any] = {**options, "fit_depths": sources}
    outcome = cre_design(**completed)
    found = outcome.topics[0]
    return RingProposal(
        options,
        edges_of(found.electrode.geometry),
        outcome.warnings,
        pickle.dumps(outcome),
        coefficients=tuple(map(tidy, found.ratio)),
        rounded=tuple(
            WholeCoefficients(one.coefficients, one.cost, one.meets_bound) for one in found.rounded
        ),
        agreeing=(found.search.agreeing, found.search.starts),
    )


def export(draft: RingDraft, folder: Path, proposal: RingProposal | None, design_folder: Path) -> Path:
    """Write what ``cre evaluate -o`` writes, and what ``cre design -o`` does. Returns the first page."""
    from femstim.api.result import Result
    from femstim.jobs.cre.evaluate import cre_evaluate

    Result(cre_evaluate(**draft.evaluation())).write(folder)
    if proposal is not None:
        Result(pickle.loads(proposal.outcome)).write(design_folder)
    return folder / "report.html"
