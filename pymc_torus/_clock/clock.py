"""Where each row of a table lies in time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pymc_torus._clock.scales import RowOrder, Scale, Seconds, counts_rows, scale_of
from pymc_torus._clock.step import count_steps, find_step, usual_gap

FIRST = 0  # in place of the steps before a row that begins a series
_ROWS_NAMED = 3  # in an error


@dataclass(frozen=True, eq=False)
class Clock:
    """The rows of a table in time order, series after series, with the whole steps between them."""

    order: np.ndarray  # (rows,) positions in the table
    steps: np.ndarray  # (rows,) in that order: the steps since the row before, or FIRST
    series: pd.Index | None  # the names of the series in that order, if the index has any
    step: float  # as the scale measures it
    scale: Scale

    @classmethod
    def from_index(cls, index: Any, unit: str | None = None, like: "Clock | None" = None) -> "Clock":
        """Read an index of times, or of (series, time). Labels that are no times stand for the row order.

        ``unit`` names the unit of a numeric index. With ``like``, the step is that clock's: new rows must be
        counted in the steps that a model was fitted in.
        """
        index = index if isinstance(index, pd.Index) else pd.Index(index)
        codes, series, times = _split(index)
        scale = scale_of(times, unit, None if like is None else like.scale)
        has_labels = isinstance(scale, RowOrder) and not pd.api.types.is_numeric_dtype(times.infer_objects())
        if has_labels:
            scale = RowOrder(pd.Index(pd.Series(codes).groupby(codes).cumcount()), unit)
        order = np.lexsort((scale.numbers(), codes))
        follows = np.flatnonzero(np.diff(codes[order]) == 0) + 1
        earlier = order[follows - 1]
        later = order[follows]
        gaps = scale.gaps(earlier, later)
        if not gaps.all():
            raise _repeated(index, later[gaps == 0])

        if has_labels or counts_rows(times):
            step = 1.0
        else:
            step = _own_step(gaps, scale) if like is None else _fitted_step(scale, like)
        counts, fits = count_steps(gaps, step)
        if not fits.all():
            raise _out_of_step(index, earlier[~fits], later[~fits], scale, step, fitted=like is not None)
        steps = np.full(len(index), FIRST, dtype=np.int64)
        steps[follows] = counts
        return cls(order, steps, series, step, scale)

    @classmethod
    def from_table(cls, table: pd.DataFrame, like: "Clock | None" = None) -> "Clock":
        return cls.from_index(table.index, table.attrs.get("time_unit"), like)

    @classmethod
    def regular(cls, rows: int) -> "Clock":
        """One series of consecutive rows."""
        return cls.from_index(pd.RangeIndex(rows))

    @property
    def step_length(self) -> float:
        """The step, in ``unit``."""
        return self.scale.in_words(self.step)[0]

    @property
    def unit(self) -> str:
        """A plural, such as "hours"."""
        return self.scale.in_words(self.step)[1]

    @property
    def rank(self) -> np.ndarray:
        """Each row's place in ``order``: ``x[clock.order][clock.rank]`` is ``x``."""
        return np.argsort(self.order)

    def span(self, series: Any = None) -> slice:
        """The part of ``order`` that one series takes, by default the last."""
        bounds = [*np.flatnonzero(self.steps == FIRST).tolist(), self.steps.size]
        if series is None:
            return slice(*bounds[-2:])
        if self.series is None or series not in self.series:
            known = "there is only one" if self.series is None else f"they begin {list(self.series[:5])}"
            raise ValueError(f"There is no series {series!r}: {known}.")
        at = self.series.get_loc(series)
        return slice(bounds[at], bounds[at + 1])

    def coming(self, count: int, series: Any = None) -> pd.Index:
        """The times of the ``count`` steps after the end of a series, by default the last."""
        last = self.order[self.span(series)][-1]
        return self.scale.after(last, self.step * np.arange(1, count + 1)).rename(self.scale.index.name)


def _split(index: pd.Index) -> tuple[np.ndarray, pd.Index | None, pd.Index]:
    """Each row's series as a number, the names of the series, and each row's time."""
    if index.nlevels == 1:
        return np.zeros(len(index), dtype=np.int64), None, index.get_level_values(0)
    if index.nlevels > 2:
        raise ValueError(
            f"The index has {index.nlevels} levels. Give it one, the time, or two, the series and then the time."
        )
    first, second = index.get_level_values(0), index.get_level_values(1)
    if isinstance(first, pd.DatetimeIndex) and second.dtype.kind not in "iufmM":
        raise ValueError("The index has the time first and the series second. Swap them: angles.swaplevel().")
    codes, names = pd.factorize(first)
    if (codes < 0).any():
        raise ValueError(f"Row {np.argmax(codes < 0)} belongs to no series. Name its series, or drop it.")
    return codes, pd.Index(names, name=index.names[0]), second


def _own_step(gaps: np.ndarray, scale: Scale) -> float:
    """Where the gaps have no common step this is the usual gap, against which the others show as faults."""
    if not gaps.size:
        return 1.0
    if isinstance(scale, RowOrder):  # row numbers do not wander
        return float(np.gcd.reduce(gaps.astype(np.int64)))
    seconds = isinstance(scale, Seconds)
    return find_step(gaps, seconds) or usual_gap(gaps, seconds)


def _fitted_step(scale: Scale, like: Clock) -> float:
    """The step of ``like``, as ``scale`` measures it. Numbers with no unit share that of other numbers."""
    own, fitted = scale.length, like.scale.length
    if own is not None and fitted is not None:
        if own.measure == fitted.measure:
            return float(f"{like.step * fitted.amount / own.amount:.15g}")
    elif scale.kind == like.scale.kind:
        return like.step
    elif isinstance(scale, RowOrder):
        return 1.0
    if isinstance(like.scale, RowOrder):
        raise ValueError(
            "The new rows have times, but the fitted rows had none, so the length of a step is not known. Fit the "
            "model to rows with times, or take the new ones as consecutive, with angles.reset_index(drop=True)."
        )
    times = {Scale.kind: f"numbers in {scale.unit or 'no stated unit'}", Seconds.kind: "dates or durations"}
    raise ValueError(
        f"The new rows' times are {times.get(scale.kind, scale.kind)}, which cannot be counted in the fitted step "
        f"of {_in_words(like.scale, like.step)}. Give them times of the same kind as the fitted rows had."
    )


def _in_words(scale: Scale, length: float) -> str:
    amount, unit = scale.in_words(length)
    first, space, rest = unit.partition(" ")
    singular = first.removesuffix("s") if len(first) > 3 else first  # ps is no plural
    return f"{amount:,.6g} {singular if amount == 1 else first}{space}{rest}"


def _label(index: pd.Index, row: int) -> str:
    return f"{index[row][1]} in series {index[row][0]}" if index.nlevels == 2 else str(index[row])


def _repeated(index: pd.Index, rows: np.ndarray) -> ValueError:
    labels = list(dict.fromkeys(_label(index, row) for row in rows))
    more = f" and {len(labels) - _ROWS_NAMED} more" if len(labels) > _ROWS_NAMED else ""
    return ValueError(
        f"Duplicate times: more than one row has the time {', '.join(labels[:_ROWS_NAMED])}{more}. Keep one row for "
        "each, as with angles[~angles.index.duplicated()]. If the rows belong to separate series, name the column "
        "that tells them apart with series= (--series)."
    )


def _out_of_step(
    index: pd.Index, earlier: np.ndarray, later: np.ndarray, scale: Scale, step: float, fitted: bool
) -> ValueError:
    length = _in_words(scale, step)
    pairs = zip(earlier[:_ROWS_NAMED], later, strict=False)
    examples = "; ".join(f"{_label(index, a)} to {_label(index, b)}" for a, b in pairs)
    fault = "The times do not keep the fitted step, which" if fitted else "The times have no common step. The usual gap"
    if isinstance(scale, Seconds):
        frequency = f"{step / 60:g}min" if step % 60 == 0 else f"{step:g}s"
        rounding = f"angles.index.round({frequency!r})"
    else:
        rounding = f"np.round(angles.index / {step:g}) * {step:g}"
    return ValueError(
        f"{fault} is {length}, but {later.size} of the gaps are no whole number of those: {examples}. Round the times "
        f"to a step, as with angles.index = {rounding}, and keep one row for each. Or take the rows as evenly "
        "spaced, with angles.reset_index(drop=True)."
    )
