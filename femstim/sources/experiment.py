"""What a wrong skull costs: data simulated at each ratio, and localized with every ratio."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from threadpoolctl import threadpool_limits

from femstim import progress
from femstim.arrays import Floats, Ints
from femstim.solver.threads import thread_count
from femstim.sources.beamformer import explained
from femstim.sources.dipole import fit_dipoles, position_bound, rms_distance
from femstim.sources.evoked import TIMES, Evoked, Whitening, latencies, simulate_trials, whiten
from femstim.sources.skull import SkullFamily
from femstim.sources.spaces import SourceSpace

SEARCHES = ("patch", "cortex")


@dataclass(frozen=True, eq=False)
class Protocol:
    sources: SourceSpace
    dipoles: Sequence[int]  # of the sources
    moments: Floats  # (D, 3) nA·m
    patches: Sequence[Ints]  # the sources that are searched for each dipole
    ratios: Sequence[float]
    noises: Sequence[float]
    trials: int = 100
    normal: bool = False  # whether the filters know the orientation
    regularization: float = 0.05
    seed: int = 0

    @property
    def middle(self) -> int:
        """The ratio at which dipoles are fitted too."""
        return len(self.ratios) // 2


@dataclass(frozen=True, eq=False)
class Errors:
    """In mm. The first axes are the dipole and the noise level."""

    beamformer: Floats  # (D, N, true ratio, assumed ratio, search, trial)
    bounds: Floats  # (D, N, true ratio): Cramér and Rao's, as an RMS distance
    fits: Floats  # (D, N, trial): of dipole fits, with the middle ratio both true and assumed


def run_experiment(family: SkullFamily, protocol: Protocol) -> Errors:
    """One filter for each set of trials and assumed ratio, and its pseudo index at each trial's peak."""
    sources, ratios = protocol.sources, protocol.ratios
    truths = sources.positions[list(protocol.dipoles)]
    shape = (len(truths), len(protocol.noises), len(ratios))
    bounds, data = np.empty(shape), {}
    with progress.task("Simulating the trials", len(ratios)) as advance:
        for true, ratio in enumerate(ratios):
            forward = family.at(ratio)
            potentials = forward.potentials(truths, protocol.moments)
            for dipole, level in product(*map(range, shape[:2])):
                case, own = (dipole, level, true), slice(dipole, dipole + 1)
                data[case] = _simulate(potentials[own], protocol, case)
                bound = position_bound(forward, data[case][0].noise, truths[own], protocol.moments[own])
                bounds[case] = rms_distance(bound[0])
            advance(1)

    found = np.empty((*shape, len(ratios), len(SEARCHES), protocol.trials), int)

    def localize(gain: Floats, assumed: int, case: tuple[int, int, int]) -> None:
        (whitening, peaks), patch = data[case], protocol.patches[case[0]]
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

    fits, middle = np.empty((*shape[:2], protocol.trials)), protocol.middle
    forward = family.at(ratios[middle])
    with progress.task("Fitting dipoles"):
        for dipole, level in product(*map(range, shape[:2])):
            whitening, peaks = data[dipole, level, middle]
            starts = sources.positions[found[dipole, level, middle, middle, 1]]
            fitted = fit_dipoles(forward, whitening.noise, peaks, starts).positions
            fits[dipole, level] = np.linalg.norm(fitted - truths[dipole], axis=1)
    distances = np.linalg.norm(sources.positions - truths[:, None], axis=2).astype(np.float32)
    return Errors(np.array([own[each] for own, each in zip(distances, found, strict=True)]), bounds, fits)


def trimmed_mean(errors: Floats) -> Floats:
    """Over the last axis, without the worst 5%."""
    trials = errors.shape[-1]
    return np.sort(errors)[..., : trials - trials // 20].mean(axis=-1)


def _simulate(potentials: Floats, protocol: Protocol, case: tuple[int, int, int]) -> tuple[Whitening, Floats]:
    random = np.random.default_rng([protocol.seed, *case])
    trials, deviation = simulate_trials(potentials, protocol.noises[case[1]], protocol.trials, random)
    peak = np.abs(TIMES - latencies(1)).argmin()
    return whiten(Evoked.simulated(trials, deviation), protocol.regularization), trials[:, :, peak].T.copy()
