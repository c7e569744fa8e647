"""The rows under a header, as columns.

In a long text nearly all lines are alike, and those are read in bulk. The others (comments, totals, repeated
headers, lines of another length) are split one by one, with the first and the last, so that a reader can judge
them as it does in a short file.
"""

import io
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pymc_torus._data.bulk import Bulk, read_bulk
from pymc_torus._data.grid import MAX_CELLS, MAX_ROWS, SAMPLE_ROWS, Grid, Row, check_size, collect, split_lines
from pymc_torus._data.lines import find_lines
from pymc_torus._data.messages import MAX_QUOTED, warn

STRAY_SEPARATOR = "a stray separator or a missing name"
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|count|sd|std):?", re.IGNORECASE)


@dataclass(frozen=True)
class Body:
    rows: list[Row]  # for the reader to judge
    bulk: Bulk | None = None

    def columns(self, rows: list[Row], width: int) -> tuple[list[np.ndarray], np.ndarray]:
        """The columns of the rows that were kept, with the bulk, and each row's line. Short rows are padded."""
        if not rows:
            raise ValueError("there are no rows of data.")
        bulk = self.bulk
        check_size((len(rows) + (len(bulk.lines) if bulk else 0)) * width, MAX_CELLS, "cells")
        padded = [cells if len(cells) == width else (cells + [""] * width)[:width] for _, cells in rows]
        columns = list(np.array(padded, dtype=object).T)
        lines = np.array([row.line for row in rows])
        if bulk is None:
            return columns, lines

        for extra in bulk.columns[width:]:
            filled = ~pd.isna(extra) & (extra != "")
            if filled.any():
                raise wrong_length(int(bulk.lines[filled.argmax()]), len(bulk.columns), width, STRAY_SEPARATOR)
        places = np.searchsorted(bulk.lines, lines)
        return [bulk.merged(j, places, texts) for j, texts in enumerate(columns)], np.insert(bulk.lines, places, lines)


def is_summary(row: Row) -> bool:
    """Whether a row holds totals or means."""
    return _SUMMARY.fullmatch(next(filter(None, row.cells))) is not None


def warn_of_footers(footers: list[Row]) -> None:
    if footers:
        line, cells = footers[0]
        first = " ".join(cells)[:MAX_QUOTED]
        warn(f"{len(footers):,} line(s) of totals or notes were left out, from line {line}: {first!r}.")


def wrong_length(line: int, length: int, width: int, cause: str) -> ValueError:
    return ValueError(f"line {line} has {length} cells where {width} are expected. Look for {cause}.")


def read_body(grid: Grid, start: int, watched: Iterable[str] = (), *, keep_offsets: bool = True) -> Body:
    """The rows from a position on. A line whose first cell matches a ``watched`` pattern is never left to the bulk."""
    rows = grid.rows[start:]
    if grid.rest is None:
        return Body(rows)
    body = _read_in_bulk(grid, watched, keep_offsets)
    if body is None:
        text, position, first_line = grid.rest
        rest = split_lines(io.StringIO(text[position + 1 :].decode()), grid.separator, first_line)
        return Body(rows + collect(rest))
    return Body(rows + body.rows, body.bulk)


def _read_in_bulk(grid: Grid, watched: Iterable[str], keep_offsets: bool) -> Body | None:
    """None if the rest of the text is too irregular."""
    assert grid.rest is not None
    text, position, first_line = grid.rest
    lines = None if b"\0" in text else find_lines(text, position, grid.separator)
    if lines is None:
        return None
    width = int(np.bincount(lines.cell_counts).argmax())
    check_size(first_line - 1 + len(lines.cell_counts), MAX_ROWS, "rows")
    check_size(width * len(lines.cell_counts), MAX_CELLS, "cells")

    def split(positions: np.ndarray) -> list[Row]:
        rows = (split_lines([lines.line(i)], grid.separator, first_line + i) for i in positions.tolist())
        return collect(row for one in rows for row in one)

    alike = lines.cell_counts == width
    alike[lines.beginning_with([_SUMMARY.pattern, *watched], grid.separator)] = False
    sampled = np.flatnonzero(alike)[:SAMPLE_ROWS]
    alike[sampled] = False
    alike[-SAMPLE_ROWS:] = False
    sample = [row.cells for row in split(sampled)]
    if 2 * np.count_nonzero(alike) < len(alike) or any(len(cells) != width for cells in sample):
        return None
    bulk = read_bulk(
        lines, alike, first_line, grid.separator, sample, keep_offsets=keep_offsets, keep_dates=grid.keeps_dates
    )
    return None if bulk is None else Body(split(np.flatnonzero(~alike)), bulk)
