"""Which columns of a table are angles."""

from typing import NamedTuple

import numpy as np

from pymc_torus._data.cells import ANGLES, BARE, Cells, Kind
from pymc_torus._data.convert import ENOUGH_CELLS, LIMIT
from pymc_torus._data.infer import names
from pymc_torus._data.infer.calendar import dates_by_position
from pymc_torus._data.infer.unused import keeps_step, runs
from pymc_torus._data.options import Options
from pymc_torus._data.records import Column
from pymc_torus._data.unit_names import is_hours, is_other_unit, squeeze


class Reason(NamedTuple):
    text: str
    doubtful: bool = False  # the column could be an angle after all


UNMARKED = "not marked as an angle, as others are"
_RECORD_TIME = "the time of the record"
_COUNTER = "a row counter"
_OTHER_UNITS = "not an angle, by its units"
_OTHER_NAME = "not an angle, by its name"
_POSITION = {"x", "y", "z"}
_LARGEST_FLAG = 9
_MOST_CODES = 2
# With this many known quantities beside its angles, a table is a station's record and not a list of angles.
_MANY_QUANTITIES = 3
_LONGEST_CALENDAR_PART = 60  # the minute


def reasons_to_leave(columns: list[Column], options: Options) -> dict[str, Reason]:
    """Why each column that is not an angle is left out."""
    units = options.units or ("hours" if options.turn == 1 else None)  # as for fractions of a day
    left = {column.name: reason for column in columns if (reason := _by_itself(column, units))}
    kept = [column for column in columns if column.name not in left]
    counters = [name for name, reason in left.items() if reason.text == _COUNTER]
    if not kept and options.counts is not None and len(counters) == 1:  # the bins are numbered
        return {name: reason for name, reason in left.items() if name not in counters}
    if not kept and units in (None, "hours"):
        return _without_time_of_day(columns, left, units)

    if units == "hours" and not any(_is_plain(column, units) for column in kept):
        observed = [c.name for c in columns if left.get(c.name) == Reason(_RECORD_TIME, True) and _is_observed(c)]
        left = {name: reason for name, reason in left.items() if name not in observed}
        kept = [column for column in columns if column.name not in left]
    left |= {column.name: reason for column in kept if (reason := _about_another(column, kept))}
    plain = [column for column in kept if column.name not in left and _is_plain(column, units)]
    of_date = dates_by_position(columns).values() if plain else []
    left |= {column.name: Reason("part of the date") for column in of_date if column not in plain}
    others = [column for column in kept if column.name not in left and column not in plain]
    if not all(column.is_clock for column in plain):
        left |= {column.name: Reason(_RECORD_TIME, True) for column in plain if column.is_clock and keeps_step(column)}
    is_station = sum(reason.text in (_OTHER_UNITS, _OTHER_NAME) for reason in left.values()) >= _MANY_QUANTITIES
    is_station = is_station or any(_passes_a_turn(column, options) for column in others)
    left |= {column.name: reason for column in others if (reason := _beside(column, plain, options, is_station))}
    if units is None and not any(column.is_clock for column in kept):
        left = {name: Reason(_RECORD_TIME) if why.text == _RECORD_TIME else why for name, why in left.items()}
    return {column.name: left[column.name] for column in columns if column.name in left}


def _without_time_of_day(columns: list[Column], left: dict[str, Reason], units: str | None) -> dict[str, Reason]:
    """With no other angle in the table, its time of day is what the user came for."""
    times = [name for name, reason in left.items() if reason == Reason(_RECORD_TIME, doubtful=True)]
    stamps = [column.name for column in columns if column.is_dates]
    if not times and units == "hours" and len(stamps) == 1:
        times = stamps
    return {name: reason for name, reason in left.items() if name not in times}


def _by_itself(column: Column, units: str | None) -> Reason | None:
    name = column.meaning
    cells = column.cells
    other_units = is_other_unit(column.unit_text)
    if cells.count(Kind.MISSING) == len(cells.kinds):
        return Reason("no values", doubtful=not (other_units or names.names_remark(name)))
    if column.is_dates:
        return Reason("dates")
    if names.names_angle(name) and not other_units and cells.count(*ANGLES):
        if names.names_remark(name) and not _is_angle_at_speed(name):
            return Reason("about an angle, by its name", doubtful=True)
        return None
    if names.names_identifier(name):
        return Reason("an identifier", doubtful=_could_be_angles(cells) and names.words(name)[-1:] != ["id"])
    if cells.share(*ANGLES) < 0.5 or _is_yes_or_no(cells):
        return Reason("text", doubtful=bool(cells.count(*ANGLES)) or names.names_angle(name))

    part = names.calendar_part(name)
    if names.names_time(name) or part == "hour":
        hours = column.is_clock or (units == "hours" and np.nanmedian(np.abs(cells.values)) <= LIMIT["hours"])
        return Reason(_RECORD_TIME, doubtful=bool(hours) and units in (None, "hours"))
    if column.is_clock:
        return None if units in (None, "hours") else Reason(f"clock times, not {units}", doubtful=True)
    if cells.share(*BARE) < 0.5:
        is_other = names.names_quantity(name) or names.words(name)[-1:] == ["source"]
        return Reason(_OTHER_NAME, doubtful=True) if is_other else None
    if part:
        return Reason("part of the date", doubtful=_could_be_angles(cells))
    if other_units or (squeeze(column.unit_text) in ("degreesnorth", "degreenorth") and names.names_coordinate(name)):
        return Reason(_OTHER_UNITS)
    if names.mentions_time(name) and units == "hours":
        return None
    if names.names_quantity(name) or (names.mentions_time(name) and names.words(name)[-1] in ("time", "date")):
        return Reason(_OTHER_NAME, doubtful=column.unit is not None or not names.has_unit(column.unit_text))
    return _counter(column)


def _is_angle_at_speed(name: str) -> bool:
    """As in CF's ``direction_of_sea_water_velocity``."""
    return "of" in names.words(name) and names.names_speed(name)


def _is_observed(time: Column) -> bool:
    """Whether a time of day is that of an event, since it is in no order or is a fraction of the day."""
    values = time.cells.values
    return not runs(values) or bool(np.nanmax(values) <= 1 and (values % 1 > 0).any())


def _is_plain(column: Column, units: str | None) -> bool:
    """Whether a column says that it is an angle, by its name, its unit or its cells."""
    is_time_of_day = units == "hours" and (names.mentions_time(column.meaning) or is_hours(column.unit_text))
    return bool(column.unit or names.names_angle(column.meaning) or is_time_of_day or not column.cells.count(*BARE))


def unmarked(angles: list[Column], options: Options) -> list[str]:
    """The columns that were taken for angles by their values alone, beside others that say that they are."""
    others = [column for column in angles if not _is_plain(column, options.units)]
    says_so = [column for column in angles if column not in others and column.cells.count(*BARE)]
    return [column.name for column in others if says_so]


def _about_another(column: Column, kept: list[Column]) -> Reason | None:
    """A position, a spread, or a flag: single digits, under a name that goes on from that of another column."""
    known = {other.name.lower() for other in kept}
    if column.name.lower() in _POSITION and not column.unit and {"x", "y"} <= known and known - _POSITION:
        return Reason("a coordinate", doubtful=True)
    if names.names_spread(column.meaning) and not all(names.names_spread(other.meaning) for other in kept):
        return Reason("a spread, by its name", doubtful=True)
    parents = [other for other in kept if other is not column and column.name.startswith(other.name.split(" (")[0])]
    if parents and _are_digits(column.cells) and not any(_are_digits(parent.cells) for parent in parents):
        return Reason(f"a flag of {parents[0].name}", doubtful=True)
    return None


def _are_digits(cells: Cells) -> bool:
    values = cells.numbers
    return bool(len(values)) and np.abs(values).max() <= _LARGEST_FLAG and not (values % 1).any()


def _beside(column: Column, plain: list[Column], options: Options, is_station: bool) -> Reason | None:
    """Beside plain angles, another column is left out only where its unit or its values say that it is none."""
    plain = [other for other in plain if other.cells.count(*BARE) or names.names_angle(other.meaning)]
    some_marked = any(other.unit for other in plain)
    if some_marked and names.has_unit(column.unit_text):
        # Brackets can hold a remark too, but not one with a slash or a power.
        return Reason(_OTHER_UNITS, doubtful=not set(column.unit_text) & set("/^²³"))
    reason = Reason(UNMARKED, doubtful=True)
    if some_marked and options.units is None and options.turn is None:
        return reason
    if not plain or names.may_name_angle(column.meaning):
        return None
    turn = _turn(options)
    values = column.cells.numbers
    if is_station:
        goes_round = np.abs(values).max() <= turn and max(np.abs(values).max(), np.ptp(values)) > turn / 2
        return None if goes_round and not some_marked else reason
    if len(values) < ENOUGH_CELLS:
        return None
    is_label = _are_digits(column.cells) and values.min() in (0, 1) and options.turn in (None, 1)
    return reason if is_label or (names.may_name_time(column.meaning) and keeps_step(column)) else None


def _turn(options: Options) -> float:
    return options.turn or LIMIT[options.units or "degrees"]


def _passes_a_turn(column: Column, options: Options) -> bool:
    """Whether a column goes beyond a turn, as a measurement does and not by a code or two for a missing value."""
    values = column.cells.numbers
    beyond = values[np.abs(values) > _turn(options)]
    return 2 * len(beyond) > len(values) >= ENOUGH_CELLS or len(np.unique(beyond)) > _MOST_CODES


def _could_be_angles(cells: Cells) -> bool:
    """Whether a column named like ``buoy`` or ``day`` holds what no label or date does."""
    if cells.share(Kind.DEGREES, Kind.COMPASS, Kind.CLOCK) == 1:
        return True
    values = cells.numbers
    if cells.share(*BARE) < 1 or np.abs(values).max() > LIMIT["degrees"] or (np.diff(values) >= 0).all():
        return False
    return bool((values % 1).any() or np.ptp(values) > _LONGEST_CALENDAR_PART)


def _is_yes_or_no(cells: Cells) -> bool:
    return bool(cells.count(Kind.TEXT)) and set(cells.raw[~cells.of(Kind.MISSING)]) <= set("YNyn")


def _counter(column: Column) -> Reason | None:
    values = column.cells.values
    if column.cells.count(*BARE) < len(values) or (values != values.round()).any() or not np.isfinite(values).all():
        return None
    steps = np.diff(values)
    if column.is_row_labels:
        return Reason("row labels", doubtful=not (steps > 0).all())
    # Three angles that run 1, 2, 3 are rare, and so are ten that rise by one from anywhere.
    if (steps == 1).all() and len(values) >= (3 if values[0] in (0, 1) else ENOUGH_CELLS):
        return Reason(_COUNTER, doubtful=len(values) < ENOUGH_CELLS)
    return None
