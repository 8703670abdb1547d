"""The synchrony of every pair of channels over many segments, with its threshold of significance."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from femstim.arrays import Floats
from femstim.signals.surrogates import Thresholds, pooled_coherence, surrogate_thresholds
from femstim.signals.synchrony import Coherence, coherence, cross_correlation, mutual_information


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
