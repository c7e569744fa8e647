"""Where the table lies in a file: titles, the header, a row of units, the data and a footer."""

import re
from dataclasses import dataclass

import numpy as np

from pymc_torus._data.cells import Kind, parse_cell
from pymc_torus._data.convert import warn
from pymc_torus._data.grid import MAX_CELLS, Grid, Row, check_size
from pymc_torus._data.header import Top

_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|count|sd|std):?", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    names: list[str] | None  # None in a file with no header
    units: list[str]  # the row under the header, or empty texts
    cells: np.ndarray  # text, rows by columns
    lines: np.ndarray


def find_table(grid: Grid, header: bool | None, codes: list[str]) -> Layout:
    top = Top(grid, codes)
    at = None if header is False else top.header(forced=bool(header))
    names: list[str] | None = None
    units: list[str] = []
    if at is None:
        start = top.after_titles()
        if start or (header is None and top.has_own_words(start)):
            line = grid.rows[start].line
            above = ", and the text above it for a title" if start else ""
            warn(
                f"No header was found. Line {line} was taken for data{above}. "
                "If it is the header, pass header=True (--header)."
            )
    else:
        names, start = list(grid.rows[at].cells), at + 1
        names[0] = names[0].lstrip("# ") or names[0]
        if start < len(top.rows) and top.is_units(start):
            units, start = grid.rows[start].cells, start + 1

    # Files joined end to end repeat their header. One of numbers could equal a true row, so it is not sought.
    repeated = grid.rows[at].cells if at is not None and (top.kinds[at] == Kind.TEXT).any() else None
    body = [row for row in grid.rows[start:] if row.cells != repeated and not _is_comment(row, top)]
    body = _without_footers(body, top)
    if not body:
        raise ValueError("there are no rows of data.")

    if names is not None and _has_row_names(names, body):
        names, units = ["", *names], ["", *units]
    width = top.width if names is None else len(names)
    lines = np.array([row.line for row in body])
    return Layout(names, (units + [""] * width)[:width], _rectangle(body, width, grid.spaced), lines)


def _is_comment(row: Row, top: Top) -> bool:
    first = row.cells[0]
    if not first.startswith("#") or re.fullmatch(r"#[A-Z/0]+[!?]|#N/A|#{3,}", first):  # a spreadsheet's errors
        return False
    return len(row.cells) != top.width or first.startswith("# ") or (top.spaced and bool(top.valued[0]))


def _without_footers(body: list[Row], top: Top) -> list[Row]:
    """Leave out rows of totals or means, wherever they are, and notes at the end."""

    def is_note(cells: list[str]) -> bool:
        if parse_cell(cells[0])[0] != Kind.TEXT:
            return False
        return bool(top.dated[0] or (not any(cells[1:]) and (len(cells) < top.width or top.valued[0])))

    if top.width == 1:
        return body
    end = len(body)
    while end > 1 and is_note(body[end - 1].cells):
        end -= 1
    kept: list[Row] = []
    footers: list[Row] = []
    for i, row in enumerate(body):
        (footers if i >= end or _SUMMARY.fullmatch(next(filter(None, row.cells))) else kept).append(row)
    if footers:
        line, cells = footers[0]
        warn(f"{len(footers):,} line(s) of totals or notes were left out, from line {line}: {' '.join(cells)[:40]!r}.")
    return kept


def _has_row_names(names: list[str], body: list[Row]) -> bool:
    """R's write.table gives the row names no header cell. They are texts or rising integers."""
    if any(len(row.cells) != len(names) + 1 for row in body) or not any(row.cells[-1] for row in body):
        return False
    first = [row.cells[0] for row in body]
    if all(cell.isdecimal() for cell in first):
        return bool((np.diff(np.array(first, dtype=float)) > 0).all())
    return all(parse_cell(cell)[0] in (Kind.TEXT, Kind.DATE) for cell in first)


def _rectangle(body: list[Row], width: int, spaced: bool) -> np.ndarray:
    check_size(len(body) * width, MAX_CELLS, "cells")
    short = []
    for line, cells in body:
        if len(cells) == width:
            continue
        if spaced or any(cells[width:]):
            cause = "a space inside a cell, or an empty cell" if spaced else "a stray separator or a missing name"
            raise ValueError(f"line {line} has {len(cells)} cells where {width} are expected. Look for {cause}.")
        if len(cells) < width:
            short.append(line)
        cells[:] = (cells + [""] * width)[:width]
    if short:
        warn(f"{len(short):,} line(s) end early, from line {short[0]}. The cells they lack were taken as missing.")
    return np.array([row.cells for row in body], dtype=object)
