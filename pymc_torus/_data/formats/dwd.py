"""Station files from the Climate Data Center of the Deutscher Wetterdienst (``produkt_….txt``, in a zip file).

``MESS_DATUM`` runs the date and the hour together. Directions are in degrees; −999 is missing and 990 variable.
"""

import pandas as pd

from pymc_torus._data.files import Source
from pymc_torus._data.formats.rows import find_header, header_names, numbers, read_rows, with_directions, with_times
from pymc_torus._data.records import Records
from pymc_torus._data.times import numbers_as_index

# Hourly means, hourly reports, ten-minute means, and ten-minute peak gusts.
_SPEEDS = {"D": "F", "DD": "FF", "DD_10": "FF_10", "DX_10": "FX_10"}


def read(source: Source) -> Records | None:
    at = find_header(source.grid, "STATIONS_ID", "MESS_DATUM")
    if at is None:
        return None
    names = header_names(source.grid.rows[at], ["MESS_DATUM", *_SPEEDS, *_SPEEDS.values()])
    records = with_directions(read_rows(source.grid, at + 1, names), _SPEEDS, ["-999", "990"], ["-999"])
    times = numbers_as_index(numbers(records, "MESS_DATUM"), "MESS_DATUM")
    return with_times(records, times, ["MESS_DATUM"]) if isinstance(times, pd.DatetimeIndex) else records
