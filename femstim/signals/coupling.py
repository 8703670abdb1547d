"""The synchrony of every pair of channels over many segments, with its threshold of significance."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import stats

from femstim.arrays import Floats
from femstim.errors import InputError
from femstim.signals.surrogates import Thresholds, pooled_coherence, surrogate_thresholds
from femstim.signals.synchrony import Coherence, coherence, cross_correlation, mutual_information
from femstim.signals.trials import Windows


@dataclass(frozen=True)
class NormalizedInformation:
    """Divided by the minimum, the maximum and two means of the signals' entropies."""

    minimum: float
    maximum: float
    arithmetic: float
    geometric: float


@dataclass(frozen=True)
class Coupling:
    """Of one pair. The coherence is pooled over the segments, and the other measures are their means."""

    coherence: float
    threshold: float
    significant: bool
    segments: int
    zero_lag_correlation: float
    maximum_correlation: float
    normalized_mutual_information: NormalizedInformation


@dataclass(frozen=True, eq=False)
class Couplings:
    """The pairs are in the order of `itertools.combinations`."""

    pairs: list[Coupling]
    pooled: Coherence
    thresholds: Thresholds
    by_segment: Floats  # (segments, pairs): each one's own coherence, so that sessions can be compared


@dataclass(frozen=True, eq=False)
class AgainstAccuracy:
    """Of one pair, over several sessions."""

    event_related_coherence: Floats  # of each session: its tasks' mean coherence less its rests'
    r: float  # Pearson's
    p: float


def against_accuracy(
    task: Couplings, rest: Couplings, windows: Windows, accuracies: Sequence[float]
) -> list[AgainstAccuracy]:
    """For each pair. Each run is a session, and has one of the ``accuracies``."""
    if not np.ptp(accuracies):
        raise InputError("the accuracies are all the same, so nothing can correlate with them.")
    of_task, of_rest = windows.run[windows.is_task], windows.run[~windows.is_task]
    changes = [
        task.by_segment[of_task == run].mean(axis=0) - rest.by_segment[of_rest == run].mean(axis=0)
        for run in range(len(accuracies))
    ]
    return [AgainstAccuracy(own, *map(float, stats.pearsonr(own, accuracies))) for own in np.array(changes).T]


def couplings(
    segments: Floats, rate: float, band: tuple[float, float], surrogates: int, alpha: float, seed: int
) -> Couplings:
    """Of (segments, channels, times), with coherence averaged over ``band`` (Hz)."""
    signals = list(combinations(segments.swapaxes(0, 1), 2))
    by_segment = np.array([coherence(first, second, rate).mean(*band) for first, second in signals]).T
    pooled = pooled_coherence(segments, rate)
    thresholds = surrogate_thresholds(segments, rate, band, surrogates, alpha, seed)
    pairs = []
    for (first, second), value, threshold in zip(signals, pooled.mean(*band), thresholds.band, strict=True):
        linear = [cross_correlation(x, y, rate) for x, y in zip(first, second, strict=True)]
        shared = [mutual_information(x, y) for x, y in zip(first, second, strict=True)]
        means = np.mean([(one.minimum, one.maximum, one.arithmetic, one.geometric) for one in shared], axis=0)
        coupling = Coupling(
            coherence=float(value),
            threshold=float(threshold),
            significant=bool(value > threshold),
            segments=len(segments),
            zero_lag_correlation=float(np.mean([one.zero_lag for one in linear])),
            maximum_correlation=float(np.mean([abs(one.maximum) for one in linear])),
            normalized_mutual_information=NormalizedInformation(*means.tolist()),
        )
        pairs.append(coupling)
    return Couplings(pairs, pooled, thresholds, by_segment)
