"""Each kind of index as numbers on a line, and back."""

from typing import Any

import numpy as np
import pandas as pd

from pymc_torus._clock.lengths import MONTHS, SECONDS, Length, length_of

_SECONDS = {"days": 86400.0, "hours": 3600.0, "minutes": 60.0, "seconds": 1.0, "milliseconds": 1e-3}
_MEAN_MONTH = pd.Timedelta(days=365.2425 / 12)
ROW = "row"  # the name of an index that only counts the rows


class Scale:
    """Plain numbers. The other scales differ in how they measure an index."""

    kind = "numbers"

    def __init__(self, index: pd.Index, unit: str | None = None) -> None:
        self.index = index
        self.unit = unit

    @property
    def length(self) -> Length | None:
        """What 1 stands for in ``gaps``, if that is known."""
        return None if self.unit is None else length_of(self.unit)

    def numbers(self) -> np.ndarray:
        return self.index.to_numpy(dtype=np.int64 if self.index.dtype.kind in "iu" else float)

    def gaps(self, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
        """The time from each of some rows to each of others."""
        numbers = self.numbers()
        return (numbers[later] - numbers[earlier]).astype(float)

    def in_words(self, length: float) -> tuple[float, str]:
        """A length of time as an amount and a unit in the plural."""
        return length, self.unit or f"units of {self.index.name or 'the index'}"

    def say(self, length: float) -> str:
        """A length of time, such as "1 hour"."""
        amount, unit = self.in_words(length)
        first, space, rest = unit.partition(" ")
        singular = first.removesuffix("s") if len(first) > 3 else first  # ps is no plural
        rounded = float(f"{amount:.4g}")
        return f"{rounded:,g} {singular if amount == 1 else first}{space}{rest}"

    def after(self, row: int, lengths: np.ndarray) -> pd.Index:
        """The labels that lie so long after a row."""
        whole = self.index.dtype.kind in "iu" and (lengths == np.rint(lengths)).all()
        return pd.Index(self.numbers()[row] + (lengths.astype(np.int64) if whole else lengths))


class RowOrder(Scale):
    """A table with no times."""

    kind = "rows"
    length = None

    def in_words(self, length: float) -> tuple[float, str]:
        return length, self.unit or "rows"


class Seconds(Scale):
    kind = "seconds"
    length = Length(1, SECONDS)

    def gaps(self, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
        return np.asarray((self.index[later] - self.index[earlier]) / pd.Timedelta(seconds=1))

    def numbers(self) -> np.ndarray:
        return self.index.asi8

    def in_words(self, length: float) -> tuple[float, str]:
        unit = next((unit for unit, seconds in _SECONDS.items() if length >= seconds), "milliseconds")
        return length / _SECONDS[unit], unit

    def after(self, row: int, lengths: np.ndarray) -> pd.Index:
        start = self.index[row]
        if getattr(start, "tz", None) is not None and not (lengths % _SECONDS["days"]).any():
            days = np.rint(lengths / _SECONDS["days"]).astype(int)  # these keep their hour through summer time
            local = start.tz_localize(None) + pd.to_timedelta(days, unit="D")
            return local.tz_localize(start.tz, ambiguous=np.ones(len(days), bool), nonexistent="shift_forward")
        return start + pd.to_timedelta(np.rint(lengths * 1e9).astype(np.int64), unit="ns")


class Months(Scale):
    """Dates that all fall on one day of the month, or on its last."""

    kind = "months"
    length = Length(1, MONTHS)

    def gaps(self, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
        if _is_monthly(self.index):
            return super().gaps(earlier, later)
        return np.asarray((self.index[later] - self.index[earlier]) / _MEAN_MONTH)  # new rows may fall on any day

    def numbers(self) -> np.ndarray:
        return np.asarray(12 * self.index.year + self.index.month, dtype=np.int64)

    def in_words(self, length: float) -> tuple[float, str]:
        return (length, "months") if length % 12 else (length / 12, "years")

    def after(self, row: int, lengths: np.ndarray) -> pd.Index:
        day = 31 if self.index.is_month_end.all() else self.index[row].day
        return pd.DatetimeIndex([self.index[row] + pd.DateOffset(months=int(k), day=day) for k in lengths])


class Periods(Scale):
    def __init__(self, index: pd.Index) -> None:
        super().__init__(index)
        self.code = index.freq.rule_code
        self.kind = f"periods of {self.code}"

    @property
    def length(self) -> Length:
        return length_of(self.in_words(1)[1].removeprefix("periods of "))

    def numbers(self) -> np.ndarray:
        return self.index.asi8

    def in_words(self, length: float) -> tuple[float, str]:
        names = {"Y": "years", "Q": "quarters", "M": "months", "W": "weeks", "D": "days", "h": "hours"}
        names |= {"min": "minutes", "s": "seconds", "ME": "months", "QE": "quarters", "YE": "years"}
        return length, names.get(self.code.split("-")[0], self.kind)

    def after(self, row: int, lengths: np.ndarray) -> pd.Index:
        return pd.PeriodIndex.from_ordinals(self.numbers()[row] + lengths.astype(np.int64), freq=self.index.freq)


def as_times(index: pd.Index) -> pd.Index:
    """Dates held as objects become times, and other objects take their own type."""
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index), name=index.name)
    if index.inferred_type in ("date", "datetime"):
        return pd.to_datetime(index, utc=True).tz_localize(None)
    return index.infer_objects()


def _is_monthly(times: Any) -> bool:
    one_day = times.day.nunique() == 1 or times.is_month_end.all()
    return one_day and times.nunique() > 1 and len(set(times.time)) == 1


def counts_rows(index: pd.Index) -> bool:
    return isinstance(index, pd.RangeIndex) and index.step == 1 and index.name is None


def scale_of(index: pd.Index, unit: str | None, like: Scale | None) -> Scale:
    """The scale that suits ``index``, and that matches ``like`` if it can."""
    kind = None if like is None else like.kind
    if isinstance(index, pd.PeriodIndex) and kind not in (None, Periods(index).kind):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        monthly = _is_monthly(index) if like is None else like.length is not None and like.length.measure == MONTHS
        return Months(index) if monthly else Seconds(index)
    if isinstance(index, pd.TimedeltaIndex):
        return Seconds(index)
    if isinstance(index, pd.PeriodIndex):
        return Periods(index)
    if index.dtype.kind not in "iuf":
        return RowOrder(pd.RangeIndex(len(index)), unit)
    if not np.isfinite(index.to_numpy(dtype=float)).all():
        raise ValueError("A row's time is infinite. Give it a finite one, or drop the row.")
    whole = unit is None and index.dtype.kind in "iu"
    unnamed = index.name == ROW or (index.name is None and kind != Scale.kind)
    if counts_rows(index) or (whole and (unnamed or kind == RowOrder.kind)):
        return RowOrder(index, unit)
    return Scale(index, unit)
