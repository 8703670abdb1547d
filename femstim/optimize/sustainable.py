"""The most current that keeps the skin under every electrode within a temperature.

Heat and dose both grow with each channel's power, the square of its current. So channels that take turns
share the skin's headroom by a linear program: the highest mean of the least of their power densities.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from femstim.arrays import Floats, Ints
from femstim.errors import ConvergenceError
from femstim.fields.heating import Warming

_SAMPLES = 1000  # of the region, standing for equal volumes
_SPARE = 1e-4  # the worth of heat that adds no dose, so that a channel still gets what is left over


@dataclass(frozen=True, eq=False)
class Sustained:
    warming: Warming
    powers: Floats  # the factor on each source's power

    @property
    def temperature(self) -> Floats:
        return self.warming.at(self.powers)


def sustained(
    warming: Warming,
    limit: float,
    most: Floats,
    densities: Floats | None = None,
    volumes: Floats | None = None,
) -> Sustained:
    """Within ``limit`` in °C, and with no source's power scaled by more than its ``most``.

    ``densities`` (sources, elements) is their power in a region whose elements have these ``volumes``. One
    source needs neither.
    """
    used = warming.covered_rises / (limit - warming.covered_resting)[:, None]
    return Sustained(warming, shared_powers(used, most, densities, volumes))


def shared_powers(used: Floats, most: Floats, densities: Floats | None, volumes: Floats | None) -> Floats:
    """``used`` (points, sources) is the share of each point's headroom that each source takes."""
    with np.errstate(divide="ignore"):
        alone = np.minimum(1 / np.maximum(used.max(axis=0), 0), most)
    alone[np.isinf(alone)] = 0  # it carries no current, and there is none to scale
    if len(alone) == 1 or not alone.any():
        return alone
    assert densities is not None and volumes is not None
    used = used * alone
    samples = np.searchsorted(np.cumsum(volumes), (np.arange(_SAMPLES) + 0.5) * volumes.sum() / _SAMPLES)
    shares = _shared(used, densities[:, samples] * alone[:, None])
    return alone * shares / max((used @ shares).max(), 1.0)


def _shared(used: Floats, densities: Floats) -> Floats:
    """Each channel's share of the power that it could have alone."""
    from scipy.optimize import linprog

    channels, count = densities.shape
    densities = densities / (densities.min(axis=0).mean() or 1.0)
    # The unknowns are the shares, and then the least density at each sample.
    each = sparse.block_diag(list(densities[:, :, None]))
    least = sparse.hstack([-each, sparse.vstack([sparse.eye_array(count)] * channels)])
    worth = np.append(np.full(channels, _SPARE), np.full(count, 1 / count))
    bounds = [(0.0, 1.0)] * channels + [(0.0, np.inf)] * count
    # Of the many points of the skin, few can be the hottest. Those that a solution overheats are added.
    watched = np.concatenate([_hottest(used @ mix) for mix in (np.ones(channels), *np.eye(channels))])
    while True:
        heat = sparse.hstack([sparse.csr_array(used[watched]), sparse.csr_array((len(watched), count))])
        limits = np.append(np.zeros(channels * count), np.ones(len(watched)))
        found = linprog(-worth, sparse.vstack([least, heat]), limits, bounds=bounds)
        if not found.success:
            raise ConvergenceError(f"The heat could not be shared among the channels: {found.message}")
        shares = found.x[:channels]
        if (used @ shares).max() < 1 + 1e-5:
            return shares
        watched = np.concatenate([watched, _hottest(used @ shares)])


def _hottest(values: Floats) -> Ints:
    """The hottest point in each of some runs of them, which is about one for each electrode."""
    ends = np.linspace(0, len(values), min(len(values), 64) + 1).astype(int)
    return np.array([low + values[low:high].argmax() for low, high in pairwise(ends)])
