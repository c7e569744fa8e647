"""Files to a table of radians."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from pymc_torus._circle import check_units
from pymc_torus._data.align import align
from pymc_torus._data.cells import fold
from pymc_torus._data.convert import COLUMNS, warn
from pymc_torus._data.files import read_grid
from pymc_torus._data.generic import read_generic
from pymc_torus._data.ndbc import is_ndbc, read_ndbc
from pymc_torus._data.table import Selection, Table, no_such_column

File = str | os.PathLike[str]
Files = File | Iterable[File] | Mapping[str, File]
Columns = str | Iterable[str | int] | None


def read_angles(
    path: Files,
    units: str | None = None,
    columns: Columns = None,
    *,
    na_values: Any = None,
    encoding: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read angles from CSV, TSV, space-separated, .xlsx or NDBC files, gzipped or not.

    The separator, the decimal mark and the header are found from the content. Dates become the index.
    Identifiers, text and quantities such as speeds are left out, with a warning where one could be an angle.
    Cells are read as by :func:`as_radians`.

    Parameters
    ----------
    path : path, list of paths, or dict of name to path
        Several files are aligned on time, and their columns named ``<name>_<column>``. A list takes the
        names from the files. Each file may hold up to 200 MB, unpacked.
    units : {"degrees", "radians", "hours"}, optional
        The units of the numbers. It is needed unless the file gives them: NDBC files, compass points, degree
        signs, clock times, or a header such as ``wind (deg)``.
    columns : str or list, optional
        The columns of angles, in the order wanted, by name or by position from 0.
    na_values : scalar, list or dict, optional
        Further numbers or words that mark a missing cell; a dict gives them by the column's name in its file.
    encoding : str, optional
        By default the one that a byte-order mark gives, or UTF-8, or failing that cp1252.
    header : bool, optional
        Whether the table has a header, where its content cannot tell, as when the names are small numbers.
    sheet : str, optional
        The sheet of a workbook; by default the first that holds a table of values.

    Returns
    -------
    pandas.DataFrame
        Radians in [−π, π), NaN where missing.

    Raises
    ------
    ValueError
        If the units are not known, a cell does not fit them, or the file is not a table or is too large.
    OSError
        If a file cannot be opened.

    Examples
    --------
    >>> angles = read_angles("winds.csv", units="degrees", na_values=999)  # doctest: +SKIP
    >>> buoys = read_angles({"north": "42035h2020.txt.gz", "south": "42020h2020.txt.gz"})  # doctest: +SKIP
    """
    table = load_table(path, units, columns, na_values=na_values, encoding=encoding, header=header, sheet=sheet)
    if table.doubtful:
        left = ", ".join(f"{name!r} ({table.left_out[name]})" for name in table.doubtful)
        warn(f"Left out: {left}. To choose the angles yourself, name them with {COLUMNS}.")
    return table.frame


def load_table(
    path: Files,
    units: str | None = None,
    columns: Columns = None,
    *,
    na_values: Any = None,
    encoding: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
) -> Table:
    """As :func:`read_angles`, but the columns left out are returned for the caller to report."""
    if units is not None:
        check_units(units)
    wanted = _wanted(columns)

    def read(file: File, prefix: str = "") -> Table:
        selection = None if wanted is None else Selection(wanted, prefix)
        try:
            grid = read_grid(Path(file).expanduser(), encoding, sheet)
            if is_ndbc(grid):
                return read_ndbc(grid, units, selection, na_values)
            return read_generic(grid, units, selection, na_values, header)
        except ValueError as error:
            raise ValueError(f"{os.fspath(file)}: {error}") from None

    if isinstance(path, str | os.PathLike):
        return read(path)
    files = _named(path)
    if len(files) == 1 and not isinstance(path, Mapping):
        return read(next(iter(files.values())))
    tables = {name: read(file, f"{name}_") for name, file in files.items()}
    table = align(tables)
    return table if wanted is None else replace(table, frame=table.frame[_in_order(wanted, tables, table)])


def _wanted(columns: Columns) -> list[str | int] | None:
    if columns is None:
        return None
    listed = [columns] if isinstance(columns, str | int) else list(columns)
    if not listed:
        raise ValueError(f"{COLUMNS} is empty. Name at least one column, or leave it out.")
    return [int(name) if isinstance(name, Integral) else str(name) for name in listed]


def _named(paths: Iterable[File] | Mapping[str, File]) -> dict[str, File]:
    if isinstance(paths, Mapping):
        pairs = [(str(name), file) for name, file in paths.items()]
    elif hasattr(paths, "read") or isinstance(paths, pd.DataFrame):
        raise ValueError("read_angles takes the paths of files. For angles in memory, use as_radians.")
    else:
        pairs = [(Path(Path(file).name.removesuffix(".gz")).stem, file) for file in paths]
    if not pairs:
        raise ValueError("No file was given.")
    if len(dict(pairs)) < len(pairs):
        raise ValueError("Two of the files have the same name. Rename one, or pass a dict of names to paths.")
    return dict(pairs)


def _in_order(wanted: list[str | int], tables: Mapping[str, Table], joined: Table) -> list[str]:
    """The joined table's columns in the order asked for. A name with no prefix stands for it in every file."""
    order = []
    for asked in wanted:
        if isinstance(asked, int):
            raise ValueError(f"With several files, {COLUMNS} takes names, not positions.")
        found = [
            f"{name}_{column}"
            for name, table in tables.items()
            for column in table.frame
            if fold(asked) in (fold(column), fold(f"{name}_{column}"))
        ]
        if not found:
            raise no_such_column(asked, [*joined.frame.columns, *joined.left_out])
        order += found
    return list(dict.fromkeys(order))
