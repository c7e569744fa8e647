"""Exchanging two components whose coordinates are alike.

Where the priors do not tell them apart, this only puts them in an order that every chain arrives at. Where they do, but
weakly, the posterior has a mode for each order, and a Metropolis exchange moves between them.
"""

from itertools import combinations

import numpy as np

from pymc_torus._kinds.mixture.term import MixtureTerm
from pymc_torus._sampling.lowering.groups import Groups
from pymc_torus._sampling.schemes.mixture.blocks import PinnedBlock
from pymc_torus._sampling.schemes.sweeper import Sweeper

_MOST_COMPONENTS = 8
_TIE = 0.01  # in nats
_HOPELESS = 15.0  # an order so far below the best is not worth trying again
_WEIGHT_CLIMBS = 15


class Swapper:
    def __init__(self, sweeper: Sweeper, term: MixtureTerm, groups: Groups) -> None:
        self._problem, self._rng, self._term, self._conjugates = sweeper.problem, sweeper.rng, term, groups.conjugates
        self._own = {k: target.coordinates for k, target in groups.components.items()}
        self._others = [PinnedBlock(sweeper, target) for target in groups.weights]

    def fit_weights(self, x: np.ndarray) -> None:
        """Move the weights, or the transitions, to about their mode given the labels."""
        self._problem.load_parameters(x)
        for vector, (target, slots) in self._conjugates.items():
            logs = np.log(self._problem.values[slots] + self._term.mixture.weights.counts[vector])
            before = x[target.coordinates]
            x[target.coordinates] = (logs - logs.mean())[:-1]
            if not np.isfinite(self._problem.load_parameters(x)):
                x[target.coordinates] = before
        self._problem.load_parameters(x)
        for block in self._others * _WEIGHT_CLIMBS:
            block.climb(x)

    def exchange(self, first: int, second: int, x: np.ndarray) -> None:
        """Their coordinates, their labels and their places in any Dirichlet vectors. Doing it again undoes it."""
        term, order = self._term, np.arange(self._term.count)
        order[[first, second]] = second, first
        x[self._own[first]], x[self._own[second]] = x[self._own[second]], x[self._own[first]]
        markov, vectors = term.mixture.markov, {v: own.target.coordinates for v, own in self._conjugates.items()}
        logs = {v: np.append(x[coordinates], -x[coordinates].sum()) for v, coordinates in vectors.items()}
        if markov.row.size and first in logs and second in logs:
            logs[first], logs[second] = logs[second], logs[first]
        for vector, coordinates in vectors.items():
            x[coordinates] = logs[vector][order][:-1]
        term.labels[:] = order[term.labels]
        markov.states[:] = order[markov.states]
        term.note_new_labels()

    def _rank(self, k: int) -> float:
        """A number that depends on a component's rows alone, and is unlikely to be another's too."""
        cells, rows = self._term.mixture.layout.cells, np.flatnonzero(self._term.labels == k)
        turns = np.arange(1, len(cells.cos) + 1)
        return (
            float((np.cos(turns) @ cells.cos[:, rows] + np.sin(turns) @ cells.sin[:, rows]).mean())
            if rows.size
            else np.inf
        )

    def put_in_order(self, x: np.ndarray) -> list[tuple[int, int]]:
        """Take the order that the priors favour, and break ties by the rows. Return the exchanges to go on trying."""
        problem, own = self._problem, self._own
        pairs = [(a, b) for a, b in combinations(sorted(own), 2) if own[a].size == own[b].size]
        swaps, logp = [], problem.log_density(x)
        for first, second in pairs if self._term.count <= _MOST_COMPONENTS else []:
            before, latent, misplaced = x.copy(), self._term.save(), self._rank(first) > self._rank(second)
            self.exchange(first, second, x)
            self.fit_weights(x)
            gain = problem.log_density(x) - logp
            if _TIE < abs(gain) < _HOPELESS:
                swaps.append((first, second))
            if gain > _TIE or (abs(gain) <= _TIE and misplaced):
                logp += gain
            else:
                x[:] = before
                self._term.restore(latent)
        problem.load_parameters(x)
        return swaps

    def attempt(self, first: int, second: int, x: np.ndarray) -> bool:
        logp = self._problem.log_density(x)
        self.exchange(first, second, x)
        accepted = np.log(self._rng.random()) < self._problem.log_density(x) - logp
        if not accepted:
            self.exchange(first, second, x)
        return bool(accepted)
