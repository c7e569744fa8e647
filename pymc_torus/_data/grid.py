"""A file as rows of text, and the limits on its size."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

# Thirty years of ten-minute buoy records are 140 MB and 28 million cells.
MAX_BYTES = 200_000_000
MAX_CELLS = 40_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 16_384  # as in a worksheet
SAMPLE_ROWS = 200  # enough to see past a long preamble

SPACES = " "  # as a separator: any run of spaces and tabs, so that a cell cannot be empty
ONE_COLUMN = "\x1f"  # a separator that no text holds

_RULE = re.compile(r"```.*|[-=_]{4,}")  # a line drawn across the table; "---" is a missing cell


class Row(NamedTuple):
    line: int  # as an editor or a spreadsheet numbers it
    cells: list[str]


class Rest(NamedTuple):
    """The lines of a long text that have not been split."""

    text: bytes  # all of it, in UTF-8, ending with a line break
    position: int  # of the break before these lines
    first_line: int


@dataclass(frozen=True)
class Grid:
    """The rows of a file that are not blank. Of a long text only the first are split; see ``body.py``."""

    rows: list[Row]
    separator: str = ONE_COLUMN
    rest: Rest | None = None
    keeps_dates: bool = False  # as text, for a format or a zone of the user's

    @property
    def spaced(self) -> bool:
        return self.separator == SPACES


def check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise ValueError(f"the file is beyond the limit of {limit:,} {what}. Keep only the part you need.")


def collect(rows: Iterable[Row]) -> list[Row]:
    """The rows that hold something."""
    kept = []
    count = 0
    for row in rows:
        count += len(row.cells)
        check_size(count, MAX_CELLS, "cells")
        check_size(row.line, MAX_ROWS, "rows")
        if any(row.cells) and not _is_rule(row.cells):
            kept.append(row)
    return kept


def _is_rule(cells: list[str]) -> bool:
    if not _RULE.fullmatch(cells[0]):
        return False
    return cells[0].startswith("`") or all(not cell.strip("-=_") for cell in cells)


def split_lines(lines: Iterable[str], separator: str, first_line: int = 1, *, strict: bool = True) -> Iterator[Row]:
    if separator == SPACES:
        lines = (re.sub(r"^#\s+", "#", line.strip()).replace("\t", " ") for line in lines)
    else:
        lines = (_tighten(line, separator) if '" ' in line else line for line in lines)
    # Strict parsing refuses a quote that never closes, which would otherwise swallow the rows after it.
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    start = first_line
    try:
        for cells in reader:
            check_size(len(cells), MAX_COLUMNS, "columns")
            yield Row(start, [cell.strip() for cell in cells])
            start = first_line + reader.line_num
    except csv.Error as error:
        raise ValueError(f"a row cannot be split into cells ({error}). Check the quotes on line {start}.") from None


def _tighten(line: str, separator: str) -> str:
    """Drop stray spaces after a closing quote."""
    return re.sub(rf'" +(?={re.escape(separator)}|$)', '"', line)
