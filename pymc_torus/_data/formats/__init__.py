"""Formats that announce themselves, one to a file.

Each has a function ``read(source)`` that returns ``Records``, or None if the file is not of its kind.
To add one, write its file and list it below.
"""

from collections.abc import Callable

from pymc_torus._data.files import Source
from pymc_torus._data.formats import (
    asos,
    dwd,
    epw,
    isd,
    knmi,
    lcd,
    ndbc,
    netcdf,
    parquet,
    plumed,
    sounding,
    swan,
    tmy3,
    toa5,
    xvg,
)
from pymc_torus._data.records import Records

# Tried in turn: those known by their bytes, then by their text, then by their rows, which not every text splits into.
READERS: list[Callable[[Source], Records | None]] = [
    netcdf.read,
    parquet.read,
    plumed.read,
    xvg.read,
    epw.read,
    knmi.read,
    sounding.read,
    swan.read,
    isd.read_lines,
    ndbc.read,
    toa5.read,
    dwd.read,
    tmy3.read,
    asos.read,
    lcd.read,
    isd.read,
]


def read_known(source: Source) -> Records | None:
    return next((records for read in READERS if (records := read(source)) is not None), None)
