"""Rows that belong together: those of one series, and those that a count stands for."""

from functools import partial

import numpy as np
import pandas as pd

from pymc_torus._clock import ROW
from pymc_torus._data.cells import BARE, Kind
from pymc_torus._data.convert import refuse
from pymc_torus._data.grid import MAX_ROWS, check_size
from pymc_torus._data.records import Column, Records

_EXACT_INTEGERS = 2**53  # a float holds those below


def repetitions(counts: Column, records: Records) -> np.ndarray:
    """How many observations each row stands for."""
    values = counts.cells.values
    is_count = counts.cells.of(*BARE) & np.isfinite(values) & (values >= 0) & (values == values.round())
    fault = "is not a count. Counts are whole numbers from 0; percentages and weights do not say how many were seen."
    refuse(counts.cells, ~is_count, partial(records.place, counts.name), fault)
    check_size(int(values.sum()), MAX_ROWS, "rows, once its counts are spelt out")
    if not values.any():
        raise ValueError(f"every count in column {counts.name!r} is 0.")
    return values.astype(int)


def series_labels(series: list[Column], records: Records) -> pd.Index:
    labels = _labels(series[0], records)
    for column in series[1:]:
        labels = labels.astype(str) + "/" + _labels(column, records).astype(str)
    return labels.rename("/".join(column.name for column in series))


def series_index(labels: pd.Index, codes: np.ndarray, times: pd.Index | None) -> pd.MultiIndex:
    """Two levels: the series, and the time or else the row's number, counted through one series after another."""
    if times is None:
        times = pd.Index(np.argsort(np.argsort(codes, kind="stable")), name=ROW)
    return pd.MultiIndex.from_arrays([labels, times])


def _labels(column: Column, records: Records) -> pd.Index:
    cells = column.cells
    if cells.count(Kind.MISSING):  # by its spelling, as an animal can be called MM
        blank = pd.isna(column.raw) | np.isin(column.raw.astype(str), ["", "NA", "nan", *column.codes])
        refuse(cells, blank, partial(records.place, column.name), "names no series. Give every row its series.")
    positions, distinct = pd.factorize(column.raw)
    if distinct.dtype.kind == "M":
        return pd.Index(column.raw)
    labels = pd.Index([f"{label:.17g}" if isinstance(label, float) else str(label).strip() for label in distinct])
    if cells.count(Kind.NUMBER) == len(column.raw) and np.abs(cells.values).max() < _EXACT_INTEGERS:
        numbers = pd.Index(cells.values if (cells.values % 1).any() else cells.values.astype(np.int64))
        if numbers.nunique() == labels.nunique():  # 1.1 and 1.10 are two labels
            return numbers
    return labels[positions]
