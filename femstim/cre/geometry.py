"""A disc with concentric rings, and the three ways to average a potential over their surfaces."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from femstim.errors import InputError, suggest

MODELS = ("area", "steps", "thin")
MAX_RINGS = 24
MAX_RADIUS = 1000  # mm, or steps
MIN_LENGTH = Fraction(1, 1000)  # mm

Length = float | Fraction
Span = tuple[Fraction, Fraction]


@dataclass(frozen=True)
class RingElectrode:
    """The radius of a disc, and the inner and outer radius of each ring. Made by `ring_electrode`.

    The ``model`` says what a surface records: ``"area"``, the mean over its area; ``"steps"``, the plain
    mean over the circles at its whole-step radii; ``"thin"``, the mean over its middle circle, the disc
    being a point. Radii are in units of ``unit_mm``, which is None for steps of no stated size.
    """

    disc: Fraction
    rings: tuple[Span, ...]
    model: str = "area"
    unit_mm: Fraction | None = Fraction(1)
    assumed: bool = field(default=False, compare=False)  # radii of a product, not confirmed with its maker

    def __post_init__(self) -> None:
        _check_model(self.model)
        _check_sizes(self)
        _check_order(self)

    def __str__(self) -> str:
        return f"{self.radii_text} {'steps' if self.model == 'steps' else 'mm'}"

    @property
    def radii_text(self) -> str:
        return "; ".join([f"{float(self.disc):.4g}", *map(span_text, self.rings)])

    @property
    def length_unit(self) -> str:
        return "step" if self.model == "steps" else "mm"

    @property
    def surfaces(self) -> tuple[Span, ...]:
        return ((Fraction(0), self.disc), *self.rings)

    @property
    def surfaces_mm(self) -> list[tuple[float, float]]:
        if self.unit_mm is None:
            raise InputError("an electrode given in steps has no size. Give its diameter in mm.")
        return [(float(a * self.unit_mm), float(b * self.unit_mm)) for a, b in self.surfaces]

    @property
    def diameter_mm(self) -> float:
        return 2 * self.surfaces_mm[-1][1]

    def with_diameter(self, diameter: Length) -> "RingElectrode":
        """The same proportions, at this outer diameter in mm."""
        if not 2 * MIN_LENGTH <= diameter <= 2 * MAX_RADIUS:
            raise InputError(f"the diameter must lie between 0.002 and {2 * MAX_RADIUS} mm, not {diameter}.")
        factor = exact(diameter) / 2 / self.rings[-1][1]
        if self.model == "steps":
            return replace(self, unit_mm=factor)
        rings = tuple((a * factor, b * factor) for a, b in self.rings)
        return replace(self, disc=self.disc * factor, rings=rings)

    def moments(self, power: int) -> list[Fraction]:
        """The mean of r^power over the disc and over each ring, for a power above zero."""
        if self.model == "thin":
            return [Fraction(0), *(((a + b) / 2) ** power for a, b in self.rings)]
        if self.model == "steps":
            circles = (range(int(a), int(b) + 1) for a, b in self.surfaces)
            return [Fraction(sum(r**power for r in radii), len(radii)) for radii in circles]
        n = power + 2
        return [2 * (b**n - a**n) / (n * (b * b - a * a)) for a, b in self.surfaces]


_IN_STEPS = {
    "t-lead": (3, ((5, 6), (8, 9))),
    "optimal": (1, ((2, 3), (4, 9))),
    "even-gaps": (1, ((4, 5), (8, 9))),
    "growing-gaps": (1, ((3, 4), (8, 9))),
}
_IN_MM = {"t-lead": (1.4, ((2.6, 3.2), (4.4, 5.0)))}
NAMES = tuple(_IN_STEPS)
USUAL_DIAMETER = 10  # mm


def ring_electrode(
    disc: Length, rings: Sequence[Sequence[Length]], model: str = "area", diameter: Length | None = None
) -> RingElectrode:
    """An electrode from its radii, in mm or in steps, and scaled to ``diameter`` (mm) if that is given.

    >>> str(ring_electrode(3, [(5, 6), (8, 9)], "steps"))
    '3; 5–6; 8–9 steps'
    """
    model = model.casefold()
    spans = tuple((exact(inner), exact(outer)) for inner, outer in rings)
    electrode = RingElectrode(exact(disc), spans, model, None if model == "steps" else Fraction(1))
    return electrode if diameter is None else electrode.with_diameter(diameter)


def named_ring_electrode(name: str, model: str = "area", diameter: Length | None = None) -> RingElectrode:
    """A built-in electrode: ``t-lead``, ``optimal``, ``even-gaps`` or ``growing-gaps``, 10 mm across."""
    key = name.strip().casefold().replace("_", "-").replace(" ", "-")
    if key not in NAMES:
        raise InputError(f'there is no built-in electrode "{name}". {suggest(name, NAMES)}')
    in_steps = model.casefold() == "steps"
    disc, rings = _IN_STEPS[key] if in_steps else _IN_MM.get(key, _IN_STEPS[key])
    size = USUAL_DIAMETER if diameter is None and not in_steps else diameter
    return replace(ring_electrode(disc, rings, model, size), assumed=key in _IN_MM and not in_steps)


def exact(length: Length) -> Fraction:
    """A length as it was written: 1.4 is 7/5, not the binary number nearest to it."""
    if isinstance(length, Fraction):
        return length
    if not math.isfinite(length):
        raise InputError(f"{length} is not a length.")
    return Fraction(f"{length:.12g}")


def span_text(ring: Span) -> str:
    return "–".join(dict.fromkeys(f"{float(radius):.4g}" for radius in ring))


def _check_model(model: str) -> None:
    if model not in MODELS:
        raise InputError(f'"{model}" is not a way to average over the surfaces. {suggest(model, MODELS)}')


def _check_sizes(electrode: RingElectrode) -> None:
    if not 1 <= len(electrode.rings) <= MAX_RINGS:
        raise InputError(f"an electrode has from 1 to {MAX_RINGS} rings, not {len(electrode.rings)}.")
    for radius in (radius for surface in electrode.surfaces for radius in surface):
        if radius != 0 and not MIN_LENGTH <= radius <= MAX_RADIUS:
            raise InputError(f"a radius must lie between 0.001 and {MAX_RADIUS}, not {float(radius):g}.")
        if electrode.model == "steps" and radius.denominator != 1:
            raise InputError(
                f"the radius {float(radius):g} is not a whole number of steps. "
                'For radii in mm, use the "area" model.'
            )
    if electrode.disc == 0 and electrode.model != "thin":
        raise InputError('the disc has no radius. Give it one, or use the "thin" model, where it is a point.')


def _check_order(electrode: RingElectrode) -> None:
    for number, (inner, outer) in enumerate(electrode.rings, start=1):
        ring = f"ring {number} ({span_text((inner, outer))})"
        if outer < inner:
            raise InputError(f"{ring} is written backwards. Give its inner radius first.")
        if outer == inner and electrode.model != "thin":
            raise InputError(
                f'{ring} has no width. Give its inner and outer radius, or use the "thin" model.'
            )
        start, end = electrode.surfaces[number - 1]
        inside = f"ring {number - 1} ({span_text((start, end))})" if number > 1 else "the disc"
        if outer < start:
            raise InputError(
                f"{ring} lies inside {inside}: out of order. List the rings from the centre out."
            )
        if inner <= end:
            fault = "touches" if inner == end else "overlaps"
            raise InputError(f"{ring} {fault} {inside}. Leave a gap: start it beyond {float(end):g}.")
