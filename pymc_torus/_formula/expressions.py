"""Arithmetic on columns, as in ``log(x)`` or ``I(x ** 2)``."""

import operator
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

FUNCTIONS: dict[str, Callable[..., Any]] = {
    "I": lambda x: x,
    **{name: getattr(np, name) for name in ("abs", "exp", "log", "log2", "log10", "log1p", "sqrt", "sin", "cos")},
}
OPERATORS = ("add", "sub", "mul", "truediv", "pow", "neg", "pos", "eq", "ne", "lt", "le", "gt", "ge")


class Expression(NamedTuple):
    """A column, a constant, or one of ``FUNCTIONS`` or ``OPERATORS`` applied to other expressions."""

    column: str | None = None
    constant: Any = None
    function: str | None = None
    arguments: tuple["Expression", ...] = ()

    def columns(self) -> Iterator[str]:
        if self.column is not None:
            yield self.column
        for argument in self.arguments:
            yield from argument.columns()

    def evaluate(self, covariates: pd.DataFrame) -> Any:
        if self.column is not None:
            return covariates[self.column].to_numpy()
        if self.function is None:
            return self.constant
        values = [argument.evaluate(covariates) for argument in self.arguments]
        values = [np.asarray(x, dtype=float) if np.asarray(x).dtype.kind in "iu" else x for x in values]
        function = getattr(operator, self.function) if self.function in OPERATORS else FUNCTIONS[self.function]
        with np.errstate(all="ignore"):
            return function(*values)
