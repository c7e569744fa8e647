"""From a file's columns to the table of radians: units, calms, the index and counts."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pymc_torus._data.cells import BARE, Kind, missing_codes
from pymc_torus._data.choose import MADE_INTO_DIRECTION, NOT_ASKED, Choice, choose
from pymc_torus._data.convert import to_radians
from pymc_torus._data.dates import Times
from pymc_torus._data.grouping import repetitions, series_index, series_labels
from pymc_torus._data.infer import doubts
from pymc_torus._data.infer.roles import UNMARKED, Reason, unmarked
from pymc_torus._data.infer.speeds import find_calms
from pymc_torus._data.kept import as_written
from pymc_torus._data.messages import COLUMNS, COUNTS, KEEP, SERIES, TURN_OPTION, UNITS, listing, warn
from pymc_torus._data.options import ROWS, Options, parse_step
from pymc_torus._data.records import Column, Records
from pymc_torus._data.table import Table
from pymc_torus._data.times import time_of_day
from pymc_torus._data.timing import on_step, read_times, time_attrs
from pymc_torus._data.unit_names import DEGREES, HOURS, Unit

_KEPT = f"kept as it is, by {KEEP}"


def assemble(records: Records, options: Options) -> Table:
    records = replace(records, columns=[_with_codes(column, options) for column in records.columns])
    by_name = {column.name: column for column in records.columns}
    series = [by_name[options.require(name, list(by_name), SERIES)] for name in options.series or []]
    counts = None if options.counts is None else by_name[options.require(options.counts, list(by_name), COUNTS)]
    set_aside = {column.name: "the name of the series" for column in series}
    if counts is not None:
        set_aside[counts.name] = "the count of each row"
    kept = options.kept(list(by_name))
    choice = choose(records, options, dict.fromkeys(kept, _KEPT) | set_aside)
    others = [column for column in records.columns if column.name in choice.left and column.name not in set_aside]

    units = _units(choice.angles, options)
    advice = "" if options.columns else f" If the column is not an angle, name those that are with {COLUMNS}."
    radians = {
        column.name: to_radians(column.cells, units[column.name], partial(records.place, column.name), advice)
        for column in choice.angles
    }
    calms = _calms(records, choice, others, options)
    if records.angles is None and choice.angles:
        _warn_of_doubts([c for c in records.columns if c.name not in kept], choice, units, calms, options)

    used = [*radians, *kept, *(name for name, reason in choice.left.items() if reason == MADE_INTO_DIRECTION)]
    if flagged := [f"{count:,} in {name!r}" for name, count in records.flagged.items() if count and name in used]:
        warn(f"Values that the file's quality flags call bad were taken as missing: {', '.join(flagged)}.")

    repeats = None if counts is None else repetitions(counts, records)
    calm_counts = {}
    for name, calm in calms.items():
        dropped = calm & ~np.isnan(radians[name])
        radians[name] = np.where(dropped, np.nan, radians[name])
        if count := int(dropped.sum() if repeats is None else repeats[dropped].sum()):
            calm_counts[name] = count

    bases = {unit.base for unit in units.values() if unit is not None}
    left = {name: reason for name, reason in choice.left.items() if name not in kept}
    left |= {name: Reason(text, doubtful=options.columns is None) for name, text in records.unread.items()}
    labels = series_labels(series, records) if series else None
    codes = np.zeros(len(records.columns[0].raw), dtype=np.int8) if labels is None else labels.factorize()[0]
    times = read_times(others, records, options, codes)
    chooses_rows = options.step is not None and repeats is None
    present = (
        np.sum([~np.isnan(values) for values in radians.values()] or [codes < 0], axis=0) if chooses_rows else None
    )
    columns = radians | {name: as_written(by_name[name], records) for name in kept}
    frame = _frame(columns, times, labels, codes, repeats, present, options)
    if records.sort_by_time:
        frame = frame.sort_index(kind="stable")
    frame.attrs = time_attrs(times, [column for column in others if column.name not in kept], records, options, codes)
    return Table(
        frame,
        options.units or (bases.pop() if len(bases) == 1 else "degrees"),
        {name: reason.text for name, reason in left.items()},
        tuple(name for name, reason in left.items() if reason.doubtful),
        calm_counts,
        calms_inferred=records.calms is None and not set(calm_counts) <= set(choice.zero_vectors),
        kept=tuple(kept),
        reading=options.lasting() | ({"date_format": times.date_format} if times.date_format else {}),
        notes=(times.note,) if times.note else (),
    )


def _with_codes(column: Column, options: Options) -> Column:
    codes = missing_codes(options.na_values, column.name)
    return replace(column, codes=[*column.codes, *codes]) if codes else column


def _units(angles: list[Column], options: Options) -> dict[str, Unit | None]:
    """The units of each column: those that the file gives, or else the user's. Timestamps become times of day."""
    for column in angles:
        if column.is_dates and options.units in (None, "hours"):
            column.cells = time_of_day(column.cells)
    units = {column.name: _unit(column, options) for column in angles}
    if unknown := [column.name for column in angles if units[column.name] is None and column.cells.count(*BARE)]:
        raise ValueError(
            f"the file does not give the units of {listing(unknown)}. Pass {UNITS}, or {TURN_OPTION} for sectors."
        )
    return units


def _unit(column: Column, options: Options) -> Unit | None:
    cells = column.cells
    if not cells.count(*BARE):
        if cells.count(Kind.CLOCK):
            return HOURS
        return DEGREES if cells.count(Kind.DEGREES, Kind.COMPASS) else None
    if column.unit is None:
        if options.turn is not None:
            return Unit("hours", 24 / options.turn) if options.units == "hours" else Unit("degrees", 360 / options.turn)
        return None if options.units is None else Unit(options.units)

    given = f"the file gives column {column.name!r} in {column.unit}"
    if options.units not in (None, column.unit.base):
        raise ValueError(f"{given}, not {options.units}. Correct the header, or leave out units= (--units).")
    if options.turn is not None and column.unit != Unit("degrees", 360 / options.turn):
        raise ValueError(f"{given}, not {options.turn:g} to a turn. Correct the header, or leave out {TURN_OPTION}.")
    return column.unit


def _calms(records: Records, choice: Choice, others: list[Column], options: Options) -> dict[str, np.ndarray]:
    """By angle, the rows in which it has no direction."""
    calms = records.calms
    if options.keep_calms:
        calms = {}
    elif calms is None:
        unasked = [column for column in others if choice.left[column.name].text in (NOT_ASKED.text, _KEPT)]
        directions = [column for column in choice.angles if not column.is_clock]
        calms = find_calms(directions, others, rivals=unasked)
    names = [column.name for column in choice.angles]
    return {name: calm for name, calm in (calms | choice.zero_vectors).items() if name in names}


def _warn_of_doubts(
    columns: list[Column], choice: Choice, units: dict[str, Unit | None], calms: dict[str, np.ndarray], options: Options
) -> None:
    if options.turn is None:
        bare = [column for column in choice.angles if column.unit is None]
        doubts.warn_of_narrow_columns(bare, options.units, chosen=options.columns is not None)
    if options.counts is None:
        candidates = [column for column in columns if choice.left.get(column.name) == Reason(UNMARKED, doubtful=True)]
        doubts.warn_of_groups(choice.angles + candidates, columns)
    if options.columns is None:
        doubts.warn_of_unnamed_time(choice.angles)
        doubts.warn_of_unmarked(unmarked(choice.angles, options))
    for column in choice.angles:
        unit = units[column.name]
        if not options.keep_calms and unit is not None and unit.base != "hours":
            doubts.warn_of_zeros(column, calms.get(column.name, np.zeros(len(column.raw), dtype=bool)))


def _frame(
    columns: dict[str, np.ndarray],
    times: Times,
    labels: pd.Index | None,
    series: np.ndarray,
    repeats: np.ndarray | None,
    present: np.ndarray | None,
    options: Options,
) -> pd.DataFrame:
    """``present`` counts each row's angles, where a step is to choose among rows."""
    index, rows = times.index, None
    if options.step not in (None, ROWS):
        index, rows = on_step(times, parse_step(options.step), series, present)
    frame = pd.DataFrame(columns, index=index if labels is None else series_index(labels, series, index), copy=False)
    if repeats is not None:
        rows = np.arange(len(frame)) if rows is None else rows
        rows = np.repeat(rows, repeats[rows])
    if rows is not None:
        frame = frame.take(rows)
    return frame.reset_index(drop=True) if index is None and labels is None else frame
