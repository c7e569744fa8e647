"""An observed ``pm.Mixture`` of TPNs or CTPNs."""

from collections.abc import Callable, Iterator, Sequence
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

from pymc_torus._distributions.checks import known_value
from pymc_torus._distributions.table_checks import check_table
from pymc_torus._kernels.mixture.markov import Markov, new_markov
from pymc_torus._kernels.mixture.weights import Weights, new_weights
from pymc_torus._kernels.runtime.random import new_stream
from pymc_torus._kinds.covariates import check_rows
from pymc_torus._kinds.draws import Draws
from pymc_torus._kinds.likelihood import Margin
from pymc_torus._kinds.linear import LinearColumns, LinearFiller
from pymc_torus._kinds.mixture.alignment import align
from pymc_torus._kinds.mixture.components import ComponentPlan, can_batch, rewrite_batches
from pymc_torus._kinds.mixture.convergence import find_doubts
from pymc_torus._kinds.mixture.densities import draw_labels
from pymc_torus._kinds.mixture.filling import Filler
from pymc_torus._kinds.mixture.mixed import Mixed
from pymc_torus._kinds.mixture.number import describe_number, in_use, weights_of
from pymc_torus._kinds.mixture.term import DirichletVariable, MixtureTerm
from pymc_torus._kinds.term import Lowering
from pymc_torus._table.observations import Observations


class MixtureRows(Mixed):
    @staticmethod
    def matches(model: pm.Model, rv: TensorVariable) -> bool:
        if not isinstance(rv.owner.op, MixtureRV) or rv.ndim != 2 or model.rvs_to_values[rv].ndim != 2:
            return False
        return can_batch(rv.owner.inputs[2:]) and known_value(model.rvs_to_values[rv]) is not None

    def margins(self, draws: Draws) -> tuple[TensorVariable, list[Margin]]:
        batches, (weight,) = rewrite_batches(self.batches, [self.weight], draws.symbolic)
        margins, first = [], 0
        for link, params, size in batches:
            margins += [Margin(f, slice(first, first + size), at, own) for f, at, own in link.groups(params[:-1])]
            first += size
        return weight, margins

    # Sampling.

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
        batches, others = rewrite_batches(self.batches, [*self._sampled_vectors(), *concentrations], in_values)
        linear = self.linear.rewritten(in_values)
        check_rows(linear.params, len(observed))
        plan = ComponentPlan(batches, observed, linear)

        def build(slots: Sequence[np.ndarray], first_scale: int) -> MixtureTerm:
            remaining = iter(slots)
            layout, order = plan.lay_out(remaining)
            weights, markov = self._lay_out_labels([next(remaining) for _ in self.vectors], order)
            names = [self.model.rvs_to_values[rv].name for rv in dirichlets]
            return MixtureTerm(layout, weights, markov, list(map(DirichletVariable, names, remaining)))

        return Lowering([*plan.outputs, *others], linear.log_validity(), build)

    def _sampled_vectors(self) -> list[TensorVariable]:
        """As much of ``vectors`` as the sampler needs on its tape."""
        return self.vectors

    def _lay_out_labels(self, slots: Sequence[np.ndarray], order: np.ndarray) -> tuple[Weights, Markov]:
        by_row = self._by_row(slots[0], len(self.observed())).T
        vectors, vector_of = np.unique(by_row, axis=0, return_inverse=True)
        none = np.zeros(0, dtype=np.int64)
        return new_weights(vectors, vector_of.ravel()[order]), new_markov(none, none, self.count)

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

    def log_densities(self, draws: Draws, table: Observations | None) -> Iterator[np.ndarray]:
        return self.lone_row_log_densities(draws, self.values(table), self.linear_in(draws, table), precise=True)

    def _probabilities(self, draws: Draws, table: Observations | None) -> Iterator[np.ndarray]:
        lone = self._lone_odds(draws, self.values(table), self.linear_in(draws, table))
        return ((odds / odds.sum(axis=0)).T for _, odds, _ in lone)

    def classify(self, draws: Draws, table: Observations | None) -> xr.DataArray:
        mean = sum(self._probabilities(draws, table)) / len(draws)
        return xr.DataArray(mean, {"component": self.component_labels}, ["row", "component"])

    # Drawing.

    def _draw_labels(
        self,
        draws: Draws,
        table: Observations | None,
        angles: np.ndarray,
        linear: LinearColumns | None,
        rng: np.random.Generator,
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Each draw, and labels given ``angles`` and any ``linear`` values, which have the rows of ``table``."""
        return ((draw, draw_labels(odds, rng)) for draw, odds, _ in self._lone_odds(draws, angles, linear))

    def _fill(
        self,
        draws: Draws,
        table: Observations | None,
        angles: np.ndarray,
        linear: LinearColumns | None,
        rng: np.random.Generator,
    ) -> Iterator[np.ndarray]:
        filler, stream = None, new_stream(rng)
        fill_linear = LinearFiller(draws, linear, self.count) if linear else None
        for draw, labels in self._draw_labels(draws, table, angles, linear, rng):  # which checks the shapes first
            filler = filler or Filler(draws, rewrite_batches(self.batches, [], draws.symbolic)[0], angles)
            filled = filler(draw, labels, stream)
            yield np.hstack([filled, fill_linear(draw, labels, rng)]) if fill_linear else filled

    def complete(self, draws: Draws, table: Observations | None, rng: np.random.Generator) -> Iterator[np.ndarray]:
        return self._fill(draws, table, self.values(table), self.linear_in(draws, table), rng)

    def replicate(self, draws: Draws, rng: np.random.Generator) -> Iterator[np.ndarray]:
        return self._fill(draws, None, np.full(self.observed().shape, np.nan), None, rng)

    def replicate_with_linear(self, draws: Draws, rng: np.random.Generator) -> Iterator[np.ndarray]:
        angles = np.full(self.observed().shape, np.nan)
        return self._fill(draws, None, angles, self.linear_in(draws, None).blank(len(angles)), rng)
