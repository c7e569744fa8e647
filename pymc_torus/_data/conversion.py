"""Angles in any units to radians."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_torus._circle import TURN, check_units, wrap
from pymc_torus._data.cells import Kind, clean, read_cell, read_column

_OWN_UNITS = {Kind.DEGREES: "degrees", Kind.COMPASS: "degrees", Kind.CLOCK: "hours"}
_SLACK = {"radians": 0.02, "degrees": 1e-6, "hours": 1e-6}  # 2π is often written 6.3
_CODES = (-1.0, -9.0, -9.9, -9.99, -99.0, -99.9, -99.99)  # for missing values, yet within a turn
_DECLARE = "If it marks a missing value, pass it in na_values= (--na-values)."


def _declared_missing(column: pd.Series, values: np.ndarray, na_values: Any) -> np.ndarray:
    codes = (
        [] if na_values is None else list(na_values) if pd.api.types.is_list_like(na_values) else [na_values]
    )
    numbers = [cell.value for cell in map(read_cell, codes) if cell.kind is Kind.NUMBER]
    words = {clean(str(code)).lower() for code in codes}
    missing = np.isin(values, numbers)
    if words and not pd.api.types.is_any_real_numeric_dtype(column):
        missing |= column.map(lambda cell: clean(str(cell)).lower() in words).to_numpy(dtype=bool)
    return missing


def _disguised_codes(column: pd.Series, values: np.ndarray, turn: float) -> np.ndarray:
    """Missing-value codes that lie within a turn, where the rest of the column gives them away."""
    if len(set(values[values < 0])) == 1 and (values > turn / 2).sum() > 1:  # it runs from 0 to a full turn
        return np.isin(values, _CODES) & (values < 0)
    grouped = np.isin(np.abs(values), (9.999, 99.999))  # 9,999 with its thousands separator
    return grouped & (np.nan_to_num(values[~grouped]) % 1 == 0).all() & (column.dtype.kind not in "fiu")


def convert_column(column: pd.Series, units: str | None, na_values: Any) -> tuple[np.ndarray, str | None]:
    """Radians, and the units that the column was in. With ``units`` None, the cells themselves must tell."""
    kinds, values = read_column(column)
    if isinstance(na_values, Mapping):
        na_values = na_values.get(column.name)
    missing = _declared_missing(column, values, na_values)
    kinds[missing], values[missing] = Kind.MISSING, np.nan

    def refuse(faulty: np.ndarray, reason: str) -> None:
        if faulty.any():
            i = int(faulty.argmax())
            cell, where = column.iloc[i], "" if column.name is None else f"column {column.name!r}, "
            more = f" ({faulty.sum() - 1} more like it follow)" if faulty.sum() > 1 else ""
            shown = repr(cell[:40]) if isinstance(cell, str) else str(cell)
            raise ValueError(f"The value {shown} in {where}row {column.index[i]}{more} {reason}")

    refuse(kinds == Kind.TEXT, f"is not an angle. {_DECLARE}")
    refuse(
        kinds == Kind.DATE, "is a date, not an angle. Leave the column out, or reduce it to the time of day."
    )
    marked = [kind for kind in _OWN_UNITS if (kinds == kind).any()]
    if units is None and (kinds == Kind.NUMBER).any() and marked != [Kind.DEGREES]:
        raise ValueError(
            f"Column {column.name!r} holds plain numbers, whose units are never guessed. "
            "Pass units= (--units) as degrees, radians or hours."
        )
    units = units or (_OWN_UNITS[marked[0]] if marked else None)
    if units is None:
        return values, None
    for kind in marked:
        refuse(
            (kinds == kind) & (_OWN_UNITS[kind] != units),
            f"is {kind.value}, which does not fit {units}. Use units={_OWN_UNITS[kind]!r} for it.",
        )

    turn, beyond = TURN[units], np.abs(values) > TURN[units] + _SLACK[units]
    hint = " If the column is in degrees, say so in units= (--units)." if units != "degrees" else ""
    refuse(beyond, f"is more than a full turn in {units}. {_DECLARE}{hint}")
    refuse(
        _disguised_codes(column, values, turn),
        f"looks like a code for a missing value. {_DECLARE} If it is an angle, write it like the others.",
    )
    if units == "degrees" and not marked and (values % 1 > 0).sum() >= 10 and np.nanmax(np.abs(values)) < 6.3:
        message = (
            f"Column {column.name!r} stays within 2π of zero and looks like radians, but is taken as degrees."
        )
        warnings.warn(message, UserWarning, stacklevel=4)
    if units != "radians":  # reduce first, so that 0 and 360 give the same number
        values = (values - turn * np.floor(values / turn + 0.5)) * (2 * np.pi / turn)
    return wrap(values), units


def convert_table(table: pd.DataFrame, units: Any, na_values: Any) -> tuple[pd.DataFrame, list[str | None]]:
    """``units`` may be None, or a mapping from column names."""
    for given in units.values() if isinstance(units, Mapping) else [units]:
        if given is not None:
            check_units(given)
    columns = [
        convert_column(column, units.get(name) if isinstance(units, Mapping) else units, na_values)
        for name, column in table.items()
    ]
    radians = np.array([values for values, _ in columns]).reshape(table.shape[::-1]).T
    return pd.DataFrame(radians, table.index, table.columns), [used for _, used in columns]


def as_radians(data: Any, units: str | Mapping[Any, str], *, na_values: Any = None) -> Any:
    """Convert angles to radians in [−π, π), keeping their container and labels.

    Cells may be numbers, or text such as ``"45°"``, ``"NNE"`` and ``"18:30"``. Empty cells, NaN, CALM, VRB, MM
    and NA are missing. A value of more than a full turn is an error, and is never wrapped into a direction.

    Parameters
    ----------
    data : array_like, masked array, Series, DataFrame, DataArray or Dataset
    units : {"degrees", "radians", "hours"}, or a dict of them by column
    na_values : value or list of values, or a dict of them by column
        Further codes for a missing cell, such as 999.

    Examples
    --------
    >>> tor.as_radians([90, "W", "calm", 999], "degrees", na_values=999).round(2)
    array([ 1.57, -1.57,   nan,   nan])
    """
    if not isinstance(units, Mapping):
        check_units(units)
    if isinstance(data, pd.DataFrame):
        return convert_table(data, units, na_values)[0]
    if isinstance(data, pd.Series):
        return convert_table(data.to_frame(data.name), units, na_values)[0].iloc[:, 0].rename(data.name)
    if isinstance(data, xr.Dataset):
        return data.map(lambda array: as_radians(array, units, na_values=na_values))
    if isinstance(data, xr.DataArray):
        labelled = data.to_pandas() if data.ndim in (1, 2) else data.values
        result = data.copy(data=np.asarray(as_radians(labelled, units, na_values=na_values)))
        result.encoding = {}  # an integer packing of degrees would ruin radians on saving
        return result.assign_attrs(units="radians") if "units" in data.attrs else result

    array = data if isinstance(data, np.ndarray) else np.array(data, dtype=object)
    rows = array.reshape(-1, array.shape[-1] if array.ndim > 1 else 1)
    table = pd.DataFrame(np.ma.getdata(rows), columns=None if array.ndim > 1 else [None]).mask(
        np.ma.getmaskarray(rows)
    )
    radians = (
        convert_table(table.infer_objects(), units, na_values)[0].to_numpy(copy=True).reshape(array.shape)
    )
    return np.ma.array(radians, mask=np.isnan(radians)) if np.ma.isMaskedArray(data) else radians[()]
