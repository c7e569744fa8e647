"""Directions from eastward and northward components."""

import re
from typing import NamedTuple

import numpy as np

from pymc_torus._data.cells import BARE, Cells, Kind
from pymc_torus._data.convert import refuse
from pymc_torus._data.infer import names
from pymc_torus._data.messages import NA_VALUES, UV
from pymc_torus._data.options import Options
from pymc_torus._data.records import Column, Records
from pymc_torus._data.unit_names import DEGREES, squeeze

# The word in the name of an eastward component, and what takes its place in the northward.
_NORTHWARD = {"eastward": "northward", "zonal": "meridional", "ux": "uy", "vx": "vy"}
_NORTHWARD |= {f"u{end}": f"v{end}" for end in ("", "wnd", "wind", "grd", "cur", "vel", "gos", "as", "a", "o")}
_CODE = re.compile(r"99+(\.9+)?|3276[78]|.*e\+.*")


class Components(NamedTuple):
    east: Column
    north: Column

    @property
    def name(self) -> str:
        return f"{self.east.name}_{self.north.name}"


def find_components(columns: list[Column], options: Options) -> list[Components]:
    """The pairs that the user named, or else those whose names differ only as ``u10`` and ``v10`` do."""
    by_name = {column.name: column for column in columns}
    if options.uv:
        return [
            Components(*(by_name[options.require(name, list(by_name), UV)] for name in pair)) for pair in options.uv
        ]
    by_words = {tuple(names.words(column.meaning)): column for column in columns if column.unit is None}
    pairs = []
    for words, east in by_words.items():
        northward = tuple(_NORTHWARD.get(word, word) for word in words)
        north = by_words.get(northward)
        is_other = names.names_angle(east.meaning) or names.names_spread(east.meaning) or "qc" in words
        if northward != words and north is not None and not is_other and east.cells.share(*BARE) > 0.5:
            pairs.append(Components(east, north))
    return pairs


def direction(pair: Components, sense: str, records: Records) -> tuple[Column, np.ndarray]:
    """The bearings that a pair points "towards" or comes "from", and the rows in which it has no length."""
    if squeeze(pair.east.unit_text) != squeeze(pair.north.unit_text):
        raise ValueError(f"the components {pair.east.name!r} and {pair.north.name!r} are in different units.")
    east = _values(pair.east, records)
    north = _values(pair.north, records)
    sign = 1 if sense == "towards" else -1
    degrees = np.degrees(np.arctan2(sign * east, sign * north))
    column = Column(pair.name, degrees, unit=DEGREES)
    column.cells = Cells(degrees, np.where(np.isnan(degrees), Kind.MISSING, Kind.DEGREES), degrees % 360)
    return column, (east == 0) & (north == 0)


def _values(column: Column, records: Records) -> np.ndarray:
    def place(row: int) -> str:
        return records.place(column.name, row)

    cells = column.cells
    mend = f"If it marks a missing value, list it in {NA_VALUES}."
    refuse(cells, ~cells.of(Kind.MISSING, *BARE) | np.isinf(cells.values), place, f"is not a number. {mend}")
    # A component has no natural limit, so a code shows only by its nines and by standing far above the rest.
    sizes = np.abs(cells.values)
    largest = np.nanmax(sizes, initial=0)
    if _CODE.fullmatch(f"{largest:.6g}") and largest > 2 * sizes[sizes < largest].max(initial=0):
        refuse(cells, sizes == largest, place, f"is far larger than the rest of its column. {mend}")
    return cells.values
