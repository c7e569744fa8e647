"""EP's backward pass, and with it the log density of a series of angles and its gradient."""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.jit import allocating, inner
from pymc_torus._kernels.serial.dynamics import AFRESH, BY_MOVE, BY_SHOCK, MOVE, NOISE, Dynamics, pull_back_dynamics
from pymc_torus._kernels.serial.propagation import (
    ACROSS,
    ALONG,
    ERROR,
    MEAN,
    VARIANCE,
    WEIGHT,
    Propagation,
    filter_sites,
    fit_site,
    loading,
    log_site_factor,
    log_true_factor,
)

# All sites are refitted at once, and neighbours share their news. Part steps keep them from overshooting together.
_DAMPING = 0.7
_TOLERANCE = 1e-6  # for the largest change in a radius's mean, in its standard deviations
_MAX_PASSES = 200


class _Later(NamedTuple):
    """The gradient and the negative Hessian of the later readings' log density, in the state's mean."""

    slope: np.ndarray
    information: np.ndarray
    on_leverage: np.ndarray  # information · the leverage of the reading in hand
    scratch: np.ndarray


@inner
def _undo_reading(
    later: _Later, leverage: np.ndarray, kept: np.ndarray, on_cos: float, on_sin: float, j: int
) -> tuple[float, float, float, float]:
    """Take one reading into ``later``.

    Returns its posterior mean and variance, and the first and second derivatives of the log density in its prediction.
    """
    slope, information, on_leverage, _ = later
    size, weight = slope.size, kept[WEIGHT]
    shift = narrowing = 0.0
    for m in range(size):
        on_leverage[m] = 0.0
        for p in range(size):
            on_leverage[m] += information[m, p] * leverage[p]
        shift += leverage[m] * slope[m]
        narrowing += leverage[m] * on_leverage[m]
    left = 1.0 - kept[VARIANCE] * weight
    first = kept[ERROR] - weight * shift
    second = weight + weight**2 * narrowing
    for own, share in ((j, on_cos), (j + size // 2, on_sin)):
        slope[own] += share * first
        for m in range(size):
            information[own, m] -= share * weight * on_leverage[m]
            information[m, own] -= share * weight * on_leverage[m]
        information[own, j] += share * second * on_cos
        information[own, j + size // 2] += share * second * on_sin
    mean = kept[MEAN] + kept[VARIANCE] * kept[ERROR] + left * shift
    return mean, left * (kept[VARIANCE] - left * narrowing), first, -second


@inner
def _undo_gap(later: _Later, dynamics: Dynamics, fit: Propagation, i: int) -> None:
    """Add to the derivatives in the gap before row ``i``, and carry ``later`` back across it."""
    slope, information, moved, scratch = later
    size, d = slope.size, slope.size // 2
    power = dynamics.powers[fit.power[i] if i else AFRESH]
    for column in range(size):
        part, m = divmod(column, d)
        moved[column] = 0.0
        for p in range(d):
            moved[column] += slope[part * d + p] * power[MOVE, part, p, m]
        for row in range(size):
            scratch[row, column] = 0.0
            for p in range(d):
                scratch[row, column] += information[row, part * d + p] * power[MOVE, part, p, m]
    for row in range(size):
        part, j = divmod(row, d)
        for m in range(d):
            column = part * d + m
            power[BY_SHOCK, part, j, m] += 0.5 * (slope[row] * slope[column] - information[row, column])
            power[BY_MOVE, part, j, m] += slope[row] * fit.mean[i - 1, column]
            for p in range(size):
                power[BY_MOVE, part, j, m] += (slope[row] * moved[p] - scratch[row, p]) * fit.cov[i - 1, p, column]
    for row in range(size):
        part, j = divmod(row, d)
        slope[row] = moved[row]
        for column in range(row + 1):
            total = 0.0
            for p in range(d):
                total += power[MOVE, part, p, j] * scratch[part * d + p, column]
            information[row, column] = information[column, row] = total


@inner
def _refit(site: np.ndarray, mean: float, variance: float) -> tuple[float, float]:
    """Move a site toward its fit, given its radius's posterior. Return its term of the log density, and its change."""
    cavity_variance = 1.0 / (1.0 / variance - site[0])
    cavity_mean = cavity_variance * (mean / variance - site[1])
    term = log_true_factor(cavity_mean, cavity_variance) - log_site_factor(
        cavity_mean, cavity_variance, site[0], site[1]
    )
    tau, nu = fit_site(cavity_mean, cavity_variance)
    change = abs(nu - site[1] - mean * (tau - site[0])) * math.sqrt(variance) + abs(tau - site[0]) * variance
    site[0] += _DAMPING * (tau - site[0])
    site[1] += _DAMPING * (nu - site[1])
    return term, change


@inner
def _backwards(
    later: _Later,
    dynamics: Dynamics,
    fit: Propagation,
    direction: np.ndarray,
    by_angle: np.ndarray,
    by_centre: np.ndarray,
) -> tuple[float, float]:
    """Refit the sites and fill the derivatives. Return the sites' part of the log density, and their largest change."""
    d = direction.shape[1]
    total = largest = 0.0
    for i in range(fit.power.size - 1, -1, -1):
        for j in range(d - 1, -1, -1):
            if not (direction[0, j, i] or direction[1, j, i]):
                continue
            leverage, kept = fit.leverage[i, j], fit.readings[i, j]
            cos, sin = loading(direction, j, i, ALONG)
            radius, variance, along, bend_along = _undo_reading(later, leverage[ALONG], kept[ALONG], cos, sin, j)
            # The radius's covariance with the pull across it: how its mean answers a shift of that reading.
            direct = cos * leverage[ACROSS, j] + sin * leverage[ACROSS, d + j]
            answer = direct
            for m in range(2 * d):
                answer -= later.on_leverage[m] * (
                    leverage[ACROSS, m] - leverage[ALONG, m] * kept[ALONG, WEIGHT] * direct
                )
            answer *= -kept[ACROSS, WEIGHT] * (1.0 - kept[ALONG, VARIANCE] * kept[ALONG, WEIGHT])
            _, _, across, bend_across = _undo_reading(later, leverage[ACROSS], kept[ACROSS], -sin, cos, j)

            by_angle[j, i] = -across * radius - answer
            by_centre[0, j, i] = along * cos - across * sin
            by_centre[1, j, i] = along * sin + across * cos
            dynamics.by_law[NOISE, j, j] += 0.5 * (along**2 + across**2 + bend_along + bend_across)
            term, change = _refit(fit.sites[i, j], radius, variance)
            total += term
            largest = max(largest, change)
        _undo_gap(later, dynamics, fit, i)
    return total, largest


@allocating
def log_marginal(
    dynamics: Dynamics,
    fit: Propagation,
    direction: np.ndarray,
    centre: np.ndarray,
    by_angle: np.ndarray,
    by_centre: np.ndarray,
) -> float:
    """The log density of the latent angles, or −inf. Fills its derivatives in them, in ``centre`` and in the law."""
    size = 2 * direction.shape[1]
    later = _Later(np.zeros(size), np.zeros((size, size)), np.zeros(size), np.zeros((size, size)))
    logp = -np.inf
    for done in range(_MAX_PASSES):
        logp = filter_sites(dynamics, fit, direction, centre, done == 0)
        if not math.isfinite(logp):
            return -np.inf
        sites, change = _backwards(later, dynamics, fit, direction, by_angle, by_centre)  # this leaves ``later`` at 0
        logp += sites
        if done and change < _TOLERANCE:
            break
    pull_back_dynamics(dynamics)
    return logp
