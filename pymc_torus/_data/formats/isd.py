"""NOAA's Integrated Surface Database: its CSV files ("global hourly"), its own fixed-width lines, and ISD-Lite.

Times are in UTC. The wind is packed as direction, quality, type, speed in tenths of m/s, and the speed's quality;
999 is a missing, calm or variable direction. ISD-Lite has twelve whole numbers to a line, with −9999 for a missing
one and the direction 0 for a calm.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pymc_torus._data.files import Source
from pymc_torus._data.formats.rows import find_header, header_names, numbers, read_rows, with_directions, with_times
from pymc_torus._data.grid import MAX_ROWS, Grid, check_size
from pymc_torus._data.records import Column, Records
from pymc_torus._data.times import from_parts, numbers_as_index

_LINE = re.compile(r"\d{4}\w{6}\d{5}(?:1[89]|20)\d{10}.[+-]\d{5}[+-]\d{6}.{19}\d{3}.{2}\d{4}")
_WIND = re.compile(r"\d{3},.,.,\d{4},.")
_SUSPECT = ("2", "3", "6", "7")  # the quality codes of suspect and of erroneous values
_SUMMARIES = ("SOD", "SOM")  # of a day and of a month, which are no observations
# Where a line has each field, and the field's quality code right after it.
_PLACES = {"WND": (60, 63), "WND_speed": (65, 69), "TMP": (87, 92), "DEW": (93, 98), "SLP": (99, 104)}
_LITE_LINE = re.compile(
    r"(?:1[89]|20)\d\d [01]?\d [0-3]?\d [0-2]?\d(?: -?\d{1,4}){2} (?:-9999|\d{4,5}) (?:-9999|[0-3]?\d?\d)"
    r"(?: -?\d+){4}"
)
_LITE_TIME = ["year", "month", "day", "hour"]
_LITE_TENTHS = ["temperature", "dew_point", "pressure", "wind_speed", "rain_1h", "rain_6h"]
_LITE = [*_LITE_TIME, *_LITE_TENTHS[:3], "wind_direction", "wind_speed", "sky_cover", *_LITE_TENTHS[4:]]


def read_lines(source: Source) -> Records | None:
    if not _LINE.match(source.opening.lstrip()):
        return None
    check_size(source.text.count("\n"), MAX_ROWS, "rows")
    lines = pd.Series(source.text.split("\n"), dtype=object)
    lines = lines[(lines.str.strip() != "") & ~lines.str[41:44].isin(_SUMMARIES)]
    if not (whole := lines.str.match(_LINE.pattern)).all():
        raise ValueError(f"line {whole.idxmin() + 1} is not an ISD record. Fetch the file again, or remove the line.")
    fields = {name: (lines.str[start:end], lines.str[end : end + 1]) for name, (start, end) in _PLACES.items()}
    station = Column("STATION", lines.str[4:15].to_numpy(object))
    records = _unpacked(Records([station], lines.index.to_numpy() + 1), fields)
    times = numbers_as_index(lines.str[15:27].to_numpy(float), "DATE")
    if not isinstance(times, pd.DatetimeIndex):
        raise ValueError("a line of this ISD file has no valid date and time. Fetch the file again.")
    return with_times(records, times, [], in_utc=True)


def read(source: Source) -> Records | None:
    grid = source.grid
    at = find_header(grid, "DATE", "WND")
    if at is not None and any(_WIND.fullmatch(cell) for row in grid.rows[at : at + 3] for cell in row.cells):
        return _read_csv(grid, at)
    asks_by_number = any(str(name).startswith("column_") for name in source.options.columns or [])
    return _read_lite(grid) if _is_lite(grid) and not asks_by_number else None


def _read_csv(grid: Grid, at: int) -> Records:
    records = read_rows(grid, at + 1, header_names(grid.rows[at], ["DATE", "REPORT_TYPE", *_PLACES]), shortest=1)
    by_name = {column.name: column for column in records.columns}
    if "REPORT_TYPE" in by_name and records.lines is not None:
        observed = ~pd.Series(by_name["REPORT_TYPE"].texts, dtype=object).str.strip().isin(_SUMMARIES).to_numpy()
        by_name = {name: replace(column, raw=column.raw[observed]) for name, column in by_name.items()}
        records = Records(list(by_name.values()), records.lines[observed])
    fields = {}
    for name in _PLACES.keys() & by_name.keys():
        parts = pd.Series(by_name[name].texts, dtype=object).str.split(",")
        fields[name] = (parts.str[0], parts.str[1])
        if name == "WND":
            fields["WND_speed"] = (parts.str[3], parts.str[4])
    return _unpacked(records, {name: fields[name] for name in _PLACES if name in fields})


def _unpacked(records: Records, fields: dict[str, tuple[pd.Series, pd.Series]]) -> Records:
    """``fields`` has the digits and the quality codes of each. All but the direction are in tenths."""
    columns = {column.name: column for column in records.columns}
    flagged = {}
    for name, (digits, quality) in fields.items():
        values = pd.to_numeric(digits, errors="coerce").to_numpy(float)
        missing = {"WND": 999, "SLP": 99999}.get(name, 9999)
        values = np.where(values == missing, np.nan, values if name == "WND" else values / 10)
        suspect = quality.isin(_SUSPECT).to_numpy() & ~np.isnan(values)
        columns[name] = Column(name, np.where(suspect, np.nan, values))
        flagged[name] = int(suspect.sum())
    return with_directions(replace(records, columns=list(columns.values()), flagged=flagged), {"WND": "WND_speed"}, [])


def _is_lite(grid: Grid) -> bool:
    """Nothing announces it, but few other tables have twelve whole numbers of these sizes."""
    rows = [" ".join(row.cells) for row in grid.rows[:100]]
    return all(_LITE_LINE.fullmatch(row) for row in rows)


def _read_lite(grid: Grid) -> Records:
    records = read_rows(grid, 0, _LITE)
    values = {name: np.where((own := numbers(records, name)) == -9999, np.nan, own) for name in _LITE}
    for name in _LITE_TENTHS[4:]:
        values[name] = np.maximum(values[name], 0)  # −1 is a trace of rain
    columns = [Column(name, own / 10 if name in _LITE_TENTHS else own) for name, own in values.items()]
    records = with_directions(replace(records, columns=columns), {"wind_direction": "wind_speed"}, [])
    calms = {"wind_direction": (values["wind_direction"] == 0) | (values["wind_speed"] == 0)}
    times = from_parts({name: values[name] for name in _LITE_TIME})
    return with_times(replace(records, calms=calms), times, _LITE_TIME, in_utc=True)
