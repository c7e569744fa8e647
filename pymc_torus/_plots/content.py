"""The numbers that figures of a fit show: its data, and its marginal densities."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from scipy import ndimage

from pymc_torus._analysis.answers.question import Question
from pymc_torus._analysis.fitted import Fitted
from pymc_torus._analysis.harmonics import density_at
from pymc_torus._circle import wrap
from pymc_torus._compat import is_result
from pymc_torus._distributions.data import as_given
from pymc_torus._plots.axes import Dial
from pymc_torus._table.route import describe_table
from pymc_torus._table.schema import Schema

_CLASSIFYING_DRAWS = 40  # enough to settle the likeliest component of all but the rows on a border
_DRAWS_A_CHAIN = 50  # behind a density that is averaged over rows
_REPLICATED_ROWS, _BINS = 100_000, 180  # from which the density of a pair is then estimated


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
            is_wider = isinstance(data, pd.DataFrame) and columns is not None and {*columns} < {*data.columns}
            rows = describe_table(
                as_given(data[list(dict.fromkeys(() if columns is None else columns))] if is_wider else data)
            )
        else:
            self.likelihood = self.fitted.likelihood(var_name)
            self.fitted.check_data()
            rows = self.likelihood.table
        self.index = rows.index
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

    @cached_property
    def _varies(self) -> bool:
        assert self.fitted is not None
        return self.likelihood.varies_by_row(self.fitted.draws)

    def density(self, columns: Sequence[int], points: np.ndarray, draws: int) -> np.ndarray:
        """The density of some columns at ``points``, (points, columns), under some draws. The rest are left missing.

        Where the parameters vary by row, it is that of a row taken at random.
        """
        assert self.fitted is not None
        if self._varies and len(columns) == 1:
            return density_at(self._moments[:, self.at[columns[0]]], points[:, 0])
        if self._varies:
            return _smoothed(self._replicated_rows[:, self.at[list(columns)]], points)[None]
        rows = np.full((len(points), self.width), np.nan)
        rows[:, self.at[list(columns)]] = points
        return np.exp(list(self.likelihood.lone_row_log_densities(self.fitted.draws.spread(draws), rows)))

    @cached_property
    def _moments(self) -> np.ndarray:
        question = self.question(None)
        return question.moments(question.cases(), whole=True)[0]

    def question(self, by: Any) -> Question:
        assert self.fitted is not None
        return Question(self.fitted.idata, by, None, None, self.likelihood.name, self.fitted.model, _DRAWS_A_CHAIN)

    @cached_property
    def _replicated_rows(self) -> np.ndarray:
        assert self.fitted is not None
        draws = self.fitted.draws.spread(-(-_REPLICATED_ROWS // len(self.table)))
        return np.reshape(list(self.likelihood.replicate(draws, np.random.default_rng(0))), (-1, self.width))


def _smoothed(pairs: np.ndarray, points: np.ndarray) -> np.ndarray:
    """A density estimate of many pairs of angles, by Scott's rule on the spread of each."""
    counts = np.histogramdd(wrap(pairs), _BINS, [(-np.pi, np.pi)] * 2, density=True)[0]
    spreads = np.sqrt(2 - 2 * np.abs(np.exp(1j * pairs).mean(axis=0)))
    smooth = ndimage.gaussian_filter(counts, spreads * len(pairs) ** (-1 / 6) * _BINS / (2 * np.pi), mode="wrap")
    return ndimage.map_coordinates(smooth, ((points + np.pi) * _BINS / (2 * np.pi) - 0.5).T, order=1, mode="grid-wrap")
