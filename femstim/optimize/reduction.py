"""A lead field reduced to matrices with a row and a column for each electrode, and none for the mesh."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from femstim.anatomy import tissues
from femstim.arrays import Floats, Phasors
from femstim.fields.leadfield import LeadField
from femstim.optimize.targets import Target, Wanted, outside_of

_BATCH_VALUES = 4_000_000


class Reduction:
    """Each matrix is computed on first use, per ampere. At a frequency, means are of the field in phase."""

    def __init__(self, leads: LeadField, frame: Floats | None) -> None:
        """Targets' vectors are given in a head whose right, front and up are the rows of ``frame``."""
        self._leads: LeadField | None = leads
        self._known: dict[Hashable, Any] = {}
        axes = leads.head.axes
        self._turn = np.eye(3) if frame is None or axes is None else frame.T @ axes

    def mean_field(self, region: str) -> Floats:
        """(3, L), in the targets' frame."""
        return self._once(("mean", region), lambda leads: self._turn @ leads.mean_field(region).real)

    def gain(self, target: Target) -> Floats:
        """(L,): the mean field along the target's direction, divided by its weight."""
        if target.imitated is not None:
            return self._imitation(target)[0]
        if target.vector is None:
            return self._normal(target)[0] / target.weight
        return np.array(target.vector) @ self.mean_field(target.region) / target.weight

    def axis(self, target: Target) -> Floats:
        """The direction in which the target's mean field should point; shorter than 1 where that varies."""
        axis = self._normal(target)[1] if target.vector is None else np.array(target.vector)
        return np.sign(target.weight) * axis

    def gram(self, region: str) -> Floats:
        return self._once(("gram", tissues.folded(region)), lambda leads: leads.gram(region))

    def outside(self, targets: Sequence[Target]) -> Floats | None:
        """The Gram matrix of the brain outside the targets, or of what a field has besides a map."""
        if targets[0].imitated is not None:
            return self._imitation(targets[0])[1]
        regions = tuple(target.region for target in targets)

        def compute(leads: LeadField) -> Floats | None:
            rest = outside_of(leads.head, regions)
            return None if rest is None else leads.gram(rest)

        return self._once(("outside", regions), compute)

    def detach(self, aims: Iterable[Sequence[Target]], avoided: Iterable[str]) -> None:
        """Compute all that these will need, and let go of the lead field, which is large."""
        for targets in aims:
            self.outside(targets)
            for target in targets:
                self.mean_field(target.region)
                if not target.is_free:
                    self.gain(target)
        for region in avoided:
            self.gram(region)
        self._leads = None

    def _once(self, key: Hashable, compute: Callable[[LeadField], Any]) -> Any:
        if key not in self._known:
            assert self._leads is not None
            self._known[key] = compute(self._leads)
        return self._known[key]

    def _normal(self, target: Target) -> tuple[Floats, Floats]:
        def compute(leads: LeadField) -> tuple[Floats, Floats]:
            wanted = target.lay(leads.head)
            mean_along = sparse.csr_array(wanted.weights[None]) @ _along(leads, wanted, slice(None))
            return leads.apply(mean_along)[0].real, self._turn @ wanted.axis

        return self._once(("normal", target.region), compute)

    def _imitation(self, target: Target) -> tuple[Floats, Floats]:
        """With a the multiple of the map m that fits best, |E − am|² = |E|² − a²|m|² in the mean."""

        def compute(leads: LeadField) -> tuple[Floats, Floats]:
            vector = None if target.vector is None else tuple(np.array(target.vector) @ self._turn)
            wanted, count = replace(target, vector=vector).lay(leads.head), len(leads.names)
            shares, weights = wanted.selection.volumes / wanted.selection.volume, wanted.weights
            gain, gram = np.zeros(count), np.zeros((count, count))
            for start in range(0, len(shares), _BATCH_VALUES // count):
                batch = slice(start, start + _BATCH_VALUES // count)
                along: Phasors = leads.apply(_along(leads, wanted, batch))
                gain += weights[batch] @ along.real
                gram += ((along.conj().T * shares[batch]) @ along).real
            energy = leads.gram(wanted.selection) if wanted.whole else (gram + gram.T) / 2
            return gain, energy - (shares @ wanted.values**2) * np.outer(gain, gain)

        return self._once(target, compute)


def _along(leads: LeadField, wanted: Wanted, batch: slice) -> sparse.csr_array:
    """Takes the potentials to E·p in these of the target's elements."""
    directions = wanted.directions[batch].ravel()
    dot = sparse.csr_array((directions, np.arange(len(directions)), np.arange(0, len(directions) + 1, 3)))
    return dot @ leads.system.space.field_at(wanted.selection.elements[batch])
