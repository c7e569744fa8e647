"""``pymc-torus predict``: fill gaps, classify or forecast from a saved result, in the user's units."""

import argparse
import json
import os
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_torus._analysis.classify import classify
from pymc_torus._analysis.fitted import Fitted, own_model
from pymc_torus._analysis.forecast import forecast
from pymc_torus._analysis.predict import impute
from pymc_torus._analysis.predict import predict as draw_unknown_cells
from pymc_torus._analysis.storage import load
from pymc_torus._circle import TURN, mean_direction, shortest_arc, wrap
from pymc_torus._command.output import READING, SOURCE_UNITS
from pymc_torus._command.reading import describe, read_table
from pymc_torus._command.spreadsheet import component_columns, encode, to_csv, with_row_labels
from pymc_torus._command.waiting import shows_bar
from pymc_torus._data.table import Table
from pymc_torus._models.build import ready_made

_DRAWS = 250  # of each chain; the ends of a 94% interval are then good to a tenth of a standard deviation
_MOST_NUMBERS = 10**8  # in all the draws of a long table, which gets fewer of them
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")
_DIGITS = 6  # after the point


def _note(*lines: str) -> None:
    print(*lines, sep="\n", file=sys.stderr)  # the table itself may be going to standard output


def _read(args: argparse.Namespace, attrs: dict[str, Any], columns: pd.Index) -> Table:
    """Read new rows as the fitted ones were read, but for what the options say. The file may lack some angles."""
    fitted = json.loads(attrs.get(READING, "{}"))
    given = vars(args) | {name: value for name, value in fitted.items() if not getattr(args, name)}
    attempts = [
        {"units": units, "columns": chosen}
        for chosen in ([args.columns] if args.columns else [list(map(str, columns)), None])
        for units in dict.fromkeys([args.units, args.units or attrs.get(SOURCE_UNITS)])
    ]
    errors = []
    for attempt in attempts:
        try:
            table = read_table(argparse.Namespace(**(given | attempt)))
        except ValueError as error:
            errors.append(error)
            continue
        if attempt["units"] != args.units:
            _note(f"The file does not give its units, so they are taken as those fitted: {table.units}.")
        return table
    about_the_data = [error for error in errors if "asks for" not in str(error)]
    raise (about_the_data or errors)[-1]


def _known_angles(table: Table, columns: pd.Index) -> pd.DataFrame:
    """Columns are matched by name, or else by name without the unit in brackets after it."""
    fitted = {_UNIT.sub("", str(name)): name for name in columns} | {str(name): name for name in columns}
    frame = table.frame.rename(columns=lambda name: fitted.get(name, fitted.get(_UNIT.sub("", str(name)), name)))
    if frame.columns.has_duplicates:
        raise ValueError(
            f"Two columns stand for {frame.columns[frame.columns.duplicated()][0]}. Choose one with --columns."
        )
    if not frame.columns.isin(columns).any():
        raise ValueError(
            f"The file has the angles {', '.join(map(str, frame.columns))}, but the model was fitted to "
            f"{', '.join(map(str, columns))}. Give the columns the same names."
        )
    return frame.reindex(columns=columns)


def _angle_columns(draws: xr.DataArray, multiples: np.ndarray, units: str, prob: float) -> pd.DataFrame:
    """Each angle's mean direction, and the ends of its shortest interval; those are empty where it was known."""
    start = 0.0 if units == "radians" else np.pi  # radians are signed, as in the summary
    columns = {}
    for j, name in enumerate(draws[draws.dims[-1]].values):
        angles = multiples[j] * draws.values[..., j].reshape(-1, draws.shape[2])
        known = np.ptp(angles, axis=0) == 0
        low, high = np.where(known, np.nan, shortest_arc(angles, prob))
        for suffix, values in [("", mean_direction(angles, axis=0)), ("_low", low), ("_high", high)]:
            shown = (wrap(values - start) + start) * TURN[units] / (2 * np.pi)
            columns[f"{name}{suffix}"] = (shown.round(_DIGITS) % TURN[units] if start else shown) / multiples[j]
    return pd.DataFrame(columns).round(_DIGITS)


def _check_free(path: Path) -> None:
    if os.path.lexists(path):
        raise OSError(f"{path} exists, and is never overwritten. Give --out another name.")
    if not os.access(path.parent, os.W_OK):
        raise OSError(f"Cannot write to {path}. Give --out a file in a folder that you can write to.")


def _write(text: str, path: Path) -> None:
    with path.open("xb") as file:
        try:
            file.write(encode(text))
            file.flush()
        except BaseException:
            path.unlink()
            raise


def predict(args: argparse.Namespace) -> None:
    if args.out:
        _check_free(args.out)
    idata = load(args.result)
    model = own_model(idata)
    record = None if model is None else ready_made(model)
    if record is None:
        raise ValueError(f"{args.result} is of a model written by hand. Use it in Python, with model=.")
    fitted = Fitted(idata, None)
    likelihood = fitted.likelihood(None)
    if args.steps and not likelihood.models_time:
        raise ValueError("--steps needs a model of time, and this one takes rows as independent. Fit it with --serial.")

    columns, attrs = fitted.columns(likelihood), idata["posterior"].attrs
    angles, rows, units = None, record.rows, attrs.get(SOURCE_UNITS, "radians")
    if args.files:
        table = _read(args, attrs, columns)
        _note(*describe(table))
        angles, rows, units = _known_angles(table, columns), table.frame.index, table.units
    elif args.units:
        units = args.units

    affordable = _MOST_NUMBERS // (fitted.draws.shape[0] * (args.steps or len(rows)) * len(columns))
    options = {"draws": int(np.clip(affordable, 25, _DRAWS)), "random_seed": args.seed, "progressbar": shows_bar(args)}
    if args.steps:
        draws = forecast(idata, args.steps, angles, **options)
        rows = pd.Index(draws["time"].values, name=rows.names[-1])
    else:
        draws = impute(idata, **options) if angles is None else draw_unknown_cells(idata, angles, **options)
    result = _angle_columns(draws, fitted.multiples(likelihood), units, args.prob)
    if args.steps:
        result.insert(0, "step", draws["step"].values, allow_duplicates=True)
    elif likelihood.has_components:
        result = pd.concat([result, component_columns(classify(idata, angles, progressbar=shows_bar(args)))], axis=1)

    text = to_csv(with_row_labels(result, rows))
    if args.out:
        _write(text, args.out)
    else:
        print(text, end="")
    _note(f"Angles are in {units}. Each {args.prob:.0%} interval runs upwards from _low to _high, perhaps through 0.")
