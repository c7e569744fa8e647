"""Which columns give the times of the rows."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from pymc_torus._clock.written import SECONDS_IN_DAY
from pymc_torus._data.cells import BARE
from pymc_torus._data.dates import Times, read_column
from pymc_torus._data.infer import names
from pymc_torus._data.infer.calendar import calendar_parts, clock_seconds, elapsed, whole_dates
from pymc_torus._data.infer.unused import counted_time, runs, unread_times
from pymc_torus._data.messages import DATE_FORMAT
from pymc_torus._data.options import ELAPSED, EXCEL, Options
from pymc_torus._data.records import Column, Records
from pymc_torus._data.times import add_seconds, numbers_as_index

_SAMPLE = 2000
_LAST_HOUR = 23
_FIRST_COMPACT_DATE = 1800_01_01


def find_times(columns: list[Column], records: Records, options: Options) -> Times:
    """The rows' times, from the columns that are not angles."""
    times = _find(columns, records, options, options.date_format)
    is_settled = isinstance(times.index, pd.DatetimeIndex) and not times.note
    if not is_settled and options.date_format is None and options.usual_date_format is not None:
        with suppress(ValueError):  # this file is written otherwise
            return _find(columns, records, options, options.usual_date_format)
    return times


def _find(columns: list[Column], records: Records, options: Options, date_format: str | None) -> Times:
    column = _column_of_dates(columns)
    parts = calendar_parts(columns, by_position=column is None)
    if column is None and (dates := whole_dates(parts)) is not None:
        return Times(_with_time_of_day(dates, columns, parts))
    if column is None and (durations := _durations(columns)) is not None:
        return Times(durations)
    column = column or _named_as_time(columns, date_format) or next(filter(_holds_compact_dates, columns), None)
    if column is None and date_format == ELAPSED and (index := elapsed(columns)) is not None:
        return Times(index, date_format=ELAPSED)
    if column is None and date_format is not None:
        column = counted_time(columns) or unread_times(columns)
    if column is None and date_format is not None:
        raise ValueError(f'{DATE_FORMAT} was given, but no column of times was found. Name that column "time".')
    if column is None:
        return Times(None)

    own_words = set(names.words(column.name))  # "Date GMT" goes with "Time GMT", and not with "Time Local"
    others = sorted((c for c in columns if c is not column), key=lambda c: own_words.isdisjoint(names.words(c.name)))
    times = read_column(column, records, date_format, zones=options.timezone is not None)
    if isinstance(times.index, pd.DatetimeIndex):
        return replace(times, index=_with_time_of_day(times.index, others, parts, date_format in EXCEL))
    is_day_alone = column.is_dates and ":" not in next(filter(None, column.texts))
    if is_day_alone and (seconds := _time_of_day(times.index, others, parts)) is not None:
        # With their times of day, these dates may have only one regular reading.
        whole = np.where((column.texts == "") | np.isnan(seconds), "", column.texts + " " + _written(seconds, others))
        return read_column(Column(column.name, whole), records, None, zones=options.timezone is not None)
    return times


def _column_of_dates(columns: list[Column]) -> Column | None:
    """The first, unless it stands still while another runs, as the date of a tag's deployment does."""
    dated = [column for column in columns if column.is_dates]
    if len(dated) < 2 or clock_seconds(columns, calendar_parts(columns)) is not None:
        return next(iter(dated), None)
    if names.names_time(dated[0].name):
        dated = [column for column in dated if names.names_time(column.name)]
    counts = [len(pd.unique(column.raw[:_SAMPLE])) for column in dated]
    return next(column for column, count in zip(dated, counts, strict=True) if 2 * count > max(counts))


def _written(seconds: np.ndarray, columns: list[Column]) -> np.ndarray:
    """Times of day as the file has them, or else as 18:30:00."""
    for column in columns:
        if column.is_clock and np.array_equal(column.cells.values * 3600, seconds, equal_nan=True):
            return column.texts
    positions, distinct = pd.factorize(np.nan_to_num(seconds).round().astype(int))
    return np.array([f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in distinct], dtype=object)[positions]


def _holds_compact_dates(column: Column) -> bool:
    """Whatever their name, numbers such as 202401311800 that run one way are dates."""
    if column.cells.share(*BARE) < 1 or not column.cells.values[0] >= _FIRST_COMPACT_DATE:
        return False
    return isinstance(numbers_as_index(column.cells.values, ""), pd.DatetimeIndex) and runs(column.cells.values)


def _durations(columns: list[Column]) -> pd.Index | None:
    column = next((c for c in columns if c.raw.dtype.kind == "m" and names.names_time(c.name)), None)
    return None if column is None else pd.TimedeltaIndex(column.raw, name=column.name)


def _named_as_time(columns: list[Column], date_format: str | None) -> Column | None:
    """Text that is not plainly dates is read only by a format."""
    named = [column for column in columns if names.names_time(column.name)]
    if date_format is None or date_format == ELAPSED:
        return next((c for c in named if c.cells.share(*BARE) == 1 or c.texts_are_durations), None)
    return next((column for column in named if not column.is_clock), next(iter(named), None))


def _spans_a_day(values: np.ndarray) -> bool:
    """Whether numbers run from midnight to midnight as 0, 100, …, 2300 do, with or without seconds."""
    low, high = values.min(), values.max()
    return any(low <= hour and _LAST_HOUR * hour <= high <= 24 * hour for hour in (100, 10_000)) and runs(values)


def _without_utc(column: Column) -> Column:
    """A time of day such as ``1800 UTC``, as 1800."""
    if not (column.is_text and names.names_time(column.name)):
        return column
    positions, distinct = pd.factorize(column.texts)
    bare = [re.sub(r"(?i) ?(utc|gmt|z)$", "", text) for text in distinct]
    return Column(column.name, np.array(bare, dtype=object)[positions])


def _with_time_of_day(
    dates: pd.DatetimeIndex, columns: list[Column], parts: dict[str, np.ndarray], fractions: bool = False
) -> pd.DatetimeIndex:
    seconds = _time_of_day(dates, columns, parts, fractions) if dates.dropna().is_normalized else None
    return dates if seconds is None else add_seconds(dates, seconds)


def _time_of_day(
    dates: pd.Index, columns: list[Column], parts: dict[str, np.ndarray], fractions: bool = False
) -> np.ndarray | None:
    """In seconds, where it stands in columns of its own. ``fractions`` allows a spreadsheet's fractions of a day."""
    if (seconds := clock_seconds(columns, parts)) is not None:
        return seconds
    # Other columns are taken only if they tell apart the rows of one day.
    for column in map(_without_utc, columns):
        values = column.cells.values
        if column.is_clock and np.mean(np.diff(values) > 0) > 0.5:
            seconds = values * 3600
        elif column.cells.share(*BARE) < 1 or not (names.names_time(column.name) or _spans_a_day(values)):
            continue
        elif fractions and np.nanmax(values) <= 1:
            seconds = np.rint(values * SECONDS_IN_DAY)
        elif np.nanmax(values) >= _LAST_HOUR:
            seconds = clock_seconds([], {"hour": values})
        if seconds is not None and dates.has_duplicates:
            return seconds
    return None
