"""The density of the angles alone, by expectation propagation (EP) along the series.

An observed angle says two things of its latent pair: the component across its direction is 0, and the one along it, the
radius, has a factor r 1(r > 0). EP replaces each such factor by a Gaussian site exp(−τ r²/2 + ν r). Then the cosines
and sines, as one state of 2d numbers, are seen through two scalar readings for each cell, and a Kalman filter and
smoother give each site's cavity. The first pass fits each site to the past alone, which is enough to rank modes.

Let the state be N(m, P). A reading z takes h' of it and of the pairs' centre, with noise of variance W_jj. Across, h is
(−sin, cos) at the cell's two places, and along it is (cos, sin). Its prediction is N(μ, s), with

    M = P h,   μ = h' (m + centre),   s = h' M + W_jj.

The reading's factor has an expectation Z under that, whose logarithm adds to the log density. With e and −g the first
two derivatives of log Z in μ, the update is m ← m + e M and P ← P − g MM', where

    across, z = 0     e = −μ / s,                  g = 1 / s
    along, the site   e = (ν − τ μ) / (1 + τ s),   g = τ / (1 + τ s).

The readings couple the cosines with the sines, and make P depend on the data. So ``gains`` cannot serve here.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.density.radial_integrals import cumulants, log_normaliser
from pymc_torus._kernels.runtime.jit import inlined, kernel
from pymc_torus._kernels.runtime.lanes import WIDTH, aligned_zeros, load, padded, store
from pymc_torus._kernels.runtime.padded import add_times, assign, times_matrix
from pymc_torus._kernels.serial.dynamics import (
    AFRESH,
    MOVE_TRANSPOSED,
    NOISE,
    SHOCK,
    Dynamics,
    load_dynamics,
    predict_covariance,
)

ACROSS, ALONG = 0, 1
MEAN, VARIANCE, ERROR, WEIGHT = range(4)  # of a reading: μ, s, e and g
TAU, NU = 0, 1
_LOG_TWO_PI = math.log(2.0 * math.pi)


class Propagation(NamedTuple):
    """The state's 2d numbers are the cosines and then the sines. Matrices are padded."""

    power: np.ndarray  # (rows,) of the gap before each row
    powers: np.ndarray  # (powers, 3, 2d, 2d) A, A' and Q, with the cosines' and the sines' on the diagonal
    sites: np.ndarray  # (rows, d, 2) τ and ν
    readings: np.ndarray  # (rows, d, 2, 4)
    cross_cov: np.ndarray  # (rows, d, 2, 2d) M, the state's covariance with each reading
    mean: np.ndarray  # (rows, 2d) of the state, given the rows so far
    cov: np.ndarray  # (rows, 2d, 2d)
    scratch: np.ndarray  # (2d, 2d)


def new_propagation(power: np.ndarray, d: int) -> Propagation:
    n, square = len(power), (2 * d, padded(2 * d))
    return Propagation(
        power=power,
        powers=np.zeros((power.max(initial=AFRESH) + 1, SHOCK + 1, *square)),
        sites=np.zeros((n, d, 2)),
        readings=np.zeros((n, d, 2, 4)),
        cross_cov=np.zeros((n, d, 2, square[1])),
        mean=np.zeros((n, square[1])),
        cov=aligned_zeros(n, *square),
        scratch=aligned_zeros(*square),
    )


@inlined
def loading(direction: np.ndarray, j: int, i: int, reading: int) -> tuple[float, float]:
    """The two entries of a reading's h that are not 0."""
    cos, sin = direction[0, j, i], direction[1, j, i]
    return (cos, sin) if reading == ALONG else (-sin, cos)


@inlined
def fit_site(mean: float, variance: float) -> tuple[float, float]:
    """τ and ν, such that a normal cavity times the site has the mean and variance of it times r 1(r > 0)."""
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
def _predict(fit: Propagation, i: int, size: int) -> None:
    """m ← A m and P ← A P A' + Q, across the gap before row ``i``."""
    if i == 0 or fit.power[i] == AFRESH:
        assign(fit.powers[AFRESH, SHOCK], fit.cov[i], size)
        for m in range(size):
            fit.mean[i, m] = 0.0
    else:
        power = fit.powers[fit.power[i]]
        predict_covariance(power, fit.cov[i - 1], fit.cov[i], fit.scratch, size)
        times_matrix(fit.mean[i - 1], power[MOVE_TRANSPOSED], fit.mean[i], size)


@inlined
def _forwards(
    dynamics: Dynamics, fit: Propagation, direction: np.ndarray, centre: np.ndarray, first_pass: bool, d: int
) -> float:
    """Filter the rows, keeping what the backward pass needs. Return Σ log Z."""
    total = 0.0
    for i in range(fit.power.size):
        _predict(fit, i, 2 * d)
        state, cov = fit.mean[i], fit.cov[i]
        for j in range(d):
            for reading in range(2 if direction[0, j, i] or direction[1, j, i] else 0):
                on_cos, on_sin = loading(direction, j, i, reading)
                cross_cov = fit.cross_cov[i, j, reading]
                for at in range(0, 2 * d, WIDTH):
                    store(cross_cov, (at,), on_cos * load(cov, (j, at)) + on_sin * load(cov, (d + j, at)))
                mean = on_cos * (state[j] + centre[0, j, i]) + on_sin * (state[d + j] + centre[1, j, i])
                variance = on_cos * cross_cov[j] + on_sin * cross_cov[d + j] + dynamics.law[NOISE, j, j]
                if reading == ACROSS:
                    weight = 1.0 / variance
                    error = -mean * weight
                    total += 0.5 * (mean * error - math.log(variance) - _LOG_TWO_PI)
                else:
                    if first_pass:
                        fit.sites[i, j, TAU], fit.sites[i, j, NU] = fit_site(mean, variance)
                    tau, nu = fit.sites[i, j, TAU], fit.sites[i, j, NU]
                    weight = tau / (1.0 + tau * variance)
                    error = (nu - tau * mean) / (1.0 + tau * variance)
                    total += log_true_factor(mean, variance) if first_pass else log_site_factor(mean, variance, tau, nu)
                kept = fit.readings[i, j, reading]
                kept[MEAN], kept[VARIANCE], kept[ERROR], kept[WEIGHT] = mean, variance, error, weight
                add_times(error, cross_cov, state)
                for m in range(2 * d):
                    add_times(-weight * cross_cov[m], cross_cov, cov[m])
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
    d = direction.shape[1]
    for k, which, part, j, m in np.ndindex(len(fit.powers), SHOCK + 1, 2, d, d):
        fit.powers[k, which, part * d + j, part * d + m] = dynamics.powers[k, which, part, j, m]
    total = _forwards(dynamics, fit, direction, centre, first_pass, d)
    return total if math.isfinite(total) else -np.inf
