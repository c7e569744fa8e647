"""The text products of NOAA's National Data Buoy Center.

They are described at https://www.ndbc.noaa.gov/faq/measdes.shtml and https://www.ndbc.noaa.gov/faq/mods.shtml.
Since 2007 the header is ``#YY MM DD hh mm WDIR …`` with a line of units below. Earlier files have no ``#`` and
no units, call the wind direction ``WD``, may lack the minute, and may give the year in two digits.
"""

import re
from dataclasses import replace

import numpy as np

from pymc_torus._data.body import read_body
from pymc_torus._data.files import Source
from pymc_torus._data.formats.rows import header_names, numbers, with_directions, with_times, wrong_cell_count
from pymc_torus._data.grid import Grid, Row
from pymc_torus._data.records import Column, Records, distinct_names
from pymc_torus._data.times import from_parts

_PARTS = {"YY": "year", "MM": "month", "DD": "day", "hh": "hour", "mm": "minute"}
_OLD_NAMES = {"YYYY": "YY", "WD": "WDIR"}
# Each direction and its speed: the wind, its peak gust, and the dominant waves, the swell and the wind sea.
_SPEEDS = {"WDIR": "WSPD", "GDR": "GST", "MWD": "", "SwD": "", "WWD": ""}
_CURRENT = re.compile(r"DIR(\d*)")  # at each depth of a profiler, with SPD01 and so on beside it
_SPECTRAL = re.compile(r"(alpha[12])_1")
_CODES = ("999", "-99")
# Other fields are missing when filled with nines, as many as they are wide: 999 hPa is a pressure.
_OTHER_CODES: dict[str, tuple[str, ...]] = dict.fromkeys(["WSPD", "GST", "WVHT", "DPD", "APD", "VIS", "TIDE"], ("99",))
_OTHER_CODES |= dict.fromkeys(["ATMP", "WTMP", "DEWP"], ("99", "999"))
_OTHER_CODES |= dict.fromkeys(["PRES", "BAR", "GTIME"], ("9999",))
_PLACE = ["STN", "LAT", "LON"]  # before the date, in the list of every station's latest record


def read(source: Source) -> Records | None:
    grid = source.grid
    names = _names(grid.rows[0])
    date = names[3:] if names[:3] == _PLACE else names
    if date[:4] not in (["YY", "MM", "DD", "hh"], ["YY", "MM", "DD", "hhmm"]):
        return None
    if len(names) > 5 and (spectral := _SPECTRAL.fullmatch(names[5])):
        names = _spectral_names(grid, spectral[1])
    speeds = {name: _SPEEDS.get(name, "") for name in names if name in _SPEEDS or name.startswith("alpha")}
    speeds |= {name: f"SPD{depth[1]}" for name in names if (depth := _CURRENT.fullmatch(name))}
    if not speeds and not (len(grid.rows) > 1 and grid.rows[1].cells[0] == "#yr"):
        return None  # someone else's table with the same names for the date
    if source.options.units not in (None, "degrees"):
        raise ValueError(f"NDBC files are in degrees, not {source.options.units}. Leave out units= (--units).")

    records = with_directions(_rows(grid, names), speeds, _CODES, _CODES)
    records = replace(records, codes={**records.codes, **_OTHER_CODES})
    parts = {part: numbers(records, name) for name, part in _PARTS.items() if name in names}
    if "hhmm" in names:  # drifting buoys
        parts["hour"], parts["minute"] = np.divmod(numbers(records, "hhmm"), 100)
    parts["year"] = parts["year"] + 1900 * (parts["year"] < 100)  # two digits were used until 1998
    # Realtime files run newest first.
    return replace(with_times(records, from_parts(parts), [*_PARTS, "hhmm"], in_utc=True), sort_by_time=True)


def _names(row: Row) -> list[str]:
    return [_OLD_NAMES.get(name, name) for name in header_names(row) if name]


def _spectral_names(grid: Grid, quantity: str) -> list[str]:
    """The header only sketches the columns: each direction is followed by its frequency, in brackets."""
    cells = grid.rows[-1].cells[len(_PARTS) :]
    frequencies = [cell.strip("()") for cell in cells[1::2]]
    return [*_PARTS, *(name for hertz in frequencies for name in (f"{quantity}_{hertz}", f"frequency_{hertz}"))]


def _rows(grid: Grid, names: list[str]) -> Records:
    # TIDE was added in the course of a year, and the earlier rows of that year's files end without it.
    lengths = {len(names), len(names) - (names[-1] == "TIDE")}
    # A profiler's row ends after the deepest bin that it measured.
    lengths |= {j for j, name in enumerate(names) if re.fullmatch(r"DEP\d+", name)}
    body = read_body(grid, 1, ["YY", "YYYY"])
    rows = []
    for row in body.rows:
        if row.cells[0].lstrip("#") in ("YY", "YYYY"):  # files joined end to end
            if _names(row)[:5] != names[:5] or len(_names(row)) != len(_names(grid.rows[0])):
                raise ValueError(f"the columns change on line {row.line}. Read the two parts as separate files.")
        elif not row.cells[0].startswith("#"):
            if min(len(row.cells), len(names)) not in lengths or any(row.cells[len(names) :]):
                raise wrong_cell_count(row.line, len(row.cells), len(names))
            rows.append(row)
    cells, lines = body.columns(rows, len(names))
    return Records([Column(*pair) for pair in zip(distinct_names(names), cells, strict=True)], lines)
