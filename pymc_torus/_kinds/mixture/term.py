"""A mixture or hidden Markov model, as the sampler sees it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pymc.blocking import PointType

from pymc_torus._kernels.density.conditional import draw_radii
from pymc_torus._kernels.independent import table as independent
from pymc_torus._kernels.mixture import mixture as kernels
from pymc_torus._kernels.mixture.layout import Layout
from pymc_torus._kernels.mixture.markov import NO_ROW, Markov, draw_states, filter_states
from pymc_torus._kernels.mixture.members import new_members, new_tables
from pymc_torus._kernels.mixture.weights import Weights, load_transitions
from pymc_torus._kernels.runtime.random import new_stream
from pymc_torus._kernels.runtime.routines import Pinned
from pymc_torus._kernels.table.wiring import CONCENTRATION, Marginal
from pymc_torus._kernels.target import run_density
from pymc_torus._kinds.mixture.densities import Densities, as_odds, draw_labels
from pymc_torus._kinds.term import Term

# Many components never give independent draws, and would always take the most sweeps. So a draw has a budget, in cells
# scored under a component, with so many for each block's move. It is about 3 ms, but allows a few sweeps anyway.
_CELLS_PER_DRAW, _CELLS_PER_BLOCK, _SWEEP_LIMITS = 250_000, 2000, (6, 16)
_CELLS_PER_SLOT = 15  # of a score or a transition matrix that the tape computes row by row, at each leapfrog step


class DirichletVariable(NamedTuple):
    """One that the weights or the transitions depend on."""

    name: str  # of its value variable
    concentration_slots: np.ndarray


class LatentState(NamedTuple):
    labels: np.ndarray  # of the rows, as the layout has them
    states: np.ndarray  # of a Markov chain's nodes
    relative_radii: np.ndarray


class MixtureTerm(Term):
    """The labels and radii are private to it. To PyMC and to other steps they are integrated out."""

    routines = (kernels.density, kernels.refresh, kernels.rescale)
    scales = 0
    can_jump = has_own_search = True

    def __init__(
        self, layout: Layout, weights: Weights, markov: Markov, dirichlets: Sequence[DirichletVariable]
    ) -> None:
        tables = new_tables(layout)
        self._tables = [Pinned(table, independent.TABLE) for table in tables]
        addresses = [table.address for table in self._tables]
        members = new_members(layout, tables, addresses, independent.density(), independent.refresh())
        self.mixture = kernels.new_mixture(layout, members, weights, markov)
        self.state = Pinned(self.mixture, kernels.MIXTURE)
        self.dirichlets = dirichlets
        self.densities = Densities(layout)
        self.labels = members.labels
        self.count, self.rows = self.densities.count, self.densities.rows
        self.cells = self.count * layout.cells.seen.size
        self.slots = np.unique(np.concatenate([self.slots_of(part) for part in self.parts]))
        self.note_new_labels()

    @property
    def parts(self) -> range:
        """The weights, then each component."""
        return range(kernels.WEIGHTS, self.count)

    @property
    def sizes(self) -> np.ndarray:
        """How many rows each component has."""
        return np.diff(self.mixture.members.first)

    @property
    def cov_slots(self) -> Sequence[np.ndarray]:
        return list(self.mixture.layout.components.cov_slots)

    @property
    def most_sweeps(self) -> int:  # type: ignore[override]
        blocks = self.count + (self.count + 1 if self.mixture.markov.row.size else 2)
        cells = self.cells * np.mean(self.sizes > 0) + _CELLS_PER_BLOCK * blocks
        scores, markov = self.mixture.layout.components.density_slots, self.mixture.markov
        cells += _CELLS_PER_SLOT * (np.unique(scores).size + markov.transition[1:].size)
        return int(np.clip(_CELLS_PER_DRAW // cells, *_SWEEP_LIMITS))

    def slots_of(self, part: int) -> np.ndarray:
        if part == kernels.WEIGHTS:
            return self.mixture.weights.slots.ravel()
        own = self.mixture.layout.components
        arrays = (own.slots[part, : 2 + own.has_phase], own.density_slots[part], own.cov_slots[part])
        return np.unique(np.concatenate([slots.ravel() for slots in arrays]))

    def note_new_labels(self) -> None:
        kernels.note_new_labels(self.state.address)

    def read(self, point: PointType, *, fresh: bool) -> None:
        """The point holds none of the state. A chain starts with every row in the first component."""
        if fresh:
            self.restore(LatentState(labels=np.zeros(()), states=np.zeros(()), relative_radii=np.ones(())))

    def write(self, point: PointType, rng: np.random.Generator) -> None:
        """The point holds none of the state."""

    def save(self) -> LatentState:
        return LatentState(self.labels.copy(), self.mixture.markov.states.copy(), self.mixture.radii.relative.copy())

    def restore(self, saved: LatentState) -> None:
        self.labels[:] = saved.labels
        self.mixture.markov.states[:] = saved.states
        self.mixture.radii.relative[:] = saved.relative_radii
        self.note_new_labels()

    def load(self, values: np.ndarray) -> float:
        return 0.0

    def log_marginal(self, values: np.ndarray) -> float:
        return run_density(kernels.density(), self.state.address, values, np.zeros(values.size))

    def estimate(
        self, values: np.ndarray, stream: np.ndarray, particles: int, keep: bool
    ) -> tuple[np.ndarray, LatentState]:
        return np.array([self.log_marginal(values)]), self.save()

    def _weigh(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The labels' odds and their log scales. A Markov chain is filtered, and its odds are left unweighted."""
        weights, markov = self.mixture.weights, self.mixture.markov
        log_densities = self.densities.all(values, np.zeros((self.count, 1)), np.inf, precise=True)
        if not markov.row.size:
            with np.errstate(divide="ignore"):
                return as_odds(log_densities + np.log(values[weights.slots])[weights.vector_of].T)
        load_transitions(weights, values, markov)
        odds, log_scales = as_odds(log_densities)
        filter_states(markov, odds)
        return odds, log_scales

    def redraw(self, values: np.ndarray, rng: np.random.Generator) -> None:
        """Draw the labels and radii afresh, as is needed once another step has moved the parameters."""
        markov, stream = self.mixture.markov, new_stream(rng)
        odds, _ = self._weigh(values)
        if markov.row.size:
            draw_states(markov, stream)
            self.labels[markov.row[markov.row != NO_ROW]] = markov.states[markov.row != NO_ROW]
        else:
            self.labels[:] = draw_labels(odds, rng)
        self.note_new_labels()

        numbers, own = np.arange(self.count), self.mixture.layout.components
        rows, _ = self.densities.latent_rows(values, numbers, numbers[:, None] == self.labels)
        kappa = values[own.slots[:, CONCENTRATION, :, 0]] * (own.marginal == Marginal.PROJECTED)
        relative = draw_radii(stream, rows) / np.sqrt(kappa**2 + 2.0)[rows.which]
        self.mixture.radii.relative[:, self.mixture.members.rows] = relative.T
