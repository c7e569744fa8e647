"""The numbers that figures of a fit show: its data, and its marginal densities."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from pymc_torus._analysis.fitted import Fitted
from pymc_torus._compat import is_result
from pymc_torus._distributions.data import as_given
from pymc_torus._plots.axes import Dial
from pymc_torus._table.route import describe_table
from pymc_torus._table.schema import Schema

_CLASSIFYING_DRAWS = 40  # enough to settle the likeliest component of all but the rows on a border


def chosen_positions(schema: Schema, columns: Sequence[Any] | None) -> np.ndarray:
    """Of the angles that a figure's ``columns`` names; by default all."""
    for name in columns if columns is not None else []:
        if schema.find(name) is None:
            raise ValueError(f"There is no angle {name!r}. The angles are: {', '.join(map(str, schema.names))}.")
    return np.array(range(len(schema.angles)) if columns is None else [schema.position(name) for name in columns])


class Content:
    """A table of angles, or a fit together with the table it was fitted to."""

    def __init__(self, data: Any, columns: Sequence[Any] | None, var_name: str | None, model: pm.Model | None) -> None:
        self.fitted = Fitted(data, model) if is_result(data) else None
        if self.fitted is None:
            rows = describe_table(as_given(data))
        else:
            self.likelihood = self.fitted.likelihood(var_name)
            self.fitted.check_data()
            rows = self.likelihood.table
        self.width = len(rows.schema.angles)
        self.at = chosen_positions(rows.schema, columns)
        self.columns = [rows.schema.angles[j] for j in self.at]
        self.table = pd.DataFrame(rows.angles[:, self.at])  # on the circle
        self.names = [column.title for column in self.columns]

    def dials(self, units: str, compass: bool) -> list[Dial]:
        return [Dial(units, compass, column.period) for column in self.columns]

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
