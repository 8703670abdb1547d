"""FastICA with the choices of Hyvärinen (1999), which FIMALOF offers.

Each unmixing row w of whitened signals z is a fixed point of w ← E[z g(wᵀz)] − E[g′(wᵀz)] w, with the rows
kept orthonormal. scikit-learn runs that iteration. It has no shorter step and no fine-tuning, which are here.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg

from femstim.arrays import Floats
from femstim.errors import InputError, option, require, suggest

ALGORITHMS = ("parallel", "deflation")
NONLINEARITIES = ("tanh", "pow3", "gauss", "skew")
RANGES = {
    "tanh_constant": (0.1, 10),
    "gauss_constant": (0.1, 10),
    "step": (0.001, 1),
    "tolerance": (1e-14, 0.1),
    "iterations": (1, 100_000),
    "fine_iterations": (1, 100_000),
}
_SHORTEST_STEP = 1 / 16  # of the one that was asked for


@dataclass(frozen=True)
class FastIca:
    """The defaults are scikit-learn's, with more iterations."""

    algorithm: str = "parallel"
    nonlinearity: str = "tanh"
    tanh_constant: float = 1.0  # a₁
    gauss_constant: float = 1.0  # a₂
    fine_tune: str | None = None  # a second nonlinearity, which goes on from where the first has settled
    fine_iterations: int = 100
    stabilize: bool = False  # halve the step while the iteration swings to and fro
    step: float = 1.0  # μ, the share of each update that is taken
    tolerance: float = 1e-4  # on 1 − |cos| of the angle by which a whole update turns a row
    iterations: int = 500

    def __post_init__(self) -> None:
        choices = {"algorithm": ALGORITHMS, "nonlinearity": NONLINEARITIES, "fine_tune": NONLINEARITIES}
        for name, known in choices.items():
            if (value := getattr(self, name)) is None and name == "fine_tune":
                continue
            if (folded := str(value).casefold()) not in known:
                raise InputError(f'{option(name)}: "{value}" is not known. {suggest(folded, known)}')
            vars(self)[name] = folded
        for name, (low, high) in RANGES.items():
            value, counts = getattr(self, name), name.endswith("iterations")
            if not low <= value <= high or (counts and value != int(value)):
                kind = "a whole number" if counts else "a number"
                raise InputError(f"{option(name, value)} must be {kind} from {low:g} to {high:g}.")
            vars(self)[name] = int(value) if counts else float(value)

    def contrast(self, name: str, values: Floats) -> tuple[Floats, Floats]:
        """g at the ``values``, and the mean of g′ along their last axis."""
        if name == "tanh":
            g = np.tanh(self.tanh_constant * values)
            return g, self.tanh_constant * (1 - g * g).mean(axis=-1)
        squares = values * values
        if name == "gauss":
            bell = np.exp(-self.gauss_constant * squares / 2)
            return values * bell, ((1 - self.gauss_constant * squares) * bell).mean(axis=-1)
        if name == "pow3":
            return squares * values, 3 * squares.mean(axis=-1)
        return squares, 2 * values.mean(axis=-1)


@dataclass(frozen=True, eq=False)
class Separation:
    unmixing: Floats  # (components, channels), to sources of unit variance
    mixing: Floats  # (channels, components)
    converged: bool


def separate(samples: Floats, count: int, seed: int, method: FastIca) -> Separation:
    """``count`` components of (channels, times). The same ``seed`` gives the same start for every method."""
    if not method.stabilize and method.step == 1 and method.fine_tune is None:
        return _by_scikit_learn(samples, count, seed, method)
    centred = samples - samples.mean(axis=1, keepdims=True)
    variances, axes = (part[..., ::-1][..., :count] for part in linalg.eigh(np.cov(centred, bias=True)))
    whitening = (axes * np.where(axes[0] < 0, -1, 1) / np.sqrt(variances)).T
    white, start = whitening @ centred, np.random.RandomState(seed).normal(size=(count, count))
    if method.algorithm == "parallel":
        rows, converged = _tuned(white, start, _symmetric, method)
    else:
        rows, converged = np.empty((0, count)), True
        for guess in start:
            row, settled = _tuned(white, guess[None], partial(_deflated, found=rows), method)
            rows, converged = np.vstack([rows, row]), converged and settled
    return Separation(rows @ whitening, linalg.pinv(rows @ whitening), converged)


def _by_scikit_learn(samples: Floats, count: int, seed: int, method: FastIca) -> Separation:
    is_its_own = method.nonlinearity == "tanh" and method.tanh_constant == 1
    model = require("sklearn.decomposition", "signals").FastICA(
        count,
        algorithm=method.algorithm,
        whiten="unit-variance",
        fun="logcosh" if is_its_own else partial(method.contrast, method.nonlinearity),
        max_iter=method.iterations,
        tol=method.tolerance,
        random_state=seed,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model.fit(samples.T)
    return Separation(model.components_, model.mixing_, model.n_iter_ < method.iterations)


def _tuned(
    white: Floats, start: Floats, orthonormal: Callable[[Floats], Floats], method: FastIca
) -> tuple[Floats, bool]:
    """With fine-tuning, it is the second nonlinearity that must settle."""
    rows, converged = _settled(white, start, orthonormal, method, method.nonlinearity, method.iterations)
    if method.fine_tune is None:
        return rows, converged
    return _settled(white, rows, orthonormal, method, method.fine_tune, method.fine_iterations)


def _settled(
    white: Floats,
    start: Floats,
    orthonormal: Callable[[Floats], Floats],
    method: FastIca,
    nonlinearity: str,
    iterations: int,
) -> tuple[Floats, bool]:
    rows, step, last_move = orthonormal(start), method.step, np.zeros_like(start)
    for _ in range(iterations):
        g, slopes = method.contrast(nonlinearity, rows @ white)
        update = orthonormal(g @ white.T / white.shape[1] - slopes[:, None] * rows)
        cosines = (update * rows).sum(axis=1, keepdims=True)
        if (1 - np.abs(cosines)).max() < method.tolerance:  # of the whole update: a short step proves nothing
            return update, True
        move = np.where(cosines < 0, -update, update) - rows
        if method.stabilize:
            turns_back = (move * last_move).sum() < -0.5 * np.linalg.norm(move) * np.linalg.norm(last_move)
            step = max(step / 2, _SHORTEST_STEP * method.step) if turns_back else min(1.1 * step, method.step)
        rows, last_move = orthonormal(rows + step * move), move
    return rows, False


def _symmetric(rows: Floats) -> Floats:
    """The nearest orthonormal rows, (W Wᵀ)^−½ W."""
    left, _, right = np.linalg.svd(rows)
    return left @ right


def _deflated(row: Floats, found: Floats) -> Floats:
    rest = row - row @ found.T @ found
    return rest / np.linalg.norm(rest)
