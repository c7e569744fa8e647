"""A file as rows of text, and the limits on its size."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

# Thirty years of ten-minute buoy records are 140 MB and 28 million cells. Reading takes about 70 bytes a cell.
MAX_BYTES = 200_000_000
MAX_CELLS = 40_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 16_384  # as in a worksheet
SAMPLE_ROWS = 200  # enough to see past a long preamble


class Row(NamedTuple):
    line: int  # as an editor or a spreadsheet numbers it
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    """The rows of a file that are not blank."""

    rows: list[Row]
    spaced: bool = False  # separated by runs of spaces, so that a cell cannot be empty
    encoding_guessed: bool = False


def check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise ValueError(f"the file is beyond the limit of {limit:,} {what}. Keep only the part you need.")


def collect(rows: Iterable[Row]) -> list[Row]:
    kept, count = [], 0
    for row in rows:
        count += len(row.cells)
        check_size(count, MAX_CELLS, "cells")
        check_size(row.line, MAX_ROWS, "rows")
        if any(row.cells) and not row.cells[0].startswith("```"):
            kept.append(row)
    if not kept:
        raise ValueError("the file is empty.")
    return kept
