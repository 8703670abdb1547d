"""Simulated annealing of many layouts at once, rated by the screen."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.spatial.distance import pdist

from femstim import progress
from femstim.arrays import Floats, Ints
from femstim.optimize.layouts.heat_screen import HeatScreen
from femstim.optimize.layouts.room import Placements, Room
from femstim.optimize.layouts.screening import Screen

_COMBINATIONS = 12_000  # of two strong pairs
_STARTS = 1500  # the most of those that are rated
_CHAINS = (96, 48, 24, 8)  # in each stage
_STEPS = 50  # in each stage
_MOVES = 192  # in each step, shared among the chains
_TEMPERATURES = (0.01, 0.0005)  # as shares of the dose
_STRIDES_MM = (20.0, 3.0)
_JUMPS = 0.05  # the share of moves that take an array to anywhere
_ALIKE_MM = 30.0  # of chains whose arrays are all this close, only the best is sure to go on
_PER_DEGREE = 0.05  # the share of the dose that a layout forfeits for each degree short of the least angle
_SAME_PAIRS = [order for order in permutations(range(4)) if order[0] // 2 == order[1] // 2]


@dataclass(frozen=True, eq=False)
class Ranking:
    layouts: Placements  # best first, but for those that are much like a better one
    screened: int  # how many were rated


def search(
    screen: Screen, room: Room, min_angle: float, rng: np.random.Generator, heat: HeatScreen | None = None
) -> Ranking | None:
    """The best layouts that the chains came by, or None if four arrays do not fit."""
    arrays = room.random_arrays(rng)
    layouts = room.random_layouts(arrays, 24, rng)
    if layouts is None:
        return None
    layouts = layouts.joined(_of_strong_pairs(screen, room, arrays, rng))

    def worth(discs: Floats) -> Floats:
        dose, angle = (heat or screen).rate(discs)
        return np.log(dose) - _PER_DEGREE * np.maximum(min_angle - angle, 0)

    worths, screened = worth(layouts.discs), len(layouts)
    kept: Ints = np.argsort(-worths, kind="stable")[: 3 * _CHAINS[0]]
    best, best_worths = layouts[kept], worths[kept]
    total = _STEPS * len(_CHAINS)
    schedule = np.column_stack([np.geomspace(*ends, total) for ends in (_TEMPERATURES, _STRIDES_MM)])
    with progress.task("Screening layouts", total) as advance:
        for step, (temperature, stride) in enumerate(schedule):
            if step % _STEPS == 0:
                kept = _unlike_first(best.centers, best_worths, _ALIKE_MM)[: _CHAINS[step // _STEPS]]
                layouts, worths = best[kept], best_worths[kept]
                best, best_worths = best[kept], best_worths[kept]
            chains, moved = _moves(room, layouts, arrays, stride, rng)
            if len(chains):
                new = worth(moved.discs)
                # Gumbel noise picks among a chain's moves and its staying by their Boltzmann weights.
                luck = new + temperature * rng.gumbel(size=len(new))
                staying = worths + temperature * rng.gumbel(size=len(worths))
                np.maximum.at(staying, chains, luck)
                taken = luck == staying[chains]
                layouts.put(chains[taken], moved[taken])
                worths[chains[taken]] = new[taken]
                better = worths > best_worths
                best.put(better, layouts[better])
                best_worths[better] = worths[better]
                screened += len(new)
            advance(1)
    return Ranking(best[_unlike_first(best.centers, best_worths, _ALIKE_MM / 2)], screened)


def _of_strong_pairs(screen: Screen, room: Room, arrays: Placements, rng: np.random.Generator) -> Placements:
    """Layouts of two pairs that each make a strong field alone, if their discs share the current equally."""
    amounts = screen.responses[screen.scalp.nearest(arrays.discs)].mean(axis=1)
    strengths = pdist(np.hstack([amounts.real, amounts.imag]))
    # The very strongest pairs all want the same skin, so ranks are drawn evenly on a logarithmic scale.
    ranks = (len(strengths) * 10 ** rng.uniform(-3.5, -0.5, (_COMBINATIONS, 2))).astype(int)
    order = np.argpartition(-strengths, ranks.max())[: ranks.max() + 1]
    order = order[np.argsort(-strengths[order].astype(np.float32))]
    pairs = np.column_stack(np.triu_indices(len(arrays), 1))[order[ranks]]
    layouts = arrays[pairs.reshape(-1, 4)]
    return layouts[np.flatnonzero(room.keep_gap(layouts))[:_STARTS]]


def _unlike_first(centers: Floats, worths: Floats, alike: float) -> Ints:
    """The layouts from best to worst, except that those much like a better one come last."""
    order = np.argsort(-worths, kind="stable")
    ranked = centers[order]
    shifts = np.linalg.norm(ranked[:, None, None] - ranked[:, _SAME_PAIRS], axis=-1).max(axis=-1).min(axis=-1)
    return order[np.argsort(np.tril(shifts < alike, -1).any(axis=1), kind="stable")]


def _moves(
    room: Room, layouts: Placements, arrays: Placements, stride: float, rng: np.random.Generator
) -> tuple[Ints, Placements]:
    """Allowed layouts that differ from the chains' in one array, and the chain of each."""
    count = _MOVES
    chains, which = np.arange(count) % len(layouts), rng.integers(4, size=count)
    old = layouts[chains, which]
    strides = stride * rng.random((count, 1))
    centers = old.centers + strides * rng.normal(size=(count, 3))
    headings = old.headings + strides / 30 * rng.normal(size=(count, 3))  # turns the far discs as much
    jumps = np.flatnonzero(rng.random(count) < _JUMPS)
    landing = arrays[rng.integers(len(arrays), size=len(jumps))]
    centers[jumps], headings[jumps] = landing.centers, landing.headings
    new, fits = room.place(centers, headings)
    others = layouts.discs[chains[:, None], (which[:, None] + np.arange(1, 4)) % 4]
    fits[fits] = room.apart(new.discs[fits], others[fits])
    moved = layouts[chains[fits]]
    moved.put((np.arange(len(moved)), which[fits]), new[fits])
    return chains[fits], moved
