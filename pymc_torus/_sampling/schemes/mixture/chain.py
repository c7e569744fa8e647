"""One chain on a model with a mixture in it: how it starts, what it learns while tuning, and how it draws."""

from collections import deque

import numpy as np

from pymc_torus._autocorrelation import autocorrelation_time
from pymc_torus._kernels.mixture.markov import NO_ROW
from pymc_torus._kernels.mixture.sweep import ACCEPTANCE, DIVERGENCES, LEAPFROGS, MOVES
from pymc_torus._kernels.runtime.random import new_stream
from pymc_torus._kinds.mixture.term import MixtureTerm
from pymc_torus._machine import single_thread
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.schemes.mixture.fitting import Fitter
from pymc_torus._sampling.schemes.mixture.metrics import curvature_of, fit_curvature, fit_formula
from pymc_torus._sampling.schemes.mixture.search import Search
from pymc_torus._sampling.schemes.mixture.swaps import Swap
from pymc_torus._sampling.schemes.mixture.sweeper import BlockSweeper, Tuning, sweeper_of
from pymc_torus._sampling.schemes.mixture.tables import start_tables
from pymc_torus._sampling.schemes.start import jitter

_MIN_TUNING = 400  # sweeps; fewer than this are made up before the first draw
_SWEEPS_PER_TUNING_DRAW = 2
_REFITS = (0, 50, 150, 300, 800)  # the sweeps after which metrics with no formula are measured again
_CURVATURE_POINTS, _SWEEPS_BETWEEN = 4, 3
_FEWEST_SWEEPS, _MOST_SWEEPS = 2, 16  # a draw
# Many components never give independent draws, and would always take the most sweeps. So a draw also has a budget, in
# cells scored under a component, with so many for each block's move. It is about 3 ms, but allows a few sweeps anyway.
_CELLS_PER_DRAW, _CELLS_PER_BLOCK, _SWEEPS_IF_COSTLY = 250_000, 2000, 6
_SWEEPS_PER_AUTOCORRELATION_TIME = 0.65
# A component's step is not adapted, since the component may become quite another. This one is accepted about four times
# in five with one coordinate, and the usual power of the dimension keeps it so.
_FORMULA_STEP, _USUAL_ACCEPTANCE = 1.0, 0.8
_POOR_ACCEPTANCE = 0.3  # of a conjugate proposal, below which Hamiltonian moves are made too


class MixtureChain:
    def __init__(self, problem: Problem, rng: np.random.Generator, sweeps: int | None, target_accept: float) -> None:
        self.problem, self.rng, self.sweeps, self.target_accept = problem, rng, sweeps, target_accept
        self.stream = new_stream(rng)
        self.home = np.zeros(0)  # the initial values
        self.tunings: list[Tuning] = []
        self.moving = np.zeros(0, dtype=bool)  # which blocks
        self.tally = np.zeros((0, 4))  # of each block, while tuning
        self.swaps: list[Swap] = []
        self.last_values: list[np.ndarray] = []  # of each mixture's parameters, as this chain left them
        self.positions: deque[np.ndarray] = deque(maxlen=_MIN_TUNING)
        self.tuned = 0  # sweeps

    def start(self, x: np.ndarray, disperse: bool) -> None:
        """The search is random, so starts are dispersed in any case."""
        problem = self.problem
        for term in problem.terms:
            if isinstance(term, MixtureTerm):
                term.restore([np.zeros(()), np.zeros(()), np.ones(())])
        if not np.isfinite(problem.load_parameters(x)):
            jitter(problem, x, self.rng, 0.01)
        self._make_possible(x)
        sweeper, self.home = sweeper_of(problem, x), x.copy()
        problem.load_parameters(x)
        for block in sweeper.blocks:
            share = np.sqrt((1 - self.target_accept) / (1 - _USUAL_ACCEPTANCE))
            block.arrays.step_size[0] = _FORMULA_STEP * share / block.coordinates.size**0.25
            if block.has_formula:
                fit_formula(problem, block, x, self.home)
        start_tables(problem, sweeper.blocks, x, self.rng, self.stream)
        for number, swapper in sweeper.swappers.items():
            term = problem.terms[number]
            assert isinstance(term, MixtureTerm)
            if term.rows:
                Search(Fitter(problem, term, sweeper.blocks, x, self.stream), self.rng).run()
            _follow_labels(term)
            swapper.fit_weights(x)
            if np.isfinite(problem.log_density(x)):
                self.swaps += swapper.put_in_order(x)
            self._make_possible(x)
        self.moving = np.array(
            [not block.group.spare or len(block.group.parts) > 1 for block in sweeper.blocks], dtype=bool
        )
        self.tally = np.zeros((len(sweeper.blocks), 4))
        self.tunings = sweeper.tunings()
        self._leave(sweeper, x)

    def _make_possible(self, x: np.ndarray) -> None:
        """Labels that were not drawn from the model may use a weight or a transition that is 0."""
        if not np.isfinite(self.problem.log_density(x)):
            for term in self.problem.terms:
                if isinstance(term, MixtureTerm):
                    term.redraw(self.problem.values, self.rng)

    def _enter(self, x: np.ndarray) -> BlockSweeper:
        """Other steps see a mixture with its labels and radii integrated out, so their moves outdate those."""
        sweeper = sweeper_of(self.problem, x)
        sweeper.install(self.tunings)
        self.problem.load_parameters(x)
        for term, last in zip(sweeper.terms, self.last_values, strict=True):
            if not np.array_equal(self.problem.values[term.slots], last):
                term.redraw(self.problem.values, self.rng)
        return sweeper

    def _leave(self, sweeper: BlockSweeper, x: np.ndarray) -> None:
        self.problem.load_parameters(x)
        self.last_values = [self.problem.values[term.slots] for term in sweeper.terms]

    def _refit(self, sweeper: BlockSweeper, x: np.ndarray) -> None:
        measured = [block for block in sweeper.blocks if not (block.has_formula or block.is_conjugate)]
        measured = [block for block in measured if self.moving[sweeper.blocks.index(block)]]
        totals = [np.zeros(block.arrays.precision.shape) for block in measured]
        for count in range(1, _CURVATURE_POINTS + 1 if measured else 0):
            for block, total in zip(measured, totals, strict=True):
                total += curvature_of(block, x)
                fit_curvature(self.problem, block, total / count)
            sweeper.run(x, _SWEEPS_BETWEEN, self.moving, self.stream)
        for block in sweeper.blocks if measured or self.problem.held else []:  # what they share may scale their own
            if block.has_formula:
                fit_formula(self.problem, block, x, self.home)
        self.tunings = sweeper.tunings()

    def _adapt(self, sweeper: BlockSweeper, x: np.ndarray) -> np.ndarray:
        if self.tuned in _REFITS:
            for i, block in enumerate(sweeper.blocks):  # a conjugate block is followed by its spare
                if block.is_conjugate and self.tally[i, ACCEPTANCE] < _POOR_ACCEPTANCE * self.tally[i, MOVES]:
                    self.moving[i + 1] = True
            with single_thread():
                self._refit(sweeper, x)
        tally = sweeper.run(x, 1, self.moving, self.stream)
        self.tally[self.moving] += tally
        gain = max(0.02, 2 / (10 + self.tuned - max(at for at in _REFITS if at <= self.tuned)))
        for i, own in zip(np.flatnonzero(self.moving).tolist(), tally, strict=True):
            block = sweeper.blocks[i]
            if not (block.has_formula or block.is_conjugate):
                block.arrays.step_size[0] *= np.exp(gain * (own[ACCEPTANCE] - self.target_accept))
                self.tunings[i].step_size[:] = block.arrays.step_size
        self.tuned += 1
        self.positions.append(x[: self.problem.size].copy())
        return tally

    def is_tuned(self) -> bool:
        """Spare components go on dying for as long as they are let."""
        return False

    def tune(self, x: np.ndarray) -> dict[str, float]:
        sweeper = self._enter(x)
        tallies = [self._adapt(sweeper, x) for _ in range(_SWEEPS_PER_TUNING_DRAW)]
        self._leave(sweeper, x)
        return self._statistics(np.vstack(tallies), len(tallies), 0)

    def finish_tuning(self, x: np.ndarray) -> None:
        sweeper = self._enter(x)
        while self.tuned < _MIN_TUNING:
            self._adapt(sweeper, x)
        self._leave(sweeper, x)
        if self.sweeps is None:
            positions, periodic = np.array(self.positions), self.problem.periodic[: self.problem.size]
            series = np.column_stack([np.where(periodic, np.sin(positions), positions), np.cos(positions[:, periodic])])
            wanted = np.ceil(_SWEEPS_PER_AUTOCORRELATION_TIME * autocorrelation_time(series).max(initial=1.0))
            cells = sum(term.cells * np.mean(term.sizes > 0) for term in sweeper.terms)
            cells += _CELLS_PER_BLOCK * (1 + self.moving.sum())
            most = np.clip(_CELLS_PER_DRAW // cells, _SWEEPS_IF_COSTLY, _MOST_SWEEPS)
            self.sweeps = int(np.clip(wanted, _FEWEST_SWEEPS, most))

    def draw(self, x: np.ndarray) -> dict[str, float]:
        sweeper, sweeps, taken = self._enter(x), self.sweeps or 1, 0
        # Only some of the time, or an exchange that is nearly always taken would alternate between two orders.
        for i in self.rng.integers(len(self.swaps), size=self.rng.poisson()) if self.swaps else []:
            taken += sweeper.swappers[self.swaps[i].term].attempt(self.swaps[i], x, self.rng)
        tally = sweeper.run(x, sweeps, self.moving, self.stream)
        self._leave(sweeper, x)
        return self._statistics(tally, sweeps, taken)

    def _statistics(self, tally: np.ndarray, sweeps: int, swaps: int) -> dict[str, float]:
        total = tally.sum(axis=0)
        return {
            "acceptance_rate": total[ACCEPTANCE] / total[MOVES] if total[MOVES] else 1.0,
            "diverging": bool(total[DIVERGENCES]),
            "n_steps": total[LEAPFROGS],
            "step_size": min((tuning.step_size[0] for tuning in self.tunings), default=0.0),
            "sweeps": sweeps,
            "modes": 1 + len(self.swaps),
            "jumps": swaps,
        }


def _follow_labels(term: MixtureTerm) -> None:
    """Give a Markov chain the states that the search gave its rows. A node with no row keeps the state before it."""
    markov = term.mixture.markov
    if markov.row.size and term.rows:
        latest = np.maximum.accumulate(np.where(markov.row != NO_ROW, np.arange(markov.row.size), 0))
        markov.states[:] = term.labels[markov.row[latest]]
        term.note_new_labels()
