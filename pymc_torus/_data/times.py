"""The times of the rows."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

_DAY_AND_MONTH = re.compile(r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4})\b,?")


def time_index(times: Any, name: str) -> pd.DatetimeIndex:
    """The one form that every reader returns: no time zone, and UTC where the source gave one."""
    return pd.DatetimeIndex(pd.to_datetime(times, utc=True), name=name).tz_localize(None).as_unit("us")


def parse_dates(texts: np.ndarray, name: str) -> pd.Index:
    """Dates as times, or as the same texts when they cannot be read in exactly one way (01/02/2024)."""
    labels = pd.Index(texts, name=name, dtype=object)
    first = next(text for text in texts if text)
    if _DAY_AND_MONTH.match(first):
        # No country writes the month first with dots.
        orders = [r"\3-\2-\1"] if "." in first[:3] else [r"\3-\2-\1", r"\3-\1-\2"]
        spellings = [labels.str.replace(_DAY_AND_MONTH, order, regex=True) for order in orders]
    elif re.match(r"\d\d?[-/.]\d", first):  # a two-digit year, which could stand at either end
        return labels
    else:
        spellings = [labels]
    readings = [times for spelling in spellings if (times := _read(spelling)) is not None]
    if readings and readings[0].equals(readings[-1]):
        return time_index(readings[0], name)
    return labels


def _read(texts: pd.Index) -> pd.DatetimeIndex | None:
    # The lenient parser is slow, and swaps a month above 12 with the day, so it sees only dates with words.
    for form in ("ISO8601", "mixed"):
        try:
            return pd.to_datetime(texts, format=form, utc=True)
        except (ValueError, OverflowError):
            if texts.str.match(r"\d{4}-(1[3-9]|[23]\d)").any():
                break
    return None


def numbers_as_index(numbers: np.ndarray, name: str) -> pd.Index:
    """20240131 is a date. Other numbers stay as they are: day 45000 differs by spreadsheet, and may be a second."""
    labels = pd.Index(numbers, name=name)
    if ((numbers >= 1e7) & (numbers < 1e8) & (numbers == numbers.round())).all():
        dates = pd.to_datetime(labels.astype(int).astype(str), format="%Y%m%d", errors="coerce")
        return labels if dates.hasnans else time_index(dates, name)
    return labels


def from_parts(parts: Mapping[str, np.ndarray]) -> pd.DatetimeIndex:
    """Times from columns of year, month, day and so on; NaT where they make none."""
    return time_index(pd.to_datetime(pd.DataFrame(parts), errors="coerce"), "time")
