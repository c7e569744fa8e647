"""Tables whose columns are aligned with spaces, and in which a missing cell is blank."""

import re
from collections.abc import Sequence

import numpy as np

from pymc_torus._data.cells import Kind, parse_cell
from pymc_torus._data.grid import MAX_CELLS, Grid, Row, check_size

Line = tuple[int, str]  # its number and its text

_HEADER_LINES = 2  # names and units
_SKIPPED = re.compile(r"[-=_ ]*")  # blank lines and rules


def split_aligned(text: str) -> Grid | None:
    """The table of a text, cut where all its lines have a space; None unless that gives each cell one name."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), start=1) if not _SKIPPED.fullmatch(line)]
    is_data = [is_data_line(line) for _, line in lines]
    if "\t" in text or not any(is_data):
        return None
    last = len(lines) - is_data[::-1].index(True)
    # The table is the run of data that ends last, as a title may hold numbers too.
    first = next((i for i in range(last - 1, -1, -1) if not is_data[i]), -1) + 1
    for above in range(min(first, _HEADER_LINES), -1 if first == 0 else 0, -1):
        rows = cut(lines[first - above : first], lines[first:last])
        if rows is not None and sum(is_data[: first - above]) <= _HEADER_LINES:
            notes = [Row(number, [line.strip()]) for number, line in lines[last:]]
            return Grid(rows + notes)
    return None


def is_data_line(line: str) -> bool:
    words = line.split()
    values = sum(parse_cell(word)[0] != Kind.TEXT for word in words)
    return bool(words) and 2 * values >= len(words) and re.search(r"\d", line) is not None and ": " not in line


def cut(header: Sequence[Line], data: Sequence[Line]) -> list[Row] | None:
    """The cells of a header and its data; None if they are not aligned."""
    if not any("  " in line.rstrip() or line.startswith(" ") for _, line in data):
        return None  # with no padding, nothing shows which cell of a short line is absent
    lines = [*header, *data]
    length = max(len(line) for _, line in lines)
    check_size(length * len(lines), 10 * MAX_CELLS, "characters")
    inked = np.zeros(length, dtype=bool)
    for _, line in lines:
        inked[: len(line)] |= np.frombuffer(line.encode("utf-32-le"), dtype=np.uint32) > ord(" ")
    spans = np.flatnonzero(np.diff(inked, prepend=False, append=False)).reshape(-1, 2).tolist()
    if header:
        spans = _join_words_of_names(spans, header[0][1], [line for _, line in data])

    rows = [Row(number, [line[start:end].strip() for start, end in spans]) for number, line in lines]
    if (header and not all(rows[0].cells)) or any(_is_cut_short(data, start, end) for start, end in spans):
        return None
    for _, cells in rows[len(header) :]:
        if any(" " in cell and _has_two_values(cell) for cell in cells):
            return None
    return rows


def _join_words_of_names(spans: list[list[int]], names: str, data: list[str]) -> list[list[int]]:
    """Join spans one space apart where one is only part of a name, or is a time of day beside its date."""
    joined = [spans[0]]
    for start, end in spans[1:]:
        before = joined[-1]
        one_name = names[start - 2 : start + 1].count(" ") == 1 and start < len(names)
        both_filled = all(any(line[a:b].strip() for line in data) for a, b in (before, (start, end)))
        one_date = parse_cell(data[0][before[0] : end])[0] == Kind.DATE
        if start - before[1] == 1 and (one_date or (one_name and not both_filled)):
            before[1] = end
        else:
            joined.append([start, end])
    return joined


def _is_cut_short(data: Sequence[Line], start: int, end: int) -> bool:
    """Whether one line stops in the middle of a number, in a column that is aligned on the right."""
    cells = [cell for _, line in data if (cell := line[start:end].rstrip())]
    longest = max(map(len, cells), default=0)
    whole = [cell for cell in cells if len(cell) == longest]
    return len(whole) == len(cells) - 1 and len({len(cell.lstrip()) for cell in whole}) > 1


def _has_two_values(cell: str) -> bool:
    return parse_cell(cell)[0] == Kind.TEXT and all(parse_cell(word)[0] != Kind.TEXT for word in cell.split())
