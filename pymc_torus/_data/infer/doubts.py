"""Warnings about columns that were read as angles, and may be something else."""

import numpy as np

from pymc_torus._data.cells import BARE
from pymc_torus._data.convert import ENOUGH_CELLS, LIMIT, warn_if_radians
from pymc_torus._data.infer import names
from pymc_torus._data.messages import COLUMNS, COUNTS, NA_VALUES, TURN_OPTION, listing, warn
from pymc_torus._data.records import Column

_MOST_SECTORS = 36  # tens of degrees
_FEWEST_BINS = 4
_COUNT_NAMES = {"count", "counts", "freq", "frequency"}
_RARE = 0.01  # a smaller share of false zeros moves a mean direction by about a degree at most


def warn_of_narrow_columns(columns: list[Column], units: str | None, *, chosen: bool) -> None:
    """Degrees that stay as small as hours or radians are more often speeds, sector numbers or other units."""
    if units not in ("degrees", "hours"):
        return
    columns = [column for column in columns if column.cells.count(*BARE)]
    narrow = [column for column in columns if not (np.abs(column.cells.values) > _MOST_SECTORS).any()]
    all_small = narrow == columns and all(np.abs(c.cells.numbers).max(initial=0) <= LIMIT["radians"] for c in columns)
    numbers = np.concatenate([np.empty(0), *(column.cells.numbers for column in columns if all_small)])
    if units == "hours" and (numbers % 1 > 0).any() and 0 <= numbers.min() <= numbers.max() <= 1:
        warn("The values were read as hours, but none is above 1. For fractions of a day, pass turn=1 (--turn 1).")
    else:
        warn_if_radians(numbers, units)
    for column in narrow:
        values = column.cells.numbers
        if units != "degrees" or len(values) < ENOUGH_CELLS:
            continue
        read = f"Column {column.name!r} was read as degrees, but stays between {values.min():g} and {values.max():g}."
        if_other = "" if chosen else f" If it is not an angle, name those that are with {COLUMNS}."
        limit = LIMIT["radians" if names.names_angle(column.name) else "hours"]
        if values.min() >= 0 and not (values % 1).any():
            warn(
                f"{read} If it holds sector numbers or tens of degrees, give the number that stands for a full turn, "
                f"such as 16 or 36, as {TURN_OPTION}.{if_other}"
            )
        elif not chosen and not all_small and np.abs(values).max() <= limit:
            warn(read + if_other)


def warn_of_unmarked(unmarked: list[str]) -> None:
    if unmarked:
        warn(
            f"Read as angles, though only other columns say that they are: {listing(unmarked)}. To confirm them or to "
            f"leave them out, name the angles with {COLUMNS}."
        )


def warn_of_zeros(column: Column, missing: np.ndarray) -> None:
    """Many loggers store a calm as 0, which shows as a spike beside the neighbouring directions."""
    kept = column.cells.of(*BARE) & ~missing
    zeros = np.count_nonzero(kept & (column.cells.values == 0))
    if not _RARE * np.count_nonzero(kept) < zeros < np.count_nonzero(kept):
        return
    values = column.cells.values[kept]
    distinct, counts = np.unique(values[values != 0], return_counts=True)
    above = int(np.searchsorted(distinct, 0))
    neighbour = max(counts[above % len(counts)], counts[above - 1])
    # Twice the commoner neighbour, and three of its Poisson standard deviations.
    if zeros > 2 * neighbour + 3 * np.sqrt(neighbour):
        warn(
            f"Column {column.name!r} is exactly 0 in {zeros:,} of {len(values):,} cells, far more often than it takes "
            f"the values beside 0. They were read as angles. If 0 marks a calm or a gap, list it in {NA_VALUES}."
        )


def warn_of_groups(angles: list[Column], columns: list[Column]) -> None:
    """Distinct angles beside a column of counts are bins, not observations."""
    bins = angles[0].cells.values
    if not _FEWEST_BINS <= len(bins) <= LIMIT["degrees"] + 1 or len(np.unique(bins)) < len(bins):
        return
    for column in columns:
        values = column.cells.values
        if column is angles[0] or column.cells.count(*BARE) < len(values) or not np.isfinite(values).all():
            continue
        if (values < 0).any() or (values % 1).any():
            continue
        by_name = not _COUNT_NAMES.isdisjoint(names.words(column.name))
        by_shape = _rises_evenly(bins) and len(angles) == 2 and column is angles[1] and not _rises_evenly(values)
        if by_name or (by_shape and not names.names_angle(column.name) and column.unit is None):
            warn(
                f"Each row was read as one observation, but {angles[0].name!r} looks like bins and {column.name!r} "
                f"like their counts. If so, name that column with {COUNTS}."
            )
            return


def warn_of_unnamed_time(angles: list[Column]) -> None:
    """A program's output with no header often begins with the time."""
    first = angles[0]
    values = first.cells.values
    if first.name == "column_1" and len(angles) > 1 and len(values) >= ENOUGH_CELLS and _rises_evenly(values):
        warn(f"The first column was read as an angle, but rises in even steps. If it is the time, use {COLUMNS}.")


def _rises_evenly(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.01))
