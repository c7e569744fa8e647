"""Rows of the user's table, as a model takes them."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pymc_torus._clock import Clock
from pymc_torus._table.schema import Schema


@dataclass(frozen=True, eq=False)
class Observations:
    """Fitted rows, new rows, a history or a fold. ``route.py`` makes them from whatever the user has."""

    schema: Schema
    index: pd.Index  # the user's own labels: times, or (series, time), or anything else
    angles: np.ndarray  # (rows, angles) on the circle, in the schema's order, and NaN where missing
    time_attrs: dict[str, str] = field(default_factory=dict)  # what the reader said of the index, such as its unit
    covariates: pd.DataFrame = field(default_factory=pd.DataFrame)  # the schema's, with the rows numbered from 0
    linear: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))  # (rows, the schema's); by default unknown

    def __post_init__(self) -> None:
        if not self.linear.size:
            object.__setattr__(self, "linear", np.full((len(self), len(self.schema.linear)), np.nan))

    def __len__(self) -> int:
        return len(self.index)

    def with_angles(self, angles: np.ndarray) -> "Observations":
        """Other angles in the same rows; or, if their number differs, in unlabelled ones."""
        if len(angles) == len(self):
            return replace(self, angles=angles)
        return Observations(self.schema, pd.RangeIndex(len(angles)), angles)

    def take(self, rows: np.ndarray) -> "Observations":
        covariates = self.covariates.iloc[rows].reset_index(drop=True) if self.schema.covariates else self.covariates
        values = {"angles": self.angles[rows], "linear": self.linear[rows]}
        return replace(self, index=self.index[rows], covariates=covariates, **values)  # type: ignore[arg-type]

    @property
    def explained(self) -> np.ndarray:
        """The angles, and then the linear columns."""
        return np.hstack([self.angles, self.linear])

    @property
    def is_unlabelled(self) -> bool:
        return self.index.name is None and self.index.equals(pd.RangeIndex(len(self))) and not self.time_attrs

    def clock(self, like: Clock | None = None) -> Clock:
        """Where the rows lie in time. With ``like``, they are counted in that clock's step."""
        if self.is_unlabelled:
            return Clock.regular(len(self))
        rows = pd.DataFrame(index=_counted_within_series(self.index))
        rows.attrs = self.time_attrs
        return Clock.from_table(rows, like)


def have_same_steps(first: Clock, second: Clock) -> bool:
    """Whether a model of time treats the rows of the two alike."""
    return np.array_equal(first.order, second.order) and np.array_equal(first.steps, second.steps)


def _counted_within_series(index: pd.Index) -> pd.Index:
    """Where series take turns in a table with no times, the rows between two of one series are no gap in it."""
    if index.nlevels != 2:
        return index
    series, numbers = index.get_level_values(0), index.get_level_values(1)
    if numbers.name is not None or numbers.dtype.kind not in "iu" or not numbers.is_unique:
        return index
    codes = pd.factorize(series)[0]
    if np.count_nonzero(np.diff(codes[numbers.argsort()])) <= codes.max():  # each series is in one piece
        return index
    counts = pd.Series(numbers).groupby(codes).rank().to_numpy(dtype=np.int64) - 1
    return pd.MultiIndex.from_arrays([series, counts], names=index.names)
