"""The parts of an observed mixture or hidden Markov model, and the density of a lone row under them.

This is all that aligning its labels, counting its components and judging its convergence need of it.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from pymc_torus._distributions.checks import known_shape
from pymc_torus._kinds.draws import Draws
from pymc_torus._kinds.likelihood import Likelihood
from pymc_torus._kinds.linear import LinearColumns
from pymc_torus._kinds.mixture.components import Batch, find_batches, rewrite_batches
from pymc_torus._kinds.mixture.densities import as_odds
from pymc_torus._kinds.mixture.evaluated import Evaluated
from pymc_torus._recipe.recipe import OBSERVED, Recipe, recipe_of

_MARGIN = 12.0  # in nats: a component that cannot come this close to a row's best is not worth a density


class Mixed(Likelihood):
    has_components = True
    noun = "component"
    _vector_count = 1  # the op's inputs are a generator, so many probability arrays, and the components

    @cached_property
    def batches(self) -> list[Batch]:
        return find_batches(self.angles.owner.inputs[1 + self._vector_count :], self.count)

    @cached_property
    def count(self) -> int:
        dists = self.angles.owner.inputs[1 + self._vector_count :]
        return len(dists) if len(dists) > 1 else self.weight.type.shape[-1] or known_shape(dists[0])[-2] or 0

    @property
    def vectors(self) -> list[TensorVariable]:
        return self.angles.owner.inputs[1 : 1 + self._vector_count]

    @property
    def weight(self) -> TensorVariable:
        """The components' shares of a lone row."""
        return self.vectors[0]

    @property
    def component_labels(self) -> Sequence[Any]:
        labels = self.model.coords.get("component") or ()
        return list(labels) if len(labels) == self.count else range(self.count)

    @cached_property
    def recipe(self) -> Recipe | None:
        """That of ``build_model``, if it made this table's model or one that this was made from."""
        return recipe_of(self.model) if self.name == OBSERVED else None

    @cached_property
    def has_arbitrary_labels(self) -> bool:
        """Whether it is a ready-made mixture whose posterior nothing has changed, so that only chance numbers it."""
        return self.recipe is not None and not self.recipe.own_priors and self.recipe.has_same_posterior(self.model)

    @property
    def chooses_number(self) -> bool:
        """Whether the weights still have the sparse prior of ``components="auto"``."""
        is_free = not set(ancestors([self.weight])).isdisjoint(self.model.free_RVs)
        return is_free and self.recipe is not None and self.recipe.spec.components == "auto"

    @property
    def params(self) -> Sequence[TensorVariable]:
        dists = self.angles.owner.inputs[1 + self._vector_count :]
        return [*self.vectors, *(param for dist in dists for param in dist.owner.op.dist_params(dist.owner))]

    def varies_by_row(self, draws: Draws) -> bool:
        return not all(self.weight.type.broadcastable[:-1]) or any(batch.varies_by_row for batch in self.batches)

    def _by_row(self, weights: np.ndarray, rows: int) -> np.ndarray:
        """As (components, rows)."""
        if weights.shape not in [(self.count,), (1, self.count), (rows, self.count)]:
            raise ValueError(
                f"The weights have shape {weights.shape}, but there are {rows} rows and {self.count} components. Give "
                "one weight for each component. If they depend on covariates, set those of new rows with pm.set_data."
            )
        return np.broadcast_to(weights, (rows, self.count)).T

    def evaluate(
        self, draws: Draws, angles: np.ndarray, vectors: Sequence[TensorVariable], linear: LinearColumns | None = None
    ) -> Evaluated:
        return Evaluated(draws, *rewrite_batches(self.batches, vectors, draws.symbolic), angles, linear)

    def _lone_odds(
        self, draws: Draws, angles: np.ndarray, linear: LinearColumns | None, *, precise: bool = False
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Each draw, its odds of each label given a row alone, and their log scales."""
        evaluated = self.evaluate(draws, angles, [self.weight], linear)
        for draw in draws:
            with np.errstate(divide="ignore"):
                log_weights = self._by_row(np.log(evaluated.load(draw)[0]), len(angles))
            yield draw, *as_odds(log_weights + evaluated.log_densities(log_weights, _MARGIN, precise=precise))

    def lone_row_log_densities(
        self, draws: Draws, rows: np.ndarray, linear: LinearColumns | None = None, *, precise: bool = False
    ) -> Iterator[np.ndarray]:
        """Jointly with any ``linear`` values. Unless ``precise`` it is good to 0.01 nats, as a figure needs."""
        return (
            scales + np.log(odds.sum(axis=0))
            for _, odds, scales in self._lone_odds(draws, rows, linear, precise=precise)
        )
