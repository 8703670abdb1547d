"""The answer of ``demo``: what optimized currents gain over the conventional arrays."""

from __future__ import annotations

from femstim.jobs.demo import NineCases
from femstim.jobs.outcome import Outcome
from femstim.report.answers import answers
from femstim.report.answers.phrases import joined


@answers
def demo_answer(cases: NineCases, _: Outcome) -> list[str]:
    """In V/cm and to two decimals, as the demo's table has them."""
    conventional, on_cap = cases.patterns[:3], cases.patterns[-3:]

    def listed(intensities: list[float]) -> str:
        return joined(f"{each / 100:.2f}" for each in intensities) + "\u00a0V/cm"

    return [
        "Currents optimized on 64 electrodes give the tumour "
        f"{listed([each.figures.intensity for each in on_cap])} from left to right, from front to back and "
        "from the bottom up (peak, as the mean size of the field's component along each direction).",
        "With the same total current, the conventional arrays, which have no bottom-up pair, give "
        f"{listed([each.figures.intensity for each in conventional])}.",
        f"Andrinolo et al. (2023) published {listed([each.published.intensity for each in on_cap])} against "
        f"{listed([each.published.intensity for each in conventional])}, "
        "with wider arrays and another model of the head.",
    ]
