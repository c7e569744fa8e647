"""Typical meteorological years in the TMY3 format of the US National Renewable Energy Laboratory.

A line about the site stands above the names. A calm has direction 0 and speed 0, and −9900 is missing.
"""

from pymc_torus._data.files import Source
from pymc_torus._data.formats.rows import find_header, header_names, read_rows, with_directions
from pymc_torus._data.records import Records

_DIRECTION = "Wdir (degrees)"


def read(source: Source) -> Records | None:
    at = find_header(source.grid, "Date (MM/DD/YYYY)", _DIRECTION)
    if at is None:
        return None
    records = read_rows(source.grid, at + 1, header_names(source.grid.rows[at]))
    return with_directions(records, {_DIRECTION: "Wspd (m/s)"}, ["-9900"])
