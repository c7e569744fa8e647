"""The tables of several files, side by side on their times."""

from collections.abc import Mapping

import pandas as pd

from pymc_torus._clock import DOUBT_OF_SERIES, DOUBT_OF_TIME, TIME_UNIT
from pymc_torus._clock.zones import zone_that_repeats
from pymc_torus._data.messages import DATE_FORMAT, STEP, TIMEZONE, listing, warn
from pymc_torus._data.table import Table


def align(tables: Mapping[str, Table]) -> Table:
    """One row for each time found in any table; each column is named ``<table>_<column>``."""
    frames = {name: table.frame for name, table in tables.items() if len(table.frame.columns)}
    # Times that are numbers can be matched only if all the files give them the same unit, or none does.
    time_units = {frame.attrs.get(TIME_UNIT) for frame in frames.values()}
    numeric = len(time_units) == 1 and all(frame.index.dtype.kind in "fm" for frame in frames.values())
    numeric = numeric and len({frame.index.dtype.kind for frame in frames.values()}) == 1
    time_unit = time_units.pop() if len(time_units) == 1 else None
    doubt = next((frame.attrs[DOUBT_OF_TIME] for frame in frames.values() if DOUBT_OF_TIME in frame.attrs), None)
    mixed = [
        f"{name}: {frame.attrs[DOUBT_OF_SERIES]} For that, read this file alone."
        for name, frame in frames.items()
        if DOUBT_OF_SERIES in frame.attrs
    ]
    frames = {name: _by_time(name, frame, numeric=numeric) for name, frame in frames.items()}
    if not frames:
        return Table(pd.DataFrame(), "degrees", _left_out(tables))
    frame = pd.concat(frames.values(), axis=1, sort=True).rename_axis("time")
    attrs = {TIME_UNIT: time_unit, DOUBT_OF_TIME: doubt, DOUBT_OF_SERIES: next(iter(mixed), None)}
    frame.attrs = {name: text for name, text in attrs.items() if text}
    if frame.columns.has_duplicates:
        twice = list(frame.columns[frame.columns.duplicated()])
        raise ValueError(f"Two files would both give a column {listing(twice)}. Give the files other names.")
    for name, own in frames.items():
        others = [other.index for key, other in frames.items() if key != name]
        if others and not any(own.index.isin(times).any() for times in others):
            warn(
                f"{name!r} shares no time with the other files, so nothing relates its angles to theirs. "
                f"Move the times to one clock with {STEP}, or read successive periods alone and join them with pandas."
            )
            break
    units = {table.units for table in tables.values() if len(table.frame.columns) > len(table.kept)}
    doubtful = tuple(f"{name}_{column}" for name, table in tables.items() for column in table.doubtful)
    calms = {f"{name}_{column}": count for name, table in tables.items() for column, count in table.calms.items()}
    inferred = any(table.calms_inferred for table in tables.values())
    kept = [f"{name}_{column}" for name, table in tables.items() for column in table.kept]
    frame = frame[[*frame.columns.drop(kept), *kept]]
    unit = units.pop() if len(units) == 1 else "degrees"
    formats = {table.reading["date_format"] for table in tables.values() if "date_format" in table.reading}
    reading = {"date_format": formats.pop()} if len(formats) == 1 else {}
    notes = tuple(f"{name}: {note}" for name, table in tables.items() for note in table.notes)
    return Table(frame, unit, _left_out(tables), doubtful, calms, inferred, tuple(kept), reading, notes)


def _left_out(tables: Mapping[str, Table]) -> dict[str, str]:
    return {f"{name}_{column}": why for name, table in tables.items() for column, why in table.left_out.items()}


def _by_time(name: str, frame: pd.DataFrame, *, numeric: bool) -> pd.DataFrame:
    if not (numeric or isinstance(frame.index, pd.DatetimeIndex)) or frame.index.hasnans:
        raise ValueError(
            f"{name!r} cannot be aligned on time: its dates are absent, incomplete or ambiguous, or numbers in no "
            f"common unit. Give every row a date in the form 2024-01-31 18:00, or give their format as {DATE_FORMAT}."
        )
    frame = frame[~frame.reset_index(allow_duplicates=True).duplicated().to_numpy()]
    if frame.index.has_duplicates:
        twice = frame.index[frame.index.duplicated()]
        mend = f"Keep one of them, as {STEP} does."
        if zone := zone_that_repeats(twice):
            mend = f'That hour comes twice when summer time ends. Give your {TIMEZONE}, such as "{zone}".'
        raise ValueError(f"{name!r} cannot be aligned on time: it has different rows for {twice[0]}. {mend}")
    return frame.add_prefix(f"{name}_")
