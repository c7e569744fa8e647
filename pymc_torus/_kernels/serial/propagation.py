"""The density of the angles alone, by expectation propagation (EP) along the series.

An observed angle says two things of its latent pair: the component across its direction is 0, and the one along it, the
radius, has a factor r 1(r > 0). EP replaces each such factor by a Gaussian site exp(−τ r²/2 + ν r). Then the cosines
and sines, as one state of 2d numbers, are seen through two scalar readings for each cell, and a Kalman filter and
smoother give each site's cavity. The first pass fits each site to the past alone, which is enough to rank modes.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.density.radial_integrals import cumulants, log_normaliser
from pymc_torus._kernels.runtime.jit import inlined, kernel
from pymc_torus._kernels.serial.dynamics import AFRESH, MOVE, NOISE, SHOCK, Dynamics, load_dynamics

ACROSS, ALONG = 0, 1
MEAN, VARIANCE, ERROR, WEIGHT = range(4)  # of a reading: its prediction, and e and F⁻¹ as in ``filter``
_LOG_TWO_PI = math.log(2.0 * math.pi)


class Propagation(NamedTuple):
    """The state's 2d numbers are the cosines and then the sines."""

    power: np.ndarray  # (rows,) of the gap before each row
    sites: np.ndarray  # (rows, d, 2) τ and ν
    readings: np.ndarray  # (rows, d, 2, 4)
    leverage: np.ndarray  # (rows, d, 2, 2d) the state's covariance with each reading
    mean: np.ndarray  # (rows, 2d) of the state, given the rows so far
    cov: np.ndarray  # (rows, 2d, 2d)
    scratch: np.ndarray  # (2d, 2d)


def new_propagation(power: np.ndarray, d: int) -> Propagation:
    n = len(power)
    shapes = [(n, d, 2), (n, d, 2, 4), (n, d, 2, 2 * d), (n, 2 * d), (n, 2 * d, 2 * d), (2 * d, 2 * d)]
    return Propagation(power, *map(np.zeros, shapes))


@inlined
def loading(direction: np.ndarray, j: int, i: int, reading: int) -> tuple[float, float]:
    """What a reading takes of its cell's cosine and sine."""
    cos, sin = direction[0, j, i], direction[1, j, i]
    return (cos, sin) if reading == ALONG else (-sin, cos)


@inlined
def fit_site(mean: float, variance: float) -> tuple[float, float]:
    """τ and ν, given a normal cavity."""
    sd = math.sqrt(variance)
    centre, spread, _, _ = cumulants(mean / sd)
    return (1.0 / spread - 1.0) / variance, (centre * sd / spread - mean) / variance


@inlined
def log_true_factor(mean: float, variance: float) -> float:
    """log E[r 1(r > 0)] under a normal."""
    t = mean / math.sqrt(variance)
    return log_normaliser(t) - 0.5 * (t * t + _LOG_TWO_PI - math.log(variance))


@inlined
def log_site_factor(mean: float, variance: float, tau: float, nu: float) -> float:
    """log E[exp(−τ r²/2 + ν r)] under a normal."""
    shrink = 1.0 + tau * variance
    return 0.5 * ((nu * nu * variance + mean * (2.0 * nu - tau * mean)) / shrink - math.log(shrink))


@inlined
def _predict(powers: np.ndarray, fit: Propagation, i: int, d: int) -> None:
    power, before = fit.power[i] if i else AFRESH, max(i - 1, 0)
    for part in range(2):
        for j in range(d):
            total = 0.0
            for m in range(d if power != AFRESH else 0):
                total += powers[power, MOVE, part, j, m] * fit.mean[before, part * d + m]
            fit.mean[i, part * d + j] = total
            for other in range(2 * d):
                total = 0.0
                for m in range(d if power != AFRESH else 0):
                    total += powers[power, MOVE, part, j, m] * fit.cov[before, part * d + m, other]
                fit.scratch[part * d + j, other] = total
    for part in range(2):
        for j in range(d):
            own = part * d + j
            for other in range(own + 1):
                total = powers[power, SHOCK, part, j, other - part * d] if other >= part * d else 0.0
                for m in range(d):
                    total += powers[power, MOVE, part, j, m] * fit.scratch[other, part * d + m]
                fit.cov[i, own, other] = fit.cov[i, other, own] = total


@inlined
def _forwards(
    dynamics: Dynamics, fit: Propagation, direction: np.ndarray, centre: np.ndarray, first_pass: bool, d: int
) -> float:
    total = 0.0
    for i in range(fit.power.size):
        _predict(dynamics.powers, fit, i, d)
        state, cov = fit.mean[i], fit.cov[i]
        for j in range(d):
            for reading in range(2 if direction[0, j, i] or direction[1, j, i] else 0):
                on_cos, on_sin = loading(direction, j, i, reading)
                leverage = fit.leverage[i, j, reading]
                for m in range(2 * d):
                    leverage[m] = on_cos * cov[j, m] + on_sin * cov[d + j, m]
                mean = on_cos * (state[j] + centre[0, j, i]) + on_sin * (state[d + j] + centre[1, j, i])
                variance = on_cos * leverage[j] + on_sin * leverage[d + j] + dynamics.law[NOISE, j, j]
                if reading == ACROSS:
                    weight = 1.0 / variance
                    error = -mean * weight
                    total += 0.5 * (mean * error - math.log(variance) - _LOG_TWO_PI)
                else:
                    if first_pass:
                        fit.sites[i, j, 0], fit.sites[i, j, 1] = fit_site(mean, variance)
                    tau, nu = fit.sites[i, j, 0], fit.sites[i, j, 1]
                    weight = tau / (1.0 + tau * variance)
                    error = (nu - tau * mean) / (1.0 + tau * variance)
                    total += log_true_factor(mean, variance) if first_pass else log_site_factor(mean, variance, tau, nu)
                kept = fit.readings[i, j, reading]
                kept[MEAN], kept[VARIANCE], kept[ERROR], kept[WEIGHT] = mean, variance, error, weight
                for m in range(2 * d):
                    state[m] += leverage[m] * error
                    for p in range(2 * d):
                        cov[m, p] -= weight * leverage[m] * leverage[p]
    return total


@kernel
def filter_sites(
    dynamics: Dynamics, fit: Propagation, direction: np.ndarray, centre: np.ndarray, first_pass: bool
) -> float:
    """Filter the latent angles' ``direction``, whose pairs have the mean ``centre``; both are (2, d, rows).

    The first pass fits the sites, and returns a rough log density. Later ones return the log integral with the sites in
    place of the true factors. The result is −inf if the law is invalid.
    """
    if not load_dynamics(dynamics):
        return -np.inf
    total = _forwards(dynamics, fit, direction, centre, first_pass, direction.shape[1])
    return total if math.isfinite(total) else -np.inf
