"""Columns that a model explains and that are no angles, such as speeds and step lengths."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pymc_torus._table.covariates import find_column, labels_of, no_such_column

LINEAR_FAMILIES = ("normal", "lognormal", "gamma", "weibull")


@dataclass(frozen=True)
class LinearColumn:
    name: str
    family: str
    has_zeros: bool = False  # whether a positive family has a mass at 0

    def __post_init__(self) -> None:
        if self.family not in LINEAR_FAMILIES:
            raise ValueError(
                f"The family of {self.name!r} must be one of {', '.join(LINEAR_FAMILIES)}, not {self.family!r}."
            )

    @property
    def is_positive(self) -> bool:
        return self.family != "normal"

    @property
    def variable(self) -> str:
        """Its name in a ready-made model. NetCDF takes no slash."""
        return self.name.replace("/", "÷")

    def on_its_scale(self, values: np.ndarray) -> np.ndarray:
        """That on which terms add: the logarithm for a positive family, with −inf for a zero."""
        with np.errstate(divide="ignore"):
            return np.log(values) if self.is_positive else values

    def centre_and_width(self, values: np.ndarray) -> tuple[float, float]:
        """The mean and the sd on that scale, by which priors and distances are freed of the units."""
        scaled = self.on_its_scale(values)
        is_finite = np.isfinite(scaled)
        if not is_finite.any():
            return 0.0, 1.0
        return float(self.on_its_scale(values[is_finite].mean())), float(scaled[is_finite].std()) or 1.0

    def check(self, values: np.ndarray, index: pd.Index) -> None:
        faults = [(np.isinf(values), "infinite", "Mark a missing value with NaN.")]
        if self.is_positive:
            mend = "If that is a code for a missing value, make it NaN (--na-values). If not, use the family 'normal'."
            faults.append((values < 0, "negative", f"A {self.family} variable cannot be. {mend}"))
        if self.is_positive and not self.has_zeros:
            mend = "Make those NaN, or fit it to rows that have some; by hand, give zero=."
            faults.append((values == 0, "0", f"The model has no mass at 0. {mend}"))
        for is_wrong, what, advice in faults:
            if is_wrong.any():
                first = int(is_wrong.argmax())
                raise ValueError(
                    f"{self.name!r} is {what} in {is_wrong.sum():,} row(s), the first being row "
                    f"{_label(index[first])}, with {values[first]:g}. {advice}"
                )


def as_families(linear: Mapping[Hashable, str] | None) -> dict[str, str]:
    """``build_model``'s argument, with the columns' names as text."""
    if not isinstance(linear, Mapping | None):
        raise ValueError(
            f"linear must be a dict from column to family, such as {{'speed': 'weibull'}}, not {linear!r}."
        )
    return {str(name): family for name, family in (linear or {}).items()}


def describe_linear(frame: pd.DataFrame, families: Mapping[str, str]) -> tuple[LinearColumn, ...]:
    columns = []
    for name, family in families.items():
        if find_column(frame, name) is None:
            raise no_such_column(name, labels_of(frame), "linear names")
        values = read_numbers(frame, name)
        column = LinearColumn(name, family, family != "normal" and bool((values == 0).any()))
        column.check(values, frame.index)
        if np.unique(values[np.isfinite(column.on_its_scale(values))]).size < 2:
            kind = "positive values" if column.is_positive else "values"
            raise ValueError(f"{name!r} has fewer than two distinct {kind}, so it has no spread to fit. Leave it out.")
        columns.append(column)
    return tuple(columns)


def read_linear(columns: Sequence[LinearColumn], frame: pd.DataFrame) -> np.ndarray:
    """(rows, columns). A column that the rows leave out is unknown in all of them."""
    values = np.empty((len(frame), len(columns)))
    for j, column in enumerate(columns):
        values[:, j] = read_numbers(frame, column.name)
        column.check(values[:, j], frame.index)
    return values


def _label(row: Hashable) -> str:
    return f"({', '.join(map(str, row))})" if isinstance(row, tuple) else str(row)


def read_numbers(frame: pd.DataFrame, name: str) -> np.ndarray:
    if (cells := find_column(frame, name)) is None:
        return np.full(len(frame), np.nan)
    numbers = pd.to_numeric(cells.astype(str) if cells.dtype.kind in "mM" else cells, errors="coerce")
    if (stray := (numbers.isna() & cells.notna()).to_numpy()).any():
        first = stray.argmax()
        raise ValueError(
            f"{name!r} must hold numbers, but row {_label(frame.index[first])} has {cells.iloc[first]!r}. "
            "Mark a missing value with NaN (--na-values)."
        )
    return numbers.to_numpy(float, na_value=np.nan)
