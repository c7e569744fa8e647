"""EP's backward pass, and with it the log density of a series of angles and its gradient.

The symbols are those of ``propagation``. Let r and −N be the gradient and the Hessian of the later readings' log
density in the state's mean; both start at 0. Going back over a reading, with

    u = e − g M'r,   D = g + g² M'NM,

they become r + u h and N − g (h M'N + N M h') + D hh'. Going back over a gap, they become A'r and A'NA. Given all the
readings, z has the mean μ + s e + (1 − s g) M'r and the variance (1 − s g)(s − (1 − s g) M'NM). A radius's cavity is
that normal without its site, and EP's log density is

    Σ log Z over the readings + Σ (log E[radius · 1(radius > 0)] − log E[site]) over the cavities.

At EP's fixed point this is stationary in the sites. The second sum is stationary in the cavities, because each site
matches its factor's two moments. So the gradient is that of the first sum, a Gaussian integral, with the sites held.
With ∂X for the derivative in X, each reading adds u h to ∂centre and (u² − D)/2 to ∂W_jj. Each gap adds

    (rr' − N)/2 to ∂Q,   r m' + (rr' − N) A P to ∂A,

where m and P are the filter's before the gap, and r and N those after it. Only the diagonal blocks are parameters.

Turning an angle by δ moves its pair across by δ · radius. Mark the reading across with ⊥, and leave that along bare.
Given the radius, the derivative in that move is −u⊥, which is linear in the radius. So

    ∂angle = −u⊥ E[radius] − Cov(u⊥, radius),   Cov(u⊥, radius) = −g⊥ (1 − s g)(c − M'N (M⊥ − g c M)),

with c = h'M⊥, and N that of the readings after both. The covariance is the derivative of E[radius] in μ⊥.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.jit import allocating, inner
from pymc_torus._kernels.runtime.padded import dot, mirror, multiply, times_matrix
from pymc_torus._kernels.serial.dynamics import AFRESH, BY_MOVE, BY_SHOCK, MOVE, NOISE, Dynamics, pull_back_dynamics
from pymc_torus._kernels.serial.propagation import (
    ACROSS,
    ALONG,
    ERROR,
    MEAN,
    NU,
    TAU,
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


class Later(NamedTuple):
    """What the later readings say of the state's mean. All are padded with zeros."""

    slope: np.ndarray  # r
    information: np.ndarray  # N
    weighted: np.ndarray  # N M for the reading in hand, or A'r for the gap
    scratch: np.ndarray  # two matrices


@allocating
def new_later(fit: Propagation) -> Later:
    """For other kernels to call."""
    size, width = fit.scratch.shape
    return Later(np.zeros(width), np.zeros((size, width)), np.zeros(width), np.zeros((2, size, width)))


@inner
def undo_reading(
    later: Later, cross_cov: np.ndarray, kept: np.ndarray, on_cos: float, on_sin: float, j: int
) -> tuple[float, float, float, float]:
    """Take one reading into ``later``. Return its mean and variance given all the readings, and u and D."""
    slope, information, weighted, _ = later
    size, weight = len(information), kept[WEIGHT]
    times_matrix(cross_cov, information, weighted, size)
    shift, narrowing = dot(cross_cov, slope), dot(cross_cov, weighted)
    left = 1.0 - kept[VARIANCE] * weight
    first = kept[ERROR] - weight * shift
    second = weight + weight**2 * narrowing
    for own, share in ((j, on_cos), (j + size // 2, on_sin)):
        slope[own] += share * first
        for m in range(size):
            information[own, m] -= share * weight * weighted[m]
            information[m, own] -= share * weight * weighted[m]
        information[own, j] += share * second * on_cos
        information[own, j + size // 2] += share * second * on_sin
    mean = kept[MEAN] + kept[VARIANCE] * kept[ERROR] + left * shift
    return mean, left * (kept[VARIANCE] - left * narrowing), first, second


@inner
def _differentiate_gap(later: Later, dynamics: Dynamics, fit: Propagation, i: int) -> None:
    """Add to ∂A and ∂Q for the gap before row ``i``."""
    slope, information, _, scratch = later
    size, d, k = len(information), len(information) // 2, fit.power[i] if i else AFRESH
    power, move, left, product = dynamics.powers[k], fit.powers[k, MOVE], scratch[0], scratch[1]
    for row in range(size):
        for column in range(size):
            left[row, column] = slope[row] * slope[column] - information[row, column]
    multiply(move, fit.cov[i - 1], fit.scratch, size)
    multiply(left, fit.scratch, product, size)
    for part, j, m in np.ndindex(2, d, d):
        row, column = part * d + j, part * d + m
        power[BY_SHOCK, part, j, m] += 0.5 * left[row, column]
        power[BY_MOVE, part, j, m] += slope[row] * fit.mean[i - 1, column] + product[row, column]


@inner
def undo_gap(later: Later, fit: Propagation, i: int) -> None:
    """Take ``later`` back across the gap before row ``i``."""
    slope, information, moved, scratch = later
    size, move, product = len(information), fit.powers[fit.power[i] if i else AFRESH, MOVE], scratch[0]
    times_matrix(slope, move, moved, size)
    for row in range(size):
        slope[row] = moved[row]
    multiply(information, move, product, size)
    multiply(move.T, product, information, size)
    mirror(information, size)


@inner
def _refit(site: np.ndarray, mean: float, variance: float) -> tuple[float, float]:
    """Move a site toward its fit, given its radius's posterior. Return its term of the log density, and its change."""
    cavity_variance = 1.0 / (1.0 / variance - site[TAU])
    cavity_mean = cavity_variance * (mean / variance - site[NU])
    term = log_true_factor(cavity_mean, cavity_variance) - log_site_factor(
        cavity_mean, cavity_variance, site[TAU], site[NU]
    )
    tau, nu = fit_site(cavity_mean, cavity_variance)
    change = abs(nu - site[NU] - mean * (tau - site[TAU])) * math.sqrt(variance) + abs(tau - site[TAU]) * variance
    site[TAU] += _DAMPING * (tau - site[TAU])
    site[NU] += _DAMPING * (nu - site[NU])
    return term, change


@inner
def _backwards(
    later: Later,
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
            cross_cov, kept = fit.cross_cov[i, j], fit.readings[i, j]
            cos, sin = loading(direction, j, i, ALONG)
            radius, variance, along, bend_along = undo_reading(later, cross_cov[ALONG], kept[ALONG], cos, sin, j)
            direct = cos * cross_cov[ACROSS, j] + sin * cross_cov[ACROSS, d + j]  # c
            through_later = dot(later.weighted, cross_cov[ACROSS])
            through_later -= kept[ALONG, WEIGHT] * direct * dot(later.weighted, cross_cov[ALONG])
            covariance = (
                -kept[ACROSS, WEIGHT] * (1.0 - kept[ALONG, VARIANCE] * kept[ALONG, WEIGHT]) * (direct - through_later)
            )
            _, _, across, bend_across = undo_reading(later, cross_cov[ACROSS], kept[ACROSS], -sin, cos, j)

            by_angle[j, i] = -across * radius - covariance
            by_centre[0, j, i] = along * cos - across * sin
            by_centre[1, j, i] = along * sin + across * cos
            dynamics.by_law[NOISE, j, j] += 0.5 * (along**2 + across**2 - bend_along - bend_across)
            term, change = _refit(fit.sites[i, j], radius, variance)
            total += term
            largest = max(largest, change)
        _differentiate_gap(later, dynamics, fit, i)
        undo_gap(later, fit, i)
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
    later, logp = new_later(fit), -np.inf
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
