"""What the formats with a fixed header have in common."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pymc_torus._data.body import read_body
from pymc_torus._data.grid import Grid, Row
from pymc_torus._data.messages import warn
from pymc_torus._data.records import Column, Records, calms_by_speed, distinct_names
from pymc_torus._data.unit_names import DEGREES

_PREAMBLE_ROWS = 10  # a download's comments, or a title that a user added


def find_header(grid: Grid, *names: str) -> int | None:
    """The position of the first row that holds all these names."""
    return next((i for i, row in enumerate(grid.rows[:_PREAMBLE_ROWS]) if set(names) <= set(row.cells)), None)


def header_names(row: Row) -> list[str]:
    """The names in a row, without a comment mark or the empty cells that a spreadsheet adds."""
    names = [row.cells[0].lstrip("# "), *row.cells[1:]]
    while names and not names[-1]:
        names.pop()
    return names


def read_rows(grid: Grid, start: int, names: Sequence[str], *, shortest: int | None = None) -> Records:
    """The rows from a position on, under these names. Comments and repeats of the header are passed over.

    A row must have ``shortest`` cells, by default all. Only the last may have fewer: a running program leaves it so.
    """
    shortest = len(names) if shortest is None else shortest
    header = [row.cells for row in grid.rows[:start]]
    body = read_body(grid, start, [re.escape(cells[0]) for cells in header if cells[0]])
    rows = [row for row in body.rows if row.cells not in header and not row.cells[0].startswith("#")]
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


def with_directions(records: Records, speeds: Mapping[str, str], codes: Sequence[str]) -> Records:
    """Mark the directions, in degrees. ``speeds`` gives the name of each one's speed, or an empty text."""
    columns = [
        replace(column, unit=DEGREES, codes=codes) if column.name in speeds else column for column in records.columns
    ]
    angles = [column.name for column in columns if column.name in speeds]
    return replace(records, columns=columns, angles=angles, calms=calms_by_speed(columns, speeds))


def with_times(records: Records, times: pd.Index, used: Sequence[str]) -> Records:
    """Give the rows their times, which come from the columns ``used``."""
    assert records.lines is not None
    if times.hasnans:
        raise ValueError(f"line {records.lines[times.isna().argmax()]} does not begin with a valid date and time.")
    return replace(records, index=times, left_out=records.left_out | dict.fromkeys(used, "the time of the record"))


def numbers(records: Records, name: str) -> np.ndarray:
    return next(column for column in records.columns if column.name == name).cells.values
