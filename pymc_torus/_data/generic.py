"""Angles from a table of no particular format."""

from collections import Counter
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pymc_torus._data import names
from pymc_torus._data.cells import BARE, Kind, missing_codes, parse_column
from pymc_torus._data.convert import COLUMNS, ENOUGH_CELLS, LIMIT, UNITS, to_radians, warn, warn_if_radians
from pymc_torus._data.grid import Grid
from pymc_torus._data.layout import Layout, find_table
from pymc_torus._data.roles import RECORD_TIME, Column, Reason, reasons_to_leave
from pymc_torus._data.table import Selection, Table, listing
from pymc_torus._data.times import from_parts, numbers_as_index, parse_dates


def read_generic(
    grid: Grid, units: str | None, selection: Selection | None, na_values: Any, header: bool | None
) -> Table:
    keys = list(na_values) if isinstance(na_values, dict) else [None]
    layout = find_table(grid, header, [code for key in keys for code in missing_codes(na_values, key)])
    columns = _columns(layout, na_values)
    left = reasons_to_leave(columns, units)
    if selection is None:
        used = [column for column in columns if column.name not in left]
        if not used:
            found = "; ".join(f"{name[:40]!r}: {reason.text}" for name, reason in list(left.items())[:20])
            raise ValueError(f"no column of angles was found ({found}). Name them with {COLUMNS}.")
    else:
        used = [columns[j] for j in selection.positions([column.name for column in columns])]
        chosen = {column.name for column in used}
        left = {c.name: Reason(left.get(c.name, ("not asked for",))[0]) for c in columns if c.name not in chosen}

    own_units = {column.name: _units(column, units) for column in used}
    if unknown := [c.name for c in used if own_units[c.name] is None and c.cells.of(*BARE).any()]:
        raise ValueError(f"the file does not give the units of {listing(unknown)}. Pass {UNITS}.")

    def place(name: str, i: int) -> str:
        return f"column {name!r}, row {i + 1} (line {layout.lines[i]})"

    advice = "" if selection else f" If the column is not an angle, name those that are with {COLUMNS}."
    radians = {c.name: to_radians(c.cells, own_units[c.name], partial(place, c.name), advice) for c in used}
    _warn_of_narrow_columns([c for c in used if c.declared is None], units, chosen=selection is not None)
    if grid.encoding_guessed and (odd := [name for name in radians if not name.replace("°", "").isascii()]):
        warn(
            f"The file is not UTF-8 and was read as cp1252. If {listing(odd)} is misspelt, pass encoding= (--encoding)."
        )

    index = _index([column for column in columns if column.name in left], left)
    found_units = set(own_units.values()) - {None}
    return Table(
        pd.DataFrame(radians, index=index),
        units or (str(found_units.pop()) if len(found_units) == 1 else "degrees"),
        {name: reason.text for name, reason in left.items()},
        tuple(name for name, reason in left.items() if reason.doubtful),
    )


def _columns(layout: Layout, na_values: Any) -> list[Column]:
    columns: list[Column] = []
    for j, raw in enumerate(layout.cells.T):
        given = " ".join(layout.names[j].split()) if layout.names else ""
        if given or any(raw):
            name = given or f"column_{j + 1}"
            unnamed = not given or given in ("Unnamed: 0", "...1")
            is_index = layout.names is not None and not columns and unnamed
            cells = parse_column(raw, missing_codes(na_values, name))
            columns.append(Column(name, cells, names.declared_units(name, layout.units[j]), is_index))
    if twice := [name for name, count in Counter(column.name for column in columns).items() if count > 1]:
        raise ValueError(f"more than one column is named {listing(twice)}. Give each its own name.")
    return columns


def _units(column: Column, stated: str | None) -> str | None:
    """The units of a column: those that the file gives, or else the user's."""
    cells = column.cells
    if not cells.of(*BARE).any():
        if cells.of(Kind.CLOCK).any():
            return "hours"
        return "degrees" if cells.of(Kind.DEGREES, Kind.COMPASS).any() else None
    if column.declared in LIMIT:
        if stated not in (None, column.declared):
            raise ValueError(
                f"the header gives column {column.name!r} in {column.declared}, not {stated}. "
                "Correct the header, or leave out units= (--units)."
            )
        return column.declared
    return stated


def _warn_of_narrow_columns(columns: list[Column], units: str | None, *, chosen: bool) -> None:
    """Degrees that stay as small as hours or radians are more often speeds, heights or other units."""
    numbers = np.concatenate([np.empty(0), *(column.cells.numbers for column in columns)])
    warn_if_radians(numbers, units)
    if units != "degrees" or chosen or np.abs(numbers).max(initial=0) <= LIMIT["radians"]:
        return
    for column in columns:
        values = column.cells.numbers
        limit = LIMIT["radians" if names.names_angle(column.name) else "hours"]
        if len(values) >= ENOUGH_CELLS and np.abs(values).max() <= limit:
            warn(
                f"Column {column.name!r} was read as degrees, but stays between {values.min():g} and "
                f"{values.max():g}. If it is not an angle, name those that are with {COLUMNS}."
            )


def _index(others: list[Column], left: dict[str, Reason]) -> pd.Index | None:
    """The rows' times, from a column of dates or from year, month and day, with a time of day if one is apart."""
    dates = next((column for column in others if column.is_dates), None)
    parts = {names.calendar_part(c.name): c.cells.values for c in others if c.cells.share(*BARE) == 1}
    if dates is not None:
        index = parse_dates(np.where(dates.cells.of(Kind.MISSING), "", dates.cells.raw), dates.name)
    elif {"year", "month", "day"} <= set(parts):
        index = from_parts({part: parts[part] for part in ("year", "month", "day")})
        if index.hasnans:
            return None
    else:
        stamps = next((c for c in others if names.names_time(c.name) and c.cells.share(*BARE) == 1), None)
        return None if stamps is None else numbers_as_index(stamps.cells.values, stamps.name)

    clock = next((c for c in others if c.is_clock and left[c.name].text == RECORD_TIME), None)
    if not isinstance(index, pd.DatetimeIndex):
        return index if clock is None else (index + " " + clock.cells.raw).rename(index.name)
    if (index.dropna() != index.dropna().normalize()).any():
        return index
    seconds = sum(parts.get(part, 0) * size for part, size in (("hour", 3600), ("minute", 60), ("second", 1)))
    if clock is not None:
        seconds = clock.cells.values * 3600
    elif "hour" not in parts or not np.nanmax(parts["hour"]) <= 24:
        return index
    return (index + pd.to_timedelta(np.round(seconds * 1000), unit="ms")).as_unit("us").rename(index.name)
