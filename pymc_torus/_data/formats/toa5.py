"""TOA5 tables from Campbell Scientific's loggers.

Four lines give the logger, the names, their units, and how each was processed. Which columns are angles is
inferred from those, as the logger's program chooses the names.
"""

import re
from collections import Counter
from dataclasses import replace
from itertools import takewhile

from pymc_torus._data.cells import Kind, parse_cell
from pymc_torus._data.files import Source
from pymc_torus._data.formats.rows import find_header, header_names, read_rows
from pymc_torus._data.grid import Row
from pymc_torus._data.infer.names import names_angle, names_spread
from pymc_torus._data.records import Column, Records
from pymc_torus._data.unit_names import DEGREES

_PROCESSING = {"Smp", "Avg", "WVc", "Std", "Tot", "Max", "Min"}
_CODES = ("-7999", "7999", "-6999", "6999", "inf", "-inf")  # out of the range of a two-byte number
_ELEMENT = re.compile(r"(.*_WVc)\((\d)\)")
# What the elements of a wind vector are, by their number. Unless the program names them, all carry one unit.
_WIND_VECTOR = {
    2: ("speed", "direction"),
    3: ("speed", "direction", "spread"),
    4: ("speed", "resultant speed", "direction", "spread"),
}


def read(source: Source) -> Records | None:
    grid = source.grid
    at = find_header(grid, "TOA5")
    if at is None or grid.rows[at].cells[0] != "TOA5" or len(grid.rows) < at + 3:
        return None
    names = header_names(grid.rows[at + 1])
    # A line of units or of processing that is wholly empty is not among the rows.
    notes = [row.cells for row in takewhile(_has_no_values, grid.rows[at + 2 : at + 4])]
    records = read_rows(grid, at + 2 + len(notes), names)
    if len(notes) == 1 and not _PROCESSING.isdisjoint(notes[0]):
        notes.insert(0, [])
    units, processing = (cells + [""] * len(names) for cells in [*notes, [], []][:2])

    sizes = Counter(element[1] for name in names if (element := _ELEMENT.fullmatch(name)))
    columns = [_column(column, unit, sizes) for column, unit in zip(records.columns, units, strict=False)]
    spreads = [
        column.name
        for column, how in zip(columns, processing, strict=False)
        if (how == "Std" or names_spread(column.meaning)) and (column.unit or names_angle(column.meaning))
    ]
    return replace(records, columns=columns, left_out=dict.fromkeys(spreads, "the standard deviation of a direction"))


def _has_no_values(row: Row) -> bool:
    return parse_cell(row.cells[0])[0] in (Kind.TEXT, Kind.MISSING, Kind.COMPASS) and row.cells[0] != "NAN"


def _column(column: Column, unit: str, sizes: Counter[str]) -> Column:
    element = _ELEMENT.fullmatch(column.name)
    roles = _WIND_VECTOR.get(sizes[element[1]], ()) if element else ()
    if element is None or not 1 <= int(element[2]) <= len(roles):
        return Column(column.name, column.raw, unit, codes=_CODES)
    role = roles[int(element[2]) - 1]
    meaning = f"vector {list(sizes).index(element[1])} {role}"
    return Column(column.name, column.raw, unit=None if "speed" in role else DEGREES, codes=_CODES, meaning=meaning)
