"""Text to rows of cells, whatever separates them."""

import io
import re

from pymc_torus._data.cells import Kind, parse_cell
from pymc_torus._data.grid import (
    MAX_CELLS,
    MAX_ROWS,
    ONE_COLUMN,
    SAMPLE_ROWS,
    SPACES,
    Grid,
    check_size,
    collect,
    split_lines,
)
from pymc_torus._data.messages import warn

# A shorter text is split whole, line by line, in about 20 ms.
LONG_TEXT_LINES = 5_000
_FIRST_LINES = 1_000  # of a long one; several times the sample, as some may be blank
_SAMPLE_CHARACTERS = 1_000_000  # bounds the work on a file of very long lines


def split_text(text: str, separator: str | None = None) -> Grid:
    """Split text whose lines end in a line feed, at the separator given or at the one it seems to use."""
    line_count = text.count("\n")
    check_size(line_count, MAX_ROWS, "rows")
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        separator = declared[1]
        text = text[declared.end() - 1 :]
    if separator is None:
        separator = _separator([line for line in text[:_SAMPLE_CHARACTERS].split("\n") if line.strip()][:SAMPLE_ROWS])
    if separator != SPACES and len(text) > MAX_CELLS:
        check_size(text.count(separator), MAX_CELLS, "cells")

    if line_count > LONG_TEXT_LINES and separator.isascii():
        first = re.match(rf"(?:[^\n]*\n){{{_FIRST_LINES}}}", text)
        if first and first[0].count('"') % 2 == 0:  # or else a quoted cell runs over the cut
            rows = collect(split_lines(io.StringIO(first[0]), separator))
            if len(rows) >= SAMPLE_ROWS:
                return Grid(rows, separator, text[first.end() - 1 :].encode(), _FIRST_LINES + 1)
    rows = collect(split_lines(io.StringIO(text), separator))
    if not rows:
        raise ValueError("the file is empty.")
    return Grid(rows, separator)


def blank_before(text: str, position: int) -> str:
    """The text with all before a position blanked, so that its lines keep their numbers."""
    return "\n" * text.count("\n", 0, position) + text[position:]


def _separator(lines: list[str]) -> str:
    """The separator that leaves the least unreadable text in the later lines."""
    with_values = [line for line in lines if not is_prose(line)]
    if len(with_values) > 1:  # a legend under a short table says nothing of its separator
        lines = lines[: len(lines) - lines[::-1].index(with_values[-1])]
    body = lines[len(lines) // 2 :]

    def split(separator: str) -> list[list[str]]:
        return [row.cells for line in body for row in split_lines([line], separator, strict=False)]

    def splits(separator: str) -> bool:
        return 2 * sum(len(cells) > 1 for cells in split(separator)) >= max(len(body), 1)

    def unreadable(separator: str) -> int:
        return sum(len(cell) for cells in split(separator) for cell in cells if parse_cell(cell)[0] == Kind.TEXT)

    best = min(filter(splits, "\t;|,"), key=unreadable, default=None)
    if best is None:
        return SPACES if splits(SPACES) and unreadable(SPACES) < unreadable(ONE_COLUMN) else ONE_COLUMN
    if best == "," and unreadable(ONE_COLUMN) == 0 and all(parse_cell(line)[0] != Kind.DATE for line in body):
        # Every line is a number such as 12,5: two columns, unless some line has no comma.
        if any("," not in line for line in lines) and not any(re.search(r"[^\d\s],", line) for line in lines):
            warn("The file was read as one column with decimal commas. If it has two, give it a header for each.")
            return ONE_COLUMN
    elif best == "," and unreadable(SPACES) == 0 < unreadable(","):
        return SPACES
    return best


def is_prose(line: str) -> bool:
    """Whether a line begins as an entry of a legend does, with a name, a colon or an equals sign, and words."""
    return re.match(r'[#" ]*[^\W\d][^:=,;\t]*[:=] +\S+ +\S', line) is not None
