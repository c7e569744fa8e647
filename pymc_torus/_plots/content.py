"""The numbers that figures of a fit show: its data, and its marginal densities."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from pymc_torus._analysis.fitted import Fitted
from pymc_torus._compat import is_result
from pymc_torus._models.table import as_table
from pymc_torus._plots.axes import Dial

_CLASSIFYING_DRAWS = 40  # enough to settle the likeliest component of all but the rows on a border


class Content:
    """A table of angles, or a fit together with the table it was fitted to."""

    def __init__(self, data: Any, columns: Sequence[Any] | None, var_name: str | None, model: pm.Model | None) -> None:
        self.fitted = Fitted(data, model) if is_result(data) else None
        if self.fitted is None:
            table = as_table(data)
        else:
            self.likelihood = self.fitted.likelihood(var_name)
            observed = self.fitted.observed(self.likelihood)
            table = pd.DataFrame(
                observed.values.reshape(-1, observed.shape[-1]), columns=observed[observed.dims[-1]].values
            )
        for name in columns or []:
            if name not in table.columns:
                raise ValueError(f"There is no angle {name!r}. The angles are: {', '.join(map(str, table.columns))}.")
        self.width = table.shape[1]
        self.at = table.columns.get_indexer(table.columns if columns is None else columns)
        self.table = table.iloc[:, self.at]  # with axes doubled
        self.multiples = (self.fitted.multiples(self.likelihood) if self.fitted else np.ones(self.width))[self.at]
        self.names = [f"angle {name}" if isinstance(name, int | np.integer) else name for name in self.table.columns]

    def dials(self, units: str, compass: bool) -> list[Dial]:
        return [Dial(units, compass, multiple) for multiple in self.multiples]

    def components(self) -> pd.Series | None:
        """Each row's likeliest component, if the model has any."""
        if self.fitted is None or not self.likelihood.has_components:
            return None
        shares = self.likelihood.classify(self.fitted.draws.spread(_CLASSIFYING_DRAWS), None)
        labels = shares[shares.dims[-1]].values
        return pd.Series(labels[shares.values.reshape(-1, len(labels)).argmax(axis=1)])

    def density(self, columns: Sequence[int], points: np.ndarray, draws: int) -> np.ndarray:
        """The density of some columns at ``points``, (points, columns), under some draws. The rest are left missing."""
        assert self.fitted is not None
        rows = np.full((len(points), self.width), np.nan)
        rows[:, self.at[list(columns)]] = points
        if self.likelihood.varies_by_row(self.fitted.draws):
            raise ValueError(
                "This model's parameters vary by row, so it has no single density to draw. Use plot_ppc, or pass "
                "the table of angles in place of the fit."
            )
        return np.exp(list(self.likelihood.lone_row_log_densities(self.fitted.draws.spread(draws), rows)))
