"""The times of the rows."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pymc_torus._data.cells import Cells, Kind, fold, parse_cell

_TIME_OF_DAY = re.compile(
    r"(?:^\d{8}[ t:_](\d\d)(\d\d)(\d\d)?z?$)|[ t_](\d\d?[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m)?)"
)
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}
# Other long numbers, such as seconds since 1970, seldom begin with such a year.
_FIRST_YEAR = 1800
_LAST_YEAR = 2200


def time_index(times: Any, name: Any) -> pd.DatetimeIndex:
    """The one form that every reader returns: no time zone, and UTC where the source gave one."""
    index = pd.DatetimeIndex(times, name=name)
    if index.tz is not None:
        index = index.tz_convert(None)
    return index if index.unit == "us" else index.as_unit("us")


def add_seconds(dates: pd.DatetimeIndex, seconds: Any) -> pd.DatetimeIndex:
    milliseconds = np.round(np.asarray(seconds, dtype=float) * 1000).astype("timedelta64[ms]")
    return time_index(dates.to_numpy() + milliseconds, dates.name)


def numbers_as_index(numbers: np.ndarray, name: str) -> pd.Index:
    """20240131 is a date, and 2024013118 an hour of it, down to the second; so is 20240131.180000.

    Other numbers stay as they are: day 45000 differs by spreadsheet, and may be a second.
    """
    labels = pd.Index(numbers, name=name)
    known = ~np.isnan(numbers)
    if not known.any() or np.isinf(numbers).any():
        return labels
    filled = np.where(known, numbers, numbers[known.argmax()])
    digits = len(f"{np.floor(filled[0]):.0f}")
    if (filled != filled.round()).any():
        filled, digits = np.rint(filled * 1e6), 14 if digits == 8 else 0
    if digits not in (8, 10, 12, 14) or np.abs(filled).max() >= 10**digits:
        return labels
    rest = filled.astype(np.int64)
    parts = {}
    for part in reversed(["month", "day", *_SECONDS][: (digits - 4) // 2]):
        rest, parts[part] = np.divmod(rest, 100)
    dates = from_parts(parts | {"year": rest})
    if dates.hasnans or rest.min() < _FIRST_YEAR or rest.max() > _LAST_YEAR:
        return labels
    return dates.where(known).rename(name)


def from_parts(parts: Mapping[str, np.ndarray]) -> pd.DatetimeIndex:
    """Times from columns of year, month, day and so on; NaT where they make none. Hour 24 ends its day."""
    ranges = {
        "year": (1, 9999),
        "month": (1, 12),
        "day": (1, 31),
        "hour": (0, 24),
        "minute": (0, 60),
        "second": (0, 60),
    }
    valid = np.logical_and.reduce([(x >= ranges[part][0]) & (x <= ranges[part][1]) for part, x in parts.items()])
    year, month, day = (np.where(valid, parts[part], 1).astype(np.int64) for part in ("year", "month", "day"))
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid &= (days.astype("datetime64[M]") == months) & (day == parts["day"])
    return add_seconds(time_index(days, "time"), np.where(valid, seconds_of_day(parts), np.nan))


def seconds_of_day(parts: Mapping[str, np.ndarray]) -> Any:
    return sum(parts.get(part, 0) * size for part, size in _SECONDS.items())


def time_of_day(cells: Cells) -> Cells:
    """Timestamps as clock times. They are taken as written: 22:10+02:00 is 22:10, as an animal's day is local."""
    rows = np.flatnonzero(cells.of(Kind.DATE))
    if cells.raw.dtype.kind == "M":
        hours = (cells.raw[rows] - cells.raw[rows].astype("datetime64[D]")) / np.timedelta64(1, "h")
    else:
        hours = np.array([_hours_written(fold(str(cell))) for cell in cells.raw[rows]])
    if not hours.any():  # dates that a program stored with a time of 00:00
        return cells
    kinds = cells.kinds.copy()
    values = cells.values.copy()
    kinds[rows] = np.where(np.isnan(hours), Kind.DATE, Kind.CLOCK)
    values[rows] = hours
    return Cells(cells.raw, kinds, values)


def _hours_written(text: str) -> float:
    match = _TIME_OF_DAY.search(re.sub(r"^(\d{8})[:_](?=\d\d:)", r"\1 ", text))
    if match is None:
        return np.nan
    return parse_cell(match[4] or ":".join(filter(None, match.groups()[:3])))[1]
