"""Which columns give the times of the rows."""

import numpy as np
import pandas as pd

from pymc_torus._data.cells import BARE, Kind
from pymc_torus._data.infer import names
from pymc_torus._data.records import Column
from pymc_torus._data.times import add_seconds, from_parts, numbers_as_index, parse_dates, seconds_of_day, time_index


def find_index(columns: list[Column]) -> tuple[pd.Index | None, str | None]:
    """The rows' times, from the columns that are not angles, and their unit if they are numbers that have one."""
    dates = next((column for column in columns if column.is_dates), None)
    numeric = [column for column in columns if column.cells.share(*BARE) == 1]
    parts = {part: column.cells.values for column in numeric if (part := names.calendar_part(column.name))}
    stamps = next((column for column in numeric if names.names_time(column.name)), None)
    durations = next((c for c in columns if c.raw.dtype.kind == "m" and names.names_time(c.name)), None)
    if dates is not None:
        index = _dates(dates)
    elif {"year", "month", "day"} <= set(parts):
        index = from_parts({part: parts[part] for part in ("year", "month", "day")})
        if index.hasnans:
            return None, None
    elif durations is not None:
        return pd.TimedeltaIndex(durations.raw, name=durations.name), None
    elif stamps is not None:
        index = numbers_as_index(stamps.cells.values, stamps.name)
        if not isinstance(index, pd.DatetimeIndex):
            return index, stamps.unit_text if names.has_unit(stamps.unit_text) else None
    else:
        return None, None
    return _with_time_of_day(index, columns, parts), None


def _dates(column: Column) -> pd.Index:
    if column.raw.dtype.kind == "M":
        return time_index(column.raw, column.name)
    texts = column.raw
    if column.cells.count(Kind.MISSING):
        texts = np.where(column.cells.of(Kind.MISSING), "", texts)
    if pd.api.types.infer_dtype(texts, skipna=False) != "string":
        texts = np.array([str(cell) for cell in texts], dtype=object)
    return parse_dates(texts, column.name)


def _with_time_of_day(index: pd.Index, columns: list[Column], parts: dict[str, np.ndarray]) -> pd.Index:
    """Add a time of day that stands in columns of its own."""
    clock = next((column for column in columns if column.is_clock and _names_record_time(column.name)), None)
    if clock is None and "hour" not in parts:
        return index
    if not isinstance(index, pd.DatetimeIndex):
        return index if clock is None else (index + " " + clock.raw).rename(index.name)
    if (index.dropna() != index.dropna().normalize()).any():
        return index
    if clock is not None:
        return add_seconds(index, clock.cells.values * 3600)
    return add_seconds(index, seconds_of_day(parts)) if np.nanmax(parts["hour"]) <= 24 else index


def _names_record_time(name: str) -> bool:
    return names.names_time(name) or names.calendar_part(name) == "hour"
