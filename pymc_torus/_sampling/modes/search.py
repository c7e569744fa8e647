"""The search for the posterior's modes, which each chain makes for itself while it tunes.

The sampler is its own optimiser: a few sweeps carry a guess to the mode it belongs to, and the marginal
density there ranks it. Nothing found here enters the target. It only shapes the jumps.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.modes.guesses import Guesser
from pymc_torus._sampling.schemes.sweeper import Sweeper

# A mode further below the best than this, in nats, carries no weight that a chain could show.
_WINDOW = 12.0
# A mode within this many nats for each row has no weight either, but may be a stepping stone to one that has.
_REACH = 0.1
# Points are in different modes if some coordinate differs by this many standard deviations. A short survey
# underestimates some of them, so the more coordinates there are, the more room is needed.
_DISTINCT, _DISTINCT_AMONG_MANY = 4.5, 8.0
_MAX_MODES = 32
COSTLY_METRIC = 60  # beyond this dimension, one curvature costs more than a survey's sweeps
_STRIDE, _CLIMB = 4, (1, 1, 2, 4)  # a guess climbs in strides of so many sweeps, with so many between scores
# Where R has an eigenvalue below this, one mode's metric is of no use elsewhere, and a climb keeps refitting its own.
_STIFF, _STIFF_CLIMB = 0.02, (1,) * 8


@dataclass(eq=False)
class Mode:
    draws: np.ndarray  # a short chain in it, with angles unwrapped
    centre: np.ndarray
    spread: np.ndarray
    score: float  # the log marginal density at the centre
    factor: np.ndarray  # of its metric
    step_size: float
    latent_state: list[Any]  # that of the last draw
    stiff: bool
    guessers: list[Guesser] = field(default_factory=list)  # once guesses have been made from it

    def holds(self, problem: Problem, x: np.ndarray) -> np.ndarray:
        limit = np.interp(problem.size, [50, 200], [_DISTINCT, _DISTINCT_AMONG_MANY])
        return (np.abs(problem.difference(x, self.centre)) < limit * self.spread).all(axis=-1)

    def enter(self, sweeper: Sweeper) -> np.ndarray:
        """Put the chain here, and return its position."""
        sweeper.problem.restore_latent_state(self.latent_state)
        sweeper.configure(factor=self.factor)
        sweeper.path.step_size[0] = self.step_size
        return self.draws[-1].copy()


def survey(sweeper: Sweeper, x: np.ndarray, sweeps: int, points: int) -> Mode:
    """Describe the mode that ``x`` is in, with its metric fitted at so many ``points``."""
    problem = sweeper.problem
    if points := points - (problem.dimension > COSTLY_METRIC):
        sweeper.fit_metric(x, points)
    sweeper.run(x, 4 + 4 * points, gain=0.5)
    draws = sweeper.run(x, sweeps, gain=0.1).positions.copy()
    draws[:, problem.periodic] = np.unwrap(draws[:, problem.periodic], axis=0)
    centre, factor = draws.mean(axis=0), sweeper.path.factor
    # The centre of a bent or two-humped cloud of draws may lie outside it.
    score = max(problem.log_marginal(centre), problem.log_marginal(x))
    spread = np.maximum(draws.std(axis=0), np.linalg.norm(factor, axis=1 if len(factor) > 1 else 0))
    problem.load_views(x)
    stiff = any(np.linalg.eigvalsh(view.corr)[0] < _STIFF for view in problem.views)
    return Mode(draws, centre, spread, score, factor, sweeper.path.step_size[0], problem.save_latent_state(), stiff)


class _Search:
    """Basin hopping: guesses are made from the best modes so far, until many in a row find nothing of weight."""

    def __init__(self, sweeper: Sweeper) -> None:
        self.sweeper, self.problem = sweeper, sweeper.problem
        self.known: list[Mode] = []  # the highest first
        self.reach = 2 * _WINDOW + _REACH * sum(term.rows for term in self.problem.terms)
        # A score costs d times what a sweep does, so with many angles it is taken less often.
        self.stretch = 1 + max(len(view.corr) for view in self.problem.views) // 10

    def within(self, gap: float) -> list[Mode]:
        return [mode for mode in self.known if mode.score >= self.known[0].score - gap]

    def add(self, x: np.ndarray) -> bool:
        """Record the mode that ``x`` is in. Return whether it is new and carries weight."""
        mode = survey(self.sweeper, x, 12, 1)
        if not self.known or mode.score > self.known[0].score - 2 * _WINDOW:
            mode = survey(self.sweeper, x, 40, 2)
        twins = [old for old in self.known if old.holds(self.problem, mode.centre)]
        if all(mode.score > twin.score for twin in twins):
            if twins and mode.score < twins[0].score + 3:  # the same mode, seen a little better
                mode.guessers = twins[0].guessers
            others = [old for old in self.known if old not in twins]
            self.known = sorted([mode, *others], key=lambda found: -found.score)[:_MAX_MODES]
        return not twins and mode.score > self.known[0].score - _WINDOW

    def climb(self, x: np.ndarray) -> bool:
        """Return whether ``x`` gets within reach, and not by falling into a known mode."""
        if not np.isfinite(self.problem.log_density(x)):
            return False
        self.sweeper.path.step_size[0] *= 0.5
        best, previous = self.known[0], -np.inf
        height = best.score - 0.5 * self.problem.size  # of a typical draw from the best mode
        for stage in _STIFF_CLIMB if best.stiff else _CLIMB:
            if best.stiff:
                self.sweeper.restart_metric(x)
            for _ in range(stage * self.stretch):
                self.sweeper.run(x, _STRIDE, gain=1.0)
                if any(mode.holds(self.problem, x) for mode in self.known):
                    return False
            score = self.problem.log_marginal(x)
            # A point that differs from the best mode only in some correlations leads nowhere new.
            aside = not best.stiff and best.holds(self.problem, np.where(self.problem.correlations, best.centre, x))
            floor = height - (2 * _WINDOW + np.sqrt(self.problem.size) if aside else self.reach)
            if score + 4 * max(score - previous, 0.0) < floor:  # rising too slowly ever to get there
                return False
            previous = score
        return score > floor

    def guesses(self, home: Mode) -> list[np.ndarray]:
        if home.guessers:
            return [guesser.random(self.sweeper.rng) for guesser in home.guessers]
        x = home.enter(self.sweeper)
        home.guessers = [Guesser(self.problem, view, x) for view in self.problem.views]
        weighty = home in self.within(2 * _WINDOW)
        return [guess for guesser in home.guessers for guess in guesser.systematic()] if weighty else []

    def run(self) -> None:
        rng, fruitless, rounds = self.sweeper.rng, 0, 0
        while True:
            stones = self.within(self.reach)[:8]
            best = stones[0]
            home = best if not best.guessers or rng.random() < 0.5 else stones[rng.integers(len(stones))]
            fruitless, rounds = fruitless + 1, rounds + 1
            for guess in self.guesses(home):
                home.enter(self.sweeper)
                if self.climb(guess) and self.add(guess):
                    fruitless = 0
                if self.known[0].score > best.score + _WINDOW:
                    break
            # More patience where there are more ways to go wrong, and where the landscape has proved rugged.
            groups = sum(len(guesser.groups) for guesser in home.guessers)
            patience = (3 + 15 * np.sqrt(min(groups, 16))) * np.sqrt(len(stones))
            if self.known[0].guessers and (fruitless > patience or rounds > 10 * patience):
                return


def find_modes(sweeper: Sweeper, x: np.ndarray) -> list[Mode]:
    """The modes that carry weight, the highest first, starting from the one that ``x`` is in."""
    search = _Search(sweeper)
    search.add(x)
    search.run()
    return search.within(_WINDOW)
