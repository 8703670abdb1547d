"""What is asked of the optimizer, and the contradictions that show before any lead field is solved."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from femstim.anatomy.head import Head
from femstim.errors import InputError, located
from femstim.optimize.limits import LimitOptions, Limits, positive
from femstim.optimize.targets import Target, outside_of
from femstim.units import FIELD


@dataclass(frozen=True)
class Goal:
    """Fields are in V/m."""

    method: str
    limits: Limits
    target_field: float | None = None
    max_outside_rms: float | None = None

    def __post_init__(self) -> None:
        if self.method == "lcmv":
            if self.target_field is None:
                raise InputError('the method "lcmv" needs a target_field, such as "0.2 V/m".')
            if self.limits.max_active < 4:
                raise InputError(
                    'the method "lcmv" sets three components of the field, which takes four electrodes. '
                    "Raise max_active."
                )
        if self.method == "interference" and self.limits.max_active < 4:
            raise InputError("two pairs are four electrodes. Remove max_active.")
        if self.limits.max_angle is not None and self.method not in ("convex", "reciprocity"):
            raise InputError(f'the method "{self.method}" takes no max_angle. Remove it.')
        if self.limits.max_angle == 0 and self.limits.current_step is not None:
            raise InputError(
                "currents in whole steps cannot give an angle of exactly 0. Allow a few degrees."
            )
        if self.target_field is None and self.max_outside_rms is None:
            self.limits.require_current_limit()

    @classmethod
    def read(
        cls, method: str, limits: LimitOptions, target_field: str | None = None, outside: str | None = None
    ) -> "Goal":
        required = None if target_field is None else positive(FIELD, "target_field", target_field)
        most = None if outside is None else positive(FIELD, "max_outside_rms", outside)
        return cls(method, Limits.read(limits), required, most)

    @property
    def imposed(self) -> Limits:
        """With the limit that the method itself stands for."""
        return replace(self.limits, max_angle=0.0) if self.method == "lcmv" else self.limits

    def check(self, head: Head, targets: Sequence[Target]) -> None:
        if self.method == "interference" and [target.weight for target in targets] != [1]:
            raise InputError('the method "interference" takes one target region, with no weight.')
        for name, most in self.limits.avoid.items():
            with located("avoid"):
                avoided = head.region(name)
            if not self.target_field or targets[0].imitated is not None:
                continue
            for target in targets:
                # An RMS over a region is at least the mean over a part of it, times the root of that share.
                own = head.region(target.region)
                least = self.target_field * abs(target.weight) * (own.volume / avoided.volume) ** 0.5
                if target.direction != "normal" and least > most and not len(own.without(avoided).elements):
                    raise InputError(
                        f'the limits contradict each other: "{name}" is to stay under {most:g} V/m, but the '
                        f'target_field in "{target.region}" alone gives it {least:.3g} V/m. Change one.'
                    )
        if targets[0].imitated is not None:
            if self.imposed.max_angle is not None or self.method in ("reciprocity", "interference"):
                raise InputError('a map goes with the method "convex" or "least-squares", and no max_angle.')
            targets[0].lay(head)
        elif self.method != "reciprocity" and outside_of(head, [t.region for t in targets]) is None:
            raise InputError(
                f'the method "{self.method}" spares the brain outside the target, and there is none. '
                'Choose a smaller target, or the method "reciprocity".'
            )
        if self.imposed.max_angle is None:
            return
        for target in targets:
            if target.direction == "normal" and np.linalg.norm(target.lay(head).axis) < 0.1:
                raise InputError(
                    f'the cortex in "{target.region}" faces every way, so its field has no one angle to the '
                    "normal. Choose a smaller target, or a fixed direction."
                )
