"""What the formats with a fixed header have in common."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pymc_torus._data.body import is_summary, read_body, warn_of_footers
from pymc_torus._data.cells import fold
from pymc_torus._data.grid import Grid, Row
from pymc_torus._data.messages import warn
from pymc_torus._data.records import Column, Records, calms_by_speed, distinct_names
from pymc_torus._data.unit_names import DEGREES

_PREAMBLE_ROWS = 10  # a download's comments, or a title that a user added


def find_header(grid: Grid, *names: str) -> int | None:
    """The position of the first row that holds all these names, however a spreadsheet's user has respelt them."""
    wanted = set(map(_key, names))
    return next((i for i, row in enumerate(grid.rows[:_PREAMBLE_ROWS]) if wanted <= set(map(_key, row.cells))), None)


def header_names(row: Row, known: Iterable[str] = ()) -> list[str]:
    """The names in a row, without a comment mark or the empty cells after them. Known ones get their own spelling."""
    spellings = {_key(name): name for name in known}
    names = [row.cells[0].lstrip("# "), *row.cells[1:]]
    while names and not names[-1]:
        names.pop()
    return [spellings.get(_key(name), name) for name in names]


def _key(name: str) -> str:
    return re.sub(r"[ _]", "", fold(name))


def read_rows(grid: Grid, start: int, names: Sequence[str], *, shortest: int | None = None) -> Records:
    """The rows from a position on, under these names. Comments and repeats of the header are passed over.

    A row must have ``shortest`` cells, by default all. Only the last may have fewer: a running program leaves it so.
    """
    shortest = len(names) if shortest is None else shortest
    header = [row.cells for row in grid.rows[:start]]
    body = read_body(grid, start, [re.escape(cells[0]) for cells in header if cells[0]])
    rows = [row for row in body.rows if row.cells not in header and not row.cells[0].startswith("#")]
    if rows and not re.search(r"\d", "".join(rows[0].cells)) and start:
        del rows[0]  # units that a user added
    warn_of_footers([row for row in rows if is_summary(row)])
    rows = [row for row in rows if not is_summary(row)]
    if len(rows) > 1 and len(rows[-1].cells) < shortest:
        warn(f"The last line, {rows.pop().line}, is cut short and was left out.")
    for line, cells in rows:
        if len(cells) < shortest or any(cells[len(names) :]):
            raise wrong_cell_count(line, len(cells), len(names))
    cells_by_column, lines = body.columns(rows, len(names))
    return Records([Column(*pair) for pair in zip(distinct_names(names), cells_by_column, strict=True)], lines)


def wrong_cell_count(line: int, count: int, expected: int) -> ValueError:
    return ValueError(
        f"line {line} has {count} cells where {expected} are expected. "
        "The file may be cut short: fetch it again, or remove the line."
    )


def with_directions(
    records: Records, speeds: Mapping[str, str], codes: Sequence[str], other_codes: Sequence[str] = ()
) -> Records:
    """Mark the directions, in degrees. ``speeds`` gives the name of each one's speed, or an empty text.

    ``codes`` mark a missing direction, and ``other_codes`` a missing cell of any other column.
    """
    columns = [
        replace(column, unit=DEGREES, codes=codes) if column.name in speeds else column for column in records.columns
    ]
    angles = [column.name for column in columns if column.name in speeds]
    others = {column.name: other_codes for column in columns}
    return replace(records, columns=columns, angles=angles, calms=calms_by_speed(columns, speeds), codes=others)


def with_times(records: Records, times: pd.Index, used: Sequence[str], *, in_utc: bool = False) -> Records:
    """Give the rows their times, which come from the columns ``used``."""
    assert records.lines is not None
    if times.hasnans:
        raise ValueError(f"line {records.lines[times.isna().argmax()]} does not begin with a valid date and time.")
    return replace(
        records, index=times, in_utc=in_utc, left_out=records.left_out | dict.fromkeys(used, "the time of the record")
    )


def numbers(records: Records, name: str) -> np.ndarray:
    """The values of a column that the format requires; NaN where a cell is not a finite number."""
    column = next((column for column in records.columns if column.name == name), None)
    if column is None:
        raise ValueError(f"the header names no column {name!r}.")
    return np.where(np.isinf(column.cells.values), np.nan, column.cells.values)
