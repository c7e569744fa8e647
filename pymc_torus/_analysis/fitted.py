"""A model's graphs, evaluated draw by draw over its posterior."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.logprob.basic import transformed_conditional_logp
from pymc.logprob.utils import replace_rvs_by_values
from pymc.pytensorf import rewrite_pregrad
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors, graph_inputs
from pytensor.tensor import TensorVariable
from rich.console import Console
from rich.progress import track

from pymc_torus._compat import get_group, groups
from pymc_torus._distributions.checks import known_shape, known_value, value_of
from pymc_torus._distributions.core import Latent, TorusRV
from pymc_torus._kernels.density.log_density import log_density
from pymc_torus._kernels.density.row import as_rows
from pymc_torus._provenance import find_model
from pymc_torus._sampling.tape.engine import Evaluator


class Fitted:
    """A posterior and its model. Draws are numbered through the chains, from 0 to ``size``."""

    def __init__(self, idata: Any, model: pm.Model | None, draws: int | None = None) -> None:
        """With ``draws``, each chain is thinned to that many."""
        self.idata, self.posterior, model = idata, get_group(idata, "posterior"), find_model(idata, model)
        if model is None:
            raise ValueError("This needs the model that was fitted. Pass model=, or call it inside `with model:`.")
        self.model: pm.Model = model
        if draws is not None:
            if draws < 1:
                raise ValueError(f"draws must be at least 1, not {draws!r}.")
            total = self.posterior.sizes["draw"]
            self.posterior = self.posterior.isel(draw=np.linspace(0, total - 1, min(draws, total)).astype(int))
        self.shape = (self.posterior.sizes["chain"], self.posterior.sizes["draw"])
        self.size = self.shape[0] * self.shape[1]
        self.inputs = {rv: rv.type(name=rv.name) for rv in self.model.free_RVs}
        values = dict(self.model.rvs_to_values) | self.inputs
        self._mapping = {"rvs_to_values": values, "rvs_to_transforms": dict.fromkeys(values)}

    def draws_of(self, name: str) -> np.ndarray:
        if name not in self.posterior:
            raise ValueError(
                f"The posterior has no draws of {name!r}, which the model needs. Pass the model that was fitted, "
                "and do not leave its free variables out of var_names."
            )
        draws = self.posterior[name].transpose("chain", "draw", ...).values
        return draws.reshape(self.size, *draws.shape[2:])

    def function(self, outputs: Sequence[Variable], *extra: Variable) -> Callable[..., list[np.ndarray]]:
        """``outputs`` as a function of a draw's number and of ``extra`` inputs, whose shapes must be static."""
        needed = set(graph_inputs(outputs))
        draws = {var: self.draws_of(var.name) for var in self.inputs.values() if var in needed}
        examples = {var: values[0] for var, values in draws.items()} | {var: np.zeros(var.type.shape) for var in extra}
        evaluate = Evaluator(examples, outputs)
        return lambda draw, *values: evaluate(*(own[draw] for own in draws.values()), *values)

    def each_draw(self, description: str, progressbar: bool) -> Iterable[int]:
        return track(range(self.size), description, console=Console(stderr=True)) if progressbar else range(self.size)

    def angles_variable(self, var_name: str | None) -> TensorVariable:
        """The observed TPN or CTPN, or mixture of them, that is meant."""
        own = set(self.model.basic_RVs)
        found = {
            rv.name: rv
            for rv in self.model.observed_RVs
            if any(
                var.owner and isinstance(var.owner.op, TorusRV)
                for var in ancestors([rv], own - {rv})
                if var not in own - {rv}
            )
        }
        if var_name in found or (var_name is None and len(found) == 1):
            return found[var_name or next(iter(found))]
        if not found:
            raise ValueError("The model has no observed TPN or CTPN.")
        raise ValueError(f"Choose the observed angles with var_name=, from: {', '.join(found)}.")

    def observed(self, rv: TensorVariable) -> xr.DataArray:
        """The angles that were fitted, with their labels."""
        for group in {"observed_data", "constant_data"}.intersection(groups(self.idata)):
            for name, saved in get_group(self.idata, group).items():
                var = self.model.named_vars.get(name)
                now = None if var is None else known_value(self.model.rvs_to_values.get(var, var))
                if now is not None and not np.array_equal(np.atleast_1d(now), np.atleast_1d(saved), equal_nan=True):
                    raise ValueError(
                        f"The model's {name!r} is not what was fitted. Pass the fitted model with its data restored; "
                        "for new rows, use predict."
                    )
        return self.label(rv, value_of(self.model.rvs_to_values[rv]))

    def dims(self, rv: TensorVariable) -> Sequence[str]:
        if rv.name in self.model.named_vars_to_dims:
            return self.model.named_vars_to_dims[rv.name]
        if isinstance(rv.owner.op, TorusRV) and rv.ndim <= 2:
            return ("row", "angle")[-rv.ndim :]
        return [f"{rv.name}_dim_{i}" for i in range(rv.ndim)]

    def columns(self, rv: TensorVariable) -> pd.Index:
        labels = self.model.coords.get(self.dims(rv)[-1])
        return pd.Index(range(rv.type.shape[-1] or known_shape(rv)[-1] or 0) if labels is None else labels)

    def label(self, rv: TensorVariable, values: np.ndarray) -> xr.DataArray:
        """``values``, whose axes are the leading ones of ``rv``, with the model's dims and coords."""
        coords = []
        for dim, length in zip(self.dims(rv), values.shape, strict=False):
            labels = self.model.coords.get(dim) or ()
            coords.append((dim, list(labels) if len(labels) == length else np.arange(length)))
        return xr.DataArray(values, coords=coords)

    def over_draws(self, values: np.ndarray, like: xr.DataArray) -> xr.DataArray:
        coords = {"chain": self.posterior["chain"].values, "draw": self.posterior["draw"].values, **like.coords}
        return xr.DataArray(values.reshape(*self.shape, *like.shape), dims=["chain", "draw", *like.dims], coords=coords)

    def varies_by_row(self, rv: TensorVariable) -> bool:
        """Whether the density of one row, given alone, comes out with a value for each row."""
        row = pt.zeros((1, len(self.columns(rv))))
        return known_shape(self._logp(rv, row)) != (1,)

    def _logp(self, rv: TensorVariable, angles: Any) -> TensorVariable:
        """With whatever rows the parameters have, not those of the data."""
        inputs = replace_rvs_by_values(rv.owner.inputs, **self._mapping)
        return pm.logp(rv.owner.op(*inputs), angles)

    def params(self, rv: TensorVariable, shape: tuple[int, ...]) -> list[TensorVariable]:
        """The parameters of a TPN or CTPN, which must suit angles of this shape."""
        op = rv.owner.op
        for param, core in zip(op.dist_params(rv.owner), op.ndims_params, strict=True):
            rows = known_shape(param)[: param.ndim - core]
            if len(rows) >= len(shape) or any(a not in (1, b) for a, b in zip(rows[::-1], shape[-2::-1], strict=False)):
                raise ValueError(
                    f"The model's parameters vary over rows of shape {rows}, but the angles have shape {shape}. "
                    "Set the covariates of the new rows with pm.set_data first."
                )
        return replace_rvs_by_values(op.dist_params(rv.owner), **self._mapping)

    def latent(self, rv: TensorVariable, angles: np.ndarray) -> Latent:
        return rv.owner.op.latent(pt.constant(angles), *self.params(rv, angles.shape))

    def log_densities(
        self, rv: TensorVariable, angles: np.ndarray | None, draws: Iterable[int]
    ) -> Iterator[np.ndarray]:
        """The log density of ``rv`` at ``angles``, or at its data, under each draw."""
        if isinstance(rv.owner.op, TorusRV):  # this way nothing is compiled
            angles = value_of(self.model.rvs_to_values[rv]) if angles is None else angles
            function = self.function(self.latent(rv, angles))
            for draw in draws:
                *latent, log_jacobian = function(draw)
                rows = as_rows(*latent)
                yield log_density(rows, rows.angles[:0], False).logp.reshape(angles.shape[:-1]) + log_jacobian
            return
        logp = transformed_conditional_logp([rv], **self._mapping) if angles is None else [self._logp(rv, angles)]
        function = self.function(rewrite_pregrad(logp))
        yield from (function(draw)[0] for draw in draws)
