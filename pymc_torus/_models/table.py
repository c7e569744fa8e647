"""A table of angles as the user has it, made ready for a model."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_torus._data.carried import in_radians
from pymc_torus._distributions.checks import check_observed_angles, value_of

_TIME_UNIT = "time_unit"  # the attribute in which a reader names the unit of a numeric index


def time_attrs(table: Any) -> dict[str, str]:
    attrs = getattr(table, "attrs", {})
    return {_TIME_UNIT: attrs[_TIME_UNIT]} if _TIME_UNIT in attrs else {}


def index_by_series(angles: Any, series: Hashable | None) -> Any:
    """Move the column that says which series a row belongs to into the index, in front of the times."""
    if series is None:
        return angles
    if not isinstance(angles, pd.DataFrame) or series not in [*angles.columns, *angles.index.names]:
        raise ValueError(f"series={series!r} must name a column of the DataFrame, or a level of its index.")
    if series in angles.columns:
        angles = angles.set_index(series, append=True)
    if angles.index.nlevels == 1:  # there are no times, so rows count
        angles = angles.set_index(pd.RangeIndex(len(angles)), append=True)
    first = angles.index.names.index(series)
    return angles.reorder_levels([first, *(i for i in range(angles.index.nlevels) if i != first)])


def as_table(angles: Any) -> pd.DataFrame:
    """Floats in radians, with NaN where missing."""
    attrs = time_attrs(angles)
    angles = in_radians(angles)
    if isinstance(angles, xr.DataArray | xr.Dataset):
        angles = angles.to_pandas()
    if np.ndim(angles) not in (1, 2) or not np.size(angles):
        raise ValueError(f"angles must be a table of rows by angles, but has shape {np.shape(angles)}.")
    table = pd.DataFrame(angles)
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise ValueError(f"Two columns are named {twice!r}. Give each angle a name of its own.")
    check_observed_angles("angles", table)
    table = pd.DataFrame(value_of(table), table.index, table.columns)
    table.attrs.update(attrs)
    return table


def axial_columns(axial: Any, columns: pd.Index) -> tuple[int, ...]:
    """The positions of the columns that ``axial`` names: all, none, one or a list."""
    if isinstance(axial, bool | np.bool_) or axial is None:
        return tuple(range(len(columns))) if axial else ()
    names = list(axial) if pd.api.types.is_list_like(axial) else [axial]
    for name in names:
        if isinstance(name, bool | np.bool_) or name not in columns:
            raise ValueError(f"axial names {name!r}, but the angles are: {', '.join(map(str, columns))}.")
    return tuple(sorted({int(columns.get_loc(name)) for name in names}))


def is_plain(index: pd.Index) -> bool:
    """Whether netCDF and xarray can label rows by it: distinct whole numbers, times with no zone, or strings."""
    kinds = ("integer", "datetime64", "string")
    return index.is_unique and index.inferred_type in kinds and getattr(index, "tz", None) is None
