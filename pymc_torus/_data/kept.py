"""Columns that stay as they are beside the angles: numbers as numbers, and text as text."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pymc_torus._clock.written import readings
from pymc_torus._data.cells import BARE, Kind, fold
from pymc_torus._data.convert import refuse
from pymc_torus._data.messages import NA_VALUES, warn
from pymc_torus._data.records import Column, Records
from pymc_torus._data.times import time_index

# Among labels only these are missing, as a treatment can be called "none" and an animal "MM".
_NO_LABEL = ("", "na", "n/a", "#n/a", "<na>", "nan", "null")
_EXACT_INTEGERS = 2**53  # a float holds those below
_MOSTLY = 0.8


def as_written(column: Column, records: Records) -> np.ndarray:
    """Whole numbers, floats, dates that have one reading, or else texts. A missing cell is NaN or NaT."""
    column = replace(column, codes=[*column.codes, *records.codes.get(column.name, ())])
    cells = column.cells
    if column.raw.dtype.kind in "mM":
        return column.raw
    if column.is_dates and len(dates := readings(column.texts, column.name)) == 1:
        return time_index(dates[0].times, None).to_numpy()
    if cells.share(*BARE) == 1 or (records.angles is not None and cells.of(Kind.MISSING).all()):
        return _numbers(column, records)
    if cells.share(*BARE) >= _MOSTLY:
        row = int((~cells.of(Kind.MISSING, *BARE)).argmax())
        warn(
            f"{records.place(column.name, row)}: {str(column.raw[row])!r} is not a number, so the whole column was "
            f"kept as text. If it marks a missing value, list it in {NA_VALUES}."
        )
    positions, distinct = pd.factorize(column.raw, use_na_sentinel=False)
    texts = [f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip() for cell in distinct]
    missing = {*_NO_LABEL, *column.codes}
    labels = np.array([np.nan if fold(text) in missing else text for text in texts], dtype=object)[positions]
    return labels.astype(float) if pd.isna(labels).all() else labels


def _numbers(column: Column, records: Records) -> np.ndarray:
    cells = column.cells
    commas = cells.of(Kind.COMMA_NUMBER)
    if commas.any() and any(_has_decimal_point(other) for other in records.columns):
        fault = "has a comma where other cells have a decimal point. Use one mark, and none for thousands."
        refuse(cells, commas, partial(records.place, column.name), fault)
    whole = (np.abs(cells.values) < _EXACT_INTEGERS).all() and (cells.values == cells.values.round()).all()
    return cells.values.astype(np.int64 if whole else float)


def _has_decimal_point(column: Column) -> bool:
    values = column.cells.values[column.cells.of(Kind.NUMBER)]
    return column.raw.dtype == object and bool((values != values.round()).any())
