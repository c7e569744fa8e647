"""The files that ``pymc-torus predict`` is given, read as the fitted one was and matched to its angles."""

import argparse
import re
from dataclasses import replace

import pandas as pd

from pymc_torus._command.reading import read_table
from pymc_torus._data.cells import fold
from pymc_torus._data.table import Table
from pymc_torus._table.schema import Schema

_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")


def read_new_rows(args: argparse.Namespace, schema: Schema) -> tuple[Table, list[str]]:
    """The table, under the fitted names, and any notes on how it was read. It may lack some angles."""
    table, notes = _read(args, schema)
    names = {name: _fitted_name(name, schema) for name in table.angles}
    known = table.angles.loc[:, [own is not None for own in names.values()]]
    if known.columns.empty:
        raise ValueError(
            f"The file has the angles {', '.join(map(str, names))}, but the model was fitted to "
            f"{', '.join(map(str, schema.names))}. Give the columns the same names."
        )
    renamed = known.rename(columns=names)
    if renamed.columns.has_duplicates:
        twice = renamed.columns[renamed.columns.duplicated()][0]
        raise ValueError(f"Two columns stand for {twice}. Choose one with --columns.")
    unused = {name: "the model has no such angle" for name, own in names.items() if own is None}
    frame = table.frame.drop(columns=list(unused)).rename(columns=names)
    return replace(table, frame=frame, left_out=table.left_out | unused), notes


def _fitted_name(name: str, schema: Schema) -> int | str | None:
    """As it is; or else in any letter case, and without a unit in brackets after it."""
    if (j := schema.find(name)) is not None:
        return schema.angles[j].name
    for same in (fold, lambda text: fold(_UNIT.sub("", text))):
        if len(found := [own for own in schema.names.tolist() if same(str(own)) == same(name)]) == 1:
            return found[0]
    return None


def _read(args: argparse.Namespace, schema: Schema) -> tuple[Table, list[str]]:
    """With the stored options, but for what the user's say; and in the fitted units only if the file gives none."""
    stored = schema.source.reading if schema.source else {"series": schema.series and [str(schema.series)]}
    attempts = [
        {"units": units, "columns": chosen}
        for chosen in ([args.columns] if args.columns else [list(map(str, schema.names)), None])
        for units in dict.fromkeys([args.units, args.units or schema.shown_units])
    ]
    errors = []
    for attempt in attempts:
        try:
            table = read_table(argparse.Namespace(**vars(args) | attempt), stored)
        except ValueError as error:
            errors.append(error)
            continue
        note = f"The file does not give its units, so they are taken as those fitted: {table.units}."
        return table, [note] * (attempt["units"] != args.units)
    about_the_data = [error for error in errors if "asks for" not in str(error)]
    raise (about_the_data or errors)[-1]


def in_radians(table: Table) -> pd.DataFrame:
    """Its frame, marked so that a model of a table in other units does not convert it again."""
    frame = table.frame.copy(deep=False)
    frame.attrs = table.frame.attrs | {"units": dict.fromkeys(table.angles, "radians")}
    return frame
