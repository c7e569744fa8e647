"""``pymc-torus predict``: fill gaps, classify or forecast from a saved result, in the user's units."""

import argparse
import os
import sys
import warnings
from collections.abc import Hashable, Sequence
from contextlib import suppress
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
from pymc_torus._command.new_rows import in_radians, read_new_rows
from pymc_torus._command.reading import describe
from pymc_torus._command.spreadsheet import component_columns, encode, to_csv, with_row_labels
from pymc_torus._command.waiting import shows_bar
from pymc_torus._kinds.likelihood import Likelihood
from pymc_torus._recipe.recipe import recipe_of
from pymc_torus._table.observations import Observations
from pymc_torus._table.schema import Schema

_DRAWS = 250  # of each chain; the ends of a 94% interval are then good to a tenth of a standard deviation
_MOST_NUMBERS = 10**8  # in all the draws of a long table, which gets fewer of them
_DIGITS = 6  # after the point
_SERIES_NAMED = 8  # in an error


def _note(*lines: str) -> None:
    print(*lines, sep="\n", file=sys.stderr)  # the table itself may be going to standard output


def _angle_columns(draws: xr.DataArray, schema: Schema, units: str, prob: float) -> pd.DataFrame:
    """Each angle's mean direction, and the ends of its shortest interval; those are empty where it was known.

    A linear column has its mean, and its central interval.
    """
    start = 0.0 if units == "radians" else np.pi  # radians are signed, as in the summary
    columns = {}
    for j, column in enumerate(schema.angles):
        angles = column.onto_circle(draws.values[..., j].reshape(-1, draws.shape[2]))
        known = np.ptp(angles, axis=0) == 0
        low, high = np.where(known, np.nan, shortest_arc(angles, prob))
        for suffix, values in [("", mean_direction(angles, axis=0)), ("_low", low), ("_high", high)]:
            shown = (wrap(values - start) + start) * TURN[units] / (2 * np.pi)
            columns[f"{column.name}{suffix}"] = column.off_circle(
                shown.round(_DIGITS) % TURN[units] if start else shown
            )
    table = pd.DataFrame(columns).round(_DIGITS)
    for j, own in enumerate(schema.linear, len(schema.angles)):
        values = draws.values[..., j].reshape(-1, draws.shape[2])
        known = np.ptp(values, axis=0) == 0
        low, high = np.where(known, np.nan, np.quantile(values, [(1 - prob) / 2, (1 + prob) / 2], axis=0))
        for suffix, x in [("", np.where(known, values[0], values.mean(axis=0))), ("_low", low), ("_high", high)]:
            table[f"{own.name}{suffix}"] = x
    return table


def _series_names(rows: Observations) -> list[Any]:
    return rows.index.get_level_values(0).unique().tolist() if rows.index.nlevels > 1 else []


def _named_series(words: list[str], rows: Observations) -> list[Any]:
    """The series that ``--series`` names, if all its words are names of series."""
    known = {str(name): name for name in _series_names(rows)}
    words = [",".join(words)] if ",".join(words) in known else words
    return [known[word] for word in words] if known.keys() >= set(words) else []


def _rows_to_use(args: argparse.Namespace, likelihood: Likelihood) -> tuple[pd.DataFrame | None, str, list[Any]]:
    """The new rows, if there are any; the units to answer in; and the series chosen, if any were.

    ``--series`` names either some series, or, as for ``fit``, the column that tells them apart.
    """
    schema, words = likelihood.schema, args.series or []
    is_the_column = words in ([], [str(schema.series)], schema.source and schema.source.reading.get("series"))
    if not args.files:
        chosen = [] if is_the_column else _named_series(words, likelihood.table)
        if not (chosen or is_the_column):
            names = ", ".join(map(str, _series_names(likelihood.table)[:_SERIES_NAMED]))
            known = f"Its series include: {names}" if names else "It was fitted to one series, so leave out --series"
            raise ValueError(f"The result has no series {','.join(words)!r}. {known}.")
        return None, args.units or schema.shown_units, chosen
    chosen = []
    if not is_the_column and schema.series is not None:
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            table, _ = read_new_rows(argparse.Namespace(**vars(args) | {"series": None}), likelihood.table)
            chosen = _named_series(words, likelihood.match(in_radians(table)))
    table, notes = read_new_rows(
        argparse.Namespace(**vars(args) | {"series": None}) if chosen else args, likelihood.table
    )
    _note(*notes, *describe(table))
    return in_radians(table), table.units, chosen


def _coming_rows(draws: xr.DataArray, series: Any, names: Sequence[Hashable]) -> pd.Index:
    times = pd.Index(draws["time"].data)
    if times.dtype.kind == "f":  # 0.3, and not 0.30000000000000004
        times = times.map(lambda time: float(f"{time:.12g}"))
    return times.rename(names[-1]) if series is None else pd.MultiIndex.from_product([[series], times], names=names)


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
    if str(args.step).isdecimal() and not (args.files or args.steps):  # with no file to read, it is short for --steps
        args.steps = int(args.step)
    if args.out:
        _check_free(args.out)
    idata = load(args.result)
    model = own_model(idata)
    if model is None or recipe_of(model) is None:
        raise ValueError(f"{args.result} is of a model written by hand. Use it in Python, with model=.")
    fitted = Fitted(idata, None)
    likelihood = fitted.likelihood(None)
    if args.steps and not likelihood.models_time:
        raise ValueError("--steps needs a model of time, and this one takes rows as independent. Fit it with --serial.")

    angles, units, chosen = _rows_to_use(args, likelihood)
    rows = likelihood.table if angles is None else likelihood.match(angles)
    if likelihood.models_time and angles is not None:
        _note(likelihood.clock(rows).describe())
    affordable = _MOST_NUMBERS // (fitted.draws.shape[0] * (args.steps or len(rows)) * len(rows.schema.angles))
    rng = np.random.default_rng(args.seed)
    options: dict[str, Any] = {
        "draws": int(np.clip(affordable, 25, _DRAWS)),
        "random_seed": rng,
        "progressbar": shows_bar(args),
    }
    if args.steps:
        parts = []
        for series in chosen or _series_names(rows) or [None]:
            draws = forecast(idata, args.steps, angles, series=series, **options)
            part = _angle_columns(draws, rows.schema, units, args.prob)
            is_taken = any(column.name == "step" for column in rows.schema.linear)
            part.insert(0, "steps_ahead" if is_taken else "step", draws["step"].values, allow_duplicates=True)
            parts.append(with_row_labels(part, _coming_rows(draws, series, rows.index.names)))
        result = pd.concat(parts, ignore_index=True)
    else:
        draws = impute(idata, **options) if angles is None else draw_unknown_cells(idata, angles, **options)
        result = _angle_columns(draws, rows.schema, units, args.prob)
        if likelihood.has_components:
            shares = classify(idata, angles, progressbar=shows_bar(args))
            result = pd.concat([result, component_columns(shares)], axis=1)
        result = with_row_labels(result, rows.index)
        result = result[rows.index.get_level_values(0).isin(chosen)] if chosen else result

    text = to_csv(result)
    if args.out:
        _write(text, args.out)
    else:
        print(text, end="")
    _note(f"Angles are in {units}. Each {args.prob:.0%} interval runs upwards from _low to _high, perhaps through 0.")
