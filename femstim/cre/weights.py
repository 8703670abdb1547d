"""The weights that turn ring-minus-disc differences into the surface Laplacian, in exact arithmetic.

The mean of a smooth v over the circle of radius r is Σₖ r²ᵏ Δᵏv / (4ᵏ k!²). So a ring minus the disc is
Σₖ dₖ Δᵏv / (4ᵏ k!²), where dₖ is the difference of their means of r²ᵏ, and n rings can keep the term
k = 1 and cancel those from 2 to n.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from femstim.cre.geometry import RingElectrode, exact, ring_electrode
from femstim.errors import InputError

CoefficientSets = Sequence[Sequence[float | Fraction]]


@dataclass(frozen=True)
class RingWeights:
    """Σⱼ exact[j] (ring j − disc) = Δv + error_coefficient Δ^(error_order / 2) v + higher terms.

    Lengths are in the electrode's own unit: mm, or steps.
    """

    exact: tuple[Fraction, ...]
    error_order: int
    error_coefficient: Fraction

    @property
    def values(self) -> tuple[float, ...]:
        return tuple(map(float, self.exact))

    @property
    def ratio(self) -> tuple[float, ...]:
        """The weights scaled so that the outermost is −1."""
        return tuple(float(-weight / self.exact[-1]) for weight in self.exact)

    @property
    def whole_numbers(self) -> tuple[int, ...]:
        """The least whole numbers in the weights' proportions, with their signs."""
        scale = math.lcm(*(weight.denominator for weight in self.exact))
        numbers = [int(weight * scale) for weight in self.exact]
        divisor = math.gcd(*numbers)
        return tuple(number // divisor for number in numbers)

    @property
    def noise_gain(self) -> float:
        """The estimate's noise, for independent noise of size 1 in each difference."""
        return math.hypot(*self.values)


def series_term(electrode: RingElectrode, k: int) -> list[Fraction]:
    """The coefficient of Δᵏv in each ring-minus-disc difference."""
    disc, *rings = electrode.moments(2 * k)
    return [(ring - disc) / (4**k * math.factorial(k) ** 2) for ring in rings]


def ring_weights(electrode: RingElectrode) -> RingWeights:
    """The weights that give the Laplacian and cancel as many higher terms as the rings allow.

    >>> [str(w) for w in ring_weights(ring_electrode(3, [(5, 6), (8, 9)], "steps")).exact]
    ['17/63', '-1/21']
    """
    n = len(electrode.rings)
    weights = _solve([[*series_term(electrode, k), Fraction(k == 1)] for k in range(1, n + 1)])
    return scaled_weights(electrode, weights)


def customary_coefficients(rings: int) -> tuple[int, ...]:
    """Those of thin, evenly spaced rings, such as (16, −1), which are often used on any electrode."""
    return ring_weights(ring_electrode(0, [(r, r) for r in range(1, rings + 1)], "thin")).whole_numbers


def scaled_weights(electrode: RingElectrode, coefficients: Sequence[float | Fraction]) -> RingWeights:
    """Coefficients in any proportion, scaled so that they give the Laplacian of a quadratic."""
    if len(coefficients) != len(electrode.rings):
        raise InputError(
            f"the coefficients do not match the rings: there are {len(coefficients)} for "
            f"{len(electrode.rings)}. Give one for each ring, from the innermost out."
        )
    numbers = [exact(coefficient) for coefficient in coefficients]
    gain = _dot(numbers, series_term(electrode, 1))
    if gain == 0:
        raise InputError("these coefficients cancel the Laplacian itself. Choose others.")
    weights = tuple(number / gain for number in numbers)
    terms = ((2 * k, _dot(weights, series_term(electrode, k))) for k in itertools.count(2))
    return RingWeights(weights, *next(term for term in terms if term[1] != 0))


def weights_per_mm2(electrode: RingElectrode, coefficients: Sequence[float | Fraction]) -> tuple[float, ...]:
    unit = electrode.diameter_mm / 2 / float(electrode.rings[-1][1])
    return tuple(weight / unit**2 for weight in scaled_weights(electrode, coefficients).values)


def standard_coefficients(electrode: RingElectrode) -> dict[str, tuple[Fraction, ...]]:
    """The estimates that Benally et al. compare, by name. An electrode with one ring has only the first."""
    n = len(electrode.rings)
    estimates = {"optimal": ring_weights(electrode).exact}
    if n > 1:
        estimates["customary"] = tuple(map(Fraction, customary_coefficients(n)))
        estimates["small bipolar"] = tuple(Fraction(ring == 0) for ring in range(n))
        estimates["large bipolar"] = tuple(Fraction(ring == n - 1) for ring in range(n))
    return estimates


def named_estimates(electrode: RingElectrode, given: CoefficientSets) -> dict[str, tuple[float, ...]]:
    """Weights per mm² for the standard estimates and the user's own."""
    named = {**standard_coefficients(electrode), **name_given(given)}
    return {name: weights_per_mm2(electrode, numbers) for name, numbers in named.items()}


def name_given(given: CoefficientSets) -> dict[str, Sequence[float | Fraction]]:
    if len(given) == 1:
        return {"given": given[0]}
    return {f"given {number}": numbers for number, numbers in enumerate(given, start=1)}


def _dot(left: Sequence[Fraction], right: Sequence[Fraction]) -> Fraction:
    return sum((a * b for a, b in zip(left, right, strict=True)), Fraction(0))


def _solve(rows: list[list[Fraction]]) -> list[Fraction]:
    """Gaussian elimination on an augmented matrix.

    No pivot is zero: each leading block is the system of the inner rings alone, and a polynomial in r² of
    degree n with equal means on n + 1 separate surfaces would have n + 1 roots.
    """
    for i, pivot in enumerate(rows):
        pivot[i:] = [entry / pivot[i] for entry in pivot[i:]]
        for row in rows[i + 1 :]:
            row[i:] = [entry - row[i] * above for entry, above in zip(row[i:], pivot[i:], strict=True)]
    solution: list[Fraction] = []
    for i in reversed(range(len(rows))):
        solution.insert(0, rows[i][-1] - _dot(rows[i][i + 1 : -1], solution))
    return solution
