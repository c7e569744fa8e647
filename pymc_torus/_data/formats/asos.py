"""Airport weather reports (ASOS and METAR) as the Iowa Environmental Mesonet serves them.

``valid`` is the time, ``drct`` the wind's direction in degrees, and ``M`` is missing.
"""

from dataclasses import replace

from pymc_torus._data.files import Source
from pymc_torus._data.formats.rows import find_header, header_names, read_rows, with_directions
from pymc_torus._data.records import Records

_SPEEDS = ("sknt", "sped")  # in knots, and in miles an hour


def read(source: Source) -> Records | None:
    at = find_header(source.grid, "station", "valid", "drct")
    if at is None:
        return None
    names = header_names(source.grid.rows[at], ["drct", "peak_wind_drct", *_SPEEDS])
    speed = next((name for name in _SPEEDS if name in names), "")
    records = read_rows(source.grid, at + 1, names)
    records = with_directions(records, {"drct": speed, "peak_wind_drct": ""}, ["m"], ["m"])
    return replace(records, left_out={"peak_wind_drct": "a direction, but reported only in strong gusts"})
