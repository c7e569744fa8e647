"""The distribution of one linear column: a family, perhaps a mass at 0, and perhaps a memory.

With the mass p at 0, and the family's density f and distribution G, a value has the density p at 0 and (1 − p) f(y)
elsewhere. Its normal score is z = Φ⁻¹(p + (1 − p) G(y)). A memory makes the scores an autoregression: g steps after z′,
a score is normal with mean m = lag^g z′ and variance s² = 1 − lag^2g. So the log density of a value gains

    −log s − (z − m)² / 2s² + z² / 2,    or    log Φ((c − m) / s) − log p

for a zero, which is any score below c = Φ⁻¹(p). The row after a zero takes for z′ the mean of those scores, −φ(c) / p.
That is an approximation.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import linalg, special

from pymc_torus._clock import FIRST
from pymc_torus._distributions.linear.families import FAMILIES, normal_tails

# (z / (2Φ(z) − 1))² as a ratio of polynomials in −log(4 Φ(z) Φ(−z)), fitted by reweighted least squares.
_NUMERATOR = (math.pi / 2, 1.096946826, 0.3533231738, 0.07972269392, 0.007935266908)
_DENOMINATOR = (1.0, 0.1705695595, 0.04847687152, 0.003975935157)
_TINY = 1e-300


def normal_score(below: Any, above: Any) -> TensorVariable:
    """Φ⁻¹, from both tails' probabilities, in operations that the tape has. It is within 0.0003 out to ±8."""
    powers = [-pt.log(_TINY + 4 * (below * above))]
    while len(powers) < len(_NUMERATOR) - 1:
        powers.append(powers[-1] * powers[0])
    top, bottom = (sum(map(pt.mul, own[1:], powers), np.float64(own[0])) for own in (_NUMERATOR, _DENOMINATOR))
    return (below - above) * pt.sqrt(top / bottom)


class Law(NamedTuple):
    """Each parameter is a graph or an array of shape (rows or 1, components or 1)."""

    family: str
    mean: Any  # of the values that are not 0
    second: Any
    zero: Any = None
    lag: Any = None

    @property
    def params(self) -> dict[str, Any]:
        """Those that it has."""
        return {name: x for name, x in self._asdict().items() if name != "family" and x is not None}

    def mapped(self, function: Callable[[Any], Any]) -> "Law":
        return self._replace(**{name: function(x) for name, x in self.params.items()})

    @property
    def expectation(self) -> Any:
        return self.mean if self.zero is None else self.mean * (1 - self.zero)

    def validity(self) -> list[Any]:
        tests = [self.second > 0, *([] if self.family == "normal" else [self.mean > 0])]
        tests += [] if self.zero is None else [(self.zero >= 0) & (self.zero <= 1)]
        return tests + ([] if self.lag is None else [abs(self.lag) < 1])

    def _split(self, values: Any) -> tuple[Any, Any, Any]:
        """Which are missing, which are zeros, and the rest with 1 in their places; each as (rows, 1)."""
        y = pt.as_tensor(values)[:, None]
        is_missing, is_zero = pt.isnan(y), pt.eq(y, 0) & np.array(self.zero is not None)
        return is_missing, is_zero, pt.where(is_missing | is_zero, 1.0, y)

    def lone_log_densities(self, values: Any) -> TensorVariable:
        """(rows, components), with no other row known. A missing value has 0."""
        is_missing, is_zero, y = self._split(values)
        densities = FAMILIES[self.family].log_density(y, self.mean, self.second)
        if self.zero is not None:
            densities = pt.where(is_zero, pt.log(self.zero), densities + pt.log1p(-self.zero))
        return pt.where(is_missing, 0.0, densities)

    def scores(self, values: Any) -> TensorVariable:
        """The normal scores, (rows, 1). That of a missing value means nothing."""
        _, is_zero, y = self._split(values)
        below, above = FAMILIES[self.family].tails(y, self.mean, self.second)
        if self.zero is None:
            return normal_score(below, above)
        of_zero = -pt.exp(-0.5 * self._threshold() ** 2) / (math.sqrt(2 * math.pi) * self.zero)
        return pt.where(is_zero, of_zero, normal_score(self.zero + (1 - self.zero) * below, (1 - self.zero) * above))

    def _threshold(self) -> TensorVariable:
        return normal_score(self.zero, 1 - self.zero)

    def log_densities(self, values: np.ndarray, order: np.ndarray, steps: np.ndarray) -> TensorVariable:
        """(rows,), each given those before it. ``order`` and ``steps`` are a clock's, and there are no components."""
        lone = self.lone_log_densities(values)[:, 0]
        if self.lag is None:
            return lone
        known = np.flatnonzero(~np.isnan(values[order]))
        follows = np.diff(np.cumsum(steps == FIRST)[known]) == 0
        before, gaps = np.arange(values.size), np.zeros(values.size)
        before[order[known[1:]]], gaps[order[known[1:]]] = order[known[:-1]], np.diff(np.cumsum(steps)[known]) * follows
        z, rho = self.scores(values)[:, 0], self.lag[:, 0] ** np.maximum(gaps, 1)
        expected, sd = rho * z[before], pt.sqrt(1 - rho**2)
        gain = -pt.log(sd) + 0.5 * z**2 + -0.5 * ((z - expected) / sd) ** 2
        if self.zero is not None:
            chance, _ = normal_tails((self._threshold()[:, 0] - expected) / sd)
            gain = pt.where(values == 0, pt.log(chance + _TINY) - pt.log(self.zero[:, 0]), gain)
        return pt.where(gaps > 0, lone + gain, lone)

    def of_labels(self, labels: np.ndarray, count: int) -> "Law":
        """With arrays for parameters: each row's own, (rows,), under its label."""
        return self.mapped(lambda x: np.broadcast_to(x, (labels.size, count))[np.arange(labels.size), labels])

    def values_of(self, scores: np.ndarray) -> np.ndarray:
        """With arrays for parameters: the values that have these normal scores."""
        above = special.ndtr(-scores) / (1.0 if self.zero is None else np.maximum(1 - self.zero, _TINY))
        values = FAMILIES[self.family].value_above(above.clip(_TINY, 1 - 1e-16), self.mean, self.second)
        values = values if self.family == "normal" else np.maximum(values, _TINY)
        return values if self.zero is None else np.where(above > 1, 0.0, values)


def draw_scores(scores: np.ndarray, lag: np.ndarray, steps: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Scores in time order, with each NaN drawn given those on both sides. Their precision is tridiagonal."""
    rho = np.where(steps == FIRST, 0.0, lag**steps)
    is_unknown, known, own = np.isnan(scores), np.nan_to_num(scores), 1 / (1 - rho**2)
    coupling = -rho * own  # with the score before
    shift = -coupling * np.roll(known, 1) - np.roll(coupling * known, -1)
    bands = [coupling * (is_unknown & np.roll(is_unknown, 1)), own + np.roll(rho**2 * own, -1)]
    root = linalg.cholesky_banded(bands)
    noise = linalg.solve_banded((0, 1), root, rng.standard_normal(scores.size))
    return np.where(is_unknown, linalg.cho_solve_banded((root, False), shift) + noise, scores)
