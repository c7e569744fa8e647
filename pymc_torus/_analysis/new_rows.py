"""Rows that were not fitted, put into the form of those that were."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_torus._analysis.fitted import Fitted
from pymc_torus._data.carried import in_radians
from pymc_torus._distributions.checks import check_observed_angles, value_of
from pymc_torus._kinds.likelihood import Likelihood
from pymc_torus._models.build import ready_made
from pymc_torus._models.table import index_by_series, time_attrs


def _series_column(fitted: Fitted, angles: pd.DataFrame) -> Any:
    """The column of ``angles`` that the model was told separates its series, if there is one."""
    record = ready_made(fitted.model)
    name = record.rows.names[0] if record is not None and record.rows.nlevels > 1 else None
    return name if name in angles.columns else None


def new_table(fitted: Fitted, likelihood: Likelihood, angles: Any) -> pd.DataFrame:
    """With named columns put in the fitted order, absent ones left missing, and axes doubled."""
    columns, attrs = fitted.columns(likelihood), time_attrs(angles)
    if isinstance(angles, pd.DataFrame):
        angles = index_by_series(angles, _series_column(fitted, angles))
    angles = in_radians(angles)
    if isinstance(angles, xr.DataArray | xr.Dataset):
        angles = angles.to_pandas()
    if isinstance(angles, pd.Series):
        angles = angles.to_frame() if angles.name in columns else angles.to_frame().T
    if isinstance(angles, pd.DataFrame) and not pd.api.types.is_integer_dtype(columns):
        if len(unknown := angles.columns.difference(columns)):
            raise ValueError(f"The model has no angle {unknown[0]!r}. Its angles are: {', '.join(map(str, columns))}.")
        angles = angles.reindex(columns=columns)
    check_observed_angles("angles", angles)
    values = np.atleast_2d(value_of(angles))
    if values.ndim != 2 or values.shape[1] != len(columns) or not len(values):
        raise ValueError(f"angles must have shape (rows, {len(columns)}), with NaN where unknown, not {values.shape}.")
    index = angles.index if isinstance(angles, pd.DataFrame) else None
    table = pd.DataFrame(values * fitted.multiples(likelihood), index, columns)
    table.attrs.update(attrs)
    return table


def labelled(fitted: Fitted, likelihood: Likelihood, table: pd.DataFrame | None) -> xr.DataArray:
    """A new table, or for None the fitted one, with the model's dims."""
    if table is None:
        return fitted.observed(likelihood)
    row_dim, angle_dim = ("row", *fitted.dims(likelihood.angles))[-2:]
    rows = np.asarray(table.index.to_flat_index())
    return xr.DataArray(table.to_numpy(), coords=[(row_dim, rows), (angle_dim, table.columns)])


def row_labels(table: xr.DataArray) -> xr.DataArray:
    """Something with the shape and the labels of a table's rows."""
    return table.isel({table.dims[-1]: 0}, drop=True)
