"""The families of a linear variable. Each has its mean and a second parameter.

Densities are written so that what is the same in every row is computed once.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from scipy import special

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_NEAR_THE_MEAN = 1e-4  # relatively, where the gamma's score is 0 / 0


class Family(NamedTuple):
    second: str  # the name of the second parameter
    power: float  # it is this power of the spread, which is about the sd of the variable, or of its logarithm
    log_density: Callable[..., Any]  # a graph, of (value, mean, second)
    tails: Callable[..., tuple[Any, Any]]  # graphs of the probabilities below and above a value
    value_above: Callable[..., np.ndarray]  # numbers, of (probability above, mean, second)


def normal_tails(z: Any) -> tuple[Any, Any]:
    return 0.5 * pt.erfc(z * -math.sqrt(0.5)), 0.5 * pt.erfc(z * math.sqrt(0.5))


def _normal(y: Any, mean: Any, sigma: Any) -> Any:
    return -(pt.log(sigma) + _LOG_ROOT_TWO_PI) + -0.5 * ((y - mean) / sigma) ** 2


def _log_median(mean: Any, sigma: Any) -> Any:
    return pt.log(mean) - 0.5 * sigma**2


def _gamma(y: Any, mean: Any, shape: Any) -> Any:
    rate = shape / mean
    return shape * pt.log(rate) - pt.gammaln(shape) + (shape - 1) * pt.log(y) + rate * -y


def _gamma_tails(y: Any, mean: Any, shape: Any) -> tuple[Any, Any]:
    """By the modified signed root of the deviance, r + log(q / r) / r, as the tape has no incomplete gamma function.

    With v = log(y / mean), r² = 2 shape (e^v − 1 − v) and q = √shape (e^v − 1). The normal score is within 0.004 for a
    shape of 2 or more, 0.013 at 1 and 0.035 at 0.5.
    """
    v = pt.log(y) - pt.log(mean)
    v = pt.where(abs(v) < _NEAR_THE_MEAN, _NEAR_THE_MEAN, v)
    excess = pt.expm1(v)
    ratio = pt.sqrt(excess**2 / (2 * (excess - v)))  # q / r
    r = pt.sqrt(shape) * excess / ratio
    return normal_tails(r + pt.log(ratio) / r)


def _log_hazard(y: Any, mean: Any, shape: Any) -> Any:
    """The Weibull's cumulative hazard is (y / scale)^shape, and its mean is scale Γ(1 + 1 / shape)."""
    return shape * (pt.gammaln(1 + 1 / shape) - pt.log(mean)) + shape * pt.log(y)


def _weibull(y: Any, mean: Any, shape: Any) -> Any:
    log_hazard = _log_hazard(y, mean, shape)
    return pt.log(shape) - pt.log(y) + log_hazard - pt.exp(log_hazard)


def _weibull_tails(y: Any, mean: Any, shape: Any) -> tuple[Any, Any]:
    log_above = -pt.exp(_log_hazard(y, mean, shape))
    return -pt.expm1(log_above), pt.exp(log_above)


FAMILIES = {
    "normal": Family(
        "sigma",
        1.0,
        _normal,
        lambda y, mean, sigma: normal_tails((y - mean) / sigma),
        lambda p, mean, sigma: mean - sigma * special.ndtri(p),
    ),
    "lognormal": Family(
        "sigma",
        1.0,
        lambda y, mean, sigma: _normal(pt.log(y), _log_median(mean, sigma), sigma) - pt.log(y),
        lambda y, mean, sigma: normal_tails((pt.log(y) - _log_median(mean, sigma)) / sigma),
        lambda p, mean, sigma: mean * np.exp(-sigma * special.ndtri(p) - 0.5 * sigma**2),
    ),
    "gamma": Family(
        "shape", -2.0, _gamma, _gamma_tails, lambda p, mean, shape: mean / shape * special.gammainccinv(shape, p)
    ),
    "weibull": Family(
        "shape",
        -1.0,
        _weibull,
        _weibull_tails,
        lambda p, mean, shape: mean / special.gamma(1 + 1 / shape) * (-np.log(p)) ** (1 / shape),
    ),
}
