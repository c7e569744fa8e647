"""Where each row of a table lies in time."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_torus._clock import faults, written
from pymc_torus._clock.scales import RowOrder, Scale, Seconds, as_times, counts_rows, scale_of
from pymc_torus._clock.step import count_steps, find_step, is_even, unwrapped, usual_gap

FIRST = 0  # in place of the steps before a row that begins a series

# The attributes in which a table says what its index cannot.
TIME_UNIT = "time_unit"  # of times that are numbers
DOUBT_OF_TIME = "doubt_of_time"  # the error for a table whose file had times that its index lacks
DOUBT_OF_SERIES = "doubt_of_series"  # the warning for a table whose file seemed to hold several series
TIME_ATTRS = (TIME_UNIT, DOUBT_OF_TIME, DOUBT_OF_SERIES)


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
        codes, series, labels = _split(index)
        times = as_times(labels)
        if times.dtype.kind not in "iufmM" and written.look_like_times(times):
            return cls._from_text(index, codes, times, like)
        if times.hasnans:
            scale = scale_of(times.dropna(), unit, None)
            _, _, gaps = _gaps(scale, codes[times.notna()])
            raise faults.no_time(np.flatnonzero(times.isna()), scale, _step_to_offer(gaps, scale))
        scale = scale_of(times, unit, None if like is None else like.scale)
        has_labels = isinstance(scale, RowOrder) and not pd.api.types.is_numeric_dtype(times)
        if has_labels:
            scale = RowOrder(pd.Index(pd.Series(codes).groupby(codes).cumcount()), unit)
        order, follows, gaps = _gaps(scale, codes)
        later = order[follows]
        if not gaps.all():
            raise faults.repeated(index, later[gaps == 0], scale, _step_to_offer(gaps, scale))

        if has_labels or counts_rows(labels):
            step = 1.0
        else:
            has_step = like is not None and (isinstance(scale, RowOrder) or not isinstance(like.scale, RowOrder))
            step = _fitted_step(scale, like) if like is not None and has_step else _own_step(gaps, scale)
        counts, fits = count_steps(gaps, step)
        if not fits.all():
            pairs = np.column_stack([order[follows - 1], later])[~fits]
            mend = faults.shared_step(gaps, codes[later], scale) if like is None else step
            raise faults.out_of_step(index, pairs, scale, step, mend, fitted=like is not None)
        steps = np.full(len(index), FIRST, dtype=np.int64)
        steps[follows] = counts
        return cls(order, steps, series, step, scale)

    @classmethod
    def _from_text(cls, index: pd.Index, codes: np.ndarray, labels: pd.Index, like: "Clock | None") -> "Clock":
        """Times written as text are used if they have one reading, one regular one, or the same steps on each."""

        def clock_of(times: pd.Index, like: Clock | None) -> Clock:
            times = times.rename(labels.name)
            both = [index.get_level_values(0), times]
            return cls.from_index(pd.MultiIndex.from_arrays(both) if index.nlevels == 2 else times, like=like)

        texts = np.array([label.strip() if isinstance(label, str) else "" for label in labels], dtype=object)
        candidates = written.readings(texts, str(labels.name))
        if not candidates:
            return clock_of(_without_dates(texts, codes), like)
        if len(candidates) == 1:
            return clock_of(candidates[0].times, like)
        if (regular := written.only_regular(candidates)) is not None:
            warnings.warn(written.say_regular(regular, texts[0]), UserWarning, stacklevel=2)
            return clock_of(regular.times, like)

        has_no_step = like is None or isinstance(like.scale, RowOrder)
        clocks, errors = [], []
        for reading in candidates:
            try:
                clocks.append(clock_of(reading.times, None if has_no_step else like))
            except ValueError as error:
                errors.append(error)
        if not clocks and candidates[0].times.normalize().nunique() == 1:
            raise ValueError(f"{errors[0]} {faults.ambiguous(texts[0], candidates)}")
        if errors or any(not np.array_equal([c.order, c.steps], [clocks[0].order, clocks[0].steps]) for c in clocks):
            raise faults.ambiguous(texts[0], candidates)
        clock, times = clocks[0], candidates[0].times
        if isinstance(clock.scale, Seconds) and all(other.step == clock.step for other in clocks):
            return clock_of(times - times.min().normalize(), like)
        return replace(clock, step=1.0, scale=RowOrder(pd.Index(np.cumsum(clock.steps)[clock.rank])))

    @classmethod
    def from_table(cls, table: pd.DataFrame, like: "Clock | None" = None) -> "Clock":
        """As ``from_index``, with what the table's ``TIME_ATTRS`` say."""
        if DOUBT_OF_TIME in table.attrs and table.index.get_level_values(-1).dtype.kind in "iuf":
            raise ValueError(table.attrs[DOUBT_OF_TIME])
        if DOUBT_OF_SERIES in table.attrs and table.index.nlevels == 1:
            warnings.warn(table.attrs[DOUBT_OF_SERIES], UserWarning, stacklevel=2)
        return cls.from_index(table.index, table.attrs.get(TIME_UNIT), like)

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

    def describe(self) -> str:
        """One sentence on which clock this is."""
        several = "" if self.series is None else f", in {len(self.series):,} series"
        gaps = self.steps[self.steps > 1]
        if isinstance(self.scale, RowOrder):
            between = f", but for {gaps.size:,} gap(s) in their numbers" if gaps.size else ""
            return f"The rows are taken as consecutive{several}{between}, since there are no times to go by."
        times = self.scale.index
        longest = self.scale.say(gaps.max(initial=1) * self.step)
        breaks = {0: "no gaps", 1: f"one gap of {longest}"}.get(gaps.size, f"{gaps.size:,} gaps of up to {longest}")
        return (
            f"The clock has a step of {self.scale.say(self.step)} and runs from {times.min()} to {times.max()}"
            f"{several}, with {breaks}."
        )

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


def _gaps(scale: Scale, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows in order, the places in that order that follow a row of their series, and the time since that row."""
    order = np.lexsort((scale.numbers(), codes))
    follows = np.flatnonzero(np.diff(codes[order]) == 0) + 1
    return order, follows, scale.gaps(order[follows - 1], order[follows])


def _without_dates(texts: np.ndarray, codes: np.ndarray) -> pd.Index:
    """Durations, or times of day. Those do not show a gap of days, so they must have no gap at all."""
    if (durations := written.durations(texts)) is not None:
        return durations
    if (seconds := written.seconds_of_clocks(texts)) is not None:
        seconds = unwrapped(seconds, written.SECONDS_IN_DAY)
        if is_even(seconds, codes, repeats=False):
            return pd.to_timedelta(seconds, unit="s")
    raise faults.unreadable(texts)


def _step_to_offer(gaps: np.ndarray, scale: Scale) -> float | None:
    gaps = gaps[gaps > 0]
    if not gaps.size:
        return None
    return find_step(gaps, isinstance(scale, Seconds)) or faults.shared_step(gaps, np.zeros(gaps.size), scale)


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
    raise faults.other_kind(scale, like.scale, like.step)
