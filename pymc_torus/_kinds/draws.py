"""A model's graphs, evaluated draw by draw over its posterior."""

import copy
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.logprob.basic import transformed_conditional_logp
from pymc.logprob.utils import replace_rvs_by_values
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors, graph_inputs
from pytensor.tensor import TensorVariable
from rich.console import Console
from rich.progress import track

from pymc_torus._compat import get_group, groups
from pymc_torus._distributions.checks import known_shape
from pymc_torus._kinds.covariates import replace_data
from pymc_torus._tape.engine import Evaluator


class Draws:
    """A posterior's draws, numbered through the chains. Iterating gives the numbers of those in use."""

    def __init__(
        self, posterior: xr.Dataset, model: pm.Model, fitted_data: dict[str, np.ndarray] | None = None
    ) -> None:
        """``fitted_data`` holds the model's ``pm.Data`` and observed values as they were when it was sampled."""
        self.posterior, self.model, self.fitted_data = posterior, model, fitted_data or {}
        self._data: dict[str, np.ndarray] = {}  # that stand in for the model's own
        self.shape = (posterior.sizes["chain"], posterior.sizes["draw"])
        self.numbers = np.arange(self.shape[0] * self.shape[1])
        self._activity: str | None = None
        self._inputs = {rv: rv.type(name=rv.name) for rv in model.free_RVs}
        values = dict(model.rvs_to_values) | self._inputs
        self._mapping = {"rvs_to_values": values, "rvs_to_transforms": dict.fromkeys(values)}

    @classmethod
    def of_result(cls, idata: Any, model: pm.Model) -> "Draws":
        saved = [get_group(idata, name) for name in ("observed_data", "constant_data") if name in groups(idata)]
        data = {str(name): array.values for group in saved for name, array in group.items()}
        return cls(get_group(idata, "posterior"), model, data)

    def __len__(self) -> int:
        return self.numbers.size

    def __iter__(self) -> Iterator[int]:
        numbers = self.numbers.tolist()
        return iter(track(numbers, self._activity, console=Console(stderr=True)) if self._activity else numbers)

    def showing(self, activity: str, progressbar: bool) -> "Draws":
        """The same draws, with a progress bar while they are gone through."""
        shown = copy.copy(self)
        shown._activity = activity if progressbar else None
        return shown

    def spread(self, count: int) -> "Draws":
        """At most ``count`` of the draws, evenly spaced."""
        fewer = copy.copy(self)
        fewer.numbers = self.numbers[np.unique(np.linspace(0, len(self) - 1, count).astype(int))]
        return fewer

    def with_posterior(self, posterior: xr.Dataset) -> "Draws":
        """Other draws, of the same model and data."""
        return Draws(posterior, self.model, self.fitted_data).with_data(self._data)

    def with_data(self, data: dict[str, np.ndarray]) -> "Draws":
        """The same draws, with other values for some of the model's ``pm.Data``. The model itself is not changed."""
        changed = copy.copy(self)
        changed._data = self._data | data
        return changed

    def as_fitted(self) -> "Draws":
        """The same draws with the data of the fit, whatever ``pm.set_data`` has done since."""
        return self.with_data(self.fitted_data)

    def of(self, name: str) -> np.ndarray:
        """All of a variable's draws, to be indexed by their numbers."""
        if name not in self.posterior:
            raise ValueError(
                f"The posterior has no draws of {name!r}, which the model needs. Pass the model that was fitted, "
                "and do not leave its free variables out of var_names."
            )
        draws = self.posterior[name].transpose("chain", "draw", ...).values
        return draws.reshape(self.shape[0] * self.shape[1], *draws.shape[2:])

    def symbolic(self, graphs: Sequence[Variable]) -> list[TensorVariable]:
        """Expressions in the model's variables, in the form that ``function`` takes."""
        return replace_data(replace_rvs_by_values(graphs, **self._mapping), self._data)

    def log_density_graph(self, rv: TensorVariable) -> TensorVariable:
        """That of an observed variable at its data, in the same form."""
        above = set(ancestors(rv.owner.outputs))  # PyMC would otherwise derive the density of every variable
        needed = {key: {var: x for var, x in own.items() if var in above} for key, own in self._mapping.items()}
        return replace_data(transformed_conditional_logp([rv], **needed), self._data)[0]

    def params(self, rv: TensorVariable, shape: tuple[int, ...]) -> list[TensorVariable]:
        """The parameters of a distribution of rows, in the same form. They must suit angles of this shape."""
        op = rv.owner.op
        for param, core in zip(replace_data(op.dist_params(rv.owner), self._data), op.ndims_params, strict=True):
            rows = known_shape(param)[: param.ndim - core]
            if len(rows) >= len(shape) or any(a not in (1, b) for a, b in zip(rows[::-1], shape[-2::-1], strict=False)):
                raise ValueError(
                    f"The model's parameters vary over rows of shape {rows}, but the angles have shape {shape}. "
                    "Set the covariates of the new rows with pm.set_data first."
                )
        return self.symbolic(op.dist_params(rv.owner))

    def function(self, outputs: Sequence[Variable], *extra: Variable) -> Callable[..., list[np.ndarray]]:
        """``outputs`` as a function of a draw's number and of ``extra`` inputs, whose shapes must be static."""
        needed = set(graph_inputs(outputs))
        draws = {var: self.of(var.name) for var in self._inputs.values() if var in needed}
        examples = {var: values[0] for var, values in draws.items()} | {var: np.zeros(var.type.shape) for var in extra}
        evaluate = Evaluator(examples, outputs)
        return lambda draw, *values: evaluate(*(own[draw] for own in draws.values()), *values)
