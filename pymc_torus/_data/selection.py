"""Which columns of a table are angles, and which one labels its rows."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pymc_torus._data.cells import ANGLE_KINDS, Kind, read_column

_IDENTIFIER = re.compile(
    r"(.*[ _-])?(id|index)|unnamed.*|idx|rows?|rownames?|n[or]\.?|obs|number|#|station|site|buoy|subject|residue"
    r"|year|yr|yy(yy)?|month|mo|day|dd|doy|week|date.*|timestamp|lat(itude)?|lon(g|gitude)?"
)
_TIME = re.compile(r"time|hour|hr|hh|min(ute)?|mm|sec(ond)?")
_QUANTITY = re.compile(r"speed|spd|gust|height|wvht|temp|pressure|period|humidity|depth|m/s|km/h|knots")
_DIRECTION = re.compile(r"dir|angle|bearing|heading|phase")


def _why_not(name: str, kinds: np.ndarray, values: np.ndarray, in_hours: bool) -> str | None:
    present, lower = kinds[kinds != Kind.MISSING], name.lower()
    angular = np.isin(present, ANGLE_KINDS)
    if not present.size and not name:
        return "empty"
    if 2 * (present == Kind.DATE).sum() > present.size:
        return "dates"
    # A few numbers among much text may be a column of angles with an unknown code, which must raise an error.
    if 2 * angular.sum() < present.size and not (present == Kind.NUMBER).any():
        return "text"
    if _IDENTIFIER.fullmatch(lower):
        return "a date part or an identifier"
    if not in_hours and (_TIME.fullmatch(lower) or (present.size and (present == Kind.CLOCK).all())):
        return "the time of the record"
    if _QUANTITY.search(lower) and not _DIRECTION.search(lower):
        return "not a direction, by its name"
    if (
        len(values) > 3
        and (kinds == Kind.NUMBER).all()
        and (np.diff(values) == 1).all()
        and values[0] % 1 == 0
    ):
        return "a row counter"
    return None


def left_out(table: pd.DataFrame, names: list[str], units: Any) -> dict[int, str]:
    """The positions of the columns that are not angles, each with the reason. ``names`` are as written."""
    columns = [read_column(column) for _, column in table.items()]

    def judge(hours_by_default: bool) -> dict[int, str]:
        stated = [units.get(name) if isinstance(units, Mapping) else units for name in table.columns]
        hours = [given == "hours" or (given is None and hours_by_default) for given in stated]
        reasons = [
            _why_not(name, *column, flag) for name, column, flag in zip(names, columns, hours, strict=True)
        ]
        return {j: reason for j, reason in enumerate(reasons) if reason}

    reasons = judge(False)
    if len(reasons) == len(names):  # clock times are the data, where nothing else is
        reasons = judge(True)
    for j in range(1, len(names)):
        beside_date = reasons.get(j - 1) == "dates" and names[j].lower() == "time"
        if beside_date and j not in reasons and len(reasons) < len(names) - 1:
            reasons[j] = "the time of the record"
    return reasons


def _parse_times(text: pd.Series) -> pd.DatetimeIndex | None:
    """None if they cannot be read, or can be read in two ways, as 01/02/2024 can."""
    orders = [
        f"%{a}{mark}%{b}{mark}%Y{time}"
        for mark in "/.-"
        for a, b in ("dm", "md")
        for time in ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
    ]
    readings = []
    for form in ["ISO8601", *orders]:
        try:
            readings.append(
                pd.DatetimeIndex(pd.to_datetime(text, format=form, utc=True)).tz_localize(None).as_unit("us")
            )
        except ValueError:
            continue
    return readings[0] if readings and all(reading.equals(readings[0]) for reading in readings) else None


def row_index(table: pd.DataFrame, reasons: Mapping[int, str]) -> pd.Index:
    """The first column of dates, with a column of clock times beside it; else positions."""
    at = next((j for j, reason in reasons.items() if reason == "dates"), None)
    if at is None:
        return pd.RangeIndex(len(table))
    column = table.iloc[:, at]
    if (stray := read_column(column)[0] == Kind.TEXT).any():
        raise ValueError(
            f"Line {column.index[stray][0]} has {column[stray].iloc[0]!r} where a date should be. If it is a total "
            "or a note, delete it."
        )
    text = column.map(str).str.strip()
    if reasons.get(at + 1) == "the time of the record" and not text.str.contains(":").any():
        text += " " + table.iloc[:, at + 1].map(str).str.strip()
    times = _parse_times(text)
    return (pd.Index(text.tolist()) if times is None else times).rename(column.name)
