"""The tables of several files, side by side on their times."""

from collections.abc import Mapping

import pandas as pd

from pymc_torus._data.messages import listing, warn
from pymc_torus._data.table import Table


def align(tables: Mapping[str, Table]) -> Table:
    """One row for each time found in any table; each column is named ``<table>_<column>``."""
    frames = {name: table.frame for name, table in tables.items() if len(table.frame.columns)}
    # Times that are numbers can be matched only if all the files give them the same unit.
    time_units = {frame.attrs.get("time_unit") for frame in frames.values()}
    time_unit = time_units.pop() if len(time_units) == 1 else None
    frames = {name: _by_time(name, frame, numeric=time_unit is not None) for name, frame in frames.items()}
    if not frames:
        return Table(pd.DataFrame(), "degrees", _left_out(tables))
    frame = pd.concat(frames.values(), axis=1, sort=True).rename_axis("time")
    frame.attrs = {} if time_unit is None else {"time_unit": time_unit}
    if frame.columns.has_duplicates:
        twice = list(frame.columns[frame.columns.duplicated()])
        raise ValueError(f"Two files would both give a column {listing(twice)}. Give the files other names.")
    for name, own in frames.items():
        others = [other.index for key, other in frames.items() if key != name]
        if others and not any(own.index.isin(times).any() for times in others):
            warn(
                f"{name!r} shares no time with the other files, so nothing relates its angles to theirs. "
                "Read each file alone, then round its times or join successive periods with pandas."
            )
            break
    units = {table.units for table in tables.values() if len(table.frame.columns) > len(table.kept)}
    doubtful = tuple(f"{name}_{column}" for name, table in tables.items() for column in table.doubtful)
    calms = {f"{name}_{column}": count for name, table in tables.items() for column, count in table.calms.items()}
    inferred = any(table.calms_inferred for table in tables.values())
    kept = [f"{name}_{column}" for name, table in tables.items() for column in table.kept]
    frame = frame[[*frame.columns.drop(kept), *kept]]
    unit = units.pop() if len(units) == 1 else "degrees"
    return Table(frame, unit, _left_out(tables), doubtful, calms, inferred, tuple(kept))


def _left_out(tables: Mapping[str, Table]) -> dict[str, str]:
    return {f"{name}_{column}": why for name, table in tables.items() for column, why in table.left_out.items()}


def _by_time(name: str, frame: pd.DataFrame, *, numeric: bool) -> pd.DataFrame:
    if not (numeric or isinstance(frame.index, pd.DatetimeIndex)) or frame.index.hasnans:
        raise ValueError(
            f"{name!r} cannot be aligned on time: its dates are absent, incomplete or ambiguous, or numbers in no "
            "common unit. Give every row a date in the form 2024-01-31 18:00."
        )
    frame = frame[~frame.reset_index(allow_duplicates=True).duplicated().to_numpy()]
    if frame.index.has_duplicates:
        raise ValueError(
            f"{name!r} cannot be aligned on time: it has different rows for "
            f"{frame.index[frame.index.duplicated()][0]}. Keep one of them."
        )
    return frame.add_prefix(f"{name}_")
