"""What a mixture or hidden Markov model brings to a chain: its start, its blocks, and exchanges of its components."""

from typing import Any

import numpy as np

from pymc_torus._kernels.mixture.dirichlet import DIRICHLET, Dirichlet, propose_dirichlet
from pymc_torus._kernels.mixture.markov import NO_ROW
from pymc_torus._kernels.runtime.routines import Pinned
from pymc_torus._kinds.mixture.term import MixtureTerm
from pymc_torus._sampling.schemes.mixture.blocks import ComponentBlock, PinnedBlock
from pymc_torus._sampling.schemes.mixture.fitting import Fitter
from pymc_torus._sampling.schemes.mixture.jacobian import fit_prior_and_jacobian
from pymc_torus._sampling.schemes.mixture.search import Search
from pymc_torus._sampling.schemes.mixture.swaps import Swapper
from pymc_torus._sampling.schemes.sweeper import Sweeper

_CURVATURE_POINTS, _SWEEPS_BETWEEN = 4, 3
_POOR_ACCEPTANCE = 0.3  # of a conjugate proposal, below which Hamiltonian moves are made too
_TIED_LENGTH = 1.6  # a quarter period: a longer path would undo the overshoot of the components' own
_FEWEST_ROWS = 5  # from which a component's curvature for each row is worth more than another's


class MixtureMoves:
    def __init__(self, sweeper: Sweeper, number: int) -> None:
        """For the problem's mixture of that number."""
        self.sweeper, self.problem, self.number = sweeper, sweeper.problem, number
        self.term, groups = list(self.problem.groups.items())[number]
        self.components = [ComponentBlock(sweeper, own, self.term, k) for k, own in groups.components.items()]
        self.tied = [PinnedBlock(sweeper, target, _TIED_LENGTH) for target in groups.tied]
        self.draws, self.fallbacks = [], []  # for each Dirichlet vector, its conjugate draw and a Hamiltonian move
        for vector, (target, slots) in groups.conjugates.items():
            state = Dirichlet(target.coordinates, slots, self.problem.values, self.term.mixture.weights.counts[vector])
            self.draws.append(PinnedBlock(sweeper, target))
            self.draws[-1].pin(Pinned(state, DIRICHLET), proposal=propose_dirichlet())
            self.fallbacks.append(PinnedBlock(sweeper, target))
        self.swapper = Swapper(sweeper, self.term, groups)
        self.home = np.zeros(0)  # the initial values
        self.poorly_drawn: list[int] = []  # the vectors whose fallbacks move too
        self.swaps: list[tuple[int, int]] = []
        self.last_values = np.zeros(0)  # of the mixture's parameters, as this chain left them

    def __getstate__(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("home", "poorly_drawn", "swaps", "last_values")}
        learnt = [block.learnt for block in self.paths]
        return {"sweeper": self.sweeper, "number": self.number, "own": own, "learnt": learnt}

    def __setstate__(self, state: dict[str, Any]) -> None:
        MixtureMoves.__init__(self, state["sweeper"], state["number"])
        vars(self).update(state["own"])
        for block, learnt in zip(self.paths, state["learnt"], strict=True):
            for name, array in learnt.items():
                block.learnt[name][:] = array
        self.join()

    @property
    def paths(self) -> list[PinnedBlock]:
        """The blocks that make Hamiltonian moves."""
        return [*self.components, *self.tied, *(self.fallbacks[i] for i in self.poorly_drawn)]

    def join(self) -> None:
        self.sweeper.join(self.term, [block.address for block in [*self.draws, *self.paths]])

    def start(self, x: np.ndarray) -> None:
        """The search is random, so starts are dispersed in any case."""
        problem, term, self.home = self.problem, self.term, x.copy()
        self._make_possible(x)
        for component in self.components:
            fit_prior_and_jacobian(component, x, self.home)
        if term.rows:
            Search(Fitter(self.sweeper, term, self.components, x), self.sweeper.rng).run()
            _follow_labels(term)
        self.swapper.fit_weights(x)
        if np.isfinite(problem.log_density(x)):
            self.swaps = self.swapper.put_in_order(x)
        self._make_possible(x)
        for block in self.paths:
            if block.needs_measuring:
                block.measure(x)

    def _make_possible(self, x: np.ndarray) -> None:
        """Labels that were not drawn from the model may use a weight or a transition that is 0."""
        if not np.isfinite(self.problem.log_density(x)):
            self.term.redraw(self.problem.values, self.sweeper.rng)

    def enter(self, x: np.ndarray) -> None:
        """Other steps see a mixture with its labels and radii integrated out, so their moves outdate those."""
        self.problem.load_parameters(x)
        if not np.array_equal(self.problem.values[self.term.slots], self.last_values):
            self.term.redraw(self.problem.values, self.sweeper.rng)

    def leave(self, x: np.ndarray) -> None:
        self.problem.load_parameters(x)
        self.last_values = self.problem.values[self.term.slots]

    def jump(self, x: np.ndarray) -> int:
        """A random number of exchanges, or one that is nearly always taken would alternate between two orders."""
        if not self.swaps:
            return 0
        tried = self.sweeper.rng.choice(self.swaps, size=self.sweeper.rng.poisson())
        return sum(self.swapper.attempt(first, second, x) for first, second in tried)

    def retune(self, x: np.ndarray, positions: np.ndarray) -> None:
        """At the end of each window of the tuning, whose ``positions`` show which conjugate draws were taken."""
        for i, block in enumerate(self.fallbacks):
            acceptance = np.mean(np.diff(positions[:, block.coordinates[0]]) != 0)
            if acceptance < _POOR_ACCEPTANCE and i not in self.poorly_drawn:
                self.poorly_drawn.append(i)
        if self.problem.general.coordinates.size or self.problem.held:  # what components share may scale their own
            self.problem.load_parameters(x)
            for component in self.components:
                fit_prior_and_jacobian(component, x, self.home)
        measured = [block for block in self.paths if block.needs_measuring]
        for point in range(_CURVATURE_POINTS if measured else 0):
            for block in measured:
                block.measure(x, afresh=not point)
            self._lend_curvature()
            self.join()
            self.sweeper.run(x, _SWEEPS_BETWEEN)

    def _lend_curvature(self) -> None:
        """A component with hardly any rows takes that of the fullest one of its shape, in case it fills."""
        sizes = self.term.sizes
        fullest = {own.metric.jacobian.shape: own for own in sorted(self.components, key=lambda own: sizes[own.k])}
        for block in self.components:
            if sizes[block.k] < _FEWEST_ROWS:
                block.metric.per_row[:] = fullest[block.metric.jacobian.shape].metric.per_row


def _follow_labels(term: MixtureTerm) -> None:
    """Give a Markov chain the states that the search gave its rows. A node with no row keeps the state before it."""
    markov = term.mixture.markov
    if markov.row.size:
        latest = np.maximum.accumulate(np.where(markov.row != NO_ROW, np.arange(markov.row.size), 0))
        markov.states[:] = term.labels[markov.row[latest]]
        term.note_new_labels()
