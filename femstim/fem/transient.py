"""How M u′ + A u = f rises from zero, at all times at once and without time steps.

Lanczos's method on (A + sM)⁻¹M finds the few decaying modes that the load excites, with one solve for each
(van den Eshof and Hochbruck 2006). Each mode then rises as 1 − exp(−λt).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from femstim.arrays import Floats
from femstim.errors import ConvergenceError

_SETTLED = 3e-4  # the change from one more mode, as a share of the response at each time
_MOST_MODES = 60


@dataclass(frozen=True, eq=False)
class StepResponse:
    basis: list[Floats]  # u(t) is the sum of these, times their `amounts`
    rates: Floats  # (modes,) 1/s
    modes: Floats  # (basis, modes): the final amounts of each

    def amounts(self, times: Floats) -> Floats:
        """(basis, times)."""
        return self.modes @ -np.expm1(-np.outer(self.rates, times))


def step_response(
    solve: Callable[[Floats], Floats], storage: sparse.csr_array, shift: float, load: Floats, times: Floats
) -> StepResponse:
    """``solve`` inverts A + ``shift`` × M, and ``storage`` is M. It is settled at these ``times``."""
    first = solve(load)
    size = np.sqrt(first @ (storage @ first))
    if size == 0:
        return StepResponse([first], np.ones(1), np.zeros((1, 1)))
    basis, projected = [first / size], np.zeros((_MOST_MODES, _MOST_MODES))
    before: Floats = np.zeros((0, len(times)))
    calm = 0
    for count in range(1, _MOST_MODES):
        new = solve(storage @ basis[-1])
        weighted = storage @ new
        projected[count - 1, :count] = [vector @ weighted for vector in basis]
        values, vectors = np.linalg.eigh(projected[:count, :count])
        rates = np.maximum(1 / values - shift, 1e-9 * shift)
        response = StepResponse(list(basis), rates, size * vectors * vectors[0] / (rates * values))
        amounts = response.amounts(times)
        change = np.linalg.norm(amounts - np.vstack([before, 0 * times]), axis=0)
        calm = calm + 1 if (change <= _SETTLED * np.linalg.norm(amounts, axis=0)).all() else 0
        for vector, amount in zip(basis, projected[count - 1], strict=False):
            new -= amount * vector
        left = np.sqrt(new @ (storage @ new))
        if calm == 2 or left < 1e-9 * values[-1]:
            return response
        basis.append(new / left)
        before = amounts
    raise ConvergenceError(f"The rise of temperature did not settle with {_MOST_MODES} modes.")
