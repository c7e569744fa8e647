"""The linear columns of a table, as graphs with their values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorVariable

from pymc_torus._clock import Clock
from pymc_torus._distributions.checks import value_of
from pymc_torus._distributions.linear.families import FAMILIES
from pymc_torus._distributions.linear.law import Law, draw_scores
from pymc_torus._kinds.covariates import varies
from pymc_torus._kinds.draws import Draws
from pymc_torus._table.linear import LinearColumn


@dataclass(frozen=True, eq=False)
class LinearColumns:
    """It is false if there are none."""

    columns: tuple[LinearColumn, ...]
    laws: tuple[Law, ...]
    values: np.ndarray  # (rows, columns), NaN where unknown

    @classmethod
    def of(cls, model: pm.Model, variables: Sequence[TensorVariable], rows: int) -> "LinearColumns":
        values = np.empty((rows, len(variables)))
        for j, rv in enumerate(variables):
            if (own := value_of(model.rvs_to_values[rv])).shape != (rows,):
                raise ValueError(
                    f"{rv.name!r} has {own.size} values, but its angles now have {rows} rows. Build the model again "
                    "for the new table; or to score or fill in new rows, use log_predictive or predict."
                )
            values[:, j] = own
        laws = tuple(rv.owner.op.split(rv.owner.inputs)[0] for rv in variables)
        return cls(tuple(rv.owner.op.column for rv in variables), laws, values)

    def __len__(self) -> int:
        return len(self.columns)

    @property
    def params(self) -> list[TensorVariable]:
        return [x for law in self.laws for x in law.params.values()]

    @property
    def varies_by_row(self) -> bool:
        return not all(x.type.broadcastable[0] for x in self.params)

    def with_params(self, params: Sequence[Any]) -> "LinearColumns":
        remaining = iter(params)
        return replace(self, laws=tuple(law.mapped(lambda _: next(remaining)) for law in self.laws))

    def rewritten(self, rewrite: Callable[[Sequence[Variable]], list[TensorVariable]]) -> "LinearColumns":
        return self.with_params(rewrite(self.params)) if self else self

    def with_values(self, values: np.ndarray) -> "LinearColumns":
        return replace(self, values=values)

    def blank(self, rows: int) -> "LinearColumns":
        return self.with_values(np.full((rows, len(self)), np.nan))

    def take_rows(self, rows: np.ndarray) -> "LinearColumns":
        return self.with_params([x[rows] if varies(x) else x for x in self.params]).with_values(self.values[rows])

    def lone_log_densities(self) -> TensorVariable:
        """(rows, components or 1), summed over the columns."""
        first, *others = (law.lone_log_densities(own) for law, own in zip(self.laws, self.values.T, strict=True))
        return sum(others, first)

    def log_densities(self, clock: Clock) -> TensorVariable:
        """(rows,), where there are no components."""
        pairs = zip(self.laws, self.values.T, strict=True)
        return pt.add(*(law.log_densities(own, clock.order, clock.steps) for law, own in pairs), 0.0)

    def log_validity(self) -> TensorVariable | float:
        tests = [pt.all(test) for law in self.laws for test in law.validity()]
        return pt.where(pt.all(pt.stack(tests)), 0.0, -np.inf) if tests else 0.0

    def standard_values(self) -> np.ndarray:
        """On the scale on which terms add, less their centre and over their width. A zero is −inf."""
        standard = np.empty(self.values.shape)
        for j, (column, own) in enumerate(zip(self.columns, self.values.T, strict=True)):
            centre, width = column.centre_and_width(own)
            standard[:, j] = (column.on_its_scale(own) - centre) / width
        return standard

    def standard_params(self, count: int) -> TensorVariable:
        """(components, columns, 2), averaged over the rows: the mean and the log of the spread, on that scale."""
        found = []
        for column, law, own in zip(self.columns, self.laws, self.values.T, strict=True):
            centre, width = column.centre_and_width(own)
            level = ((pt.log(law.mean) if column.is_positive else law.mean) - centre) / width
            log_spread = pt.log(law.second) / FAMILIES[law.family].power - np.log(width)
            found.append(pt.stack([x.mean(axis=0) + np.zeros(count) for x in (level, log_spread)], axis=-1))
        return pt.stack(found, axis=1) if found else pt.zeros((count, 0, 2))


class LinearFiller:
    """Draws the unknown values. The graphs must be in the form that ``draws`` takes, with any ``extra`` inputs."""

    def __init__(self, draws: Draws, linear: LinearColumns, count: int, *extra: Variable) -> None:
        self._linear, self._count = linear, count
        pairs = zip(linear.laws, linear.values.T, strict=True)
        scores = [law.scores(own)[:, 0] for law, own in pairs if law.lag is not None]
        self._function = draws.function([*linear.params, *scores], *extra) if np.isnan(linear.values).any() else None

    def __call__(
        self, draw: int, labels: np.ndarray, rng: np.random.Generator, clock: Clock | None = None, *extra: np.ndarray
    ) -> np.ndarray:
        """A memory needs the ``clock``."""
        if self._function is None:
            return self._linear.values
        outputs, filled = self._function(draw, *extra), self._linear.values.copy()
        known_scores = iter(outputs[len(self._linear.params) :])
        for law, values in zip(self._linear.with_params(outputs).laws, filled.T, strict=True):
            law, gaps = law.of_labels(labels, self._count), np.isnan(values)
            if law.lag is None or clock is None:
                scores = rng.standard_normal(values.size)
            else:
                scores = np.where(gaps, np.nan, next(known_scores))
                scores[clock.order] = draw_scores(scores[clock.order], law.lag[clock.order], clock.steps, rng)
            values[gaps] = law.mapped(lambda x, gaps=gaps: x[gaps]).values_of(scores[gaps])  # type: ignore[misc]
        return filled
