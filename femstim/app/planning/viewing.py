"""How a plan is being looked at. None of this is part of its study."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from femstim.jobs.live.records import Shading

_ROUND = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
_KEPT_WITHIN = (0.45, 1.1)  # of the scale's top


@dataclass
class Viewing:
    shading: str | None = None  # None: the leading one
    region: str | None = None  # the target. None: the dose's region, or the whole brain
    surface: str = "cortex"
    sites: bool = False
    tool: str = "move"  # what a click does: also "add", "target" and "tumour"
    selected: int = 0  # among the electrodes, and then the arrays
    cursor: list[float] | None = None  # where the slices cross, in the head's frame
    top: float | None = None  # of the colour scale, if the user has set it
    balancing: bool = True
    unbalanced: dict[int, float] = field(default_factory=dict)  # currents that wait for others, in A
    beside: bool = True  # the conventional layout is shown
    _found: tuple[str, float] = ("", 0.0)

    def scale(self, shadings: Sequence[Shading], is_chosen: bool = True) -> tuple[float, float]:
        """One for all of them. It stays as it was while it fits, so that a change shows in the colours.

        The user's own top is for the chosen quantity, and not for one that stands in for it.
        """
        kind, peak = shadings[0].kind, max(each.high for each in shadings) or 1.0
        if kind == "temperature":
            low = math.floor(min(each.low for each in shadings))
            return low, self.top if self.top is not None and self.top > low else max(math.ceil(peak), low + 1)
        before, top = self._found
        if before != kind or not _KEPT_WITHIN[0] * top <= peak <= _KEPT_WITHIN[1] * top:
            decade = 10.0 ** math.floor(math.log10(peak))
            top = next(step * decade for step in _ROUND if step * decade >= peak * (1 - 1e-9))
            self._found = kind, top
        top = self.top if self.top and is_chosen else top
        return -top if kind == "normal" else 0.0, top
