"""Text to rows of cells, whatever separates them."""

import csv
import io
import re
from collections.abc import Iterable, Iterator

from pymc_torus._data.cells import Kind, parse_cell
from pymc_torus._data.convert import warn
from pymc_torus._data.grid import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, SAMPLE_ROWS, Grid, Row, check_size, collect

_SPACES = " "


def split_text(text: str) -> Grid:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_size(text.count("\n"), MAX_ROWS, "rows")

    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator([line for line in text[:1_000_000].split("\n") if line.strip()][:SAMPLE_ROWS])
    if separator and separator != _SPACES:
        check_size(text.count(separator), MAX_CELLS, "cells")
    return Grid(collect(_split(io.StringIO(text), separator)), separator == _SPACES)


def _separator(lines: list[str]) -> str | None:
    """The separator that leaves the least unreadable text in the later lines; None for a single column."""
    body = lines[len(lines) // 2 :]

    def split(separator: str | None) -> list[list[str]]:
        return [row.cells for line in body for row in _split([line], separator, strict=False)]

    def splits(separator: str) -> bool:
        return 2 * sum(len(cells) > 1 for cells in split(separator)) >= max(len(body), 1)

    def unreadable(separator: str | None) -> int:
        return sum(len(cell) for cells in split(separator) for cell in cells if parse_cell(cell)[0] == Kind.TEXT)

    best = min(filter(splits, "\t;|,"), key=unreadable, default=None)
    if best is None:
        return _SPACES if splits(_SPACES) and unreadable(_SPACES) < unreadable(None) else None
    if best == "," and unreadable(None) == 0 and all(parse_cell(line)[0] != Kind.DATE for line in body):
        # Every line is a number such as 12,5: two columns, unless some line has no comma.
        if any("," not in line for line in lines) and not any(re.search(r"[^\d\s],", line) for line in lines):
            warn("The file was read as one column with decimal commas. If it has two, give it a header for each.")
            return None
    elif best == "," and unreadable(_SPACES) == 0 < unreadable(","):
        return _SPACES
    return best


def _split(lines: Iterable[str], separator: str | None, *, strict: bool = True) -> Iterator[Row]:
    if separator == _SPACES:
        lines = (re.sub(r"^#\s+", "#", line.strip()).replace("\t", " ") for line in lines)
    # Strict parsing refuses a quote that never closes, which would otherwise swallow the rows after it.
    lines = (_tighten(line, separator) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=separator or "\x1f", skipinitialspace=True, strict=strict)
    start = 1
    try:
        for cells in reader:
            check_size(len(cells), MAX_COLUMNS, "columns")
            yield Row(start, [cell.strip() for cell in cells])
            start = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"a row cannot be split into cells ({error}). Check the quotes on line {start}.") from None


def _tighten(line: str, separator: str | None) -> str:
    """Drop stray spaces after a closing quote."""
    return line if separator == _SPACES else re.sub(rf'" +(?={re.escape(separator or chr(10))}|$)', '"', line)
