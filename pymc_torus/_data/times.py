"""The times of the rows."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pymc_torus._data.cells import Cells, Kind, fold, parse_cell, parse_column

_DAY_AND_MONTH = re.compile(r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4})\b,?")
_COMPACT = re.compile(r"^(\d{8})[ T:_](\d\d):?(\d\d):?")  # 20240131:1800
_TIME_OF_DAY = re.compile(
    r"(?:^\d{8}[ t:_](\d\d)(\d\d)(\d\d)?z?$)|[ t_](\d\d?[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m)?)"
)
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}
# Other long numbers, such as seconds since 1970, seldom begin with such a year.
_FIRST_YEAR = 1800
_LAST_YEAR = 2200


def time_index(times: Any, name: str) -> pd.DatetimeIndex:
    """The one form that every reader returns: no time zone, and UTC where the source gave one."""
    index = pd.DatetimeIndex(times, name=name)
    if index.tz is not None:
        index = index.tz_convert(None)
    return index if index.unit == "us" else index.as_unit("us")


def parse_dates(texts: np.ndarray, name: str) -> pd.Index:
    """Dates as times, or as the same texts when they cannot be read in exactly one way (01/02/2024).

    A name such as ``Date (MM/DD/YYYY)`` settles the order.
    """
    labels = pd.Index(texts, name=name, dtype=object)
    first = next(text for text in texts if text)
    if not re.match(r"\d{4}-\d\d-\d\d", first) and (apart := _date_and_clock_apart(texts, name)) is not None:
        return apart if isinstance(apart, pd.DatetimeIndex) else labels
    if _DAY_AND_MONTH.match(first):
        spellings = [labels.str.replace(_DAY_AND_MONTH, order, regex=True) for order in _orders(first, name)]
    elif re.match(r"\d\d?[-/.]\d", first):  # a two-digit year, which could stand at either end
        return labels
    elif _COMPACT.match(first):
        spellings = [labels.str.replace(_COMPACT, r"\1T\2\3", regex=True)]
    else:
        spellings = [labels]
    readings = [times for spelling in spellings if (times := _read(spelling)) is not None]
    if readings and readings[0].equals(readings[-1]):
        return time_index(readings[0], name)
    return labels


def _orders(first: str, name: str) -> list[str]:
    day_first = r"\3-\2-\1"
    month_first = r"\3-\1-\2"
    if re.search(r"mm\Wdd\Wyy", name.lower()):
        return [month_first]
    # No country writes the month first with dots.
    if re.search(r"dd\Wmm\Wyy", name.lower()) or "." in first[:3]:
        return [day_first]
    return [day_first, month_first]


def _date_and_clock_apart(texts: np.ndarray, name: str) -> pd.Index | None:
    """Read each distinct day and each distinct time of day once. None unless every text is a date, a space, a clock."""
    if not re.match(r"[\d/.-]+ \d", texts[0]):
        return None
    halves = [text.partition(" ") for text in texts]
    clocks = parse_column(np.array([half[2] for half in halves], dtype=object), [])
    if clocks.count(Kind.CLOCK) < len(texts) or clocks.values.max() > 24:
        return None
    positions, days = pd.factorize(np.array([half[0] for half in halves], dtype=object))
    dates = parse_dates(days, name)
    return add_seconds(dates[positions], clocks.values * 3600) if isinstance(dates, pd.DatetimeIndex) else dates


def _read(texts: pd.Index) -> pd.DatetimeIndex | None:
    # The lenient parser is slow, and swaps a month above 12 with the day, so it sees only dates with words.
    for form in ("ISO8601", "mixed"):
        try:
            return pd.to_datetime(texts, format=form, utc=True, cache=False)
        except (ValueError, OverflowError):
            if texts.str.match(r"\d{4}-(1[3-9]|[23]\d)").any():
                break
    return None


def add_seconds(dates: pd.DatetimeIndex, seconds: Any) -> pd.DatetimeIndex:
    milliseconds = np.round(np.asarray(seconds, dtype=float) * 1000).astype("timedelta64[ms]")
    return time_index(dates.to_numpy() + milliseconds, dates.name)


def numbers_as_index(numbers: np.ndarray, name: str) -> pd.Index:
    """20240131 is a date, and 2024013118 an hour of it, down to the second.

    Other numbers stay as they are: day 45000 differs by spreadsheet, and may be a second.
    """
    labels = pd.Index(numbers, name=name)
    if not np.isfinite(numbers).all() or (numbers != numbers.round()).any():
        return labels
    digits = len(f"{numbers[0]:.0f}")
    if digits not in (8, 10, 12, 14) or np.abs(numbers).max() >= 10**digits:
        return labels
    rest = numbers.astype(np.int64)
    parts = {}
    for part in reversed(["month", "day", *_SECONDS][: (digits - 4) // 2]):
        rest, parts[part] = np.divmod(rest, 100)
    dates = from_parts(parts | {"year": rest})
    if dates.hasnans or rest.min() < _FIRST_YEAR or rest.max() > _LAST_YEAR:
        return labels
    return dates.rename(name)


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
