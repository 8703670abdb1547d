"""Fields at several frequencies that are on together: the peak of their sum, and its envelope.

Frequencies that lie close together form a band. Along a unit vector n, the envelope's height at the time t is

    Σ over the bands | Σ over a band's waves (E·n) exp(jωt) |,

so the fast beats between two bands count as carrier. Its amplitude is taken from trough to crest.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from femstim import progress
from femstim.anatomy.directions import hemisphere
from femstim.arrays import Floats, Ints, Phasors
from femstim.fields.interference import envelope_along, largest_envelope
from femstim.fields.kernels import envelope as kernels
from femstim.fields.phasors import squared_norm
from femstim.solver.threads import over_rows

NEAR_SHARE, NEAR_HZ = 0.2, 200.0  # the widest gap in a band: of the lower frequency, and at any frequency
_MOST_BEATS = 12  # of the fastest, in the common period; with more, the beats pass through all their phases
_TIMES_PER_BEAT = 8  # in the first pass
_STARTS = 3 * kernels.LANES
_BATCH = 40_000


@dataclass(frozen=True)
class Carriers:
    """Different frequencies above zero, rising, in Hz. Its methods take an (n, 3) field for each.

    >>> Carriers((2000, 2010, 3000, 3015)).repeat
    5.0
    """

    frequencies: tuple[float, ...]

    @property
    def bands(self) -> list[tuple[float, ...]]:
        """Two frequencies alone are one band, however far apart."""
        bands = [self.frequencies[:1]]
        for lower, upper in pairwise(self.frequencies):
            if len(self.frequencies) == 2 or upper - lower <= min(NEAR_SHARE * lower, NEAR_HZ):
                bands[-1] += (upper,)
            else:
                bands.append((upper,))
        return bands

    @property
    def beats(self) -> list[float]:
        """Hz, between neighbours in a band."""
        return [upper - lower for band in self.bands for lower, upper in pairwise(band)]

    @property
    def repeat(self) -> float | None:
        """Hz at which the envelope repeats, or None if the beats drift against each other."""
        if len(self.beats) == 1:
            return self.beats[0]
        common = math.gcd(*(round(1e6 * beat) for beat in self.beats)) / 1e6
        return common if self._fastest <= (_MOST_BEATS + 0.5) * common else None

    @property
    def _fastest(self) -> float:
        return max(band[-1] - band[0] for band in self.bands)

    def envelope(self, fields: Sequence[Phasors], direction: Floats | None = None) -> Floats:
        """(n,): along a unit vector, or one for each row, or else the largest over all directions."""
        by_frequency = dict(zip(self.frequencies, fields, strict=True))
        bands = [band for band in self.bands if len(band) > 1]  # a lone wave adds only a constant
        waves = [by_frequency[frequency] for band in bands for frequency in band]
        if len(waves) == 2:
            first, second = waves
            return (
                largest_envelope(first, second)
                if direction is None
                else envelope_along(first, second, direction)
            )
        ends, turns = np.cumsum([len(band) for band in bands]), self._turns(bands)
        depths = np.empty(len(waves[0]))
        with progress.task("Searching the envelope", len(depths)) as advance:
            for low in range(0, len(depths), _BATCH):
                rows = slice(low, low + _BATCH)
                ways = None if direction is None else np.broadcast_to(direction, waves[0].shape)[rows]
                depths[rows] = _searched(np.stack([wave[rows] for wave in waves], axis=1), ways, ends, turns)
                advance(len(depths[rows]))
        return depths

    def _turns(self, bands: Sequence[tuple[float, ...]]) -> Phasors:
        offsets = np.array([frequency - band[0] for band in bands for frequency in band])
        if self.repeat is None:
            return np.empty((0, len(offsets)), complex)
        harmonics = np.round(offsets / self.repeat)
        times = max(int(harmonics.max()), 2) * _TIMES_PER_BEAT * kernels.STRIDE
        return np.exp(2j * np.pi * np.outer(np.arange(times) / times, harmonics))


def _searched(fields: Phasors, ways: Floats | None, ends: Ints, turns: Phasors) -> Floats:
    """Without ``ways``, each element's is found at a few of the times, and then measured at all."""
    fields, depths = fields.astype(complex), np.empty(len(fields))
    found = np.zeros((len(fields), 3)) if ways is None else np.array(ways, float, order="C")
    starts = (
        hemisphere(_STARTS).reshape(-1, kernels.LANES, 3).transpose(0, 2, 1).astype(np.float32, order="C")
    )
    lanes = np.arange(kernels.LANES)
    sunflower = np.sqrt(lanes / lanes[-1]) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * lanes)
    disc, few = np.array([sunflower.real, sunflower.imag], np.float32), turns[:: kernels.STRIDE // 4].copy()

    def search(low: int, high: int) -> None:
        if ways is None:
            kernels.deepest_ways(fields[low:high], starts, disc, ends, few, found[low:high])
        kernels.depths_along(fields[low:high], found[low:high], ends, turns, depths[low:high])

    over_rows(search, len(fields))
    return depths


def peak_vectors(fields: Sequence[Phasors]) -> Floats:
    """(n, 3): the sum of fields at different frequencies, when it is largest as their phases drift.

    Its size is the largest Σ|E·n| over unit vectors n. It points along the first field's real part.

    >>> peak_vectors([np.array([[3.0, 0, 0]]), np.array([[-1.0, 3, 0]])]).tolist()
    [[4.0, -3.0, 0.0]]
    """
    peaks = np.empty(fields[0].shape)
    for low in range(0, len(peaks), _BATCH // 8):
        rows = slice(low, low + _BATCH // 8)
        waves = np.stack([field[rows] for field in fields], axis=1)
        peaks[rows] = _by_ascent(waves) if np.iscomplexobj(waves) or len(fields) > 6 else _by_signs(waves)
    return np.where(np.sum(peaks * fields[0].real, axis=1, keepdims=True) < 0, -peaks, peaks)


def _by_signs(waves: Floats) -> Floats:
    signs = np.array([(1, *others) for others in product((1, -1), repeat=waves.shape[1] - 1)], float)
    sums = signs @ waves
    return sums[np.arange(len(sums)), squared_norm(sums).argmax(axis=1)]


def _by_ascent(waves: Phasors) -> Floats:
    """From the best of directions that are 10° apart, which is within 1% already."""
    starts = hemisphere(200)
    sums = np.zeros((len(waves), len(starts)))
    for wave in waves.transpose(1, 0, 2):
        sums += np.abs(wave @ starts.T)
    peaks = starts[sums.argmax(axis=1)]
    for _ in range(6):
        phases = np.angle(np.einsum("ewx,ex->ew", waves, peaks))
        peaks = np.einsum("ewx,ew->ex", waves, np.exp(-1j * phases)).real
    return peaks
