"""Parquet, through pandas. Units come from the names, or from a dict in the saved frame's ``attrs["units"]``."""

import io

import numpy as np
import pandas as pd

from pymc_torus._data.files import Source
from pymc_torus._data.grid import MAX_CELLS, MAX_ROWS, check_size
from pymc_torus._data.infer.names import unit_in_name
from pymc_torus._data.records import Column, Records, distinct_names
from pymc_torus._data.times import time_index

_MAGIC = b"PAR1"


def read(source: Source) -> Records | None:
    content = source.content
    # A text can begin with these letters too; Parquet follows them with bytes that are no text.
    if not content.startswith(_MAGIC) or not (content.endswith(_MAGIC) or b"\0" in content[:64]):
        return None
    frame = _load(content)
    units = frame.attrs.get("units", "")
    time_unit = frame.attrs.get("time_unit")
    times = frame.index.get_level_values(-1)
    is_timed = times.dtype.kind == "m" or isinstance(times, pd.PeriodIndex)
    is_timed |= times.dtype.kind in "iuf" and time_unit is not None
    last_level = frame.index.nlevels - 1
    unnamed = frame.index.names == [None] and not (is_timed or isinstance(times, pd.DatetimeIndex))
    frame = frame.reset_index(drop=unnamed, allow_duplicates=True)
    if frame.empty:
        raise ValueError("there are no rows of data.")

    columns = []
    for name, (_, values) in zip(distinct_names([str(name) for name in frame]), frame.items(), strict=True):
        unit = units.get(name, "") if isinstance(units, dict) else units
        columns.append(Column(name, _cells(values), str(unit) or unit_in_name(name)))
    if is_timed:
        left_out = {columns[last_level].name: "the time of the record"}
        return Records(columns, left_out=left_out, index=times, time_unit=time_unit)
    # The cells keep the local clock, for a time of day. The index is in UTC.
    stamps = frame.select_dtypes(["datetime", "datetimetz"])
    if len(stamps.columns) and stamps.iloc[:, 0].dt.tz is not None:
        return Records(columns, index=time_index(stamps.iloc[:, 0], str(stamps.columns[0])), in_utc=True)
    return Records(columns)


def _load(content: bytes) -> pd.DataFrame:
    try:
        import pyarrow.parquet
    except ImportError:
        raise ValueError("reading Parquet needs pyarrow. Install it with: pip install 'pymc-torus[parquet]'.") from None
    try:
        metadata = pyarrow.parquet.read_metadata(io.BytesIO(content))
        check_size(metadata.num_rows, MAX_ROWS, "rows")
        check_size(metadata.num_rows * metadata.num_columns, MAX_CELLS, "cells")
        return pd.read_parquet(io.BytesIO(content), engine="pyarrow")
    except (OSError, pyarrow.ArrowException) as error:
        raise ValueError(f"the Parquet file is damaged or cut short ({str(error).strip()}).") from None


def _cells(values: pd.Series) -> np.ndarray:
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        return values.dt.tz_localize(None).to_numpy()
    if values.dtype.kind in "iuf":
        return values.to_numpy(float, na_value=np.nan)
    if values.dtype.kind in "mM":
        return values.to_numpy()
    return values.astype(object).where(values.notna(), "").astype(str).to_numpy(object)
