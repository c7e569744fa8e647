"""The index of a file's table: its times, in the user's zone and on the user's step, and what is in doubt."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pymc_torus._clock import DOUBT_OF_SERIES, DOUBT_OF_TIME, TIME_UNIT
from pymc_torus._clock.faults import AS_ROWS
from pymc_torus._clock.lengths import SECONDS, length_of
from pymc_torus._clock.zones import to_utc
from pymc_torus._data.dates import Times, read_column
from pymc_torus._data.infer.index import find_times
from pymc_torus._data.infer.unused import doubt_of_series, doubt_of_times
from pymc_torus._data.messages import DATE_FORMAT, SERIES, STEP, TIMEZONE, warn
from pymc_torus._data.options import ROWS, Options
from pymc_torus._data.records import Column, Records
from pymc_torus._data.times import time_index

# Times gather about one point between two steps if, as angles round the step, their mean is longer than this.
_GATHERED = 0.7


def read_times(columns: list[Column], records: Records, options: Options, series: np.ndarray) -> Times:
    """``columns`` are those that are no angles, and ``series`` numbers each row's series."""
    if options.step == ROWS:
        return Times(None)
    if records.index is None:
        times = find_times(columns, records, options)
    elif options.date_format is not None and records.index.dtype.kind == "f":
        column = Column(str(records.index.name), records.index.to_numpy(), records.time_unit or "")
        times = read_column(column, records, options.date_format, zones=False)
    else:
        times = Times(records.index, zoned=np.full(len(series), records.in_utc))
    times = replace(times, unit=times.unit or records.time_unit)
    if options.timezone is None or not isinstance(times.index, pd.DatetimeIndex):
        return times
    return replace(times, index=_in_utc(times.index, times.zoned, options.timezone, records, series))


def time_attrs(
    times: Times, unused: list[Column], records: Records, options: Options, series: np.ndarray
) -> dict[str, str]:
    """What the clock needs to know beside the index."""
    attrs = {TIME_UNIT: times.unit}
    if options.step != ROWS and records.index is None and times.unit is None and times.date_format is None:
        attrs[DOUBT_OF_TIME] = doubt_of_times(times.index, unused, series)
    if options.series is None:
        attrs[DOUBT_OF_SERIES] = doubt_of_series(unused, by_name_only=records.angles is not None)
    return {name: text for name, text in attrs.items() if text}


def _in_utc(
    times: pd.DatetimeIndex, zoned: np.ndarray | None, zone: str, records: Records, series: np.ndarray
) -> pd.DatetimeIndex:
    local = times if zoned is None else times.where(~zoned)
    moved = to_utc(local, zone, series)
    if (skipped := moved.isna() & local.notna()).any():
        row = int(skipped.argmax())
        raise ValueError(
            f"{records.place(str(times.name), row)}: there was no {times[row]} in {zone}, where the clocks went "
            f'forward. If the times keep one offset all year, give that as {TIMEZONE}, such as "+01:00".'
        )
    return time_index(moved.where(local.notna(), times), times.name)


def on_step(
    times: Times, step: pd.Timedelta | float, series: np.ndarray, present: np.ndarray | None
) -> tuple[pd.Index, np.ndarray]:
    """Every row's time, moved to the nearest step, and the rows to keep.

    Of a series' rows at one step, that is the nearest of those with the most angles ``present``; with None, all.
    """
    index = times.index
    ticks, back = _in_steps(index, step, times.unit)
    known = np.flatnonzero(~np.isnan(ticks))
    if not known.size:
        raise ValueError(f"{STEP} needs times, and no row has one.")
    # Reports at about half past must all go the same way.
    mean = np.exp(2j * np.pi * ticks[known]).mean()
    is_halfway = abs(mean) > _GATHERED and mean.real < 0
    phase = (np.angle(mean) / (2 * np.pi) + 0.5 + 1e-9) % 1 - 0.5 if is_halfway else 0.0
    nearest = np.floor(ticks - phase + 0.5)

    rows = known
    if present is not None:
        keys = (np.abs(ticks - nearest), -present, nearest, series)
        best = known[np.lexsort([key[known] for key in keys])]
        rows = np.sort(best[np.r_[True, (np.diff(nearest[best]) != 0) | (np.diff(series[best]) != 0)]])
    if len(known) < len(ticks):
        warn(f"{len(ticks) - len(known):,} row(s) have no time, and were left out.")
    if len(rows) < len(known):
        warn(
            f"{len(known) - len(rows):,} of {len(known):,} rows were left out, as a nearer or fuller row falls on the "
            f"same step. If they belong to other series, name the column that tells them apart with {SERIES}."
        )
    return back(nearest), rows


def _in_steps(index: pd.Index | None, step: pd.Timedelta | float, unit: str | None) -> tuple[np.ndarray, partial]:
    """The times as a number of steps, and the function that turns whole steps into an index."""
    if index is None or index.dtype.kind not in "iufmM":
        raise ValueError(
            f"{STEP} needs times, and those of this file are absent or can be read in more than one way. Give their "
            f'format, such as "%d/%m/%Y", as {DATE_FORMAT}. {AS_ROWS}'
        )
    if index.dtype.kind in "mM":
        if not isinstance(step, pd.Timedelta):
            raise ValueError(f'the times are dates or durations, so {STEP} needs a unit, as in "{step:g}min".')
        origin = pd.Timestamp(0).as_unit("us") if index.dtype.kind == "M" else pd.Timedelta(0).as_unit("us")
        return np.asarray((index - origin) / step), partial(_times_at, origin, step, index.name)
    if isinstance(step, pd.Timedelta):
        if unit is None or length_of(unit).measure != SECONDS:
            raise ValueError(
                f"the times are numbers with no unit, so {STEP} must be a plain number. If they are dates, give "
                f'{DATE_FORMAT}, such as "excel" or "unix".'
            )
        step = step.value * 1e-9 / length_of(unit).amount
    return index.to_numpy(float) / step, partial(_numbers_at, step, index.name)


def _times_at(origin: pd.Timestamp | pd.Timedelta, step: pd.Timedelta, name: str, ticks: np.ndarray) -> pd.Index:
    whole = np.nan_to_num(ticks).astype(np.int64)
    return pd.Index(origin.to_numpy() + whole * step.as_unit("us").to_numpy(), name=name)


def _numbers_at(step: float, name: str, ticks: np.ndarray) -> pd.Index:
    return pd.Index(ticks * step, name=name)
