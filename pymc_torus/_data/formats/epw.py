"""EnergyPlus weather files, by the data dictionary in EnergyPlus's "Auxiliary Programs".

Eight lines from ``LOCATION`` to ``DATA PERIODS`` stand above rows with no names. Hour 1 runs from 00:00 to 01:00,
and a row is given the time at which it ends. A typical year takes each month from another year, and keeps its order.
"""

import re
from dataclasses import replace

import numpy as np

from pymc_torus._data.delimited import blank_before, split_text
from pymc_torus._data.files import Source
from pymc_torus._data.formats.rows import numbers, read_rows, with_directions, with_times
from pymc_torus._data.records import Records
from pymc_torus._data.times import from_parts

_HEADER = re.compile(r'^"?LOCATION"? *([,;\t]).*?\n"?DATA PERIODS[^\n]*\n', re.DOTALL | re.MULTILINE | re.IGNORECASE)
_FIELDS = (
    "year month day hour minute source_flags dry_bulb dew_point relative_humidity pressure "
    "extraterrestrial_horizontal extraterrestrial_direct infrared global_horizontal direct_normal diffuse_horizontal "
    "global_illuminance direct_illuminance diffuse_illuminance zenith_luminance wind_direction wind_speed "
    "total_sky_cover opaque_sky_cover visibility ceiling_height weather_observed weather_codes precipitable_water "
    "aerosol_depth snow_depth days_since_snow albedo rain_depth rain_hours"
)
# The code for a missing value in each field, from dry_bulb on.
_CODES = (
    "99.9 99.9 999 999999 9999 9999 9999 9999 9999 9999 999999 999999 999999 9999 999 999 99 99 9999 99999 - - "
    "999 0.999 999 99 999 999 99"
)


def read(source: Source) -> Records | None:
    header = _HEADER.search(source.opening) if "DATA PERIODS" in source.opening.upper() else None
    if header is None:
        return None
    names = _FIELDS.split()
    grid = split_text(blank_before(source.text, header.end()), header[1])
    # Older files lack the last fields.
    records = read_rows(grid, 0, names, shortest=names.index("wind_speed") + 1)
    records = with_directions(records, {"wind_direction": "wind_speed"}, ["999"])
    records = replace(records, codes={name: [code] for name, code in zip(names[6:], _CODES.split(), strict=True)})
    parts = {name: numbers(records, name) for name in names[:5]}
    parts["hour"] = parts["hour"] - 1
    parts["minute"] = np.where(parts["minute"] == 0, 60, parts["minute"])  # hourly files write either
    return with_times(records, from_parts(parts), names[:5])
