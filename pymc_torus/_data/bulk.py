"""Lines that are all alike, read at once by pandas' C parser."""

import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pymc_torus._data.cells import BARE, Kind, parse_cell
from pymc_torus._data.grid import SPACES
from pymc_torus._data.lines import Lines
from pymc_torus._data.times import time_index

# The usual spellings of a missing cell. Another only makes its column slower to read.
_COMMON_MISSING = ["", "NA", "N/A", "NaN", "nan", "NAN", "MM", "null", "NULL", "-", "VRB", "CALM", "calm"]
_ISO_TIME = r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?Z?)?"
_OFFSET = r"(?:[+-]\d\d:\d\d)?"


@dataclass(frozen=True)
class Bulk:
    columns: list[np.ndarray]  # floats, times or texts
    lines: np.ndarray  # their numbers in the file
    decimal_comma: bool

    def merged(self, j: int, places: np.ndarray, texts: np.ndarray) -> np.ndarray:
        """Column j, with the cells of the other lines put in before these places."""
        column = self.columns[j] if j < len(self.columns) else np.full(len(self.lines), np.nan)
        if column.dtype.kind == "M":
            if (times := _times(texts)) is not None:
                return _insert(column, places, times)
            column = np.strings.replace(np.datetime_as_string(column, "s"), "T", " ").astype(object)
        elif column.dtype.kind == "f":
            parsed = [parse_cell(text) for text in texts]
            plain = (Kind.MISSING, *BARE) if self.decimal_comma else (Kind.MISSING, Kind.NUMBER)
            if all(kind in plain for kind, _ in parsed):
                return _insert(column, places, np.array([value for _, value in parsed]))
            column = column.astype(object)
        if self.decimal_comma and pd.api.types.infer_dtype(column, skipna=False) != "string":
            column = np.array([str(x).replace(".", ",") if isinstance(x, float) else x for x in column], dtype=object)
        return _insert(column, places, texts)


def _insert(column: np.ndarray, places: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """As ``np.insert``, which is four times slower where all the places are at the two ends."""
    before = np.count_nonzero(places == 0)
    if (places[before:] == len(column)).all():
        return np.concatenate([cells[:before], column, cells[before:]])
    return np.insert(column, places, cells)


def _times(texts: np.ndarray) -> np.ndarray | None:
    if not all(not text or re.fullmatch(_ISO_TIME + _OFFSET, text) for text in texts):
        return None
    try:
        return time_index(pd.to_datetime(texts, format="ISO8601", utc=True), "").to_numpy()
    except ValueError:
        return None


def read_bulk(
    lines: Lines,
    chosen: np.ndarray,
    first_line: int,
    separator: str,
    sample: list[list[str]],
    *,
    keep_offsets: bool,
    keep_dates: bool,
) -> Bulk | None:
    """Read the chosen lines, which are like the rows of the sample; None if pandas splits them otherwise.

    Times become UTC. They stay as written with ``keep_dates``, or with ``keep_offsets`` if they have offsets.
    """
    cells_by_column = list(zip(*sample, strict=True))
    time = re.compile(_ISO_TIME if keep_offsets else _ISO_TIME + _OFFSET)
    numeric = [j for j, cells in enumerate(cells_by_column) if _are_numbers(cells)]
    dated = [j for j, cells in enumerate(cells_by_column) if not keep_dates and all(map(time.fullmatch, cells))]
    decimal_comma = separator != "," and _has_decimal_commas(sample)
    numbers = first_line + np.flatnonzero(chosen)
    try:
        with warnings.catch_warnings(action="ignore"):  # of a column that turns out to hold words, or two offsets
            frame = pd.read_csv(
                _stream(lines, chosen),
                sep=r"\s+" if separator == SPACES else separator,
                header=None,
                nrows=len(numbers),
                dtype={j: object for j in range(len(cells_by_column)) if j not in numeric + dated},
                parse_dates=dated,
                date_format="ISO8601",
                na_values=dict.fromkeys(numeric + dated, _COMMON_MISSING),
                keep_default_na=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                decimal="," if decimal_comma else ".",
            )
    except ValueError:
        return None
    if frame.shape != (len(numbers), len(cells_by_column)):
        return None
    return Bulk([_plain(column) for _, column in frame.items()], numbers, decimal_comma)


def _stream(lines: Lines, chosen: np.ndarray) -> io.BytesIO:
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False))
    runs = (lines.breaks[edges] + 1).reshape(-1, 2)
    if len(runs) > 1:
        return io.BytesIO(b"".join(memoryview(lines.text)[start:end] for start, end in runs))
    stream = io.BytesIO(lines.text)  # which makes no copy
    stream.seek(runs[0, 0])
    return stream


def _plain(column: pd.Series) -> np.ndarray:
    if column.dtype.kind == "M":
        return time_index(column, "").to_numpy()
    return column.to_numpy(float if column.dtype.kind in "iuf" else object)


def _are_numbers(cells: Sequence[str]) -> bool:
    return all(parse_cell(cell)[0] in (Kind.MISSING, *BARE) for cell in cells)


def _has_decimal_commas(rows: list[list[str]]) -> bool:
    numbers = [cell for cells in rows for cell in cells if parse_cell(cell)[0] in BARE]
    commas = any("," in number and not number.endswith("9,999") for number in numbers)  # which may be the code 9999
    return commas and not any("." in number for number in numbers)
