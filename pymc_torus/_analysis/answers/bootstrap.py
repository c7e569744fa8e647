"""How well the data alone know their own means, by a bootstrap that keeps together the rows that belong together."""

import numpy as np
import pandas as pd
from scipy import special

from pymc_torus._analysis.checks.autocorrelation import widening
from pymc_torus._analysis.checks.subject import time_order
from pymc_torus._analysis.fitted import Fitted
from pymc_torus._kinds.likelihood import Likelihood
from pymc_torus._table.covariates import dates_of

_RESAMPLES = 1000
_FEWEST_UNITS, _MOST_UNITS = 5, 2000
_TIMES_A_BLOCK = 3  # integrated autocorrelation times; blocks of one would miss a third of the variance


class Bootstrap:
    """The units are the groups of a formula, or else series, if a set of rows has enough; or else stretches of time."""

    def __init__(self, fitted: Fitted, likelihood: Likelihood) -> None:
        rows, design = likelihood.table, fitted.design(likelihood)
        effects = [] if design is None else [effect for effect in design.effects() if effect.term.group]
        self._groupings = [design.group_codes(effect, rows) for effect in effects] if design else []
        if rows.index.nlevels > 1:
            self._groupings.append(pd.factorize(rows.index.get_level_values(0))[0])
        self._order = np.arange(len(rows))[time_order(likelihood)]
        self._is_in_time = likelihood.models_time or dates_of(rows.index) is not None or bool(rows.time_attrs)
        self._values, self._angles = rows.explained, len(rows.schema.angles)

    def units(self, members: np.ndarray, column: int) -> tuple[np.ndarray, np.ndarray]:
        """The known values of some rows, and the number of each one's unit. Linear columns follow the angles."""
        rows = self._order[members[self._order] & ~np.isnan(self._values[self._order, column])]
        values = self._values[rows, column]
        groupings = [np.unique(codes[rows], return_inverse=True)[1] for codes in self._groupings]
        if enough := [codes for codes in groupings if codes.max(initial=0) + 1 >= _FEWEST_UNITS]:
            return values, min(enough, key=np.max)
        count = min(rows.size, _MOST_UNITS)
        if not self._is_in_time or rows.size <= _FEWEST_UNITS:
            order = np.random.default_rng(0).permutation(rows.size)  # so that the order of the rows does not count
            return np.sort(values)[order], np.arange(rows.size) * count // max(rows.size, 1)
        points = np.exp(1j * values) if column < self._angles else values / (values.std() or 1.0)
        points = points - points.mean()
        memory = max(widening(points.real), widening(points.imag)) ** 2
        count = int(np.clip(rows.size / (_TIMES_A_BLOCK * memory), _FEWEST_UNITS, count))
        return values, np.arange(rows.size) * count // rows.size


def resampled_means(values: np.ndarray, units: np.ndarray, prob: float) -> np.ndarray:
    """(resamples, columns) of ``values``, (rows, columns). Their spread is widened as Student's t is for few units."""
    count = units.max() + 1
    sums, sizes = np.zeros((count, values.shape[1]), dtype=values.dtype), np.bincount(units)
    np.add.at(sums, units, values)
    taken = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    means, centre = taken @ sums / (taken @ sizes)[:, None], values.mean(axis=0)
    tail = (1 + prob) / 2
    return centre + (means - centre) * np.sqrt(count / (count - 1)) * special.stdtrit(count - 1, tail) / special.ndtri(
        tail
    )
