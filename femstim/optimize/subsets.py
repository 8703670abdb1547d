"""Which electrodes to use, under limits on their number and spacing.

Swaps find good subsets early. Branch and bound proves how good the best one is, and sometimes betters it.
"""

import heapq
import itertools
import math
import time
from collections.abc import Callable, Iterable

import numpy as np

from femstim import progress
from femstim.arrays import Floats, Ints
from femstim.errors import ConvergenceError
from femstim.optimize.problem import TOLERANCE, Answer
from femstim.optimize.program import Program

Subset = frozenset[int]

# Shares of the time limit at which the search turns from branching to restarts of the swaps, and back.
_RESTARTS_FROM, _RESTARTS_UNTIL = 0.15, 0.45


def best_subset(
    program: Program, root: Floats, starts: Iterable[Ints], seconds: float, enough: float = -math.inf
) -> tuple[Answer | None, float]:
    """The best that was found, and a cost that none is below. ``root`` is the optimum over all electrodes.

    The search ends when the two meet, when the time is up, or at a cost of ``enough``.
    """
    began, search = time.monotonic(), _Search(program, root)
    with progress.task("Choosing the electrodes", seconds) as advance:
        shown = 0.0

        def within(share: float) -> Callable[[], bool]:
            def go_on() -> bool:
                nonlocal shown
                if (spent := time.monotonic() - began) > shown + 0.2:
                    advance(spent - shown)
                    shown = spent
                return spent < share * seconds and search.cost > enough

            return go_on

        first = [frozenset(start.tolist()) for start in starts] + [search.pruned(), search.largest()]
        for subset in first:
            search.attempt(subset)
        for subset in first:
            search.descend(subset, within(1))
        search.branch(within(_RESTARTS_FROM))
        random = np.random.default_rng(0)
        while search.open and search.best is not None and within(_RESTARTS_UNTIL)():
            search.descend(search.shaken(random), within(1))
        search.branch(within(1))
    bound = min(search.cost, search.open[0][0] if search.open else math.inf, search.unsolved)
    if search.best is None:
        return None, bound
    return program.problem.answer(program.polished(search.best), bound), bound


class _Search:
    def __init__(self, program: Program, root: Floats) -> None:
        self.program, self.problem, self.root = program, program.problem, root
        self.best: Floats | None = None
        self.cost = math.inf
        self.unsolved = math.inf  # the least bound of a branch on which the solver failed
        self._neighbours = [frozenset(np.flatnonzero(row).tolist()) for row in self.problem.clashes]
        self._tried: dict[Subset, tuple[float, Floats | None]] = {}
        self._order = itertools.count()
        # A branch: its bound, a tie-breaker, the electrodes that it counts as active, and those it may use.
        everything = frozenset(range(self.problem.size))
        self.open = [(float(self.problem.cost(root)), next(self._order), frozenset[int](), everything)]

    def attempt(self, subset: Subset) -> tuple[float, Floats | None]:
        if subset not in self._tried:
            if len(self._tried) * self.problem.size > 2e7:
                self._tried.clear()
            try:
                self._tried[subset] = self._solve(subset)
            except ConvergenceError:  # on the very edge of feasibility; branching accounts for these
                self._tried[subset] = math.inf, None
        return self._tried[subset]

    def pruned(self) -> Subset:
        """Backward elimination: drop the electrodes that matter least until the rest are admissible."""
        currents: Floats | None = self.root
        while currents is not None and not self.problem.admits(active := np.flatnonzero(currents)):
            ranked = self._ranked(active, currents)
            surplus = len(active) - self.problem.limits.max_active
            if surplus > 0:
                kept = ranked[: len(active) - 1 - surplus // 8]
            else:
                clashing = next(j for j in reversed(ranked) if self._neighbours[j].intersection(ranked))
                kept = [j for j in ranked if j != clashing]
            currents = self.attempt(frozenset(kept))[1]
        return self._admissible(ranked if currents is None else active.tolist())

    def largest(self) -> Subset:
        """The root's largest currents that go together. Elimination can end on a pair that clashes."""
        return self._admissible(np.argsort(-np.abs(self.root)).tolist())

    def shaken(self, random: np.random.Generator) -> Subset:
        """The best subset with some of its electrodes replaced, mostly by ones that the root uses."""
        assert self.best is not None
        active = random.permutation(np.flatnonzero(self.best)).tolist()
        appeal = np.abs(self.root) / np.abs(self.root).max() + 0.02
        others = np.argsort(random.exponential(size=len(appeal)) / appeal).tolist()
        leaving = int(random.integers(2, max(2, len(active) // 2) + 1))
        return self._admissible(active[leaving:] + [j for j in others if j not in active])

    def descend(self, subset: Subset, go_on: Callable[[], bool]) -> None:
        """Add or swap in one electrode at a time, until none helps."""
        cost, _ = self.attempt(subset)
        entering, since = itertools.cycle(np.argsort(-np.abs(self.root)).tolist()), 0
        while since < self.problem.size and go_on():
            new, since = next(entering), since + 1
            if new in subset:
                continue
            larger = subset - self._neighbours[new] | {new}
            lower, currents = self.attempt(larger)
            if currents is None or not _better(lower, cost):
                continue
            options = [frozenset(np.flatnonzero(currents).tolist())]
            if len(options[0]) > self.problem.limits.max_active:
                bounds = self.program.costs_without(_indices(larger), currents, lower)
                options = [larger - {old} for old in larger - {new} if _better(bounds[old], cost)]
            for option in options:
                if _better(found := self.attempt(option)[0], cost):
                    subset, cost, since = option, found, 0

    def branch(self, go_on: Callable[[], bool]) -> None:
        """Best first. Of a relaxed optimum's electrodes, the first is left out, or else the second, ..."""
        while self.open and go_on():
            bound, _, chosen, usable = heapq.heappop(self.open)
            if not _better(bound, self.cost):
                self.open.clear()
                return
            try:
                cost, currents = self._solve(usable)
            except ConvergenceError:
                self.unsolved = min(self.unsolved, bound)
                continue
            if currents is None or not _better(cost, self.cost):
                continue
            bounds = self.program.costs_without(_indices(usable), currents, cost)
            for j in self._ranked(np.flatnonzero(currents), currents):
                if j in chosen or j not in usable:
                    continue
                self._push(max(bound, bounds[j]), chosen, usable - {j})
                chosen = chosen | {j}
                full = len(chosen) >= self.problem.limits.max_active
                lost = usable - chosen if full else usable & self._neighbours[j]
                usable, bound = usable - lost, max([bound, cost, *(bounds[k] for k in lost)])
            self._push(bound, chosen, usable)

    def _push(self, bound: float, chosen: Subset, usable: Subset) -> None:
        if _better(bound, self.cost):
            heapq.heappush(self.open, (bound, next(self._order), chosen, usable))

    def _solve(self, subset: Subset) -> tuple[float, Floats | None]:
        currents = self.program.solve(_indices(subset))
        if currents is None:
            return math.inf, None
        cost = float(self.problem.cost(currents))
        if cost < self.cost and self.problem.admits(np.flatnonzero(currents)):
            self.best, self.cost = currents, cost
        return cost, currents

    def _ranked(self, active: Ints, currents: Floats) -> list[int]:
        """Those whose loss would cost most come first."""
        costs = self.program.costs_without(active, currents, float(self.problem.cost(currents)))
        return active[np.lexsort((-np.abs(currents[active]), -costs[active]))].tolist()

    def _admissible(self, preferred: list[int]) -> Subset:
        chosen: set[int] = set()
        for j in preferred:
            if len(chosen) < self.problem.limits.max_active and not self._neighbours[j] & chosen:
                chosen.add(j)
        return frozenset(chosen)


def _indices(subset: Subset) -> Ints:
    return np.array(sorted(subset), dtype=int)


def _better(cost: float, than: float) -> bool:
    return cost < than if math.isinf(than) else cost < than - TOLERANCE * abs(than)
