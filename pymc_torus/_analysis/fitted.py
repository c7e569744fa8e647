"""A result together with the model that made it. This is the only way from one to the other."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from pymc_torus._analysis.alignment import align, needs_aligning
from pymc_torus._compat import from_groups, get_group, groups, shallow_copy
from pymc_torus._distributions.checks import known_value
from pymc_torus._formula.design import Design
from pymc_torus._kinds.draws import Draws
from pymc_torus._kinds.likelihood import Likelihood
from pymc_torus._kinds.mixture.alignment import is_as_sampled
from pymc_torus._kinds.registry import likelihoods_of, single_angles_of
from pymc_torus._models.stored import rebuild_model
from pymc_torus._provenance import TOKEN, origin, remember
from pymc_torus._recipe.recipe import OBSERVED, recipe_of
from pymc_torus._table.labels import label_coords
from pymc_torus._table.observations import Observations

_ROUNDING = 1e-12  # a model that was built again may have computed its design on another machine


def own_model(idata: Any) -> pm.Model | None:
    """The model that made ``idata``, if this process remembers it or the result describes it."""
    model = origin(idata)
    if model is None and (model := rebuild_model(idata)) is not None:
        posterior = idata["posterior"]
        posterior.attrs = posterior.attrs | {TOKEN: remember(model)}  # a slice shares its dict with the whole result
    return model


def find_model(idata: Any, model: pm.Model | None) -> pm.Model:
    """``model``, or else the result's own. Only where that is not known does the model in context stand in."""
    get_group(idata, "posterior")
    found = model or own_model(idata) or pm.Model.get_context(error_if_none=False)
    if found is None:
        raise ValueError("This needs the model that was fitted. Pass model=, or call it inside `with model:`.")
    return found


def aligned(idata: Any, model: pm.Model | None) -> Any:
    """``idata``, or a copy in which the labels of any components mean the same in every draw."""
    has_components = "component" in get_group(idata, "posterior").dims  # only then is a model worth building again
    model = model or (own_model(idata) if has_components else origin(idata))
    if model is not None and needs_aligning(idata, model):
        align(idata := shallow_copy(idata), model)
    return idata


def _in_the_models_order(idata: Any, model: pm.Model) -> Any:
    """``idata``, or a copy in which any coordinate that the user has reordered is as the model has it."""
    datasets, is_changed = {name: get_group(idata, name) for name in groups(idata)}, False
    for name, dataset in datasets.items():
        for dim in model.coords.keys() & dataset.indexes.keys():
            found, wanted = dataset.indexes[dim], pd.Index(model.coords[dim] or (), tupleize_cols=False)
            if found.is_unique and not found.equals(wanted) and len(wanted) and wanted.isin(found).all():
                datasets[name], is_changed = datasets[name].isel({dim: found.get_indexer(wanted)}), True
            elif name == "posterior" and len(found) < len(wanted) and found.isin(wanted).all():
                raise ValueError(f"This needs the whole result, but it has been cut along {dim!r}. Select afterwards.")
    return from_groups(datasets) if is_changed else idata


def reportable(idata: Any, model: pm.Model | None) -> Any:
    """``idata`` with its labels aligned, and without the spare components of a mixture whose number the data chose."""
    idata = aligned(idata, model)
    posterior = get_group(idata, "posterior")
    if "component" not in posterior.dims or (model := model or own_model(idata)) is None:
        return idata
    for likelihood in likelihoods_of(model) if is_as_sampled(posterior, model) else []:
        if (used := likelihood.components_in_use(Draws(posterior, model))) is not None:
            posterior = posterior.isel({dim: used for dim in posterior.dims if str(dim).endswith("component")})
    return from_groups({name: get_group(idata, name) for name in groups(idata)} | {"posterior": posterior})


class Fitted:
    def __init__(self, idata: Any, model: pm.Model | None, draws: int | None = None) -> None:
        """With ``draws``, each chain is thinned to that many."""
        self.model = find_model(idata, model)
        self.is_other_model = model is not None and model is not origin(idata)
        self.idata = aligned(_in_the_models_order(idata, self.model), self.model)
        self.draws = Draws.of_result(self.idata, self.model)
        if draws is not None:
            if draws < 1:
                raise ValueError(f"draws must be at least 1, not {draws!r}.")
            total = self.draws.shape[1]
            kept = np.linspace(0, total - 1, min(draws, total)).astype(int)
            self.draws = self.draws.with_posterior(self.draws.posterior.isel(draw=kept))
        self.tables = {likelihood.name: likelihood for likelihood in likelihoods_of(self.model)}
        self._singles = {likelihood.name: likelihood for likelihood in single_angles_of(self.model)}
        self.likelihoods = self.tables or self._singles  # those that are meant if none is named

    def likelihood(self, var_name: str | None) -> Likelihood:
        """The observed table of angles that is meant."""
        found = self.likelihoods
        if var_name is None and len(found) == 1:
            return next(iter(found.values()))
        if var_name in (every := self.tables | self._singles):
            return every[str(var_name)]
        if not found:
            raise ValueError("The model has no observed TPN or CTPN, nor any other distribution of angles.")
        raise ValueError(f"Choose the observed angles with var_name=, from: {', '.join(found)}.")

    def design(self, likelihood: Likelihood) -> Design | None:
        """That of the formulas, if ``build_model`` made this table's model from any."""
        recipe = recipe_of(self.model) if likelihood.name == OBSERVED else None
        return recipe.design if recipe else None

    def has_vector_link(self, likelihood: Likelihood) -> bool:
        """Whether the priors are on mean vectors, and not on μ and κ."""
        return self.design(likelihood) is not None and "Intercept" in self.model.named_vars

    def draws_for(self, likelihood: Likelihood, table: Observations | None, seed: Any = 0) -> Draws:
        """The draws, with the covariates of these rows. A group that was not fitted gets a fresh effect in each."""
        design = self.design(likelihood)
        if design is None or table is None:
            return self.draws
        data, posterior, rng = design.data(table), self.draws.posterior, np.random.default_rng(seed)
        for effect in design.effects():
            if effect.term.group and (new := data[effect.group_name].max() + 1 - len(design.groups(effect))) > 0:
                fitted = self.draws.of(effect.offset_name).reshape(*self.draws.shape, len(design.groups(effect)), -1)
                offsets = np.concatenate([fitted, rng.standard_normal((*self.draws.shape, new, fitted.shape[-1]))], 2)
                old = posterior[effect.offset_name].transpose("chain", "draw", ...)
                dims = ("chain", "draw", f"{effect.offset_name}_and_new", *old.dims[3:])
                posterior = posterior.assign({old.name: (dims, offsets.reshape(*offsets.shape[:3], *old.shape[3:]))})
        return self.draws.with_posterior(posterior).with_data(data)

    def check_data(self) -> None:
        """Refuse a model whose data are not those in the result, as after ``pm.set_data``."""
        for group in {"observed_data", "constant_data"}.intersection(groups(self.idata)):
            for name, saved in get_group(self.idata, group).items():
                var = self.model.named_vars.get(name)
                now = None if var is None else known_value(self.model.rvs_to_values.get(var, var))
                if now is not None and not _same(np.atleast_1d(now), np.atleast_1d(saved)):
                    raise ValueError(
                        f"The model's {name!r} is not what was fitted. Pass the fitted model with its data restored; "
                        "for new rows, use predict or log_predictive."
                    )

    def labelled(self, likelihood: Likelihood, table: Observations | None) -> xr.DataArray:
        """New rows, or for None the fitted ones, on the circle and with the model's dims and the user's labels."""
        if table is None:
            self.check_data()
            table, array = likelihood.table, self.label(likelihood.dims, likelihood.observed())
            array = array.assign_coords({array.dims[-1]: table.schema.names.tolist()})
        else:
            row_dim, angle_dim = ("row", *likelihood.dims)[-2:]
            rows = np.asarray(table.index.to_flat_index())
            array = xr.DataArray(table.angles, coords=[(row_dim, rows), (angle_dim, table.schema.names)])
        if array.ndim != 2 or table.is_unlabelled:
            return array
        return array.assign_coords(label_coords(str(array.dims[0]), table.index, array.get_index(array.dims[0])))

    def with_linear(self, likelihood: Likelihood, table: Observations | None) -> xr.DataArray:
        """As ``labelled``, with any linear columns after the angles."""
        array, rows = self.labelled(likelihood, table), likelihood.table if table is None else table
        if not rows.schema.linear:
            return array
        wide = array.isel({array.dims[-1]: np.zeros(len(rows.schema.explained), dtype=int)}).copy(data=rows.explained)
        return wide.assign_coords({array.dims[-1]: rows.schema.explained})

    def label(self, dims: Sequence[str], values: np.ndarray) -> xr.DataArray:
        """``values``, whose axes are the leading ones of ``dims``, with the model's coords."""
        coords = []
        for dim, length in zip(dims, values.shape, strict=False):
            labels = self.model.coords.get(dim) or ()
            coords.append((dim, list(labels) if len(labels) == length else np.arange(length)))
        return xr.DataArray(values, coords=coords)

    def over_draws(self, values: np.ndarray | Iterator[np.ndarray], like: xr.DataArray) -> xr.DataArray:
        """An array for each draw, labelled by chain and draw and then as ``like`` is."""
        if not isinstance(values, np.ndarray):
            arrays, values = values, np.empty((len(self.draws), *like.shape))
            for place, array in zip(values.reshape(len(values), -1), arrays, strict=True):
                place[:] = np.ravel(array)
        coords = {dim: self.draws.posterior[dim].values for dim in ("chain", "draw")} | dict(like.coords)
        return xr.DataArray(values.reshape(*self.draws.shape, *like.shape), coords, ["chain", "draw", *like.dims])


def row_labels(table: xr.DataArray) -> xr.DataArray:
    """Something with the shape and the labels of a table's rows."""
    return table.isel({table.dims[-1]: 0}, drop=True)


def _same(now: np.ndarray, saved: np.ndarray) -> bool:
    return now.shape == saved.shape and np.allclose(now, saved, rtol=_ROUNDING, atol=_ROUNDING, equal_nan=True)
