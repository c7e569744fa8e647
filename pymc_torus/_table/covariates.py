"""The columns that explain the angles: numbers, groups, other angles, and the times of year and of day."""

import difflib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from pymc_torus._table.values import radians_of

Role = Literal["number", "group", "angle"]
# These two are no columns, but come from the rows' dates: days into the year, and hours into the day.
YEARLY, DAILY = "yearly()", "daily()"
PERIODS = {YEARLY: 365.2425, DAILY: 24.0}
_LISTED = 12
_NUMBERS_AS_TEXT = 0.8  # a text column with this share of numbers among its values is a number with a stray word
_FEW_VALUES = 20  # so few numbers, written as text with no word among them, are labels


@dataclass(frozen=True)
class Covariate:
    name: str
    role: Role
    levels: tuple[Any, ...] = ()  # a group's, in the order in which answers give them
    is_date: bool = False  # a number that the user has as dates, and the model as days since 1970


def listing(items: Sequence[Any]) -> str:
    more = f" and {len(items) - _LISTED} more" if len(items) > _LISTED else ""
    return ", ".join(map(str, items[:_LISTED])) + more


def no_such_column(name: str, known: Sequence[Any], what: str) -> ValueError:
    texts = {str(label).lower(): str(label) for label in known}
    close = difflib.get_close_matches(name.lower(), texts, n=1)
    guess = f" Is it {texts[close[0]]!r}?" if close else ""
    return ValueError(f"{what} {name!r}, but the table has no such column.{guess} It has: {listing(known)}.")


def _level_key(value: Any) -> str:
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value) if is_whole else value)


def level_keys(values: Any) -> np.ndarray:
    """Levels as text, by which they are matched: 1, 1.0 and "1" are one level, since a file cannot tell them apart."""
    codes, distinct = pd.factorize(np.asarray(values))
    return np.array([_level_key(value) for value in distinct], dtype=object)[codes]


def level_positions(levels: Sequence[Any], values: Any) -> np.ndarray:
    """Of each value among ``levels``; −1 if it is none of them."""
    return pd.Index(level_keys(np.array(levels, dtype=object))).get_indexer(level_keys(values))


def find_column(frame: pd.DataFrame, name: str) -> pd.Series | None:
    """A column, or a level of the index."""
    for label in frame.columns:
        if str(label) == name:
            return frame[label]
    for i, label in enumerate(frame.index.names):
        if label is not None and str(label) == name:
            return pd.Series(frame.index.get_level_values(i), frame.index)
    return None


def labels_of(frame: pd.DataFrame) -> list[Hashable]:
    return [*frame.columns, *(name for name in frame.index.names if name is not None)]


def describe_covariates(frame: pd.DataFrame, wanted: Mapping[str, Role | None]) -> tuple[Covariate, ...]:
    found = []
    for name, role in wanted.items():
        if name in PERIODS:
            found.append(Covariate(name, "number"))
            continue
        if (column := find_column(frame, name)) is None:
            raise no_such_column(name, labels_of(frame), "The formula names")
        column = column.infer_objects()
        if role is None:
            role = "number" if column.dtype.kind in "iufmM" else "group"
            if role == "group":
                _refuse_numbers_as_text(name, column)
        found.append(Covariate(name, role, ordered_levels(column) if role == "group" else (), column.dtype.kind == "M"))
    return tuple(found)


def ordered_levels(column: pd.Series) -> tuple[Any, ...]:
    """Those that occur, sorted, or in the order of a categorical's own. They are fit for JSON."""
    levels = column.dropna().astype("category").cat.remove_unused_categories().cat.categories
    return tuple(level if isinstance(level, bool | int | float | str) else str(level) for level in levels.tolist())


def _refuse_numbers_as_text(name: str, column: pd.Series) -> None:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return
    distinct = pd.Series(column.dropna().unique(), dtype=object)
    is_number = pd.to_numeric(distinct, errors="coerce").notna()
    if is_number.mean() >= _NUMBERS_AS_TEXT and (len(distinct) > _FEW_VALUES or not is_number.all()):
        stray = f", such as {distinct[~is_number].iloc[0]!r}" if not is_number.all() else ""
        raise ValueError(
            f"{name!r} looks like numbers, but holds text{stray}. Make it numbers, with pandas.to_numeric or "
            f"na_values= (--na-values). If its values are labels, write C({name})."
        )


def read_covariates(covariates: Sequence[Covariate], frame: pd.DataFrame, units: str) -> pd.DataFrame:
    """Numbers, radians, and groups as they are, with no labels on the rows. Missing cells stay so."""
    columns = {}
    for covariate in covariates:
        name, role = covariate.name, covariate.role
        if name in PERIODS:
            columns[name] = time_in_cycle(name, frame.index)
        elif (column := find_column(frame, name)) is None:
            raise no_such_column(name, labels_of(frame), "The model's formula needs")
        elif role == "angle":
            columns[name] = radians_of(name, column.to_frame(name), units)[:, 0]
        elif role == "group":
            columns[name] = column.astype(object).where(column.notna(), None).to_numpy()
        else:
            columns[name] = as_numbers(name, as_dates(name, column) if covariate.is_date else column)
    return pd.DataFrame({name: pd.Series(own, dtype=own.dtype) for name, own in columns.items()}, range(len(frame)))


def as_dates(name: str, column: pd.Series) -> pd.Series:
    """Dates, or ISO text. A bare number could count from any day."""
    column = column.infer_objects()
    is_number = column.dtype.kind in "iuf"
    dates = pd.to_datetime(column.astype(str) if is_number else column, format="ISO8601", utc=True, errors="coerce")
    if (stray := column.notna() & (dates.isna() | is_number)).any():
        raise ValueError(
            f"{name!r} was fitted as a date, but now holds {column[stray.to_numpy()].tolist()[0]!r}. "
            "Give dates, or text such as '2024-01-31'."
        )
    return dates


def as_numbers(name: str, column: pd.Series) -> np.ndarray:
    """Dates and durations count in days."""
    column = column.infer_objects()
    if column.dtype.kind == "M":
        column = pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC")
    if column.dtype.kind == "m":
        return (column / pd.Timedelta(days=1)).to_numpy(float)
    numbers = pd.to_numeric(column, errors="coerce")
    if (stray := numbers.isna() & column.notna()).any():
        raise ValueError(f"{name!r} was fitted as a number, but now holds {column[stray.to_numpy()].iloc[0]!r}.")
    return numbers.to_numpy(float, na_value=np.nan)


def dates_of(index: pd.Index) -> pd.DatetimeIndex | None:
    """The rows' dates, if the index has any. Those with a zone are in UTC, where the sun keeps its hours."""
    times = index.get_level_values(-1)
    if isinstance(times, pd.PeriodIndex):
        return times.to_timestamp()
    is_iso = times.inferred_type == "string" and times.str.match(r"\d{4}-\d\d-\d\d", na=True).all()
    if not (is_iso or times.inferred_type in ("date", "datetime", "datetime64")):
        return None
    return pd.to_datetime(times, format="ISO8601" if is_iso else None, utc=True).tz_localize(None)


def time_in_cycle(name: str, index: pd.Index) -> np.ndarray:
    if (dates := dates_of(index)) is None:
        raise ValueError(
            f"{name} takes the rows' dates from the index, and it has none. Give it them, as with "
            "table.set_index(pd.to_datetime(table['date'])) or date_format= (--date-format), or use "
            "cycle(column, period) on a column."
        )
    unit = pd.Timedelta(days=1) if name == YEARLY else pd.Timedelta(hours=1)
    return np.asarray((dates - pd.Timestamp("2000-01-01")) / unit) % PERIODS[name]


def refuse_missing(covariates: pd.DataFrame, index: pd.Index) -> None:
    for name, column in covariates.items():
        if (missing := column.isna().to_numpy()).any():
            mend = "table[table.index.notna()]" if name in PERIODS else f"table.dropna(subset=[{name!r}])"
            raise ValueError(
                f"{name!r} is missing in {missing.sum():,} row(s), the first being {index[missing.argmax()]}. A "
                f"covariate must be known in every row. Fill it in, or leave those rows out, with {mend} "
                "(--drop-incomplete)."
            )
