"""An observed ``pm.Mixture`` of TPNs or CTPNs."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.distributions.mixture import MixtureRV
from pymc.logprob.transforms import SimplexTransform
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.basic import DirichletRV

from pymc_torus._distributions.checks import known_shape, known_value
from pymc_torus._distributions.table_checks import check_table
from pymc_torus._kernels.mixture.markov import Markov, new_markov
from pymc_torus._kernels.mixture.weights import Weights, new_weights
from pymc_torus._kernels.runtime.random import new_stream
from pymc_torus._kinds.draws import Draws
from pymc_torus._kinds.likelihood import Likelihood, Margin
from pymc_torus._kinds.mixture.alignment import align
from pymc_torus._kinds.mixture.components import Batch, ComponentPlan, can_batch, find_batches, rewrite_batches
from pymc_torus._kinds.mixture.convergence import find_doubts
from pymc_torus._kinds.mixture.densities import as_odds, draw_labels
from pymc_torus._kinds.mixture.evaluated import Evaluated
from pymc_torus._kinds.mixture.filling import Filler
from pymc_torus._kinds.mixture.number import describe_number, in_use, weights_of
from pymc_torus._kinds.mixture.term import DirichletVariable, MixtureTerm
from pymc_torus._kinds.term import Lowering
from pymc_torus._recipe.recipe import OBSERVED, Recipe, recipe_of
from pymc_torus._table.observations import Observations

_MARGIN = 12.0  # in nats: a component that cannot come this close to a row's best is not worth a density


class MixtureRows(Likelihood):
    has_components = True
    noun = "component"
    _vector_count = 1  # the op's inputs are a generator, so many probability arrays, and the components

    @staticmethod
    def matches(model: pm.Model, rv: TensorVariable) -> bool:
        if not isinstance(rv.owner.op, MixtureRV) or rv.ndim != 2 or model.rvs_to_values[rv].ndim != 2:
            return False
        return can_batch(rv.owner.inputs[2:]) and known_value(model.rvs_to_values[rv]) is not None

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

    def margins(self, draws: Draws) -> tuple[TensorVariable, list[Margin]]:
        batches, (weight,) = rewrite_batches(self.batches, [self.weight], draws.symbolic)
        margins, first = [], 0
        for link, params, size in batches:
            margins += [Margin(f, slice(first, first + size), at, own) for f, at, own in link.groups(params[:-1])]
            first += size
        return weight, margins

    # Sampling.

    @property
    def params(self) -> Sequence[TensorVariable]:
        dists = self.angles.owner.inputs[1 + self._vector_count :]
        return [*self.vectors, *(param for dist in dists for param in dist.owner.op.dist_params(dist.owner))]

    def can_lower(self) -> bool:
        return True

    def lower(self, in_values: Callable[[Sequence[Variable]], list[TensorVariable]]) -> Lowering:
        observed, above = self.observed(), set(ancestors(self.vectors))
        check_table(self.name, observed, self.batches[0].params[-1].type.shape[-1])
        dirichlets = [
            rv
            for rv in self.model.free_RVs
            if rv in above
            and isinstance(rv.owner.op, DirichletRV)
            and isinstance(self.model.rvs_to_transforms[rv], SimplexTransform)
        ]
        concentrations = [rv.owner.op.dist_params(rv.owner)[0] for rv in dirichlets]
        batches, others = rewrite_batches(self.batches, [*self.vectors, *concentrations], in_values)
        plan = ComponentPlan(batches, observed)

        def build(slots: Sequence[np.ndarray], first_scale: int) -> MixtureTerm:
            remaining = iter(slots)
            layout, order = plan.lay_out(remaining)
            weights, markov = self._lay_out_labels([next(remaining) for _ in self.vectors], order)
            names = [self.model.rvs_to_values[rv].name for rv in dirichlets]
            return MixtureTerm(layout, weights, markov, list(map(DirichletVariable, names, remaining)))

        return Lowering([*plan.outputs, *others], 0.0, build)

    def _lay_out_labels(self, slots: Sequence[np.ndarray], order: np.ndarray) -> tuple[Weights, Markov]:
        by_row = self._by_row(slots[0], len(self.observed())).T
        vectors, vector_of = np.unique(by_row, axis=0, return_inverse=True)
        none = np.zeros(0, dtype=np.int64)
        return new_weights(vectors, vector_of.ravel()[order]), new_markov(none, none, self.count)

    def _by_row(self, weights: np.ndarray, rows: int) -> np.ndarray:
        """As (components, rows)."""
        if weights.shape not in [(self.count,), (1, self.count), (rows, self.count)]:
            raise ValueError(
                f"The weights have shape {weights.shape}, but there are {rows} rows and {self.count} components. Give "
                "one weight for each component. If they depend on covariates, set those of new rows with pm.set_data."
            )
        return np.broadcast_to(weights, (rows, self.count)).T

    # Tidying and reporting a result.

    def align(self, idata: Any) -> None:
        align(self, idata)

    def convergence(self, idata: Any, general: Callable[[], list[str]]) -> list[str]:
        return find_doubts(self, idata, general)

    def components_in_use(self, draws: Draws) -> np.ndarray | None:
        if not self.chooses_number:
            return None
        shares = in_use(self, weights_of(self, draws)).mean(axis=0)
        return np.flatnonzero(shares >= min(0.5, shares.max()))

    def notes(self, draws: Draws) -> list[str]:
        return describe_number(self, draws)

    # Scoring.

    def evaluate(self, draws: Draws, angles: np.ndarray, vectors: Sequence[TensorVariable]) -> Evaluated:
        return Evaluated(draws, *rewrite_batches(self.batches, vectors, draws.symbolic), angles)

    def _lone_odds(
        self, draws: Draws, angles: np.ndarray, *, precise: bool = False
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Each draw, its odds of each label given a row alone, and their log scales."""
        evaluated = self.evaluate(draws, angles, [self.weight])
        for draw in draws:
            with np.errstate(divide="ignore"):
                log_weights = self._by_row(np.log(evaluated.load(draw)[0]), len(angles))
            yield draw, *as_odds(log_weights + evaluated.log_densities(log_weights, _MARGIN, precise=precise))

    def lone_row_log_densities(self, draws: Draws, rows: np.ndarray, *, precise: bool = False) -> Iterator[np.ndarray]:
        """Unless ``precise``, to about 0.01 nats, which is enough for a figure or a check."""
        return (scales + np.log(odds.sum(axis=0)) for _, odds, scales in self._lone_odds(draws, rows, precise=precise))

    def log_densities(self, draws: Draws, table: Observations | None) -> Iterator[np.ndarray]:
        return self.lone_row_log_densities(draws, self.values(table), precise=True)

    def varies_by_row(self, draws: Draws) -> bool:
        return not all(self.weight.type.broadcastable[:-1]) or any(batch.varies_by_row for batch in self.batches)

    def _probabilities(self, draws: Draws, table: Observations | None) -> Iterator[np.ndarray]:
        return ((odds / odds.sum(axis=0)).T for _, odds, _ in self._lone_odds(draws, self.values(table)))

    def classify(self, draws: Draws, table: Observations | None) -> xr.DataArray:
        mean = sum(self._probabilities(draws, table)) / len(draws)
        return xr.DataArray(mean, {"component": self.component_labels}, ["row", "component"])

    # Drawing.

    def _draw_labels(
        self, draws: Draws, table: Observations | None, angles: np.ndarray, rng: np.random.Generator
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Each draw, and labels given ``angles``, which have the rows of ``table``."""
        return ((draw, draw_labels(odds, rng)) for draw, odds, _ in self._lone_odds(draws, angles))

    def _fill(
        self, draws: Draws, table: Observations | None, angles: np.ndarray, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        filler, stream = None, new_stream(rng)
        for draw, labels in self._draw_labels(draws, table, angles, rng):  # which checks the shapes first
            filler = filler or Filler(draws, rewrite_batches(self.batches, [], draws.symbolic)[0], angles)
            yield filler(draw, labels, stream)

    def complete(self, draws: Draws, table: Observations | None, rng: np.random.Generator) -> Iterator[np.ndarray]:
        return self._fill(draws, table, self.values(table), rng)

    def replicate(self, draws: Draws, rng: np.random.Generator) -> Iterator[np.ndarray]:
        return self._fill(draws, None, np.full(self.observed().shape, np.nan), rng)
