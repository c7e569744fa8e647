"""Text to rows of cells, whatever separates them."""

import io
import re
from functools import cache
from itertools import islice

from pymc_torus._data.cells import Kind, parse_cell
from pymc_torus._data.grid import (
    MAX_CELLS,
    MAX_ROWS,
    ONE_COLUMN,
    SAMPLE_ROWS,
    SPACES,
    Grid,
    Rest,
    check_size,
    collect,
    split_lines,
)
from pymc_torus._data.messages import warn

# A shorter text is split whole, line by line, in about 20 ms.
LONG_TEXT_LINES = 5_000
_FIRST_LINES = 1_000  # of a long one; several times the sample, as some may be blank
_SAMPLE_CHARACTERS = 1_000_000  # bounds the work on a file of very long lines


def split_text(text: str, separator: str | None = None, encoded: bytes | None = None) -> Grid:
    """Split text whose lines end in a line feed, at the separator given or at the one it seems to use.

    ``encoded`` is the same text in UTF-8, where the caller has it.
    """
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        separator = declared[1]
        text = text[declared.end() - 1 :]
        encoded = None
    if separator is None:
        lines = re.finditer(r"^.*\S.*", text[:_SAMPLE_CHARACTERS], re.MULTILINE)
        separator = _separator([line[0] for line in islice(lines, SAMPLE_ROWS)])

    if separator.isascii() and _first_lines(text, LONG_TEXT_LINES):
        first = _first_lines(text, _FIRST_LINES)
        if first.count('"') % 2 == 0:  # or else a quoted cell runs over the cut
            rows = collect(split_lines(io.StringIO(first), separator))
            if len(rows) >= SAMPLE_ROWS:
                whole = encoded or text.encode()
                whole = whole if whole.endswith(b"\n") else whole + b"\n"
                return Grid(rows, separator, Rest(whole, len(first.encode()) - 1, _FIRST_LINES + 1))
    check_size(text.count("\n"), MAX_ROWS, "rows")
    if separator != SPACES:
        check_size(text.count(separator), MAX_CELLS, "cells")
    rows = collect(split_lines(io.StringIO(text), separator))
    if not rows:
        raise ValueError("the file is empty.")
    return Grid(rows, separator)


def _first_lines(text: str, count: int) -> str:
    """Empty if the text has fewer."""
    match = re.match(rf"(?:[^\n]*+\n){{{count}}}", text)
    return match[0] if match else ""


def blank_before(text: str, position: int) -> str:
    """The text with all before a position blanked, so that its lines keep their numbers."""
    return "\n" * text.count("\n", 0, position) + text[position:]


def _separator(lines: list[str]) -> str:
    """The separator that leaves the least unreadable text in the later lines."""
    with_values = [line for line in lines if not is_prose(line)]
    if len(with_values) > 1:  # a legend under a short table says nothing of its separator
        lines = lines[: len(lines) - lines[::-1].index(with_values[-1])]
    body = lines[len(lines) // 2 :]

    @cache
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
