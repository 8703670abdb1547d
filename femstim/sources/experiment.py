"""What a wrong skull costs: data simulated at each ratio, and localized with every ratio."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np
from threadpoolctl import threadpool_limits

from femstim import progress
from femstim.arrays import Floats, Ints
from femstim.records import OPTIONAL, Quantity
from femstim.solver.threads import thread_count
from femstim.sources.beamformer import explained
from femstim.sources.dipole import Dipole, fit_dipoles, position_bound, rms_distance
from femstim.sources.evoked import TIMES, Evoked, Whitening, latencies, simulate_trials, whiten
from femstim.sources.skull import SkullFamily
from femstim.sources.spaces import SourceEdges, SourceSpace


@dataclass(frozen=True, eq=False)
class Protocol:
    sources: SourceSpace
    dipoles: Sequence[Dipole]  # each at one of the sources
    areas: Sequence[float]  # cm² of cortex that are searched for each dipole
    patches: Sequence[Ints]  # the sources there
    ratios: Sequence[float]
    noises: Sequence[float]
    trials: int = 100
    normal: bool = False  # whether the filters know the orientation
    regularization: float = 0.05
    seed: int = 0
    known_moment: bool = False  # in the bound
    standardize: bool = False

    @property
    def middle(self) -> int:
        """The ratio at which dipoles are fitted too."""
        return len(self.ratios) // 2


@dataclass(frozen=True, eq=False)
class ErrorMatrices:
    """The beamformer's. Each is (true ratio, assumed ratio)."""

    mean_error: Annotated[Floats, Quantity("mm")]
    trimmed_mean_error: Annotated[Floats, Quantity("mm")]
    rms_error: Annotated[Floats, Quantity("mm")]
    error_in_edges: Annotated[Floats | None, OPTIONAL] = None  # the trimmed mean over the mean edge
    standardized_error: Annotated[Floats | None, OPTIONAL] = None  # less that edge, over the edges' deviation


@dataclass(frozen=True)
class FitError:
    ratio: float  # both true and assumed
    rms_error: Annotated[float, Quantity("mm")]


@dataclass(frozen=True, eq=False)
class ExperimentCase:
    dipole: str
    noise: float
    patch_area: Annotated[float, Quantity("cm²", name="patch")]
    patch_sources: int
    bound: Annotated[Floats, Quantity("mm")]  # at each ratio
    dipole_fit: FitError
    patch: ErrorMatrices
    cortex: ErrorMatrices


@dataclass(frozen=True, eq=False)
class Experiment:
    ratios: Sequence[float]
    noise: Sequence[float]
    trials: int
    localizations: int
    interpolation_error: float
    cases: list[ExperimentCase]  # for each dipole, at each level of noise
    edges: Annotated[SourceEdges | None, OPTIONAL] = None


def run_experiment(family: SkullFamily, protocol: Protocol) -> Experiment:
    """One filter for each set of trials and assumed ratio, and its pseudo index at each trial's peak."""
    sources, ratios = protocol.sources, protocol.ratios
    truths, moments = np.array([(each.position, each.moment) for each in protocol.dipoles]).swapaxes(0, 1)
    patches, edges = protocol.patches, sources.edges() if protocol.standardize else None
    shape = (len(truths), len(protocol.noises), len(ratios))
    bounds, data = np.empty(shape), {}
    with progress.task("Simulating the trials", len(ratios)) as advance:
        for true, ratio in enumerate(ratios):
            forward = family.at(ratio)
            potentials = forward.potentials(truths, moments)
            for dipole, level in np.ndindex(shape[:2]):
                case, own = (dipole, level, true), slice(dipole, dipole + 1)
                data[case] = _simulate(potentials[own], protocol, case)
                bound = position_bound(
                    forward, data[case][0].noise, truths[own], moments[own], protocol.known_moment
                )
                bounds[case] = rms_distance(bound[0])
            advance(1)

    found = np.empty((*shape, len(ratios), 2, protocol.trials), int)  # in the patch, and in the cortex

    def localize(gain: Floats, assumed: int, case: tuple[int, int, int]) -> None:
        (whitening, peaks), patch = data[case], patches[case[0]]
        index = explained(gain, whitening.data @ whitening.noise, peaks)  # the pseudo index, squared
        found[(*case, assumed)] = patch[index[patch].argmax(axis=0)], index.argmax(axis=0)

    with (
        progress.task("Localizing", len(data) * len(ratios)) as advance,
        threadpool_limits(1),
        ThreadPoolExecutor(thread_count()) as pool,
    ):
        for assumed, ratio in enumerate(ratios):
            gain = family.at(ratio).gain(sources)
            gain = (sources.along_normals(gain) if protocol.normal else gain).astype(np.float32)
            for _ in pool.map(partial(localize, gain, assumed), data):
                advance(1)

    cases, middle = [], protocol.middle
    forward = family.at(ratios[middle])
    with progress.task("Fitting dipoles"):
        for dipole, level in np.ndindex(shape[:2]):
            whitening, peaks = data[dipole, level, middle]
            starts = sources.positions[found[dipole, level, middle, middle, 1]]
            fitted = fit_dipoles(forward, whitening.noise, peaks, starts).positions
            fit_errors = np.linalg.norm(fitted - truths[dipole], axis=1)
            distances = np.linalg.norm(sources.positions - truths[dipole], axis=1).astype(np.float32)
            in_patch, in_cortex = np.moveaxis(distances[found[dipole, level]], 2, 0)
            scores = ExperimentCase(
                dipole=protocol.dipoles[dipole].name,
                noise=protocol.noises[level],
                patch_area=protocol.areas[dipole],
                patch_sources=len(patches[dipole]),
                bound=bounds[dipole, level],
                dipole_fit=FitError(ratios[middle], np.sqrt(np.mean(fit_errors**2))),
                patch=over_trials(in_patch, edges),
                cortex=over_trials(in_cortex, edges),
            )
            cases.append(scores)
    localizations = len(data) * len(ratios) * protocol.trials
    return Experiment(ratios, protocol.noises, protocol.trials, localizations, family.error, cases, edges)


def over_trials(errors: Floats, edges: SourceEdges | None) -> ErrorMatrices:
    """Trials are the last axis. The trimmed mean is without the worst 5%."""
    trials = errors.shape[-1]
    trimmed = np.sort(errors)[..., : trials - trials // 20].mean(axis=-1, dtype=float)
    squared = np.mean(errors**2, axis=-1, dtype=float)
    in_mm = errors.mean(axis=-1, dtype=float), trimmed, np.sqrt(squared)
    if edges is None:
        return ErrorMatrices(*in_mm)
    return ErrorMatrices(*in_mm, trimmed / edges.mean, (trimmed - edges.mean) / edges.standard_deviation)


def _simulate(potentials: Floats, protocol: Protocol, case: tuple[int, int, int]) -> tuple[Whitening, Floats]:
    random = np.random.default_rng([protocol.seed, *case])
    trials, deviation = simulate_trials(potentials, protocol.noises[case[1]], protocol.trials, random)
    peak = np.abs(TIMES - latencies(1)).argmin()
    return whiten(Evoked.simulated(trials, deviation), protocol.regularization), trials[:, :, peak].T.copy()
