"""What the user said about a file."""

import datetime
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pymc_torus._circle import check_units
from pymc_torus._clock.zones import check_zone
from pymc_torus._data.cells import fold, missing_codes
from pymc_torus._data.compass import check_language
from pymc_torus._data.messages import COLUMNS, DATE_FORMAT, KEEP, STEP, TURN_OPTION, UV, VECTORS, listing

Name = str | int  # of a column, or its position from 0

# The words that date_format= takes beside strptime's formats, and that step= takes beside lengths.
EXCEL = {"excel": "1899-12-30", "excel1904": "1904-01-01"}  # with the date of day 0
UNIX = "unix"
ELAPSED = "elapsed"
ROWS = "rows"
# The options that say what a table's cells mean, and so hold for new rows of it too.
_LASTING = ("na_values", "series", "turn", "vectors", "uv", "language", "keep_calms", "timezone", "step")


@dataclass(frozen=True)
class Options:
    """The arguments of ``read_angles``, which describes them."""

    units: str | None = None
    columns: Sequence[Name] | None = None
    na_values: Any = None
    encoding: str | None = None
    header: bool | None = None
    sheet: str | None = None
    member: str | None = None
    series: Sequence[Name] | None = None
    counts: Name | None = None
    turn: float | None = None
    vectors: str | None = None
    uv: Sequence[Sequence[Name]] = ()
    language: str | None = None
    keep_calms: bool = False
    keep: Sequence[Name] | None = None
    date_format: str | None = None
    timezone: str | None = None
    step: Any = None
    usual_date_format: str | None = None  # that of earlier rows, for dates that do not show their own
    prefix: str = ""  # what this file's names get in front, among several files

    def __post_init__(self) -> None:
        if self.units is not None:
            check_units(self.units)
        check_language(self.language)
        if self.turn is not None and not (isinstance(self.turn, Real) and 1 <= self.turn < math.inf):
            raise ValueError(f"{TURN_OPTION} is the number that stands for a full turn, such as 16, not {self.turn!r}.")
        if self.vectors not in (None, "from", "towards"):
            raise ValueError(f"Pass {VECTORS}, not {self.vectors!r}.")
        if any(len(pair) != 2 for pair in self.uv):
            raise ValueError(f"{UV} takes pairs of columns: the eastward component, then the northward.")
        if self.uv and self.vectors is None:
            raise ValueError(f"{UV} needs {VECTORS}. Winds are named by where they come from, and currents towards.")
        if self.timezone is not None:
            check_zone(self.timezone)
        if self.step not in (None, ROWS):
            parse_step(self.step)
        if self.date_format not in (None, *EXCEL, UNIX, ELAPSED) and "%" not in str(self.date_format):
            raise ValueError(
                f'{DATE_FORMAT} takes a strptime format such as "%d/%m/%Y", or "excel", "excel1904", "unix" or '
                f'"elapsed", not {self.date_format!r}.'
            )

    def lasting(self) -> dict[str, Any]:
        """The options that hold for new rows, as JSON can store them."""
        values = {name: getattr(self, name) for name in _LASTING}
        if isinstance(self.na_values, Mapping):
            values["na_values"] = {str(name): missing_codes(self.na_values, name) for name in self.na_values}
        else:
            values["na_values"] = missing_codes(self.na_values)
        if self.turn is not None:
            values |= {"turn": float(self.turn), "units": self.units}
        values["step"] = self.step and str(self.step if isinstance(self.step, str) else parse_step(self.step))
        return {name: value for name, value in values.items() if value}

    def find(self, name: Name, names: Sequence[str]) -> str | None:
        """A column: by its name, then in any letter case, then by its number from 0."""
        text = str(name).strip()
        for same in (str, fold):
            found = [own for own in names if same(text) in (same(own), same(self.prefix + own))]
            if len(found) == 1:
                return found[0]
        return names[name] if isinstance(name, int) and 0 <= name < len(names) else None

    def require(self, name: Name, names: Sequence[str], option: str) -> str:
        found = self.find(name, names)
        if found is None:
            raise no_such_column(name, names, option)
        return found

    def chosen(self, names: Sequence[str]) -> list[str] | None:
        return None if self.columns is None else self._each(self.columns, names, COLUMNS)

    def kept(self, names: Sequence[str]) -> list[str]:
        return self._each(self.keep or [], names, KEEP)

    def _each(self, asked: Sequence[Name], names: Sequence[str], option: str) -> list[str]:
        """The columns asked for. Among several files, each need hold only some of them."""
        chosen = []
        for name in asked:
            found = self.find(name, names)
            # A netCDF variable gives a column for each station or depth.
            matches = [found] if found is not None else [own for own in names if own.startswith(f"{name}[")]
            if not matches and not self.prefix:
                raise no_such_column(name, names, option)
            chosen += matches
        if len(set(chosen)) < len(chosen):
            raise ValueError(f"{option} names a column twice.")
        return chosen


def parse_step(step: Any) -> pd.Timedelta | float:
    """A length of time, or a plain number for times that are numbers."""
    length: Any = None
    with suppress(ValueError, TypeError, OverflowError):
        if isinstance(step, str) and re.search(r"[a-z:]", re.sub(r"\de-?\d", "", step.lower())):
            length = pd.Timedelta(re.sub(r"^(?=[a-zA-Z]+$)", "1", re.sub(r"(?<![a-z])d$", "D", step)).replace("H", "h"))
        else:
            length = pd.Timedelta(step) if isinstance(step, datetime.timedelta | np.timedelta64) else float(step)
    is_duration = isinstance(length, pd.Timedelta) and length >= pd.Timedelta(microseconds=1)
    if not is_duration and not (isinstance(length, float) and 0 < length < math.inf):
        raise ValueError(f'{STEP} takes a length such as "5min" or "1h", a positive number, or "rows", not {step!r}.')
    return length


def with_stored(given: dict[str, Any], stored: Mapping[str, Any]) -> dict[str, Any]:
    """The options for new rows: those of earlier ones, as ``Table.reading`` has them, unless others are given."""
    given = {name: value for name, value in given.items() if value is not None}
    for name in ("keep_calms", "uv"):  # which are not None when they are left out
        if not given.get(name):
            given.pop(name, None)
    replaced = {"date_format", *(("units", "turn") if "units" in given or "turn" in given else ())}
    earlier = {name: value for name, value in stored.items() if name not in replaced}
    return earlier | {"usual_date_format": stored.get("date_format")} | given


def no_such_column(name: Name, names: Sequence[str], option: str = COLUMNS) -> ValueError:
    return ValueError(f"{option} asks for {name!r}, but the columns are {listing(names)}.")
