"""Which of a file's columns become angles: the user's choice, or else the format's, or else a guess."""

from dataclasses import dataclass, field

import numpy as np

from pymc_torus._data.cells import Kind
from pymc_torus._data.convert import LIMIT
from pymc_torus._data.infer.languages import read_foreign_points
from pymc_torus._data.infer.roles import Reason, reasons_to_leave
from pymc_torus._data.messages import COLUMNS, MAX_LISTED, MAX_QUOTED, UV, VECTORS, listing, warn
from pymc_torus._data.options import Options
from pymc_torus._data.records import Column, Records
from pymc_torus._data.vectors import Components, direction, find_components

NOT_ASKED = Reason("not asked for")
MADE_INTO_DIRECTION = Reason("components, made into a direction")


@dataclass(frozen=True)
class Choice:
    angles: list[Column]
    left: dict[str, Reason]
    zero_vectors: dict[str, np.ndarray] = field(default_factory=dict)  # by direction made from components


def choose(records: Records, options: Options, set_aside: dict[str, str]) -> Choice:
    """``set_aside`` gives the reasons for the columns that have another use, such as the counts."""
    pairs = find_components(records.columns, options) if records.angles is None or options.vectors else []
    if not options.vectors:
        pairs = [pair for pair in pairs if not any(column.name in set_aside for column in pair)]
    columns = list(records.columns)
    zero_vectors = {}
    if options.vectors and not pairs and not options.prefix:
        raise ValueError(f"no pair of components such as u10 and v10 was found. Name one with {UV}.")
    for pair in pairs if options.vectors else []:
        made, zero_vectors[pair.name] = direction(pair, str(options.vectors), records)
        columns.append(made)

    chosen = options.chosen([column.name for column in columns])
    if chosen is not None and options.vectors:
        made_from = {column.name: pair.name for pair in pairs for column in pair}
        chosen = list(dict.fromkeys(made_from.get(name, name) for name in chosen))
    if twice := [name for name in chosen or [] if name in set_aside]:
        raise ValueError(f"column {twice[0]!r} cannot be an angle and {set_aside[twice[0]]}.")
    read_foreign_points(columns, records.angles if chosen is None else chosen, options.language)

    known = {name: Reason(text) for name, text in (records.left_out | set_aside).items()}
    for pair in pairs:
        known |= _reasons_for_components(pair, options, chosen)
    left = known | _reasons([column for column in records.columns if column.name not in known], records, options)
    if chosen is None:
        chosen = [column.name for column in columns if column.name not in left]
        _check_distinct(records.columns, chosen)
        if not chosen:
            raise _no_angles(left, pairs, records)
    else:
        left = {column.name: Reason(left.get(column.name, NOT_ASKED).text) for column in columns}
    by_name = {column.name: column for column in columns}
    left = {name: left[name] for name in by_name if name not in chosen}
    return Choice([by_name[name] for name in chosen], left, zero_vectors)


def _reasons(columns: list[Column], records: Records, options: Options) -> dict[str, Reason]:
    if records.angles is None:
        left = reasons_to_leave(columns, options)
        if options.vectors:  # the other numbers beside components are seldom angles, and need not be guessed at
            left |= _unmarked_beside_vectors(columns, left, options)
        return left
    left = {}
    for column in columns:
        if column.name not in records.angles:
            left[column.name] = Reason("not an angle in this format")
        elif column.cells.of(Kind.MISSING).all():  # many stations have no wave sensor
            left[column.name] = Reason("no values")
    return left


def _unmarked_beside_vectors(columns: list[Column], left: dict[str, Reason], options: Options) -> dict[str, Reason]:
    if options.units is not None or options.turn is not None:
        return {}
    bare = [column for column in columns if column.name not in left and len(column.cells.numbers)]
    return {column.name: Reason("numbers with no units", doubtful=True) for column in bare if column.unit is None}


def _reasons_for_components(pair: Components, options: Options, chosen: list[str] | None) -> dict[str, Reason]:
    names = [column.name for column in pair]
    if options.vectors:
        return dict.fromkeys(names, MADE_INTO_DIRECTION)
    # u and v are also the usual names of the two angles of a torus.
    largest = max(np.abs(column.cells.numbers).max(initial=0) for column in pair)
    fit_units = options.units == "radians" or (options.units == "degrees" and largest > LIMIT["degrees"] / 2)
    taken = set(names) <= set(chosen) if chosen is not None else fit_units and names == ["u", "v"]
    if not taken:
        return dict.fromkeys(
            names, Reason("components, of which vectors= (--vectors) makes a direction", doubtful=True)
        )
    warn(f"{listing(names)} were read as two angles. If they are the components of one direction, pass {VECTORS}.")
    return {}


def _no_angles(left: dict[str, Reason], pairs: list[Components], records: Records) -> ValueError:
    if pairs:
        return ValueError(
            f"{listing([column.name for column in pairs[0]])} look like the components of a vector. To make a "
            f"direction of them, pass {VECTORS}: a wind is named by where it comes from, and a current by where "
            f"it goes. If they are angles, name them with {COLUMNS}."
        )
    if records.angles and all(left[name].text == "no values" for name in records.angles):
        return ValueError(f"every value of {' and '.join(records.angles[:MAX_LISTED])} is missing.")
    found = "; ".join(f"{name[:MAX_QUOTED]!r}: {reason.text}" for name, reason in list(left.items())[:MAX_LISTED])
    return ValueError(f"no column of angles was found ({found}). Name them with {COLUMNS}.")


def _check_distinct(columns: list[Column], chosen: list[str]) -> None:
    """A repeated name was given a number to tell it apart, which will not do for an angle."""
    repeats = [column for column in columns if column.name.rpartition(".")[0] == column.meaning]
    if twice := [column.meaning for column in repeats if column.name in chosen or column.meaning in chosen]:
        raise ValueError(f"more than one column is named {listing(twice)}. Give each its own name, or use {COLUMNS}.")
