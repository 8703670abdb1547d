"""The sustainable dose of any layout without a solve.

The skin under a disc is warmed by the disc's own current, by the current that passes it sideways from all
the others, and by the heat of its neighbours; each more so where the scalp is thin. The screen's network
gives these terms. Their weights are fitted to the layouts that were solved in full on this head.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import KDTree

from femstim.anatomy.head import Head
from femstim.anatomy.meshing.layers import SOFT
from femstim.arrays import Floats, Phasors
from femstim.optimize.layouts import kernels
from femstim.optimize.layouts.scalp import Scalp
from femstim.optimize.layouts.screening import Screen
from femstim.optimize.sustainable import Sustained

_NEIGHBOURS_MM = 15.0  # over which a disc's heat fades along the scalp
_THICKNESS_MM = (2.0, 20.0)
_SMOOTHINGS = 8  # over a point's neighbours, which makes about a disc's radius


@dataclass(frozen=True, eq=False)
class HeatSample:
    """A layout that was solved, at the hottest skin under each disc."""

    discs: Floats  # (4, discs, 3)
    used: Floats  # (2, 4 × discs): the share of the headroom that one ampere through each pair takes
    nearness: Floats  # (4 × discs,): the share that is taken at the sustainable currents

    @classmethod
    def of(cls, discs: Floats, found: Sustained, limit: float, current: float) -> "HeatSample":
        warming = found.warming
        used = warming.covered_rises / (limit - warming.covered_resting)[:, None]
        taken, start = used @ found.powers, warming.bioheat.covered.start
        hottest = [low + own.argmax() for low, own in zip(start, np.split(taken, start[1:-1]), strict=False)]
        return cls(discs, used[hottest].T / current**2, taken[hottest])


@dataclass(frozen=True, eq=False)
class HeatScreen:
    screen: Screen
    thinness: Floats  # (P,) 1/mm: of the scalp, around each of its points
    most: float  # A through a pair
    weights: Floats = field(default_factory=lambda: np.zeros(8))  # of the `terms`

    def fitted(self, samples: Sequence[HeatSample]) -> "HeatScreen":
        """By least squares, in which the discs count most that are nearest to the limit."""
        from scipy.optimize import nnls

        layouts = np.array([sample.discs for sample in samples])
        terms = self.terms(layouts, self.screen.disc_currents(layouts))
        used = np.array([sample.used for sample in samples])
        counts = np.array([(each.nearness / each.nearness.max()) ** 2 / each.used.max() for each in samples])
        rows = (terms * counts[:, None, :, None]).reshape(-1, terms.shape[-1])
        sizes = np.linalg.norm(rows, axis=0) + 1e-300
        weights = nnls(rows / sizes, (used * counts[:, None]).ravel())[0] / sizes
        return replace(self, weights=weights)

    def terms(self, layouts: Floats, currents: Phasors) -> Floats:
        """(n, 2, 4 × discs, 8), for each pair and disc."""
        discs = np.ascontiguousarray(layouts.reshape(len(layouts), -1, 3))
        slopes = np.abs(np.gradient(self.screen.transfer))
        fading = np.exp(-np.arange(len(slopes)) / _NEIGHBOURS_MM)
        thinness = self.thinness[self.screen.scalp.nearest(discs)]
        return kernels.heat_terms(discs, np.ascontiguousarray(currents), thinness, slopes, fading)

    def rate(self, layouts: Floats) -> tuple[Floats, Floats]:
        """At the sustainable currents: the mean local minimum power density in W/m³, and the mean angle."""
        currents = self.screen.disc_currents(layouts)
        powers, angles = self.screen.in_target(layouts, currents)
        used = self.terms(layouts, currents) @ self.weights
        return kernels.sustainable_doses(used, powers, self.most**2), angles


def thinness_of(head: Head, scalp: Scalp) -> Floats:
    """One over the distance from each point of the scalp to what lies under the soft tissues."""
    mesh = head.mesh
    outermost = mesh.tissues[np.bincount(mesh.labels[scalp.elements]).argmax()]
    soft, deeper = np.zeros((2, len(mesh.nodes)), bool)
    is_soft = mesh.within({*SOFT, outermost})
    soft[mesh.tetrahedra[is_soft]] = deeper[mesh.tetrahedra[~is_soft]] = True
    below = KDTree(mesh.nodes[soft & deeper], balanced_tree=False, compact_nodes=False)
    thickness = np.clip(below.query(scalp.points, distance_upper_bound=_THICKNESS_MM[1])[0], *_THICKNESS_MM)
    for _ in range(_SMOOTHINGS):
        thickness = thickness[scalp.neighbours].mean(axis=1)
    return 1 / thickness
