"""Files of angles to one table of radians."""

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pymc_torus._data import ndbc
from pymc_torus._data.conversion import convert_table
from pymc_torus._data.files import decode, is_workbook, read_bytes, read_workbook, split_text
from pymc_torus._data.layout import to_table
from pymc_torus._data.selection import left_out, row_index

PathLike = str | os.PathLike[str]


class Table(NamedTuple):
    angles: pd.DataFrame
    units: set[str]  # as they were in the files
    left: dict[str, str]  # the columns not used, each with the reason


class _Format(NamedTuple):
    encoding: str | None = None
    sep: str | None = None
    header: bool | None = None
    sheet: str | None = None


def _positions(table: pd.DataFrame, columns: Sequence[str | int]) -> list[int]:
    names = list(table.columns)
    for column in columns:
        if str(column) not in names and not (isinstance(column, int) and 0 <= column < len(names)):
            raise ValueError(f"It has no column {column!r}. Its columns are: {', '.join(names)}.")
    return [names.index(str(column)) if str(column) in names else int(column) for column in columns]


def _read_one(
    path: Path, units: Any, columns: Sequence[str | int] | None, na_values: Any, form: _Format
) -> Table:
    data = read_bytes(path)
    text = None if is_workbook(data) else decode(data, form.encoding)
    if text is not None and ndbc.is_ndbc(text):
        if units not in (None, "degrees"):
            raise ValueError(
                f"It is an NDBC file, whose directions are in degrees, not {units}. Leave out units= (--units)."
            )
        table, index = ndbc.read_ndbc(text)
        table, units = table.replace([str(ndbc.MISSING), f"{ndbc.MISSING}.0"], "MM"), "degrees"
        reasons = {j: "not a direction" for j, name in enumerate(table.columns) if name not in ndbc.ANGLES}
    else:
        table = to_table(
            read_workbook(data, form.sheet) if text is None else split_text(text, form.sep), form.header
        )
        written = list(table.columns)
        table.columns = [name or f"column_{j + 1}" for j, name in enumerate(written)]
        reasons = left_out(table, written, units)
        if any(written) and not written[0]:
            reasons.setdefault(0, "row labels")
        index = row_index(table, reasons)

    used = (
        [j for j in range(table.shape[1]) if j not in reasons]
        if columns is None
        else _positions(table, columns)
    )
    left = {name: reasons.get(j, "not asked for") for j, name in enumerate(table.columns) if j not in used}
    left = {name: reason for name, reason in left.items() if reason != "empty"}
    if not used:
        found = "; ".join(f"{name}: {reason}" for name, reason in left.items())
        raise ValueError(f"It has no column of angles ({found}). Name the columns with columns= (--columns).")
    for name in table.columns[used]:
        if list(table.columns[used]).count(name) > 1 or list(table.columns).count(name) > 1:
            raise ValueError(f"The column name {name!r} occurs twice. Give each angle a name of its own.")
    angles, units_used = convert_table(table.iloc[:, used], units, na_values)
    angles = angles.set_axis(index).set_axis(list(angles.columns), axis=1)
    if text is not None and ndbc.is_ndbc(text):  # realtime files put the newest row first
        angles = angles.sort_index(kind="stable")
    return Table(angles, {given for given in units_used if given}, left)


def _on_grid(angles: pd.DataFrame, every: str) -> pd.DataFrame:
    """Each column's observation nearest to each time of a regular grid, if within half a step."""
    grid = angles.index.round(every)
    return (
        angles.iloc[abs(angles.index - grid).argsort(kind="stable")]
        .groupby(lambda time: time.round(every))
        .first()
    )


def _combine(tables: list[tuple[str, pd.DataFrame]], every: str | None) -> pd.DataFrame:
    """Files with one name follow each other, and different names stand side by side."""
    stations = {}
    for name in dict.fromkeys(name for name, _ in tables):
        parts = [angles for own, angles in tables if own == name]
        if not all(isinstance(part.index, pd.DatetimeIndex) and not part.index.hasnans for part in parts):
            raise ValueError(
                f"{name} cannot be aligned in time: each row needs a date that reads one way only, such as 2020-01-31 18:00."
            )
        joined = pd.concat(parts)
        repeats = joined.groupby(level=0).nunique().gt(1).any(axis=1)
        if repeats.any():
            raise ValueError(
                f"{name} has different angles for the same time, {repeats.idxmax()}. Keep one row for it."
            )
        stations[name] = joined.groupby(level=0).first() if every is None else _on_grid(joined, every)
    if len(stations) == 1:
        return stations.popitem()[1].rename_axis("time")
    combined = pd.concat(
        [angles.add_prefix(f"{name}_") for name, angles in stations.items()], axis=1, sort=True
    )
    if len(combined) == sum(map(len, stations.values())):
        warnings.warn(
            "The files share no time, so no row links their angles. every='1h' (--every) matches nearby times.",
            UserWarning,
            stacklevel=4,
        )
    return combined.rename_axis("time")


def read_table(
    path: PathLike | Sequence[PathLike] | Mapping[str, PathLike],
    units: Any = None,
    columns: Sequence[str | int] | None = None,
    *,
    na_values: Any = None,
    every: str | None = None,
    **form: Any,
) -> Table:
    """``read_angles``, with what the command reports of it."""
    paths = [path] if isinstance(path, str | os.PathLike) else path
    if not paths:
        raise ValueError("No file was given.")
    # NDBC names a station's yearly files like 42019h2020.txt.gz.
    named = (
        paths.items()
        if isinstance(paths, Mapping)
        else [(re.sub(r"(h\d{4})?(\.\w+)?(\.gz)?$", "", Path(p).name, count=1), p) for p in paths]
    )
    columns, tables = [columns] if isinstance(columns, str) else columns, []
    for name, file in named:
        try:
            tables.append(
                (name, _read_one(Path(file).expanduser(), units, columns, na_values, _Format(**form)))
            )
        except ValueError as error:
            raise ValueError(f"{file}: {error}") from None
    if len(tables) == 1 and every is None:
        return tables[0][1]
    return Table(
        _combine([(name, table.angles) for name, table in tables], every),
        set().union(*(table.units for _, table in tables)),
        {column: reason for _, table in tables for column, reason in table.left.items()},
    )


def read_angles(
    path: PathLike | Sequence[PathLike] | Mapping[str, PathLike],
    units: str | Mapping[str, str] | None = None,
    columns: Sequence[str | int] | None = None,
    *,
    na_values: Any = None,
    every: str | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a table of angles as radians in [−π, π), with NaN where a cell is missing.

    It reads delimited text, xlsx, and NDBC standard meteorological files, gzipped or not. Cells are
    understood as in :func:`as_radians`. A column of dates becomes the index. An error's row is the line of
    the file.

    Parameters
    ----------
    path : path, list of paths, or dict of names to paths
        Several files are aligned on time, and their columns prefixed with their names.
    units : {"degrees", "radians", "hours"}, or a dict of them by column
        Needed unless the file itself says, by its format, compass points, degree signs or clock times.
    columns : list of str, optional
        By default all but dates, text, identifiers, and quantities such as speeds.
    na_values : value or list of values, or a dict of them by column
        Further codes for a missing cell, such as 999.
    every : str, optional
        A time step such as ``"1h"``. Keeps the observation nearest to each multiple of it.
    encoding, sep, header, sheet : optional
        Settle what the file leaves ambiguous. An error says when one is needed.

    Examples
    --------
    >>> angles = tor.read_angles("buoys.csv", units="degrees", na_values=999)
    """
    form = _Format(encoding, sep, header, sheet)._asdict()
    return read_table(path, units, columns, na_values=na_values, every=every, **form).angles
