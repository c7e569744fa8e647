"""The components of a mixture as graphs, and their layout for the kernels."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorVariable

from pymc_torus._distributions.checks import known_shape
from pymc_torus._distributions.core import TorusRV
from pymc_torus._distributions.ctpn import Copula
from pymc_torus._distributions.link import Link, Phased
from pymc_torus._kernels.mixture.layout import Layout, new_layout
from pymc_torus._kinds.columns import ColumnPlan
from pymc_torus._kinds.covariates import varies
from pymc_torus._kinds.linear import LinearColumns


class Batch(NamedTuple):
    """Components that share a link. Each parameter has the axes (rows or 1, components or 1), then its own."""

    link: Link
    params: list[TensorVariable]  # the last is cov
    size: int

    @property
    def varies_by_row(self) -> bool:
        return not all(param.type.broadcastable[0] for param in self.params)

    @property
    def row_counts(self) -> set[int | None]:
        """Of the parameters that vary by row, with the covariates as they are now."""
        return {known_shape(param)[0] for param in self.params if not param.type.broadcastable[0]}

    def take_rows(self, rows: np.ndarray) -> "Batch":
        return self._replace(params=[p[rows] if varies(p) else p for p in self.params])

    def split(self) -> list["Batch"]:
        """One batch for each component."""
        shared = [param.type.broadcastable[1] for param in self.params]
        return [
            Batch(self.link, [p[:, 0 if same else k][:, None] for p, same in zip(self.params, shared, strict=True)], 1)
            for k in range(self.size)
        ]


def _batch_params(dist: TensorVariable, alone: bool) -> list[TensorVariable]:
    """``alone`` says that it is the only one, and so has an axis over the components already."""
    op, params = dist.owner.op, []
    for param, core in zip(op.dist_params(dist.owner), op.ndims_params, strict=True):
        param = param if alone else pt.expand_dims(param, param.ndim - core)
        params.append(pt.atleast_Nd(param, n=2 + core))
    return params


def can_batch(dists: Sequence[TensorVariable]) -> bool:
    """Whether each of the components, as ``pm.Mixture`` holds them, is a TPN or CTPN with one cov for all rows."""
    if not all(dist.owner and isinstance(dist.owner.op, TorusRV) for dist in dists):
        return False
    return all(_batch_params(dist, len(dists) == 1)[-1].type.broadcastable[0] for dist in dists)


def find_batches(dists: Sequence[TensorVariable], count: int) -> list[Batch]:
    return [Batch(dist.owner.op.link, _batch_params(dist, len(dists) == 1), count // len(dists)) for dist in dists]


def rewrite_batches(
    batches: Sequence[Batch], others: Sequence[TensorVariable], rewrite: Callable[[Sequence[Variable]], list[Variable]]
) -> tuple[list[Batch], list[TensorVariable]]:
    """Rewrite the batches' graphs and some others together, so that they go on sharing what they share."""
    graphs = iter(rewrite([*(param for batch in batches for param in batch.params), *others]))
    return [batch._replace(params=[next(graphs) for _ in batch.params]) for batch in batches], list(graphs)


def _is_planned_whole(link: Link) -> bool:
    """Whether ``ColumnPlan`` treats a batch of this link as well as it does each component."""
    link = link.plain if isinstance(link, Phased) else link
    return not isinstance(link, Copula) or all(family.name == "WrappedCauchy" for family in link.families)


class ComponentPlan:
    """What the components need evaluated for one table of ``angles``, and their layout once that has slots.

    The kernels know nothing of ``linear`` columns but their log density in each row under each component.
    """

    def __init__(self, batches: Sequence[Batch], angles: np.ndarray, linear: LinearColumns | None = None) -> None:
        for rows in {rows for batch in batches for rows in batch.row_counts} - {1, None, len(angles)}:
            raise ValueError(
                f"The components' parameters vary over {rows} rows, but there are {len(angles)} rows of angles. "
                "Set the covariates of the new rows with pm.set_data first."
            )
        self._angles = angles
        self._batches = [
            own for batch in batches for own in ([batch] if _is_planned_whole(batch.link) else batch.split())
        ]
        # One row stands for all, unless the parameters differ between rows or the graph has to see the data.
        self._plans = self._plan(angles if any(batch.varies_by_row for batch in batches) else angles[:1])
        self._supplies_density = any(isinstance(plan.row_log_density, Variable) for plan in self._plans)
        if self._supplies_density:
            self._plans = self._plan(angles)
        self._linear = linear.standard_values() if linear and not np.isnan(linear.values).all() else None
        scores = None if linear is None or self._linear is None else linear.lone_log_densities()
        self._supplies_density |= scores is not None
        self.outputs, first = [pt.zeros(())], 0
        for batch, plan in zip(self._batches, self._plans, strict=True):
            density = plan.row_log_density
            if scores is not None:
                own = scores if scores.type.broadcastable[1] else scores[:, first : first + batch.size]
                density = own + density if isinstance(density, Variable) else own
            self.outputs += [batch.params[-1], pt.as_tensor(density), *plan.outputs]
            first += batch.size

    def _plan(self, angles: np.ndarray) -> list[ColumnPlan]:
        return [
            ColumnPlan(batch.link, batch.params[:-1], np.repeat(angles[:, None], batch.size, axis=1))
            for batch in self._batches
        ]

    def lay_out(self, slots: Iterator[np.ndarray]) -> tuple[Layout, np.ndarray]:
        """Take the slots of ``outputs``. Also returns the rows' order in the layout."""
        zero, (n, d) = next(slots), self._angles.shape
        marginals, columns, densities, covs = [], [], [], []
        for batch, plan in zip(self._batches, self._plans, strict=True):
            covs += list(np.broadcast_to(next(slots)[0], (batch.size, d, d)))
            densities += list(np.broadcast_to(next(slots), (n * self._supplies_density or 1, batch.size)).T)
            own = plan.slots([next(slots) for _ in plan.outputs])
            columns += list(own.reshape(len(own), -1, batch.size, d).transpose(2, 0, 1, 3))
            marginals += [plan.marginal] * batch.size
        parameters = max(map(len, columns))  # a component with no phase, beside one that has it, gets 0
        columns = [np.pad(own, [(0, parameters - len(own)), (0, 0), (0, 0)], constant_values=zero) for own in columns]
        density_slots = np.array(densities)[:, : n * self._supplies_density]
        return new_layout(
            self._angles, np.array(marginals), np.array(columns), density_slots, np.array(covs), self._linear
        )
