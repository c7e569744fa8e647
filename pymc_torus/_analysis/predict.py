"""Posterior draws of unknown angles, given the known angles of their rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor import TensorVariable

from pymc_torus._analysis.fitted import Fitted
from pymc_torus._circle import wrap
from pymc_torus._distributions.checks import check_observed_angles, value_of
from pymc_torus._distributions.core import TorusRV
from pymc_torus._kernels.density.conditional import draw_missing, draw_radii
from pymc_torus._kernels.density.row import Rows, as_rows
from pymc_torus._kernels.runtime.random import new_stream
from pymc_torus._machine import physical_memory


def complete(
    fitted: Fitted, rv: TensorVariable, table: xr.DataArray, random_seed: Any, progressbar: bool
) -> xr.DataArray:
    """``table`` under each draw, with its NaN cells drawn given the others."""
    if not isinstance(rv.owner.op, TorusRV):
        raise ValueError(
            f"Conditional draws need a TPN or CTPN, and {rv.name!r} is a mixture. "
            "pm.sample_posterior_predictive draws whole new rows."
        )
    needed = 8 * fitted.size * table.size
    if needed > physical_memory() / 2:
        raise ValueError(
            f"{fitted.size:,} draws of {table.size:,} cells would take {needed / 1e9:.0f} GB. Keep fewer draws a chain "
            "with draws=, or predict fewer rows at a time."
        )
    angles, missing = wrap(table.values), np.isnan(table.values)
    out = np.tile(angles.ravel(), (fitted.size, 1))
    gaps = np.flatnonzero(missing.any(axis=-1))
    to_latent = fitted.function(fitted.latent(rv, angles)[:3])
    latent = pt.tensor("latent", shape=angles.shape)
    back = rv.owner.op.link.backward(latent, *fitted.params(rv, angles.shape)[:-1])
    from_latent = fitted.function([back.ravel()[np.flatnonzero(missing)]], latent)

    stream, drawn = (
        new_stream(np.random.default_rng(random_seed)),
        np.zeros((missing.size // missing.shape[-1], missing.shape[-1])),
    )
    for draw in fitted.each_draw("Drawing angles", progressbar) if gaps.size else []:
        every = as_rows(*to_latent(draw))
        rows = Rows(every.angles[gaps], every.kappa[gaps], every.corr, every.which[gaps])
        drawn[gaps] = draw_missing(stream, rows, draw_radii(stream, rows))[0]
        out[draw, missing.ravel()] = wrap(from_latent(draw, drawn.reshape(angles.shape))[0])
    return fitted.over_draws(out, table).rename(rv.name)


def impute(
    idata: Any,
    *,
    var_name: str | None = None,
    draws: int | None = None,
    model: pm.Model | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> xr.DataArray:
    """Exact posterior draws of the missing cells of the fitted rows.

    Parameters
    ----------
    idata : InferenceData or DataTree
    var_name : str, optional
        The observed TPN or CTPN, if the model has several.
    draws : int, optional
        Thin each chain to this many draws, to bound the size of the result.
    model : pm.Model, optional
        By default the model in context, or else the one that made ``idata``.
    random_seed : int or Generator, optional
    progressbar : bool

    Returns
    -------
    DataArray (chain, draw, row, angle)
        Radians in [−π, π). Known cells hold the angle given.

    Examples
    --------
    >>> filled = tor.impute(idata, random_seed=1)
    """
    fitted = Fitted(idata, model, draws)
    rv = fitted.angles_variable(var_name)
    return complete(fitted, rv, fitted.observed(rv), random_seed, progressbar)


def _align(angles: Any, columns: pd.Index, dims: Sequence[str]) -> xr.DataArray:
    """New rows, with named columns put in the fitted order and absent ones left missing."""
    if isinstance(angles, xr.DataArray | xr.Dataset):
        angles = angles.to_pandas()
    if isinstance(angles, pd.Series):
        angles = angles.to_frame() if angles.name in columns else angles.to_frame().T
    row_dim, angle_dim = ("row", *dims)[-2:]
    if isinstance(angles, pd.DataFrame) and not pd.api.types.is_integer_dtype(columns):
        if len(unknown := angles.columns.difference(columns)):
            raise ValueError(f"The model has no angle {unknown[0]!r}. Its angles are: {', '.join(map(str, columns))}.")
        angles = angles.reindex(columns=columns)
    check_observed_angles("angles", angles)
    values = np.atleast_2d(value_of(angles))
    if values.ndim != 2 or values.shape[1] != len(columns):
        raise ValueError(f"angles must have shape (rows, {len(columns)}), with NaN where unknown, not {values.shape}.")
    rows = angles.index.to_flat_index() if isinstance(angles, pd.DataFrame) else np.arange(len(values))
    return xr.DataArray(values, coords=[(row_dim, np.asarray(rows)), (angle_dim, columns)])


def predict(
    idata: Any,
    angles: Any,
    *,
    var_name: str | None = None,
    draws: int | None = None,
    model: pm.Model | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> xr.DataArray:
    """Exact posterior predictive draws of the unknown angles of new rows, given their known angles.

    If the parameters depend on covariates, set those of the new rows with ``pm.set_data`` first. The other
    arguments and the result are as for :func:`impute`.

    Parameters
    ----------
    angles : DataFrame or array_like, shape (rows, angles)
        Radians, NaN where unknown. A DataFrame's columns are matched by name to the model's coordinate, if
        it has names, and a column left out is unknown in every row.

    Examples
    --------
    >>> waves = tor.predict(idata, new_rows[["wind"]]).sel(angle="wave")
    """
    fitted = Fitted(idata, model, draws)
    rv = fitted.angles_variable(var_name)
    return complete(fitted, rv, _align(angles, fitted.columns(rv), fitted.dims(rv)), random_seed, progressbar)
