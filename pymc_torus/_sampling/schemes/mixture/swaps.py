"""Exchanging two components whose coordinates are alike.

Where the priors do not tell them apart, this only puts them in an order that every chain arrives at. Where they do, but
weakly, the posterior has a mode for each order, and a Metropolis exchange moves between them.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.mixture.climb import climb
from pymc_torus._kernels.mixture.mixture import WEIGHTS
from pymc_torus._kinds.mixture.term import MixtureTerm
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.schemes.mixture.blocks import PinnedBlock
from pymc_torus._sampling.schemes.mixture.grouping import Part

_MOST_COMPONENTS = 8
_TIE = 0.01  # in nats
_HOPELESS = 15.0  # an order so far below the best is not worth trying again
_WEIGHT_CLIMBS = 15


class Swap(NamedTuple):
    term: int  # among the problem's
    first: int
    second: int


class Swapper:
    def __init__(self, problem: Problem, term: MixtureTerm, blocks: Sequence[PinnedBlock]) -> None:
        self._problem, self._term = problem, term
        owners = [(block.group.owner, block.coordinates) for block in blocks]
        self._own = {owner.number or 0: coordinates for owner, coordinates in owners if owner and owner.term is term}
        on_weights = [block for block in blocks if Part(term, WEIGHTS) in block.group.parts and not block.group.spare]
        self._conjugates = {block.group.conjugate.vector: block for block in on_weights if block.group.conjugate}
        self._others = [block for block in on_weights if not block.is_conjugate]

    def fit_weights(self, x: np.ndarray) -> None:
        """Move the weights, or the transitions, to about their mode given the labels."""
        self._problem.load_parameters(x)
        for block in self._conjugates.values():
            logs = np.log(self._problem.values[block.arrays.concentration_slots] + block.arrays.counts)
            before = x[block.coordinates]
            x[block.coordinates] = (logs - logs.mean())[:-1]
            if not np.isfinite(self._problem.load_parameters(x)):
                x[block.coordinates] = before
        self._problem.load_parameters(x)
        for block in self._others * _WEIGHT_CLIMBS:
            climb(block.address, x)

    def exchange(self, first: int, second: int, x: np.ndarray) -> None:
        """Their coordinates, their labels and their places in any Dirichlet vectors. Doing it again undoes it."""
        term, order = self._term, np.arange(self._term.count)
        order[[first, second]] = second, first
        x[self._own[first]], x[self._own[second]] = x[self._own[second]], x[self._own[first]]
        markov, vectors = term.mixture.markov, self._conjugates
        logs = {v: np.append(x[block.coordinates], -x[block.coordinates].sum()) for v, block in vectors.items()}
        if markov.row.size and first in logs and second in logs:
            logs[first], logs[second] = logs[second], logs[first]
        for vector, block in vectors.items():
            x[block.coordinates] = logs[vector][order][:-1]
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

    def put_in_order(self, x: np.ndarray) -> list[Swap]:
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
                swaps.append(Swap(problem.terms.index(self._term), first, second))
            if gain > _TIE or (abs(gain) <= _TIE and misplaced):
                logp += gain
            else:
                x[:] = before
                self._term.restore(latent)
        problem.load_parameters(x)
        return swaps

    def attempt(self, swap: Swap, x: np.ndarray, rng: np.random.Generator) -> bool:
        logp = self._problem.log_density(x)
        self.exchange(swap.first, swap.second, x)
        accepted = np.log(rng.random()) < self._problem.log_density(x) - logp
        if not accepted:
            self.exchange(swap.first, swap.second, x)
        return bool(accepted)
