"""One column to radians, with the checks that catch wrong units and missing-value codes."""

import inspect
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from pymc_torus._circle import TURN, wrap
from pymc_torus._data.cells import BARE, Cells, Kind

# One turn either way, plus what rounding adds to it: 2π is written 6.3, and 6.284 radians are 360.047°.
LIMIT = {"radians": 6.305, "degrees": 360.05, "hours": 24.005}
NA_VALUES = "na_values= (--na-values)"
COLUMNS = "columns= (--columns)"
UNITS = 'units="degrees", "radians" or "hours" (--units)'

_NINES = (-9, -9.9, -9.99, -99, -99.9, -99.99)
# In fewer cells, a lone negative value or a narrow range is too often chance.
ENOUGH_CELLS = 10


def warn(message: str) -> None:
    """Warn at the line of the user's code that called into this folder."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


def to_radians(cells: Cells, units: str | None, place: Callable[[int], str], advice: str = "") -> np.ndarray:
    """Radians in [−π, π). ``units`` are those of the bare numbers, and ``place`` names a cell by position."""

    def refuse(bad: np.ndarray, fault: str) -> None:
        if bad.any():
            first, count = int(bad.argmax()), int(bad.sum())
            others = f" (the first of {count:,} such cells)" if count > 1 else ""
            raise ValueError(f"{place(first)}: {str(cells.raw[first])[:40]!r}{others} {fault}")

    bare, clock, degrees = cells.of(*BARE), cells.of(Kind.CLOCK), cells.of(Kind.DEGREES, Kind.COMPASS)
    if_missing = f"If it marks a missing value, list it in {NA_VALUES}."
    refuse(cells.of(Kind.TEXT), f"is not an angle. {if_missing}{advice}")
    refuse(cells.of(Kind.DATE), f"is a date, not an angle. Keep only its time of day, or leave it out.{advice}")
    if units is None:
        refuse(bare, f"does not say its units. Pass {UNITS}.")
    elif units != "hours":
        refuse(clock, f'is a clock time, but the units are {units}. Pass units="hours" (--units hours).')
    if units != "degrees" and (bare | clock).any():
        refuse(degrees, f"is in degrees, but other cells of its column are in {units or 'hours'}.")
    if (cells.of(Kind.NUMBER) & (cells.values != cells.values.round())).any():
        refuse(cells.of(Kind.COMMA_NUMBER), "has a comma where other cells have a decimal point. Use one mark.")

    units = "degrees" if degrees.any() else units or "hours"
    values, turn = cells.values, TURN[units]
    outside = np.abs(values) > LIMIT[units]
    other_units = ""
    if units != "degrees" and np.abs(values[outside]).min(initial=np.inf) <= LIMIT["degrees"]:
        other_units = ' If the values are degrees, pass units="degrees" (--units degrees).'
    refuse(outside, f"is more than a full turn in {units} ({turn:.4g}).{other_units} {if_missing}{advice}")

    # A negative code is a valid angle, and shows only as the one negative value of its column.
    negative = values < 0
    nines = np.isin(values.round(4), _NINES)
    if negative.any() and (nines | (values == -1))[negative].all():
        fault = f"looks like a missing-value code, as no other value of its column is negative. {if_missing}"
        if np.nanmax(values) > LIMIT[units] / 2:
            refuse(nines, f"{fault} If it is an angle, add a full turn to it.")
        if (values >= 0).sum() >= ENOUGH_CELLS or nines.sum() > 1:
            first = int(negative.argmax())
            warn(f"{place(first)}: {values[first]:g} was read as an angle but {fault}")

    if units == "radians":
        return wrap(values)
    # Reducing before scaling makes 360 exactly 0, and 350 exactly −10.
    return wrap((values - turn * np.floor(values / turn + 0.5)) / turn * (2 * np.pi))


def warn_if_radians(numbers: np.ndarray, units: str | None) -> None:
    """Warn when all the bare numbers of a table, said to be degrees or hours, would pass for radians."""
    narrow = len(numbers) >= ENOUGH_CELLS and np.abs(numbers).max() <= LIMIT["radians"]
    if units in ("degrees", "hours") and narrow and (numbers % 1).any():
        warn(
            f"The values were read as {units}, but all lie between {numbers.min():.3g} and {numbers.max():.3g}. "
            'If they are radians, pass units="radians" (--units radians).'
        )
