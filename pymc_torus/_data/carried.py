"""Data in memory that carry their own units: xarray's attribute, and the quantities of pint, astropy and their like.

No library of units is imported. A quantity is known by its methods.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pymc_torus._circle import TURN
from pymc_torus._data.convert import LIMIT
from pymc_torus._data.unit_names import DEGREES, HOURS, Unit, angle_unit, is_hours, is_no_unit, squeeze

_EASTINGS = ("degreeeast", "degreeseast", "degreee", "degreese")  # CF's units of longitude


class Stripped(NamedTuple):
    """Plain numbers, in the same container where it has labels, and what they are in."""

    numbers: Any
    units: str | None  # "degrees", "radians" or "hours"; None if the data carry none


def in_radians(x: Any) -> Any:
    """Radians from data that carry units of angle, with their labels kept. Anything else is returned as it is.

    Raises a ValueError for other units. Values are scaled and not wrapped, so that a missing-value code such
    as 999° still shows.
    """
    x = as_frame(x)
    if isinstance(x, xr.Dataset):
        return x.assign({name: in_radians(x[name]) for name in x})
    if isinstance(x, pd.DataFrame):
        columns = [column for _, column in x.items()]
        if all(_is_plain(column) for column in columns):
            return x
        radians = np.column_stack([in_radians(column).to_numpy(float, na_value=np.nan) for column in columns])
        return pd.DataFrame(radians, x.index, x.columns)

    numbers, units = strip_units(x)
    if units in (None, "radians"):
        return numbers
    refuse_stale_label(x)
    return _relabelled(numbers * (2 * np.pi / TURN[str(units)]), "radians")


def as_frame(x: Any) -> Any:
    """An astropy table as a DataFrame with the columns' units in its attributes; anything else as it is."""
    if not hasattr(type(x), "itercols"):
        return x
    columns = {name: strip_units(x[name]) for name in x.colnames}
    frame = pd.DataFrame({name: _floats(column.numbers) for name, column in columns.items()})
    frame.attrs["units"] = {name: column.units or "" for name, column in columns.items()}
    return frame


def _is_plain(column: pd.Series) -> bool:
    numbers, units = strip_units(column)
    return numbers is column and units in (None, "radians")


def strip_units(x: Any) -> Stripped:
    """Part an array, a series or a quantity from its units. Raises a ValueError if they are not an angle's."""
    if isinstance(x, xr.DataArray):
        if _is_quantity(x.data):  # pint-xarray
            numbers, units = strip_units(x.data)
            return Stripped(_relabelled(x.copy(data=numbers), units or ""), units)
        return _strip_attribute(x)
    if isinstance(x, pd.Series):
        if _is_quantity(quantity := getattr(x.array, "quantity", None)):  # pint-pandas
            numbers, units = strip_units(quantity)
            return Stripped(pd.Series(numbers, x.index, name=x.name), units)
        if x.dtype == object and _holds_quantities(x.to_numpy()):
            return Stripped(pd.Series(_each_in_radians(x), x.index, name=x.name), "radians")
        return _strip_attribute(x)
    if _is_quantity(x):
        return _strip_quantity(x)
    if _holds_quantities(x):
        return Stripped(_each_in_radians(x), "radians")
    return Stripped(x, None)


def _is_quantity(x: Any) -> bool:
    if isinstance(x, pd.DataFrame | pd.Series | pd.Index | xr.DataArray | xr.Dataset):
        return False  # their columns and attributes can pass for anything
    if hasattr(x, "m_as") or hasattr(x, "value_in_unit"):
        return True
    return isinstance(x, np.ndarray) and (getattr(x, "unit", None) is not None or hasattr(x, "units"))


def _holds_quantities(x: Any) -> bool:
    if isinstance(x, list | tuple) or (isinstance(x, np.ndarray) and x.dtype == object and x.ndim > 0):
        return any(_carries_units(item) for item in x if not isinstance(item, float | int | str))
    return False


def _carries_units(x: Any) -> bool:
    if isinstance(x, xr.DataArray | pd.Series):
        return strip_units(x).units is not None
    return _is_quantity(x) or _holds_quantities(x)


def _each_in_radians(items: Any) -> np.ndarray:
    if not all(_carries_units(item) or np.all(pd.isna(item)) for item in items):
        raise ValueError("Some of the angles carry units and others do not. Give units to all, or to none.")
    return np.array([_floats(in_radians(item)) if _carries_units(item) else _floats(item) for item in items])


def _floats(values: Any) -> np.ndarray:
    if np.ma.isMaskedArray(values):
        return np.ma.filled(values.astype(float), np.nan)
    plain = np.asarray(values)
    return np.where(pd.isna(plain), np.nan, plain).astype(float)


def _strip_quantity(x: Any) -> Stripped:
    if hasattr(x, "m_as"):  # pint
        label, numbers = format(x.units, "D"), x.magnitude
    elif hasattr(x, "value_in_unit"):  # OpenMM
        label, numbers = str(x.unit), x.value_in_unit(x.unit)
    else:  # astropy, or unyt
        label, numbers = str(x.unit if hasattr(x, "unit") else x.units), np.asarray(x)
        if hasattr(x, "mask"):
            numbers = np.where(x.mask, np.nan, numbers)
    numbers = _floats(numbers)
    if is_no_unit(label):
        return Stripped(numbers, None)
    unit = _named(label) or _converted(x)
    if unit is None:
        raise _not_an_angle(label)
    return Stripped(numbers * unit.multiple, unit.base)


def _converted(x: Any) -> Unit | None:
    """A rarer unit of angle, by its own library's account."""
    if hasattr(x, "m_as"):
        # pint would turn any ratio, such as a percentage, into radians.
        root = (1.0 * x.units).to_root_units()
        return Unit("radians", root.magnitude) if format(root.units, "D") == "radian" else None
    if getattr(getattr(x, "unit", None), "physical_type", None) == "angle":
        return Unit("radians", x.unit.to("rad"))
    return None


def _strip_attribute(x: xr.DataArray | pd.Series) -> Stripped:
    label = x.attrs.get("units", "")
    if isinstance(label, dict):  # a frame's, which its columns inherit
        label = label.get(x.name, "")
    if is_no_unit(str(label)):
        return Stripped(x, None)
    unit = _named(str(label))
    if unit is None:
        raise _not_an_angle(str(label))
    return Stripped(x if unit.multiple == 1 else _relabelled(x * unit.multiple, unit.base), unit.base)


def _named(label: str) -> Unit | None:
    if is_hours(label):
        return HOURS
    if squeeze(label) in _EASTINGS:
        return DEGREES
    return angle_unit(label)


def _relabelled(x: Any, units: str) -> Any:
    if isinstance(x, xr.DataArray | pd.Series):
        x = x.copy(deep=False)
        x.attrs = {**x.attrs, "units": units}
    return x


def refuse_stale_label(x: Any) -> None:
    """An attribute, unlike a quantity's unit, outlives a conversion: ``np.deg2rad`` keeps it."""
    if not isinstance(x, xr.DataArray | pd.Series) or "units" not in x.attrs:
        return
    units = _strip_attribute(x).units
    if units in (None, "radians") or x.dtype.kind != "f":
        return
    numbers = _floats(x.to_numpy())
    numbers = numbers[~np.isnan(numbers)]
    if (numbers % 1).any() and np.abs(numbers).max() <= LIMIT["radians"]:
        raise ValueError(
            f"The data's attribute says that they are in {units}, but all lie within ±2π, and arithmetic such as "
            "np.deg2rad keeps that attribute. If they are radians, set .attrs['units'] = 'radians'. "
            f"If they are {units}, convert them with as_radians(data, {units!r})."
        )


def _not_an_angle(label: str) -> ValueError:
    return ValueError(
        f"The data carry the units {label!r}, which are not those of an angle. Pass the angles alone; or, if "
        "the label is wrong, correct it or give as_radians the bare numbers and their units."
    )
