"""NOAA's Local Climatological Data, in CSV.

Hourly reports and daily summaries share the file, each with its own columns. Directions are in degrees, with 000
for a calm and ``VRB`` for a variable wind. An ``s`` after a value marks it as suspect, and it is taken as missing.
"""

from dataclasses import replace

from pymc_torus._data.files import Source
from pymc_torus._data.formats.rows import find_header, header_names, read_rows, with_directions
from pymc_torus._data.records import Records

_HOURLY = "HourlyWindDirection"
_CODES = ["999", "*", "m", *(f"{degrees:{width}}s" for degrees in range(0, 361, 10) for width in ("d", "03d")), "vrbs"]


def read(source: Source) -> Records | None:
    at = find_header(source.grid, "DATE", _HOURLY)
    if at is None:
        return None
    names = header_names(source.grid.rows[at], [_HOURLY, "HourlyWindSpeed"])
    speeds = {name: name.replace("Direction", "Speed") for name in names if name.endswith("WindDirection")}
    records = with_directions(read_rows(source.grid, at + 1, names, shortest=1), speeds, _CODES, ["*", "m"])
    daily = [name for name in speeds if name != _HOURLY]
    return replace(records, left_out=dict.fromkeys(daily, "a direction, but of the daily summaries"))
