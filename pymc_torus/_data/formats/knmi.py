"""Hourly and daily files of the Royal Netherlands Meteorological Institute, by the legend that each carries.

``DD``, or the daily ``DDVEC``, is the wind's direction in degrees: 360 is north, 0 a calm and 990 variable.
``HH`` is the hour, in UT, at which the row ends.
"""

import re
from dataclasses import replace

import numpy as np

from pymc_torus._data.delimited import blank_before, split_text
from pymc_torus._data.files import Source
from pymc_torus._data.formats.rows import header_names, numbers, read_rows, with_directions, with_times
from pymc_torus._data.records import Records
from pymc_torus._data.times import from_parts

_HEADER = re.compile(r'^[#" ]*STN[" ]*([,;\t])[" ]*YYYYMMDD[" ]*\1', re.MULTILINE)
_SPEEDS = {"DD": "FF", "DDVEC": "FG"}  # over the same ten minutes, and over the day


def read(source: Source) -> Records | None:
    header = _HEADER.search(source.opening)
    if header is None:
        return None
    grid = split_text(blank_before(source.text, header.start()), header[1])
    names = header_names(grid.rows[0], ["YYYYMMDD"])
    records = with_directions(read_rows(grid, 1, names), _SPEEDS, ["990"])
    calms = records.calms or {}
    calms = {name: (numbers(records, name) == 0) | calms.get(name, False) for name in records.angles or []}

    year, rest = np.divmod(numbers(records, "YYYYMMDD"), 10_000)
    month, day = np.divmod(rest, 100)
    parts = {"year": year, "month": month, "day": day}
    if hour := next((name for name in ("HH", "H") if name in names), None):
        parts["hour"] = numbers(records, hour)
    return with_times(replace(records, calms=calms), from_parts(parts), ["YYYYMMDD", "HH", "H"], in_utc=True)
