"""What every kind of likelihood can be asked.

The sampler, the analyses, the figures and the command go through this class and test no types. Its own methods serve
any observed variable that is built from a TPN or CTPN, through PyMC's log density, or say what is not possible.

A ``table`` holds new rows, matched to the fitted ones. None stands for the fitted data. Iterators give one array for
each of ``draws``.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from pymc_torus._clock import Clock
from pymc_torus._distributions.checks import known_shape, value_of
from pymc_torus._distributions.core import TorusRV
from pymc_torus._distributions.data import as_given, rows_of
from pymc_torus._distributions.linear.variable import linear_variables
from pymc_torus._distributions.link import Link
from pymc_torus._distributions.univariate.family import Family
from pymc_torus._kinds.covariates import check_rows
from pymc_torus._kinds.draws import Draws
from pymc_torus._kinds.folds import deal_cells
from pymc_torus._kinds.linear import LinearColumns
from pymc_torus._kinds.term import Lowering
from pymc_torus._table.observations import Observations, have_same_steps
from pymc_torus._table.route import match_rows
from pymc_torus._table.schema import Schema


class Margin(NamedTuple):
    """The distribution that some single angles have in some components."""

    family: Family
    components: slice
    columns: slice
    params: list[TensorVariable]  # each broadcasts to (*rows, those components, those columns)


class Likelihood:
    """An observed table of angles in a model."""

    models_time = False  # whether a row depends on the rows before it
    has_components = False  # whether rows fall into components or states

    def __init__(self, model: pm.Model, angles: TensorVariable) -> None:
        self.model, self.angles = model, angles

    @staticmethod
    def matches(model: pm.Model, rv: TensorVariable) -> bool:
        others = set(model.basic_RVs) - {rv}
        own = (var for var in ancestors([rv], others) if var not in others)
        return any(var.owner and isinstance(var.owner.op, TorusRV) for var in own)

    @property
    def name(self) -> str:
        return self.angles.name

    def observed(self) -> np.ndarray:
        return value_of(self.model.rvs_to_values[self.angles])

    def values(self, table: Observations | None) -> np.ndarray:
        return self.observed() if table is None else table.angles

    @property
    def dims(self) -> Sequence[str]:
        """Those of the observed table, in what the analyses return."""
        rv = self.angles
        unnamed = ("row", "angle")[-rv.ndim :] if rv.ndim <= 2 else [f"{rv.name}_dim_{i}" for i in range(rv.ndim)]
        return self.model.named_vars_to_dims.get(rv.name, unnamed)

    @cached_property
    def table(self) -> Observations:
        """The rows that the model now observes, with all that is known of them."""
        angles = self.observed()
        rows = rows_of(self.model, self.angles, angles.reshape(-1, angles.shape[-1]), self._labels(angles.shape[-1]))
        return replace(rows, schema=replace(rows.schema, linear=self.linear.columns), linear=self.linear.values)

    @cached_property
    def linear_variables(self) -> list[TensorVariable]:
        return linear_variables(self.model, self.angles)

    @property
    def linear(self) -> LinearColumns:
        """The linear variables that are given these angles, with the values that the model observes."""
        return LinearColumns.of(self.model, self.linear_variables, len(self.observed()) if self.linear_variables else 0)

    def linear_in(self, draws: Draws, table: Observations | None) -> LinearColumns:
        """The same in the form that ``draws`` takes, with the values of ``table``."""
        if not self.has_components and any(rv.owner.op.split(rv.owner.inputs)[1] for rv in self.linear_variables):
            raise ValueError(
                f"This needs the components of {self.name!r} to be TPNs or CTPNs whose cov is the same in every row."
            )
        linear = self.linear.rewritten(draws.symbolic)
        check_rows(linear.params, len(self.values(table)))
        return linear.with_values((self.table if table is None else table).linear)

    def _labels(self, d: int) -> Sequence[Any]:
        labels = self.model.coords.get(self.dims[-1]) or ()
        return labels if len(labels) == d else range(d)

    @property
    def schema(self) -> Schema:
        return self.table.schema

    def match(self, data: Any) -> Observations:
        """New rows, from whatever form the user has them in."""
        return match_rows(self.schema, as_given(data))

    def clock(self, table: Observations | None = None) -> Clock:
        """That of the fitted rows, or of new ones counted in the fitted step."""
        fitted = self._fitted_clock
        return fitted if table is None else table.clock(like=fitted)

    @cached_property
    def _fitted_clock(self) -> Clock:
        op, rows = self.angles.owner.op, self.table
        built = getattr(op, "clock", None)
        if built is not None and built.order.size != len(rows):
            raise ValueError(
                f"{self.name!r} was built for {built.order.size} times, but now has {len(rows)} rows. "
                "Build the model again for the new table."
            )
        first = getattr(op, "rows", None)
        if built is not None and (rows.is_unlabelled or (first is not None and first.index.equals(rows.index))):
            return built
        now = rows.clock()  # pm.set_data may have brought other times
        if self.models_time and not have_same_steps(now, built or Clock.regular(len(rows))):
            raise ValueError(
                f"The times of {self.name!r} are now in another order, or have other gaps, than those that it was "
                "built for. Build the model again for the new table."
            )
        return now

    def locations(self) -> list[TensorVariable]:
        """Parameters that are angles, beyond those of any TPN or CTPN in the graph, which are found anyway."""
        return []

    def link_and_params(self, draws: Draws) -> tuple[Link, list[TensorVariable]] | None:
        """The link and its parameters in the form that ``draws`` takes, if there is just one. A mixture has several."""
        return None

    def margins(self, draws: Draws) -> tuple[TensorVariable, list[Margin]]:
        """A lone row's weights, (*rows, components), and what each of its angles then is. All may broadcast."""
        if (found := self.link_and_params(draws)) is None:
            raise ValueError(f"{self.name!r} is no TPN or CTPN, nor a mixture of them, so its density is not known.")
        groups = found[0].groups(found[1])
        return pt.ones(1), [Margin(family, slice(1), at, [p[..., None, :] for p in own]) for family, at, own in groups]

    # Sampling.

    @property
    def params(self) -> Sequence[TensorVariable]:
        """The graphs that the likelihood depends on. ``TorusStep`` takes the continuous variables above them."""
        return self.angles.owner.inputs

    @property
    def all_params(self) -> list[TensorVariable]:
        """With those of its linear variables."""
        return [*self.params, *self.linear.params]

    @property
    def in_kernels(self) -> list[TensorVariable]:
        """The model's variables whose log densities its term computes, and the tape must leave out."""
        return [self.angles, *self.latents, *(self.linear_variables if self.has_components else [])]

    @property
    def latents(self) -> list[TensorVariable]:
        """The model's free variables that belong to it, such as its radii. Its term holds them."""
        return []

    def can_lower(self) -> bool:
        """Whether the kernels can serve it."""
        return False

    def lower(self, in_values: Callable[[Sequence[Variable]], list[TensorVariable]]) -> Lowering:
        """``in_values`` rewrites graphs in terms of what is on the tape."""
        raise NotImplementedError

    # Tidying and reporting a result.

    def align(self, idata: Any) -> None:
        """Make the draws comparable with each other, in place. It must do no harm to do this twice."""

    def convergence(self, idata: Any, general: Callable[[], list[str]]) -> list[str]:
        """Doubts about convergence, in plain sentences. ``general`` gives those that any model would get."""
        return general()

    def components_in_use(self, draws: Draws) -> np.ndarray | None:
        """If the data chose how many components to use, the positions of those that are worth showing."""
        return None

    def notes(self, draws: Draws) -> list[str]:
        """Sentences to go under the summary."""
        return []

    # Scoring.

    def log_densities(self, draws: Draws, table: Observations | None) -> Iterator[np.ndarray]:
        """Each row's log density; where time is modelled, given the rows before it."""
        if table is None:
            return _evaluate(draws, draws.log_density_graph(self.angles))
        return _evaluate(draws, self._log_density_graph(draws, table.angles))

    def log_likelihood(self, draws: Draws) -> Iterator[np.ndarray]:
        """The fitted rows' terms as LOO needs them. A kind for which LOO would be wrong must raise a ValueError."""
        return self.log_densities(draws, None)

    def lone_row_log_densities(self, draws: Draws, rows: np.ndarray) -> Iterator[np.ndarray]:
        """The log density of each of ``rows`` with no other row known: the surface that figures draw."""
        return self.log_densities(draws, self.table.with_angles(rows))

    def varies_by_row(self, draws: Draws) -> bool:
        """Whether the parameters differ between rows, so that there is no single density of a lone row."""
        row = pt.zeros((1, self.observed().shape[-1]))
        return known_shape(self._log_density_graph(draws, row)) != (1,)

    def _log_density_graph(self, draws: Draws, angles: Any) -> TensorVariable:
        """With whatever rows the parameters have, not those of the data."""
        return pm.logp(self.angles.owner.op(*draws.symbolic(self.angles.owner.inputs)), angles)

    def classify(self, draws: Draws, table: Observations | None) -> xr.DataArray:
        """Each row's posterior probability of each component, (rows, component), with the components' labels."""
        raise ValueError(f"{self.name!r} has no components. Fit a mixture, with build_model(..., components=).")

    # Drawing.

    def complete(self, draws: Draws, table: Observations | None, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """The table with its unknown cells drawn given the known ones. What is in a known cell is not used.

        Here, in ``forecast`` and in ``predict_held_out``, a kind with components puts its linear columns after the
        angles; and its log densities include them. ``_analysis/linear.py`` adds those of any other kind.
        """
        raise ValueError(
            f"Conditional draws of {self.name!r} are not possible: they need a TPN or CTPN, or a mixture of them. "
            "pm.sample_posterior_predictive draws whole new rows."
        )

    def replicate(self, draws: Draws, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Fresh tables in place of the fitted one, with no cell missing."""
        predicted = draws.posterior.stack(sample=("chain", "draw")).isel(sample=draws.numbers)
        predicted = predicted.drop_vars(["sample", "chain", "draw"]).rename(sample="draw").expand_dims("chain")
        predicted = predicted.transpose("chain", "draw", ...).assign_coords(chain=[0], draw=np.arange(len(draws)))
        options = {"var_names": [self.name], "random_seed": rng, "progressbar": False, "return_inferencedata": False}
        return iter(pm.sample_posterior_predictive(predicted, self.model, **options)[self.name][0])

    def replicate_with_linear(self, draws: Draws, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """The same with the linear columns after the angles, from a kind with components."""
        raise NotImplementedError

    def forecast(
        self, draws: Draws, steps: int, history: Observations | None, rng: np.random.Generator, series: Any = None
    ) -> tuple[np.ndarray, pd.Index]:
        """Joint draws, (draws, steps, angles), of the rows after ``history`` or one of its series, and their times."""
        raise ValueError(
            f"The rows of {self.name!r} are independent, so the past says nothing of the coming ones. "
            "Fit a model of time, with build_model(..., serial=True)."
        )

    # Cross-validation.

    def folds(self, count: int, rng: np.random.Generator) -> list[np.ndarray]:
        """Masks of the observed cells that each of ``count`` fits holds out."""
        return deal_cells(~np.isnan(self.observed()), count, rng)

    def predict_held_out(
        self, draws: Draws, whole: Observations, held: np.ndarray, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """Tables with draws in the cells ``held``, which the fit has not seen. ``whole`` has their true values."""
        return self.complete(draws, None, rng)


def _evaluate(draws: Draws, graph: TensorVariable) -> Iterator[np.ndarray]:
    function = draws.function([graph])
    return (function(draw)[0] for draw in draws)
