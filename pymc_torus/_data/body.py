"""The rows under a header, as columns.

In a long text nearly all lines are alike, and pandas' C parser reads those in bulk. The others (comments, totals,
repeated headers, lines of another length) are split one by one, with the first and the last, so that a reader
can judge them as it does in a short file.
"""

import io
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pymc_torus._data.cells import BARE, Kind, parse_cell
from pymc_torus._data.grid import MAX_CELLS, SAMPLE_ROWS, SPACES, Grid, Row, check_size, collect, split_lines

# The usual spellings of a missing cell. Another only makes its column slower to read.
_COMMON_MISSING = ["", "NA", "N/A", "NaN", "nan", "NAN", "MM", "null", "NULL", "-", "VRB", "CALM", "calm"]
STRAY_SEPARATOR = "a stray separator or a missing name"


@dataclass(frozen=True)
class Body:
    rows: list[Row]  # for the reader to judge
    bulk: list[np.ndarray] = field(default_factory=list)  # the columns of the other lines: floats, or texts
    bulk_lines: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))
    decimal_comma: bool = False

    def columns(self, rows: list[Row], width: int) -> tuple[list[np.ndarray], np.ndarray]:
        """The columns of the rows that were kept, with the bulk, and each row's line. Short rows are padded."""
        if not rows:
            raise ValueError("there are no rows of data.")
        check_size((len(rows) + len(self.bulk_lines)) * width, MAX_CELLS, "cells")
        padded = [cells if len(cells) == width else (cells + [""] * width)[:width] for _, cells in rows]
        columns = list(np.array(padded, dtype=object).T)
        lines = np.array([row.line for row in rows])
        if not self.bulk:
            return columns, lines

        for extra in self.bulk[width:]:
            filled = ~pd.isna(extra) & (extra != "")
            if filled.any():
                raise wrong_length(int(self.bulk_lines[filled.argmax()]), len(self.bulk), width, STRAY_SEPARATOR)
        absent = [np.full(len(self.bulk_lines), np.nan)] * (width - len(self.bulk))
        places = np.searchsorted(self.bulk_lines, lines)
        merged = [self._merge(bulk, places, texts) for bulk, texts in zip(self.bulk + absent, columns, strict=False)]
        return merged, np.insert(self.bulk_lines, places, lines)

    def _merge(self, bulk: np.ndarray, places: np.ndarray, texts: np.ndarray) -> np.ndarray:
        if bulk.dtype != object:
            parsed = [parse_cell(text) for text in texts]
            plain = (Kind.MISSING, *BARE) if self.decimal_comma else (Kind.MISSING, Kind.NUMBER)
            if all(kind in plain for kind, _ in parsed):
                return np.insert(bulk, places, [value for _, value in parsed])
            bulk = bulk.astype(object)
        if self.decimal_comma and pd.api.types.infer_dtype(bulk, skipna=False) != "string":
            bulk = np.array([str(x).replace(".", ",") if isinstance(x, float) else x for x in bulk], dtype=object)
        return np.insert(bulk, places, texts)


def wrong_length(line: int, length: int, width: int, cause: str) -> ValueError:
    return ValueError(f"line {line} has {length} cells where {width} are expected. Look for {cause}.")


def read_body(grid: Grid, start: int, watched: Iterable[str] = ()) -> Body:
    """The rows from a position on. A line whose first cell matches a ``watched`` pattern is never left to the bulk."""
    rows = grid.rows[start:]
    if not grid.rest:
        return Body(rows)
    text = grid.rest if grid.rest.endswith(b"\n") else grid.rest + b"\n"
    body = _read_in_bulk(text, grid, watched)
    if body is None:
        return Body(rows + collect(split_lines(io.StringIO(text[1:].decode()), grid.separator, grid.rest_line)))
    return Body(rows + body.rows, body.bulk, body.bulk_lines, body.decimal_comma)


def _read_in_bulk(text: bytes, grid: Grid, watched: Iterable[str]) -> Body | None:
    """Read a text that begins and ends with a line break; None if it is too irregular."""
    breaks = np.flatnonzero(np.frombuffer(text, dtype=np.uint8) == ord("\n"))
    lengths = _cells_per_line(text, breaks, grid.separator)
    if lengths is None or b"\0" in text:
        return None
    width = int(np.bincount(lengths).argmax())
    plain = lengths == width
    plain[np.searchsorted(breaks, _watched_lines(text, grid.separator, watched))] = False
    sample = np.flatnonzero(plain)[:SAMPLE_ROWS]
    plain[sample] = False
    plain[-SAMPLE_ROWS:] = False
    if 2 * plain.sum() < len(plain):
        return None

    def split(positions: np.ndarray) -> list[Row]:
        lines = ((grid.rest_line + int(i), text[breaks[i] + 1 : breaks[i + 1]].decode()) for i in positions)
        return collect(row for number, line in lines for row in split_lines([line], grid.separator, number))

    sampled = [row.cells for row in split(sample)]
    if any(len(cells) != width for cells in sampled):
        return None
    decimal_comma = grid.separator != "," and _has_decimal_commas(sampled)
    runs = np.flatnonzero(np.diff(plain, prepend=False, append=False)).reshape(-1, 2)
    lines = b"".join(memoryview(text)[breaks[first] + 1 : breaks[end] + 1] for first, end in runs)
    bulk = _parse(lines, grid.separator, sampled, decimal_comma)
    if bulk is None or len(bulk[0]) != plain.sum():
        return None
    return Body(split(np.flatnonzero(~plain)), bulk, grid.rest_line + np.flatnonzero(plain), decimal_comma)


def _cells_per_line(text: bytes, breaks: np.ndarray, separator: str) -> np.ndarray | None:
    """None if a quoted cell runs over a line break."""
    characters = np.frombuffer(text, dtype=np.uint8)
    if separator == SPACES:
        blank = characters <= ord(" ")
        marks = blank[:-1] & ~blank[1:]  # before each cell
    else:
        marks = characters[:-1] == ord(separator)
    if b'"' in text:
        quoted = np.logical_xor.accumulate(characters == ord('"'))
        if quoted[breaks].any():
            return None
        marks &= ~quoted[:-1]
    counts = np.diff(np.searchsorted(np.flatnonzero(marks), breaks))
    return counts if separator == SPACES else counts + 1


def _watched_lines(text: bytes, separator: str, watched: Iterable[str]) -> list[int]:
    """The line breaks before blank lines, comments, rules and watched words."""
    gap = rf'[ \t"{re.escape(separator)}]'
    words = "".join(rf"|(?:{word})(?:{gap}|\n)" for word in watched)
    pattern = rf"\n(?!\d)(?={gap}*+(?:[\n#`]|[-=_]{{4}}{words}))"
    return [match.start() for match in re.finditer(pattern.encode(), text, re.IGNORECASE)]


def _has_decimal_commas(rows: list[list[str]]) -> bool:
    numbers = [cell for cells in rows for cell in cells if parse_cell(cell)[0] in BARE]
    commas = any("," in number and not number.endswith("9,999") for number in numbers)  # which may be the code 9999
    return commas and not any("." in number for number in numbers)


def _parse(lines: bytes, separator: str, sampled: list[list[str]], decimal_comma: bool) -> list[np.ndarray] | None:
    numeric = [
        all(parse_cell(cell)[0] in (Kind.MISSING, *BARE) for cell in cells) for cells in zip(*sampled, strict=True)
    ]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # a column of numbers with a few words
            frame = pd.read_csv(
                io.BytesIO(lines),
                sep=r"\s+" if separator == SPACES else separator,
                header=None,
                dtype={j: object for j, is_numeric in enumerate(numeric) if not is_numeric},
                na_values={j: _COMMON_MISSING for j, is_numeric in enumerate(numeric) if is_numeric},
                keep_default_na=False,
                skipinitialspace=True,
                decimal="," if decimal_comma else ".",
            )
    except ValueError:
        return None
    if frame.shape[1] != len(numeric):
        return None
    return [column.to_numpy(float if column.dtype.kind in "iuf" else object) for _, column in frame.items()]
