"""Which columns of a table are angles."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pymc_torus._data import names
from pymc_torus._data.cells import ANGLES, BARE, Cells, Kind
from pymc_torus._data.convert import ENOUGH_CELLS, LIMIT


@dataclass(frozen=True)
class Column:
    name: str
    cells: Cells
    declared: str | None  # the units in its header; see names.declared_units
    is_index: bool  # the first column, with no name in a header that names the others

    @property
    def is_dates(self) -> bool:
        return self.cells.share(Kind.DATE) > 0.5

    @property
    def is_clock(self) -> bool:
        return self.cells.share(Kind.CLOCK) > 0.5


class Reason(NamedTuple):
    text: str
    doubtful: bool = False


RECORD_TIME = "the time of the record"


def reasons_to_leave(columns: list[Column], units: str | None) -> dict[str, Reason]:
    """Why each column that is not an angle is left out."""
    left = {column.name: reason for column in columns if (reason := _reason(column, units))}
    if len(left) == len(columns) and units in (None, "hours"):
        # With no other angle in the table, its time of day is what the user came for.
        return {name: reason for name, reason in left.items() if reason != Reason(RECORD_TIME, True)}
    if units is None and not any(column.is_clock for column in columns if column.name not in left):
        return {name: Reason(r.text) if r.text == RECORD_TIME else r for name, r in left.items()}
    return left


def _reason(column: Column, units: str | None) -> Reason | None:
    name, cells = column.name, column.cells
    if cells.of(Kind.MISSING).all():
        return Reason("no values", doubtful=True)
    if column.is_dates:
        return Reason("dates")
    if names.names_angle(name) and column.declared != "other" and cells.of(*ANGLES).any():
        return Reason("about an angle, by its name", doubtful=True) if names.names_remark(name) else None
    if names.names_identifier(name):
        return Reason("an identifier", doubtful=_could_be_angles(cells) and names.words(name)[-1:] != ["id"])
    if cells.share(*ANGLES) < 0.5 or _is_yes_or_no(cells):
        return Reason("text", doubtful=bool(cells.of(*ANGLES).any()) or names.names_angle(name))

    part = names.calendar_part(name)
    if names.names_time(name) or part == "hour":
        hours = column.is_clock or (units == "hours" and np.nanmedian(np.abs(cells.values)) <= LIMIT["hours"])
        return Reason(RECORD_TIME, doubtful=bool(hours) and units in (None, "hours"))
    if column.is_clock:
        return None if units in (None, "hours") else Reason(f"clock times, not {units}", doubtful=True)
    if cells.share(*BARE) < 0.5:
        return Reason("not an angle, by its name", doubtful=True) if names.names_quantity(name) else None
    if part:
        return Reason("part of the date", doubtful=_could_be_angles(cells))
    if column.declared == "other":
        return Reason("not an angle, by its units")
    if names.mentions_time(name) and units == "hours":
        return None
    if names.names_quantity(name) or (names.mentions_time(name) and names.words(name)[-1] in ("time", "date")):
        return Reason("not an angle, by its name", doubtful=True)
    return _counter(column)


def _could_be_angles(cells: Cells) -> bool:
    """Whether a column named like ``buoy`` or ``day`` holds what no label or date does."""
    if cells.share(Kind.DEGREES, Kind.COMPASS, Kind.CLOCK) == 1:
        return True
    values = cells.numbers
    if cells.share(*BARE) < 1 or np.abs(values).max() > LIMIT["degrees"] or (np.diff(values) >= 0).all():
        return False
    return bool((values % 1).any() or np.ptp(values) > 60)  # no part of a time spans more than the minute does


def _is_yes_or_no(cells: Cells) -> bool:
    return bool(cells.of(Kind.TEXT).any()) and set(cells.raw[~cells.of(Kind.MISSING)]) <= set("YNyn")


def _counter(column: Column) -> Reason | None:
    values = column.cells.values
    if not column.cells.of(*BARE).all() or (values != values.round()).any() or not np.isfinite(values).all():
        return None
    steps = np.diff(values)
    if column.is_index:
        return Reason("row labels", doubtful=not (steps > 0).all())
    # Three angles that run 1, 2, 3 are rare, and so are ten that rise by one from anywhere.
    if (steps == 1).all() and len(values) >= (3 if values[0] in (0, 1) else ENOUGH_CELLS):
        return Reason("a row counter", doubtful=len(values) < ENOUGH_CELLS)
    return None
