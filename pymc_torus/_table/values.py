"""Any container of angles as a DataFrame, and its cells as radians."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_torus._clock import TIME_ATTRS
from pymc_torus._data.carried import as_frame, in_radians, strip_units
from pymc_torus._data.units import as_radians

# Any real number is an angle, so size alone proves nothing. Differences and sums of two angles in
# [0, 2π) stay within two turns; degrees hardly ever do.
_LARGEST_PLAUSIBLE_RADIANS = 4 * np.pi
_MOST_DECIMALS = 6  # of angles that a person or an instrument wrote down


def time_attrs(data: Any) -> dict[str, str]:
    attrs = getattr(data, "attrs", {})
    return {name: attrs[name] for name in TIME_ATTRS if name in attrs}


def as_floats(x: Any) -> np.ndarray:
    """The numbers in a container, with masked and null cells as NaN."""
    if hasattr(x, "isna"):  # pandas, whose nullable columns hold pd.NA
        return x.to_numpy(dtype=float, na_value=np.nan)
    return np.ma.filled(np.ma.asarray(x, dtype=float), np.nan)


def to_frame(data: Any) -> pd.DataFrame:
    """With whatever labels it has. Anything of one dimension is one column.

    Units that belong to the whole container are applied, and it is marked as radians. Those of single columns stay on
    them, since not every column need be an angle.
    """
    data = as_frame(data)
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, xr.Dataset):
        if len(data.sizes) != 1:
            raise ValueError(f"A Dataset of angles must have one dimension, the rows, but has {list(data.sizes)}.")
        columns = {name: strip_units(x).numbers if hasattr(x.data, "m_as") else x for name, x in data.items()}
        frame = pd.DataFrame({name: x.values for name, x in columns.items()}, _labels(data, *data.sizes))
        frame.attrs = {"units": {name: x.attrs.get("units", "") for name, x in columns.items()}}
        return frame
    has_units = strip_units(data).units is not None
    data = in_radians(data)
    if np.ndim(data) not in (1, 2):
        raise ValueError(f"angles must be a table of rows by angles, but has shape {np.shape(data)}.")
    if isinstance(data, xr.DataArray):
        if data.ndim == 2 and _labels(data, data.dims[1]).dtype.kind in "mM":  # times are rows, wherever they stand
            data = data.T
        names = _labels(data, data.dims[1]) if data.ndim == 2 else None if data.name is None else [data.name]
        frame = pd.DataFrame(data.values, _labels(data, data.dims[0]), names)
    else:
        frame = pd.DataFrame(data)
    frame.attrs = {"units": "radians"} if has_units else {}
    return frame


def _labels(data: xr.DataArray | xr.Dataset, dim: Any) -> pd.Index:
    """A dim with no coordinate has no labels, and its name is not that of a clock."""
    return data.get_index(dim) if dim in data.coords else pd.RangeIndex(data.sizes[dim])


def radians_of(name: str, data: Any, units: str = "radians") -> np.ndarray:
    """The cells as checked radians. ``units`` are those of numbers that carry none."""
    if units != "radians" and np.size(data):
        is_frame = isinstance(data, pd.DataFrame)
        data = _converted(data, units) if is_frame else data if strip_units(data).units else as_radians(data, units)
    data = in_radians(data)
    try:
        angles = as_floats(data)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"The observed angles of {name!r} are not all numbers ({error}). "
            "Keep only the angle columns, and convert them with pymc_torus.as_radians."
        ) from None
    if np.isinf(angles).any():
        where = tuple(np.argwhere(np.isinf(angles))[0].tolist())
        raise ValueError(
            f"The observed angles of {name!r} are infinite at index {where}. Mark a missing cell with NaN."
        )
    largest = np.nanmax(np.abs(angles), initial=0.0)
    if largest > _LARGEST_PLAUSIBLE_RADIANS:
        warnings.warn(
            f"The observed angles of {name!r} reach {largest:g} and look like degrees or hours, but are "
            'taken as radians. Convert them with pymc_torus.as_radians(data, "degrees").',
            UserWarning,
            stacklevel=3,
        )
    return angles


def _converted(frame: pd.DataFrame, units: str) -> np.ndarray:
    """A column that carries units of its own keeps them."""
    bare = np.array([strip_units(column).units is None for _, column in frame.items()], dtype=bool)
    radians = np.empty(frame.shape)
    radians[:, ~bare] = as_floats(in_radians(frame.loc[:, ~bare]))
    radians[:, bare] = as_radians(frame.loc[:, bare], units)
    numbers = as_floats(frame.loc[:, bare].select_dtypes("number")).ravel()
    numbers = numbers[~np.isnan(numbers)]
    if np.abs(numbers).max(initial=0) <= np.pi and (numbers != numbers.round(_MOST_DECIMALS)).any():
        warnings.warn(
            f"These angles are taken as {units}, as the model's table is, but look like radians, which read_angles "
            "gives. If they are, say so with table.attrs['units'] = 'radians'.",
            UserWarning,
            stacklevel=4,
        )
    return radians
