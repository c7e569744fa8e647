"""What a model of time must be told: columns that look like times, or like series, and were not used as such.

A model of independent rows needs neither, so these are sentences that travel with the table, for the clock to speak.
"""

import warnings

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from pymc_torus._clock.faults import AS_ROWS
from pymc_torus._clock.step import is_even, unwrapped
from pymc_torus._clock.written import look_like_times, readings
from pymc_torus._data.cells import BARE, Kind
from pymc_torus._data.convert import ENOUGH_CELLS
from pymc_torus._data.dates import digits_as_times
from pymc_torus._data.infer import names
from pymc_torus._data.infer.calendar import dates_by_position, elapsed
from pymc_torus._data.messages import DATE_FORMAT
from pymc_torus._data.options import ELAPSED
from pymc_torus._data.records import Column
from pymc_torus._data.unit_names import is_other_unit

_SAMPLE = 2000
_MOSTLY = 0.8
_STEP_SLACK = 0.3  # for times that wander, or are written with few decimals
_OFTEN = 0.4  # of rows, at which interleaved series change their label; a state such as the weather lasts longer
_SERIAL_DAYS = (20_000, 80_000)  # a spreadsheet's numbers for the years 1954 to 2119
_UNIX_SECONDS = (5e8, 5e9)
_DIGITS = (
    "%Y%m%d",
    "%Y%m%d%H",
    "%Y%m%d%H%M",
    "%Y%m",
    "%y%m%d",
    "%y%m%d%H",
    "%y%m%d%H%M",
    "%Y%j",
    "%Y%j%H",
    "%Y%j%H%M",
    "%H%M",
    "%H%M%S",
)


def doubt_of_times(index: pd.Index | None, columns: list[Column], series: np.ndarray) -> str | None:
    """Why rows with no index, or one of numbers in no unit, cannot be taken as they stand."""
    if index is not None and index.dtype.kind != "f":
        return None
    if (column := unread_times(columns)) is not None:
        return _doubt_of_text(column)
    if index is not None:
        return _doubt_of_numbers(index, series)
    if (times := elapsed(columns)) is not None:
        named = [c.name for c in columns if names.calendar_part(c.name) or c.is_clock]
        numbers = np.where(times.isna(), np.nan, times.asi8)
        return _doubt(", ".join(map(repr, named)) + " holds times with no full date", numbers, series, ELAPSED)
    if (column := counted_time(columns)) is not None:
        values = column.cells.values
        date_format = _digits_format(values) or _epoch(values) or ELAPSED
        return _doubt(f"{column.name!r} looks like times", values, series, date_format)
    return None


def unread_times(columns: list[Column]) -> Column | None:
    return next((column for column in columns if column.is_text and look_like_times(column.raw)), None)


def counted_time(columns: list[Column]) -> Column | None:
    """A column that mostly runs one way, and has the name of a time, the size of a date, or the step of a clock."""
    for column in columns:
        if column.cells.share(*BARE) < 1 and not column.is_clock:
            continue
        values = column.cells.values[:_SAMPLE]
        is_named = names.may_name_time(column.name)
        is_label = names.names_identifier(column.name) and {"frame", "step"}.isdisjoint(names.words(column.name))
        is_row_number = column.is_row_labels and np.mean(np.diff(values) == 1) > 0.5
        is_other = is_label or is_row_number or names.names_quantity(column.name)
        if (is_named or column.is_clock or (not is_other and (_epoch(values) or keeps_step(column)))) and runs(values):
            return column
    return None


def keeps_step(column: Column) -> bool:
    """Whether most rows follow the one before by the same step, as times do and observations do not."""
    values = column.cells.values[:_SAMPLE]
    values = values[np.isfinite(values)]
    if len(values) < ENOUGH_CELLS:
        return False
    gaps = np.diff(unwrapped(values, 24) if column.is_clock else values)
    usual = np.median(gaps)
    return bool(np.mean(np.abs(gaps - usual) < _STEP_SLACK * abs(usual)) >= _MOSTLY)


def runs(values: np.ndarray) -> bool:
    """Whether numbers mostly rise, or mostly fall."""
    signs = np.sign(np.diff(values[np.isfinite(values)]))
    moves = signs[signs != 0]
    return moves.size > 0 and max(np.mean(moves > 0), np.mean(moves < 0)) >= _MOSTLY


def doubt_of_series(columns: list[Column], *, by_name_only: bool) -> str | None:
    """A warning of the first column that takes a few values and could tell series apart."""
    of_date = dates_by_position(columns).values()
    for column in sorted(columns, key=lambda column: not names.names_identifier(column.meaning)):
        name = column.meaning
        is_named = names.names_identifier(name)
        is_other = names.names_remark(name) or names.names_quantity(name) or names.mentions_time(name)
        is_date = names.calendar_part(name) or column in of_date
        if not is_named and (by_name_only or is_other or is_date or not _holds_labels(column)):
            continue
        spread = pd.factorize(column.raw[:: max(1, len(column.raw) // _SAMPLE) | 1])[0]
        first = pd.factorize(column.raw[:_SAMPLE])[0]
        if not (spread.max() > 0 or first.max() > 0) or 2 * (first.max() + 1) > len(first):
            continue
        in_blocks = (np.diff(spread) >= 0).all() and spread.max() > 0
        in_turns = (
            np.mean(first == np.roll(first, first.max() + 1)) > _MOSTLY and np.mean(np.diff(first) != 0) > _MOSTLY
        )
        is_mixed = np.mean(np.diff(first) != 0) > _OFTEN and column.cells.share(Kind.TEXT) > 0.5
        if is_named or in_blocks or in_turns or is_mixed:
            return (
                f"Column {column.name!r} takes a few values and was left out, so all rows count as one series. If it "
                f'tells series apart, such as animals or runs, pass series="{column.name}" (--series "{column.name}").'
            )
    return None


def _holds_labels(column: Column) -> bool:
    if is_other_unit(column.unit_text):
        return False
    if column.is_text:
        return not look_like_times(column.raw)
    return column.cells.share(*BARE) == 1 and not (column.cells.values[:_SAMPLE] % 1 > 0).any()


def _epoch(values: np.ndarray) -> str | None:
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if _SERIAL_DAYS[0] <= low and high <= _SERIAL_DAYS[1]:
        return "excel"
    return "unix" if any(_UNIX_SECONDS[0] * k <= low and high <= _UNIX_SECONDS[1] * k for k in (1, 1000)) else None


def _doubt_of_numbers(index: pd.Index, series: np.ndarray) -> str | None:
    values = index.to_numpy()

    def doubt(what: str, date_format: str) -> str:
        return (
            f"Column {index.name!r} looks like {what}. If so, read the file with {_option(date_format)}. If its "
            f"numbers are plain times, use {_option(ELAPSED)}."
        )

    if _epoch(values) == "excel":
        return None if is_even(values, series, repeats=False) else doubt("a spreadsheet's dates", "excel")
    form = _digits_format(values)
    return None if form is None else doubt("the parts of a time, run together", form)


def _digits_format(values: np.ndarray) -> str | None:
    """A format by which numbers such as 220131 are more evenly spaced than they are as numbers."""
    first = values[:_SAMPLE]
    if not _uneven(first) or (first % 1 != 0).any():
        return None
    for form in _DIGITS:
        times = digits_as_times(first, form)
        if times is not None and _uneven(times.asi8) < _uneven(first):
            return form
    return None


def _doubt_of_text(column: Column) -> str:
    first = next(filter(None, column.texts))
    with warnings.catch_warnings(action="ignore"):  # that the day seems to come first
        guess = guess_datetime_format(first)
    option = f"their strptime format as {DATE_FORMAT}"
    if guess is not None and readings(column.texts[:_SAMPLE], date_format=guess):
        option = f"their format, which may be {_option(guess)}"
    return f"Column {column.name!r} looks like times, such as {first!r}. Read the file with {option}. {AS_ROWS}"


def _uneven(times: np.ndarray) -> int:
    """How many gaps are far from the usual one."""
    gaps = np.diff(times).astype(float)
    return int(np.count_nonzero(~np.isclose(gaps, np.median(gaps), rtol=0.2, atol=0))) if gaps.size else 0


def _doubt(what: str, times: np.ndarray, series: np.ndarray, date_format: str) -> str | None:
    if is_even(times, series, repeats=True):
        return None
    return (
        f"Column {what}, by which the rows are not evenly spaced in order. To use them, read the file with "
        f"{_option(date_format)}. {AS_ROWS}"
    )


def _option(date_format: str) -> str:
    return f'date_format="{date_format}" (--date-format "{date_format}")'
