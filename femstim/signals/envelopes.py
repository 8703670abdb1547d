"""Long signals reduced to what a screen can show, without losing a peak."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femstim.arrays import Floats

_BLOCK = 32  # samples, whose extremes are kept so that a wide window need not visit them
_DRAWN_ONE_BY_ONE = 3  # samples to a column


@dataclass(frozen=True, eq=False)
class TraceEnvelope:
    """Column k stands for ``stride`` samples from ``first + k * stride``."""

    first: int
    stride: int
    values: Floats  # (rows, columns) where the stride is 1; or else (rows, columns, 2): least and greatest


class Extremes:
    """The least and greatest values of signals (rows, times), over any window at any zoom.

    >>> spike = np.zeros((1, 100_000))
    >>> spike[0, 54_321] = 1
    >>> int(Extremes(spike).envelope([0], 0, 100_000, columns=10).values[0, :, 1].argmax())
    5
    """

    def __init__(self, samples: Floats) -> None:
        self.samples = samples
        self._least, self._greatest = _reduced(samples, samples, _BLOCK)
        self.means = samples.mean(axis=1, dtype=float)

    def envelope(self, rows: Sequence[int], first: int, stop: int, columns: int) -> TraceEnvelope:
        """Of these rows less their means, in about as many ``columns``, or sample by sample if they are few.

        Columns begin at multiples of their width, so that the picture does not flicker while it scrolls.
        """
        count = self.samples.shape[1]
        first = min(max(first, 0), count - 1)
        stop = min(max(stop, first + 1), count)
        stride, means = math.ceil((stop - first) / columns), self.means[list(rows), None]
        if stride <= _DRAWN_ONE_BY_ONE:
            return TraceEnvelope(first, 1, (self.samples[list(rows), first:stop] - means).astype(np.float32))
        block = _BLOCK if stride >= 4 * _BLOCK else 1
        least, greatest = (self._least, self._greatest) if block > 1 else (self.samples, self.samples)
        stride = math.ceil(stride / block) * block
        first, stop = first // stride * stride, math.ceil(stop / stride) * stride
        part = slice(first // block, stop // block)
        pairs = [
            np.stack(_reduced(least[row, part], greatest[row, part], stride // block), 1) for row in rows
        ]
        return TraceEnvelope(first, stride, (np.array(pairs) - means[..., None]).astype(np.float32))


def _reduced(least: Floats, greatest: Floats, stride: int) -> tuple[Floats, Floats]:
    starts = np.arange(0, least.shape[-1], stride)
    return np.minimum.reduceat(least, starts, axis=-1), np.maximum.reduceat(greatest, starts, axis=-1)


def peak_levels(frequencies: Floats, density: Floats, points: int) -> tuple[Floats, Floats]:
    """A spectrum in dB, without 0 Hz, at no more than so many ``points``, which thin out toward the top.

    Each has the greatest of the values that it stands for, so that a line such as the mains' stays.
    """
    starts = np.unique(np.geomspace(1, len(frequencies) - 1, points).round().astype(int))
    if len(frequencies) <= points:
        starts = np.arange(1, len(frequencies))
    middles = np.add.reduceat(frequencies, starts) / np.diff(starts, append=len(frequencies))
    return middles, 10 * np.log10(np.maximum(np.maximum.reduceat(density, starts, axis=-1), 1e-40))
