"""The continuous ranked probability score on the circle."""

from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from pymc_torus._circle import wrap
from pymc_torus._distributions.checks import check_observed_angles, value_of


def _mean_arc_between(draws: np.ndarray) -> float:
    """The mean arc over all ordered pairs of draws, by sorting."""
    x = np.sort(wrap(draws))
    ahead = np.concatenate([x, x + 2 * np.pi])
    sums, index = np.concatenate([[0.0], np.cumsum(ahead)]), np.arange(x.size)
    half = np.searchsorted(ahead, x + np.pi)  # draws up to here are nearer anticlockwise, and the rest clockwise
    near = sums[half] - sums[index] - (half - index) * x
    far = (index + x.size - half) * (x + 2 * np.pi) - (sums[index + x.size] - sums[half])
    return (near + far).sum() / x.size**2


def _align(observed: Any, draws: xr.DataArray) -> xr.DataArray:
    """``draws`` with its sample dimensions first and its labels in the order of ``observed``."""
    sample_dims = [dim for dim in draws.dims if dim in ("chain", "draw", "sample")]
    draws = draws.transpose(*sample_dims, ...)
    if isinstance(observed, xr.DataArray) and set(observed.dims) <= set(draws.dims):
        draws = draws.transpose(..., *observed.dims)
    axes = observed.axes if isinstance(observed, pd.DataFrame | pd.Series) else []
    if isinstance(observed, xr.DataArray):
        axes = [observed.get_index(dim) for dim in observed.dims]
    for dim, labels in zip(draws.dims[::-1], axes[::-1], strict=False):
        own = draws.get_index(dim)
        if own.is_unique and labels.isin(own).all():
            draws = draws.isel({dim: own.get_indexer(labels)})
        elif not (own.equals(labels) or any(map(pd.api.types.is_integer_dtype, (own, labels)))):
            raise ValueError(f"The observed angles have labels that the draws lack along {dim!r}.")
    return draws


def crps(observed: Any, draws: Any, distance: Literal["cosine", "arc"] = "cosine") -> Any:
    """The circular CRPS of each observed angle: E d(y, X) − E d(X, X′) / 2. Lower is better.

    With d = 1 − cos it equals ``|exp(iy) − E exp(iX)|² / 2``, which takes time linear in the draws.

    Parameters
    ----------
    observed : array_like, DataFrame or DataArray
        Radians. A NaN gets a NaN score.
    draws : array_like or DataArray
        Predictive draws, with the shape of ``observed`` after one or more leading axes of draws.
    distance : {"cosine", "arc"}
        1 − cos(a − b), or the length of the shorter arc.

    Returns
    -------
    The scores, with the shape and labels of ``observed``.

    Examples
    --------
    >>> tor.crps(angles["wave"], tor.predict(idata, angles[["wind"]]).sel(angle="wave")).mean()
    """
    if distance not in ("cosine", "arc"):
        raise ValueError(f"distance must be 'cosine' or 'arc', not {distance!r}.")
    check_observed_angles("observed", observed)
    y = value_of(observed)
    x = np.asarray(value_of(_align(observed, draws) if isinstance(draws, xr.DataArray) else draws))
    if x.ndim <= y.ndim or x.shape[x.ndim - y.ndim :] != y.shape or not x.size:
        raise ValueError(f"draws must have shape (draws, *{y.shape}), with the draws first, but has shape {x.shape}.")
    x = x.reshape(-1, *y.shape)
    if distance == "cosine":
        score = 0.5 * ((np.cos(y) - np.cos(x).mean(axis=0)) ** 2 + (np.sin(y) - np.sin(x).mean(axis=0)) ** 2)
    else:
        score = np.abs(wrap(x - y)).mean(axis=0) - 0.5 * np.apply_along_axis(_mean_arc_between, 0, x)
    if isinstance(observed, pd.DataFrame | pd.Series):
        return type(observed)(score, *observed.axes)
    return observed.copy(data=score) if isinstance(observed, xr.DataArray) else score[()]
