"""Stochastic EM on some of a mixture's components, and a score by which the search compares its results.

It takes the rows as independent, and the labels' shares as the weights.
"""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from scipy.special import gammaln, xlogy

from pymc_torus._kernels.mixture import mixture as kernels
from pymc_torus._kinds.mixture.term import MixtureTerm
from pymc_torus._sampling.schemes.mixture.blocks import ComponentBlock, PinnedBlock
from pymc_torus._sampling.schemes.sweeper import Sweeper

_FIRST_CLIMBS = 6  # from the initial values to a component's rows
_CLIMBS_PER_CURVATURE = 4  # after those, where a metric must be measured
_MARGIN = 8.0  # in nats: a component that cannot come this close to a row's density gets only a bound there
_LOWEST = -600.0  # a log density, so that no row is impossible


class Fitter:
    def __init__(
        self, sweeper: Sweeper, term: MixtureTerm, components: Sequence[ComponentBlock], x: np.ndarray
    ) -> None:
        self.problem, self.term, self.x, self._stream = sweeper.problem, term, x, sweeper.stream
        self._home, self._components, groups = x.copy(), components, self.problem.groups[term]
        self._blocks: list[tuple[PinnedBlock, set[int]]] = [(block, {block.k}) for block in components]
        self._blocks += [(PinnedBlock(sweeper, target), users) for target, users in groups.shared]
        concentrations = [self.problem.values[own.concentration_slots] for own in groups.conjugates.values()]
        self._concentration = np.min(concentrations, axis=0) if concentrations else np.ones(term.count)
        self.densities = np.zeros((term.count, term.rows))
        self._log_volumes = np.zeros(len(self._blocks))

    def save(self, components: Collection[int]) -> Any:
        """All that fitting these components can change."""
        touched = self._touched(components)
        return (
            self.x.copy(),
            self.problem.save_latent_state(),
            touched,
            self.densities[touched],
            self._log_volumes.copy(),
        )

    def restore(self, saved: Any) -> None:
        self.x[:], latent, touched, self.densities[touched], self._log_volumes = saved
        self.problem.restore_latent_state(latent)
        self.problem.load_parameters(self.x)

    def _touched(self, components: Collection[int]) -> np.ndarray:
        """These, and any that share a parameter with them."""
        shared = [own for _, own in self._blocks if not own.isdisjoint(components)]
        return np.array(sorted(set(components).union(*shared)), dtype=np.int64)

    def assign(self, labels: np.ndarray) -> None:
        """A row that moves gets typical radii."""
        self.term.mixture.radii.relative[:, np.flatnonzero(labels != self.term.labels)] = 1.0
        self.term.labels[:] = labels
        self.term.note_new_labels()

    def restart(self, components: Collection[int], offsets: np.ndarray | float = 0.0) -> None:
        """Climb from the initial values, plus ``offsets``, to the components' rows."""
        self.term.mixture.radii.relative[:, np.flatnonzero(np.isin(self.term.labels, list(components)))] = 1.0
        self.term.note_new_labels()
        blocks = [block for block, own in self._blocks if not own.isdisjoint(components)]
        for block in blocks:
            if block in self._components:
                before = self.x[block.coordinates]
                self.x[block.coordinates] = (self._home + offsets)[block.coordinates]
                if not np.isfinite(self.problem.load_parameters(self.x, block.target)):
                    self.x[block.coordinates] = before
            block.aim(self.x)
        for block in blocks * _FIRST_CLIMBS:
            block.climb(self.x)

    def fit(self, components: Collection[int], iterations: int) -> None:
        """Let these components trade rows, and follow them."""
        term, chosen = self.term, np.isin(np.arange(self.term.count), list(components))
        blocks = [(i, block) for i, (block, own) in enumerate(self._blocks) if not own.isdisjoint(components)]
        for iteration in range(iterations):
            term.mixture.shares[:] = term.sizes * chosen
            if term.mixture.shares.any():
                kernels.run_refresh(kernels.refresh(), term.state.address, self.problem.values, self._stream, False)
            for _, block in blocks:
                block.climb(self.x, remeasure=iteration % _CLIMBS_PER_CURVATURE == 0)
        for i, block in blocks:
            self._log_volumes[i] = block.log_volume()
        self._update_densities(self._touched(components))

    def _update_densities(self, components: np.ndarray) -> None:
        term, values = self.term, self.problem.values
        self.densities[components] = 0.0
        components = components[term.sizes[components] > 0]
        if not components.size:
            return
        out = term.densities.bounds(values, components)
        own = components[:, None] == term.labels
        out[own] = term.densities.rough(values, components, own)
        self.densities[components] = np.exp(np.maximum(out, _LOWEST)) * own
        with np.errstate(divide="ignore"):
            level = np.log(term.sizes @ self.densities) - _MARGIN
        close = (out + np.log(term.sizes[components, None]) > level) & ~own
        out[close] = term.densities.rough(values, components, close)
        self.densities[components] = np.exp(np.maximum(out, _LOWEST))

    def score(self) -> float:
        """The log posterior mass of this mode, by Laplace's method, up to a constant."""
        sizes = self.term.sizes
        log_likelihood = np.log(sizes @ self.densities).sum()
        weights_volume = (gammaln(sizes + self._concentration) - xlogy(sizes, sizes)).sum()
        return self.problem.load_parameters(self.x) + log_likelihood + weights_volume + self._log_volumes.sum()
