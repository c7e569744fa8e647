"""The move of ``_kernels/serial/pairs.py``, for the pairs whose correlations the Hamiltonian paths leave alone."""

from functools import partial
from typing import Any

import numpy as np

from pymc_torus._kernels.runtime.jit import bind
from pymc_torus._kernels.serial.pairs import Pairs, update_pairs
from pymc_torus._kernels.table.wiring import PHASE
from pymc_torus._kernels.target import DENSITY
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.lowering.relations import Relations
from pymc_torus._sampling.modes.directions import turn_directions


def phase_turns(problem: Problem, relations: Relations, x: np.ndarray) -> np.ndarray:
    """(d, dimension): for each column, the change in the position that turns it against the others."""
    problem.load_parameters(x)
    wiring = relations.view.columns.wiring
    if not wiring.has_phase:
        return np.zeros((len(relations.view.corr), x.size))
    turns = turn_directions(problem, relations.view, PHASE, np.zeros(x.size, dtype=bool))
    is_free = np.asarray(turns.any(axis=1))
    return np.where(is_free[:, None], turns, turns.sum(axis=0))  # a phase that is fixed is turned by all the others


class PairMove:
    def __init__(self, problem: Problem, number: int, pairs: np.ndarray, x: np.ndarray) -> None:
        relations, workspace = problem.relations[number], np.zeros((2, problem.dimension))
        self.pairs = Pairs(relations.lagged, pairs, phase_turns(problem, relations, x), *workspace)
        self._update: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_update": None}  # it holds addresses

    def __call__(self, problem: Problem, confined: bool, stream: np.ndarray, x: np.ndarray) -> None:
        if self._update is None:
            likelihoods = problem.target.likelihoods.copy()
            for addresses, term in zip(likelihoods, problem.terms, strict=True):
                addresses[DENSITY] = term.density_alone() if term.density_alone else addresses[DENSITY]
            fixed = (problem.target._replace(likelihoods=likelihoods), self.pairs)
            self._update = partial(bind(update_pairs, *fixed, confined, stream, x), *fixed)
        self._update(confined, stream, x)


def plan_pair_moves(problem: Problem, factor: np.ndarray, x: np.ndarray) -> list[PairMove]:
    """``factor`` is that of the paths' metric."""
    is_held = np.count_nonzero(factor, axis=1 if len(factor) > 1 else 0) == 0
    held = [own.pairs[is_held[own.partials]] for own in problem.relations]
    return [PairMove(problem, number, pairs, x) for number, pairs in enumerate(held) if pairs.size]
