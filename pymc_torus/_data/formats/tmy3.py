"""Typical meteorological years in the TMY3 format of the US National Renewable Energy Laboratory.

A line about the site stands above the names. A calm has direction 0 and speed 0, and −9900 is missing.
"""

from pymc_torus._data.files import Source
from pymc_torus._data.formats.rows import find_header, header_names, read_rows, with_directions
from pymc_torus._data.records import Records

_DIRECTION = "Wdir (degrees)"
_SPEED = "Wspd (m/s)"


def read(source: Source) -> Records | None:
    at = find_header(source.grid, "Date (MM/DD/YYYY)", _DIRECTION)
    if at is None:
        return None
    records = read_rows(source.grid, at + 1, header_names(source.grid.rows[at], [_DIRECTION, _SPEED]))
    return with_directions(records, {_DIRECTION: _SPEED}, ["-9900"], ["-9900"])
