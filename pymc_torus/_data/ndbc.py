"""Standard meteorological files of NOAA's National Data Buoy Center.

The format is described at https://www.ndbc.noaa.gov/measdes.shtml and https://www.ndbc.noaa.gov/faq/mods.shtml.
Since 2007 the header is ``#YY MM DD hh mm WDIR …`` with a line of units below. Earlier files have no ``#`` and
no units, call the wind direction ``WD``, may lack the minute, and may give the year in two digits.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pymc_torus._data.cells import Cells, missing_codes, parse_column
from pymc_torus._data.convert import to_radians
from pymc_torus._data.grid import Grid, Row
from pymc_torus._data.table import Selection, Table
from pymc_torus._data.times import from_parts

_DIRECTIONS = ("WDIR", "MWD")
_PARTS = {"YY": "year", "MM": "month", "DD": "day", "hh": "hour", "mm": "minute"}
_OLD_NAMES = {"YYYY": "YY", "WD": "WDIR"}


def _names(row: Row) -> list[str]:
    return [_OLD_NAMES.get(name, name) for name in (cell.lstrip("#") for cell in row.cells) if name]


def is_ndbc(grid: Grid) -> bool:
    names = _names(grid.rows[0])
    return names[:4] == ["YY", "MM", "DD", "hh"] and any(name in names for name in _DIRECTIONS)


def read_ndbc(grid: Grid, units: str | None, selection: Selection | None, na_values: Any) -> Table:
    if units not in (None, "degrees"):
        raise ValueError(f"NDBC files are in degrees, not {units}. Leave out units= (--units).")
    names = _names(grid.rows[0])
    body = _body(grid, names)

    def column(name: str, codes: list[str]) -> Cells:
        j = names.index(name)
        return parse_column(np.array([row.cells[j] for row in body], dtype=object), codes)

    def place(name: str, i: int) -> str:
        return f"column {name!r}, row {i + 1} (line {body[i].line})"

    parts = {part: column(name, []).values for name, part in _PARTS.items() if name in names}
    parts["year"] = parts["year"] + 1900 * (parts["year"] < 100)  # two digits were used until 1998
    times = from_parts(parts)
    if times.hasnans:
        raise ValueError(f"line {body[int(times.isna().argmax())].line} does not begin with a valid date and time.")

    used = [name for name in names if name in _DIRECTIONS]
    if selection is not None:
        used = [names[j] for j in selection.positions(names)]
    radians = {
        name: to_radians(column(name, ["999", *missing_codes(na_values, name)]), "degrees", partial(place, name))
        for name in used
    }
    if "WDIR" in radians and "WSPD" in names:
        radians["WDIR"][column("WSPD", []).values == 0] = np.nan

    reasons = dict.fromkeys(_PARTS, "part of the date") | dict.fromkeys(_DIRECTIONS, "not asked for")
    left_out = {name: reasons.get(name, "not a wind or wave direction") for name in names if name not in used}
    frame = pd.DataFrame(radians, index=times).sort_index(kind="stable")
    if selection is None:  # many stations have no wave sensor
        empty = [name for name in used if frame[name].isna().all()]
        if empty == used:
            raise ValueError(f"every value of {' and '.join(used)} is missing.")
        frame, left_out = frame.drop(columns=empty), left_out | dict.fromkeys(empty, "no values")
    return Table(frame, "degrees", left_out)


def _body(grid: Grid, names: list[str]) -> list[Row]:
    # TIDE was added in the course of a year, and the earlier rows of that year's files end without it.
    least = len(names) - (names[-1] == "TIDE")
    body = []
    for row in grid.rows[1:]:
        if row.cells[0].lstrip("#") in ("YY", "YYYY"):  # files joined end to end
            if _names(row)[:5] != names[:5] or len(_names(row)) != len(names):
                raise ValueError(f"the columns change on line {row.line}. Read the two parts as separate files.")
        elif not row.cells[0].startswith("#"):
            if len(row.cells) < least or any(row.cells[len(names) :]):
                raise ValueError(
                    f"line {row.line} has {len(row.cells)} cells where {len(names)} are expected. "
                    "The file may be cut short: fetch it again, or remove the line."
                )
            body.append(row)
    if not body:
        raise ValueError("there are no rows of data.")
    return body
