"""Where the table lies in a file: titles, the header, a row of units, the data and a footer."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from pymc_torus._data import compass
from pymc_torus._data.body import STRAY_SEPARATOR, Body, is_summary, read_body, warn_of_footers, wrong_length
from pymc_torus._data.cells import Kind, fold, missing_codes, parse_cell
from pymc_torus._data.delimited import is_prose
from pymc_torus._data.files import Source
from pymc_torus._data.fixed_width import is_data_line, split_aligned
from pymc_torus._data.grid import Grid, Row
from pymc_torus._data.infer.header import Top
from pymc_torus._data.infer.names import has_unit, unit_in_name
from pymc_torus._data.lines import find_lines
from pymc_torus._data.messages import warn
from pymc_torus._data.options import Options
from pymc_torus._data.records import Column, Records, distinct_names

_LEGEND_ENTRY = re.compile(r"[# ]*([^:=]+?) *[:=] .*\(([^()]*)\)[ .;]*")  # name: description (unit)
_UNNAMED = ("", "Unnamed: 0", "...1")  # what pandas and R call a column of row labels


def read_unknown(source: Source) -> Records:
    """The table of a file that announces no format."""
    grid = source.grid
    if grid.spaced and _is_ragged(grid):
        grid = split_aligned(source.text) or grid
    return find_table(grid, source.options)


def _is_ragged(grid: Grid) -> bool:
    """Whether spaces fail to part the cells, as where a blank is a missing cell or a name has two words."""
    rows = [row.cells for row in grid.rows if not row.cells[0].startswith("#")]
    is_data = [is_data_line(" ".join(cells)) for cells in rows]
    lengths = {len(cells) for cells in compress(rows, is_data)}
    if grid.rest is not None and (lines := find_lines(grid.rest.text, grid.rest.position, grid.separator)):
        counts = np.delete(lines.cell_counts, lines.beginning_with([], grid.separator))
        lengths |= set(np.flatnonzero(np.bincount(counts)))
    if len(lengths) != 1:
        return bool(lengths)
    above = rows[: is_data.index(True)]
    width = lengths.pop()
    return bool(above) and len(above[-1]) not in (width - 1, width)


def find_table(grid: Grid, options: Options) -> Records:
    keys = list(options.na_values) if isinstance(options.na_values, dict) else [None]
    top = Top(grid, [code for key in keys for code in missing_codes(options.na_values, key)])
    at = None if options.header is False else top.header(forced=bool(options.header))
    names: list[str] | None = None
    units: list[str] = []
    repeated: list[list[str]] = []
    if at is None:
        start = _first_of_data(top, options.header)
    else:
        names = list(grid.rows[at].cells)
        names[0] = names[0].lstrip("# ") or names[0]
        start = at + 1
        if start < len(top.rows) and top.is_units(start):
            units = grid.rows[start].cells
            start += 1
        # Files joined end to end repeat their header. One of numbers could equal a true row, so it is not sought.
        if (top.kinds[at] == Kind.TEXT).any():
            repeated = [row.cells for row in grid.rows[at:start]]

    watched = [re.escape(next(filter(None, cells))) for cells in repeated]
    wants_time_of_day = options.units == "hours" or (options.units is None and options.columns is not None)
    body = read_body(grid, start, watched, keep_offsets=wants_time_of_day)
    rows = [row for row in body.rows if row.cells not in repeated and not _is_comment(row, top)]
    rows, footers = _without_footers(rows, top)
    if names is not None and rows and _has_row_names(names, rows):
        names = ["", *names]
        units = ["", *units]
    width = top.width if names is None else len(names)
    _check_lengths(rows, body, width, grid.spaced)
    cells, lines = body.columns(rows, width)
    return Records(_columns(cells, names, units, _legend([*grid.rows[: at or 0], *footers])), lines)


def _first_of_data(top: Top, header: bool | None) -> int:
    start = top.after_titles()
    if start or (header is None and top.has_own_words(start)):
        above = ", and the text above it for a title" if start else ""
        warn(
            f"No header was found. Line {top.rows[start].line} was taken for data{above}. "
            "If it is the header, pass header=True (--header)."
        )
    return start


def _columns(
    cells: list[np.ndarray], names: list[str] | None, units: list[str], legend: dict[str, str]
) -> list[Column]:
    given = [" ".join(name.split()) for name in names] if names else [""] * len(cells)
    kept = [j for j, raw in enumerate(cells) if given[j] or any(cell == cell and cell != "" for cell in raw)]
    columns = []
    for j, name in zip(kept, distinct_names([given[j] or f"column_{j + 1}" for j in kept]), strict=True):
        stated = [*units[j : j + 1], unit_in_name(given[j]), legend.get(fold(name), "")]
        unit = next(filter(has_unit, stated), "")
        is_row_labels = names is not None and j == kept[0] and given[j] in _UNNAMED
        columns.append(Column(name, cells[j], unit, meaning=given[j], is_row_labels=is_row_labels))
    return columns


def _legend(rows: Sequence[Row]) -> dict[str, str]:
    """The units that notes around the table give, by column."""
    entries = (_LEGEND_ENTRY.fullmatch(" ".join(row.cells)) for row in rows)
    return {fold(entry[1]): entry[2] for entry in entries if entry}


def _is_comment(row: Row, top: Top) -> bool:
    first = row.cells[0]
    if not first.startswith("#") or re.fullmatch(r"#[A-Z/0]+[!?]|#N/A|#{3,}", first):  # a spreadsheet's errors
        return False
    return len(row.cells) != top.width or first.startswith("# ") or (top.spaced and bool(top.valued[0]))


def _without_footers(rows: list[Row], top: Top) -> tuple[list[Row], list[Row]]:
    """Part the data from rows of totals or means, wherever they are, and from notes at the end."""

    def is_note(cells: list[str]) -> bool:
        if parse_cell(cells[0])[0] != Kind.TEXT or compass.is_point(fold(cells[0])):
            return False
        if top.dated[0] or (top.valued[0] and is_prose(" ".join(cells))):
            return True
        return not any(cells[1:]) and (len(cells) < top.width or bool(top.valued[0]))

    if top.width == 1:
        return rows, []
    end = len(rows)
    while end > 1 and is_note(rows[end - 1].cells):
        end -= 1
    kept: list[Row] = []
    footers: list[Row] = []
    for i, row in enumerate(rows):
        is_footer = i >= end or is_summary(row)
        (footers if is_footer else kept).append(row)
    warn_of_footers(footers)
    return kept, footers


def _has_row_names(names: list[str], rows: list[Row]) -> bool:
    """R's write.table gives the row names no header cell. They are texts or rising integers."""
    if any(len(row.cells) != len(names) + 1 for row in rows) or not any(row.cells[-1] for row in rows):
        return False
    first = [row.cells[0] for row in rows]
    if all(cell.isdecimal() for cell in first):
        return bool((np.diff(np.array(first, dtype=float)) > 0).all())
    return all(parse_cell(cell)[0] in (Kind.TEXT, Kind.DATE) for cell in first)


def _check_lengths(rows: list[Row], body: Body, width: int, spaced: bool) -> None:
    short = []
    for line, cells in rows:
        if spaced and len(cells) != width:
            raise wrong_length(line, len(cells), width, "a space inside a cell, or an empty cell")
        if any(cells[width:]):
            raise wrong_length(line, len(cells), width, STRAY_SEPARATOR)
        if len(cells) < width:
            short.append(line)
    if short:
        count = len(short) + (len(body.bulk.lines) if body.bulk and len(body.bulk.columns) < width else 0)
        warn(f"{count:,} line(s) end early, from line {short[0]}. The cells they lack were taken as missing.")
