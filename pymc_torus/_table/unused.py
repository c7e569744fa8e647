"""Columns that a formula leaves alone, but that a model of time must not lose in silence."""

import re

import pandas as pd

from pymc_torus._clock import DOUBT_OF_SERIES, DOUBT_OF_TIME
from pymc_torus._clock.written import look_like_times

_IDENTIFIER = re.compile(r"(^|[\W_])id$", re.IGNORECASE)
_ROWS_A_SERIES = 4  # at least, on average, or the column labels rows and not series


def doubts_of_clock(unused: pd.DataFrame, index: pd.Index) -> dict[str, str]:
    """What the clock is to say, if one is ever made of this index."""
    doubts: dict[str, str] = {}
    for name, column in unused.items():
        is_text = column.dtype.kind == "O"
        if column.dtype.kind in "mM" or (is_text and _holds_times(column)):
            if index.names[-1] is None:
                mend = f"Make it the index, with table.set_index({name!r}), or drop it to take the rows as consecutive."
                doubts.setdefault(DOUBT_OF_TIME, f"The column {name!r} looks like times, but is not the clock. {mend}")
        elif (is_text or _IDENTIFIER.search(str(name))) and 1 < column.nunique() <= len(column) / _ROWS_A_SERIES:
            mend = f"If it tells separate series apart, pass series={name!r}."
            doubts.setdefault(DOUBT_OF_SERIES, f"All rows are taken as one series, and {name!r} is not used. {mend}")
    return doubts


def _holds_times(column: pd.Series) -> bool:
    values = pd.Index(column.dropna())
    return values.inferred_type in ("date", "datetime", "period") or look_like_times(values)
