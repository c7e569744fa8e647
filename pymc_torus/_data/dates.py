"""One column as the times of the rows, by its content or by the user's format."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pymc_torus._clock import written
from pymc_torus._clock.step import unwrapped
from pymc_torus._clock.written import SECONDS_IN_DAY
from pymc_torus._data.cells import BARE, Kind
from pymc_torus._data.convert import refuse
from pymc_torus._data.infer import names
from pymc_torus._data.messages import DATE_FORMAT, NA_VALUES
from pymc_torus._data.options import ELAPSED, EXCEL, UNIX
from pymc_torus._data.records import Column, Records
from pymc_torus._data.times import add_seconds, numbers_as_index, time_index

_NEARLY_ALL = 0.9
_LAST_SECOND = 2.5e11  # from any origin, within four-digit years
_MILLISECONDS_FROM = 1e11  # as seconds since 1970, this would be in the year 5138


@dataclass(frozen=True)
class Times:
    index: pd.Index | None
    unit: str | None = None  # of numbers
    date_format: str | None = None  # that which was settled on, where it matters
    note: str = ""  # on a choice between readings
    zoned: np.ndarray | None = None  # the rows whose zone the file gives


def read_column(column: Column, records: Records, date_format: str | None, *, zones: bool) -> Times:
    """Dates stay as they are written where they cannot be read in one way. ``zones`` is as for ``readings``."""
    name = column.name
    if column.raw.dtype.kind == "M":
        return Times(time_index(column.raw, name))
    is_numeric = column.cells.share(*BARE) == 1
    if date_format == ELAPSED and column.is_clock:
        return Times(_from_midnight(column.cells.values * 3600, name), date_format=date_format)
    if is_numeric and date_format in (None, ELAPSED):
        values = column.cells.values
        index = numbers_as_index(values, name) if date_format is None else pd.Index(values, name=name)
        has_unit = index.dtype.kind == "f" and names.has_unit(column.unit_text)
        return Times(index, column.unit_text if has_unit else None, date_format)
    if date_format in (*EXCEL, UNIX) and not column.is_dates:
        return _from_origin(column, records, str(date_format))
    if date_format is not None and "%" not in date_format:
        date_format = None  # these are dates already
    if column.texts_are_durations:
        durations = written.durations(column.texts)
        return Times(pd.Index(column.texts, name=name) if durations is None else durations.rename(name))

    texts = _digits(column.cells.values, date_format) if is_numeric and date_format else column.texts
    candidates = written.readings(texts, name, date_format, zones)
    if not candidates and date_format is not None:
        bad = np.arange(len(texts)) == written.first_unreadable(texts, date_format)
        fault = f"does not suit the {DATE_FORMAT} {date_format}. If it marks a missing time, list it in {NA_VALUES}."
        refuse(column.cells, bad, partial(records.place, name), fault)
    reading = written.only_regular(candidates) if len(candidates) > 1 else next(iter(candidates), None)
    if reading is None:
        return Times(pd.Index(texts, name=name, dtype=object))
    note = written.say_regular(reading, next(filter(None, texts))) if len(candidates) > 1 else ""
    return Times(_as_index(reading.times, name, date_format), None, reading.date_format, note, reading.zoned)


def digits_as_times(numbers: np.ndarray, date_format: str) -> pd.Index | None:
    """Those of some numbers, such as 220131, that are times in a format; None unless nearly all are."""
    texts = _digits(numbers, date_format)
    times = pd.to_datetime(pd.Index(texts), format=date_format, errors="coerce")
    is_right = (times.year >= 1900) & (times.strftime(date_format) == texts)
    return _as_index(times[is_right], "", date_format) if is_right.mean() >= _NEARLY_ALL else None


def _digits(numbers: np.ndarray, date_format: str) -> np.ndarray:
    whole, _, decimals = pd.Timestamp(2000, 1, 1).strftime(date_format).partition(".")
    spec = f"0{len(whole) + bool(decimals) + len(decimals)}.{len(decimals)}f"
    return np.array([format(number, spec) if number == number else "" for number in numbers], dtype=object)


def _as_index(times: pd.DatetimeIndex, name: str, date_format: str | None) -> pd.Index:
    """A format with no day in it gives durations."""
    if date_format is None or re.search(r"%-?[dmbBjyYxcUWV]", date_format) or times.year.max() != 1900:
        return time_index(times, name)
    return _from_midnight((times - times.normalize()).total_seconds().to_numpy(), name)


def _from_midnight(seconds: np.ndarray, name: str) -> pd.Index:
    return pd.to_timedelta(np.round(unwrapped(seconds, SECONDS_IN_DAY), 3), unit="s").rename(name)


def _from_origin(column: Column, records: Records, date_format: str) -> Times:
    values = column.cells.values
    if date_format == UNIX:
        origin = "1970-01-01"
        seconds = values / 1000 if np.nanmax(np.abs(values), initial=0) >= _MILLISECONDS_FROM else values
    else:
        origin = EXCEL[date_format]
        seconds = _to_written_precision(values * SECONDS_IN_DAY, values)
    bad = ~column.cells.of(Kind.MISSING, *BARE) | (np.abs(seconds) > _LAST_SECOND)
    refuse(column.cells, bad, partial(records.place, column.name), f"does not suit the {DATE_FORMAT} {date_format}.")
    index = add_seconds(time_index([origin], column.name), seconds)
    return Times(index, date_format=date_format, zoned=np.full(len(index), date_format == UNIX))


def _to_written_precision(seconds: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Day 0.0417 stands for 01:00, and not for 01:00:03: take the roundest times that the decimals allow."""
    known = ~np.isnan(days)
    decimals = next((k for k in range(9) if np.allclose(days[known], days[known].round(k), rtol=0, atol=1e-10)), 9)
    error = SECONDS_IN_DAY * 0.501 * 10.0**-decimals
    for size in (3600, 600, 60, 1):
        rounded = np.rint(seconds / size) * size
        if (np.abs(rounded - seconds)[known] <= error).all():
            return rounded
    return seconds
