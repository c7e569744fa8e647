"""Where to put the slopes: the coordinates that make a location, phase or concentration differ from row to row.

A location with a large slope winds round the circle, and passes near some of the data whatever they are. So a
regression has countless poor modes, and a chain that starts far from the data is drawn into one. Guesses therefore put
the slopes back where they began, or where a scan of each column by itself finds that they fit.
"""

import numpy as np

from pymc_torus._kernels.table.wiring import LOCATION
from pymc_torus._kinds.term import View
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.modes.directions import row_spreads

# Radians by which a scan turns the rows at one end of a covariate's range against those at the other: ten turns either
# way, with a dozen points to a turn.
_TWISTS = np.linspace(-64, 64, 257, dtype=np.float32)
_MOST_SCANNED = 40  # slopes; beyond these a model is hierarchical or smooth, and its prior keeps it from winding
_SCANNED_ROWS = 500  # are enough to show a trend that could hold a chain
_PEAKS = 4  # of a scan that are judged with the prior, which alone tells aliases apart
_CLEAR_GAIN = 5.0  # nats, which the highest peak of a scan of noise seldom reaches
_STEP = 1e-6  # of a finite difference


class Slopes:
    """The slopes of one view, and the values for them that are worth trying."""

    def __init__(self, problem: Problem, view: View, origin: np.ndarray, rng: np.random.Generator) -> None:
        """``origin`` is the model's initial position."""
        self._problem, self._view = problem, view
        problem.load_parameters(origin)
        self.of_column = row_spreads(problem, view) > 0  # (d, dimension)
        self.settings: list[np.ndarray] = []  # positions, of which only the slopes count
        is_slope = self.of_column.any(axis=0)
        if not is_slope.any():
            return
        self._rows = rng.permutation(view.rows)[:_SCANNED_ROWS]
        cells = view.columns.cells
        self._data = (cells.cos + 1j * cells.sin)[:, self._rows]
        self._counts = np.maximum(cells.seen[:, self._rows].sum(axis=1), 1.0)

        level = max([origin, np.where(is_slope, 0.0, origin)], key=self._fit)
        scanned = level
        for i in rng.permutation(np.flatnonzero(is_slope))[:_MOST_SCANNED]:
            scanned = self._scan(scanned, i)
        self.settings = [level] if scanned is level else [level, scanned]

    def _locations(self, x: np.ndarray) -> np.ndarray:
        self._problem.load_parameters(x)
        return self._problem.values[self._view.columns.wiring.slots[LOCATION][:, self._rows]]

    def _fit(self, x: np.ndarray) -> float:
        """The log prior plus each column's Rayleigh statistic, which is roughly its gain over uniform angles."""
        log_prior = self._problem.load_parameters(x)
        if not np.isfinite(log_prior):
            return -np.inf
        resultants = np.abs((self._data * np.exp(-1j * self._locations(x))).sum(axis=1))
        return log_prior + np.sum(resultants**2 / self._counts)

    def _scan(self, x: np.ndarray, i: int) -> np.ndarray:
        """``x`` with the best value for slope ``i``, or ``x`` itself if none is clearly better."""
        unit = np.arange(x.size) == i
        locations = self._locations(x)
        covariates = (self._locations(x + _STEP * unit) - locations) / _STEP
        ranges = np.ptp(covariates, axis=1)
        if not (np.isfinite(ranges).all() and ranges.max() > _STEP):
            return x
        residuals = self._data * np.exp(-1j * locations)
        power = np.zeros(_TWISTS.size)
        for j in np.flatnonzero(ranges > _STEP):
            turns = np.outer(_TWISTS, (covariates[j] / ranges.max()).astype(np.float32))
            resultants = (np.cos(turns) - 1j * np.sin(turns)) @ residuals[j].astype(np.complex64)
            power += np.abs(resultants) ** 2 / self._counts[j]

        peaks = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
        peaks = peaks[power[peaks] > power.max() - _CLEAR_GAIN]
        nearest = sorted(_TWISTS[peaks], key=abs)[:_PEAKS]
        best = max((x + twist / ranges.max() * unit for twist in nearest), key=self._fit, default=x)
        return best if self._fit(best) > self._fit(x) + _CLEAR_GAIN else x
