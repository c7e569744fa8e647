"""True angles set beside predictive draws of them, cell by cell and by label."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pymc_torus._table.labels import SERIES, find_rows, levels_along, levels_of, schema_on
from pymc_torus._table.route import angle_labels, axial_positions, named_after_its_angle, with_fitted_index
from pymc_torus._table.schema import Schema
from pymc_torus._table.values import as_floats, radians_of, to_frame

_SAMPLE_DIMS = ("chain", "draw", "sample")


class Paired(NamedTuple):
    like: Any  # the container of the true angles, whose labels the scores take
    truth: np.ndarray  # radians
    draws: np.ndarray  # (draws, *truth.shape)
    periods: np.ndarray  # broadcast against the truth


def pair(observed: Any, draws: Any, axial: Any, units: str | None) -> Paired:
    """``axial`` and ``units`` are as for ``crps``. Where they are None, the schema on the draws says."""
    schema, angle_dim = schema_on(draws)
    if schema is not None and schema.linear and angle_dim in draws.dims:
        draws = draws.isel({angle_dim: ~draws.get_index(angle_dim).isin([own.name for own in schema.linear])})
    observed = to_frame(observed) if isinstance(observed, xr.Dataset) else observed
    labelled = observed if schema is None else named_after_its_angle(schema, observed)
    if schema is not None and isinstance(observed, pd.DataFrame):
        labelled = with_fitted_index(schema, observed)
        labelled = labelled[angle_labels(schema, labelled)]
        observed = observed[labelled.columns]
    truth = radians_of("observed", observed, units or (schema.units if schema else "radians"))
    if isinstance(draws, xr.DataArray):
        draws = _select(labelled, truth.ndim, draws, schema, angle_dim)
    x = _stacked(draws, truth)
    if axial is not None:
        return Paired(observed, truth, x, _given_periods(axial, observed, truth))
    periods = np.array(2 * np.pi) if schema is None else _stored_periods(schema, str(angle_dim), draws, observed)
    # An attribute outlives arithmetic, and draws that the user has doubled are axes no longer.
    is_halved = (np.abs(x) <= periods / 2).all(axis=0)
    return Paired(observed, truth, x, np.where(is_halved, periods, 2 * np.pi))


def linear_names(observed: Any, draws: Any) -> list[str]:
    """Those of the true values that are of linear columns: a table's, or the one that a single column is."""
    schema, angle_dim = schema_on(draws)
    if schema is None:
        return []
    if isinstance(observed, pd.DataFrame | xr.Dataset):
        names = list(observed)
    else:
        names = np.ravel(draws[angle_dim]).tolist() if angle_dim in draws.coords else []
        names = names if len(names) == 1 else [getattr(observed, "name", None)]
    return [column.name for column in schema.linear if column.name in map(str, names)]


def pair_linear(observed: Any, draws: xr.DataArray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The true values of a linear column, and its draws."""
    schema, angle_dim = schema_on(draws)
    if schema is not None and isinstance(observed, pd.DataFrame):
        observed = with_fitted_index(schema, observed).rename(columns=str)[name]
    truth, draws = as_floats(observed), draws.sel({angle_dim: name}) if angle_dim in draws.dims else draws
    return truth, _stacked(_select(observed, truth.ndim, draws, None, None), truth)


def _stacked(draws: Any, truth: np.ndarray) -> np.ndarray:
    x = as_floats(draws)
    if x.ndim <= truth.ndim or x.shape[x.ndim - truth.ndim :] != truth.shape or not x.size:
        raise ValueError(
            f"draws must have shape (draws, *{truth.shape}), with the draws first, but has shape {x.shape}."
        )
    return x.reshape(-1, *truth.shape)


def _given_periods(axial: Any, observed: Any, truth: np.ndarray) -> np.ndarray:
    if isinstance(axial, bool | np.bool_):
        return np.array(np.pi if axial else 2 * np.pi)
    labels = _axes(observed)[-1] if truth.ndim > 1 and _axes(observed) else pd.RangeIndex(truth.shape[-1])
    return np.where(np.isin(range(len(labels)), list(axial_positions(axial, labels))), np.pi, 2 * np.pi)


def _stored_periods(schema: Schema, angle_dim: str, draws: xr.DataArray, observed: Any) -> np.ndarray:
    if len(set(schema.periods)) == 1:
        return np.array(schema.periods[0])
    if angle_dim not in draws.coords:
        if (j := schema.find(getattr(observed, "name", None))) is None:
            raise ValueError("The draws no longer say which angle they are of. Say whether it is an axis, with axial=.")
        return np.array(schema.periods[j])
    names = draws[angle_dim]
    periods = names.copy(data=np.reshape([schema.periods[schema.position(x)] for x in names.values.flat], names.shape))
    cell_dims = draws.dims[draws.ndim - np.ndim(observed) :]
    return periods.values.reshape([draws.sizes[dim] if dim in names.dims else 1 for dim in cell_dims])


def _axes(observed: Any) -> list[pd.Index]:
    if isinstance(observed, xr.DataArray):
        return [observed.get_index(dim) for dim in observed.dims]
    return observed.axes if isinstance(observed, pd.DataFrame | pd.Series) else []


def _select(
    observed: Any, ndim: int, draws: xr.DataArray, schema: Schema | None, angle_dim: str | None
) -> xr.DataArray:
    """``draws`` with its sample dimensions first, and its cells in the order of ``observed``."""
    draws = draws.transpose(*(dim for dim in draws.dims if dim in _SAMPLE_DIMS), ...)
    cell_dims = [dim for dim in draws.dims if dim not in _SAMPLE_DIMS]
    if schema is not None and ndim == 1 and len(cell_dims) == 2 and angle_dim in cell_dims:  # one column of the table
        if (j := schema.find(getattr(observed, "name", None))) is not None:
            draws = draws.sel({angle_dim: schema.names[j]})
        elif draws.sizes[angle_dim] == 1:
            draws = draws.squeeze(angle_dim)
    if isinstance(observed, xr.DataArray) and set(observed.dims) <= set(draws.dims):
        draws = draws.transpose(..., *observed.dims)
    elif isinstance(observed, xr.DataArray) and observed.ndim == 2 and observed.dims[0] == angle_dim:
        draws = draws.transpose(..., *cell_dims[::-1])
    for dim, labels in zip(draws.dims[::-1], _axes(observed)[::-1], strict=False):
        if schema is not None and dim == angle_dim and all(schema.find(label) is not None for label in labels):
            labels = schema.names[[schema.position(label) for label in labels]]
        draws = draws.isel({dim: _positions(labels, draws, dim)})
    return draws


def _positions(labels: pd.Index, draws: xr.DataArray, dim: Any) -> np.ndarray:
    """Where along ``dim`` each label is. Position stands in for labels only where one side has none."""
    wanted, own, size = levels_of(labels), levels_along(draws, dim), draws.sizes[dim]
    is_forecast = dim == "step" and "time" in draws.coords
    series = draws.attrs.get(SERIES) if is_forecast and len(wanted) == 2 else None
    if series is not None and (others := [name for name in labels.unique(0) if str(name) != series]):
        raise ValueError(
            f"The forecast is of series {series}, but the observed angles have rows of {others[0]}. "
            "Score each series against its own forecast."
        )
    levels = min(len(wanted), len(own))  # the series may be left out, where the times alone tell the rows apart
    wanted, own = wanted[-levels:], own[-levels:]
    for among in [own, levels_of(draws.get_index(dim))] if is_forecast else [own]:
        found = find_rows(wanted, among)
        if found is not None and (found >= 0).all():
            return found
    if any(len(levels) == 1 and np.array_equal(levels[0], np.arange(len(levels[0]))) for levels in (wanted, own)):
        return np.arange(size)
    if is_forecast and own[0].dtype.kind == "i" and len(labels) == size:  # from a history that had no times
        return wanted[0].argsort().argsort()
    if found is None:
        raise ValueError(
            f"The labels along {dim!r} repeat, so they cannot tell which draws go with which observed angle. Give "
            "the same rows in the same order as were drawn, or give each row a label of its own."
        )
    absent = labels[find_rows(wanted, own) < 0]  # type: ignore[operator]
    raise ValueError(f"The observed angles have labels that the draws lack along {dim!r}, such as {absent[0]}.")
