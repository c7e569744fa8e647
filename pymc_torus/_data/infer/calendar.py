"""Times that are spread over several columns, such as the year, the day of the year and the hour."""

from collections.abc import Container

import numpy as np
import pandas as pd

from pymc_torus._clock.step import unwrapped
from pymc_torus._clock.written import FIRST_SHORT_YEAR, MONTH_NAMES, SECONDS_IN_DAY
from pymc_torus._data.cells import BARE
from pymc_torus._data.convert import ENOUGH_CELLS
from pymc_torus._data.infer import names
from pymc_torus._data.records import Column
from pymc_torus._data.times import add_seconds, from_parts, seconds_of_day

_RANGES = {
    "year": (1900, 2100),
    "month": (1, 12),
    "day": (1, 31),
    "day of year": (1, 366),
    "hour": (0, 24),
    "minute": (0, 59),
    "hhmm": (0, 2400),
}
_ORDERS = (("year", "month", "day"), ("day", "month", "year"), ("month", "day", "year"), ("year", "day of year"))
_SAMPLE = 1000
_LONGEST_MONTH = 31
_COMMON_YEAR, _LEAP_YEAR = 2001, 2000


def calendar_parts(columns: list[Column], by_position: bool = False) -> dict[str, np.ndarray]:
    named = {part: column for column in columns if (part := names.calendar_part(column.name)) not in (None, "other")}
    parts = {str(part): column.cells.values for part, column in named.items() if column.cells.share(*BARE) == 1}
    if "month" in named and named["month"].is_text:
        months = pd.Series(named["month"].texts, dtype=object).str[:3].str.lower()
        parts["month"] = months.map({name: k + 1 for k, name in enumerate(MONTH_NAMES)}).to_numpy(float)
    if by_position:
        parts |= {part: column.cells.values for part, column in dates_by_position(columns).items()}
    if "year" in parts and "month" in parts and np.nanmax(parts["year"]) < 100:
        parts["year"] = parts["year"] + np.where(parts["year"] < FIRST_SHORT_YEAR, 2000, 1900)
    if "day" in parts and "month" not in parts and np.nanmax(parts["day"]) > _LONGEST_MONTH:
        parts["day of year"] = parts.pop("day")
    return parts


def dates_by_position(columns: list[Column]) -> dict[str, Column]:
    """Whatever their names, a year beside a month and a day, or before a day of the year, is a date."""
    named = {names.calendar_part(column.name) for column in columns}
    if _is_whole(named) or any(column.is_dates for column in columns):
        return {}
    year = next((j for j, column in enumerate(columns) if _holds(column, "year")), None)
    for order in _ORDERS:
        if year is None or (start := year - order.index("year")) < 0:
            continue
        found = dict(zip(order, columns[start:], strict=False))
        if len(found) < len(order) or not all(_holds(column, part) for part, column in found.items()):
            continue
        if (order != _ORDERS[0] or "year" in named) and not _go_day_by_day(found):
            continue
        # A time of day follows for as long as the times repeat.
        for column in columns[start + len(order) :]:
            wanted = ["minute"] if "hour" in found else ["hour", "hhmm"]
            part = next((part for part in wanted if _holds(column, part)), None)
            times_repeat = pd.DataFrame(_heads(found)).duplicated().mean() > 0.5
            if part is None or {"minute", "hhmm"} & set(found) or not times_repeat:
                break
            found[part] = column
        return found
    return {}


def _heads(found: dict[str, Column]) -> dict[str, np.ndarray]:
    return {part: column.cells.values[:_SAMPLE] for part, column in found.items()}


def _go_day_by_day(found: dict[str, Column]) -> bool:
    """Whether nearly every row has the date of the row before or the next, which chance numbers do not."""
    parts = _heads(found)
    days = np.abs(np.diff(_dates(parts, parts["year"]).to_numpy()) / np.timedelta64(1, "D"))
    moves = days[days != 0]
    return len(days) >= ENOUGH_CELLS and np.mean(days <= 1) > 0.8 and 2 * np.sum(moves == 1) >= len(moves)


def _holds(column: Column, part: str) -> bool:
    low, high = _RANGES[part]
    values = column.cells.values[:_SAMPLE]
    if column.cells.share(*BARE) < 1 or not ((values >= low) & (values <= high)).all():
        return False
    return not (values % 1).any() and (part != "hhmm" or bool((values % 100 < 60).all()))


def _is_whole(parts: Container[str | None]) -> bool:
    return "year" in parts and ("day of year" in parts or ("month" in parts and "day" in parts))


def whole_dates(parts: dict[str, np.ndarray]) -> pd.DatetimeIndex | None:
    """The dates, if the parts give the year and the day in it. NaT where they make none."""
    if not _is_whole(parts):
        return None
    dates = _dates(parts, parts["year"])
    return dates if 2 * dates.isna().sum() < len(dates) else None


def clock_seconds(columns: list[Column], parts: dict[str, np.ndarray]) -> np.ndarray | None:
    """The time of day, from a column named as one: 18:30, or an hour and a minute, or 1830."""
    for column in columns:
        if column.is_clock and (names.names_time(column.name) or names.calendar_part(column.name) in ("hour", "hhmm")):
            return column.cells.values * 3600
    if "hour" in parts and np.nanmax(parts["hour"]) <= 24:
        return seconds_of_day(parts)
    packed = parts.get("hhmm", parts.get("hour"))
    if packed is None:
        return None
    rest, second = np.divmod(packed, 100) if np.nanmax(packed) > 2400 else (packed, parts.get("second", 0 * packed))
    hour, minute = np.divmod(rest, 100)
    if (hour > 24).any() or (minute >= 60).any() or (minute % 1 > 0).any() or (second >= 60).any():
        return None
    return seconds_of_day({"hour": hour, "minute": minute, "second": second})


def elapsed(columns: list[Column]) -> pd.Index | None:
    """Times of which a part is absent. With no year they are durations, and run on through midnight or New Year."""
    parts = calendar_parts(columns)
    seconds = clock_seconds(columns, parts)
    if seconds is None and parts:  # beside a day, a time of day needs no name
        rising = (c for c in columns if c.is_clock and np.mean(np.diff(c.cells.values) > 0) > 0.5)
        seconds = next((column.cells.values * 3600 for column in rising), None)
    period = SECONDS_IN_DAY
    if seconds is None and {"hour", "minute", "second"} & set(parts):
        seconds, period = seconds_of_day(parts), 0  # a count of hours, say, and no time of day
    if "year" in parts:
        return add_seconds(_dates(parts, parts["year"]), 0 if seconds is None else seconds)
    if "month" in parts or "day of year" in parts:
        common, leap = (_dates(parts, np.full(len(columns[0].raw), year)) for year in (_COMMON_YEAR, _LEAP_YEAR))
        is_leap = common.isna().sum() > leap.isna().sum()
        start = pd.Timestamp(_LEAP_YEAR if is_leap else _COMMON_YEAR, 1, 1)
        days = ((leap if is_leap else common) - start).total_seconds().to_numpy()
        seconds, period = days + (0 if seconds is None else seconds), (365 + is_leap) * SECONDS_IN_DAY
    elif "day" in parts:
        seconds, period = parts["day"] * SECONDS_IN_DAY + (0 if seconds is None else seconds), 0
    if seconds is None or not np.isfinite(seconds).any():
        return None
    return pd.to_timedelta(np.round(unwrapped(seconds, period) if period else seconds, 3), unit="s").rename("time")


def _dates(parts: dict[str, np.ndarray], year: np.ndarray) -> pd.DatetimeIndex:
    ones = np.ones(len(year))
    if "day of year" not in parts or {"month", "day"} <= set(parts):
        return from_parts({"year": year, "month": parts.get("month", ones), "day": parts.get("day", ones)})
    day = parts["day of year"]
    if {"hour", "hhmm"} & set(parts):
        day = np.floor(day)
    seconds = np.where((day >= 1) & (day < 367), np.rint((day - 1) * SECONDS_IN_DAY), np.nan)
    dates = add_seconds(from_parts({"year": year, "month": ones, "day": ones}), seconds)
    return dates.where(dates.year == year)
