"""The radial integral ∫ ∏ r_j exp(−r'Ar/2 + b'r) dr over r > 0, by expectation propagation (EP).

Each factor r_j 1(r_j > 0) is replaced by a Gaussian site exp(−τ_j r_j²/2 + ν_j r_j) that gives r_j the same
mean and variance. EP alone runs low, by up to 0.05 nats at d = 12. Adding the first term of the Hermite
expansion of its error, Σ_{j<m} γ_j γ_m ϱ_jm³ / 6 with γ the skewnesses and ϱ the correlations of the radii,
removes most of that.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.density.radial_integrals import cumulants, log_normaliser
from pymc_torus._kernels.runtime.jit import allocating, inlined, inner
from pymc_torus._kernels.runtime.lanes import WIDTH, in_lane, load, store
from pymc_torus._kernels.runtime.linalg import sandwich
from pymc_torus._kernels.runtime.padded import RESCALE_AT

# The integral is stationary in the sites, so a last change of 1e-4 standard deviations is far below its error.
TOLERANCE = 1e-4
_MAX_PASSES = 50


class Fit(NamedTuple):
    """EP's normal approximation to the radii, and what it knows of each site. Rows are padded to whole lanes."""

    mean: np.ndarray
    cov: np.ndarray
    site_precision: np.ndarray  # τ
    site_shift: np.ndarray  # ν
    cavity_scale: np.ndarray  # the root of r_j's precision without its site
    cavity_mean: np.ndarray  # its mean without the site, in standard deviations
    skew: np.ndarray
    column: np.ndarray  # scratch


@allocating
def new_fit(d: int) -> Fit:
    width = d + -d % WIDTH
    v = np.zeros((7, width))
    return Fit(v[0], np.zeros((d, width)), v[1], v[2], v[3], v[4], v[5], v[6])


@inner
def _cavity(fit: Fit, j: int) -> tuple[float, float]:
    precision = 1.0 / fit.cov[j, j]
    scale = math.sqrt(precision - fit.site_precision[j])
    return scale, (fit.mean[j] * precision - fit.site_shift[j]) / scale


@inlined
def _pivot(fit: Fit, k: int, j: int, own: float, change: float) -> None:
    """With w the regression on radius ``j``, left in ``column``: add ``change`` · ww' to cov, and set row j to own · w.

    The row is set outright, since in a far tail the sum cancels.
    """
    cov, column, inverse = fit.cov, fit.column, 1.0 / fit.cov[j, j]
    for p in range(0, k, WIDTH):
        store(column, (p,), load(cov, (j, p)) * inverse)
    for p in range(0, k, WIDTH):
        weights = load(column, (p,))
        for m in range(k):
            store(cov, (m, p), in_lane(j - p, own * column[m], load(cov, (m, p)) + change * column[m] * weights))
        store(cov, (j, p), own * weights)


@inner
def _load_inverse(quadratic: np.ndarray, k: int, fit: Fit) -> float:
    """Fill cov by sweeping out each radius in turn. Return its log determinant; NaN if it is not positive definite."""
    cov, log_det, product = fit.cov, 0.0, 1.0
    for j in range(k):
        for p in range(0, k, WIDTH):
            store(cov, (j, p), 0.0)
        for m in range(k):
            cov[j, m] = -quadratic[j, m]
    for j in range(k):
        pivot = -cov[j, j]
        if not pivot > 0.0:
            return np.nan
        product *= pivot
        if not 1.0 / RESCALE_AT < product < RESCALE_AT:
            log_det, product = log_det - math.log(product), 1.0
        _pivot(fit, k, j, -1.0, pivot)
        cov[j, j] = 1.0 / pivot
    return log_det - math.log(product)


@inner
def propagate(quadratic: np.ndarray, linear: np.ndarray, k: int, fit: Fit, tolerance: float) -> float:
    """Fit the sites. Return the log determinant of the fitted covariance."""
    mean, cov, log_det = fit.mean, fit.cov, _load_inverse(quadratic, k, fit)
    for j in range(k):
        fit.site_precision[j] = fit.site_shift[j] = 0.0
    for p in range(0, k, WIDTH):
        store(mean, (p,), 0.0)
        for m in range(k):
            store(mean, (p,), load(mean, (p,)) + linear[m] * load(cov, (m, p)))

    for _ in range(_MAX_PASSES):
        change, shrinkage = 0.0, 1.0
        for j in range(k):
            scale, t = _cavity(fit, j)
            centre, spread, _, _ = cumulants(t)
            fit.site_precision[j] = scale**2 * (1.0 / spread - 1.0)
            fit.site_shift[j] = scale * (centre / spread - t)
            variance, old = spread / scale**2, cov[j, j]
            shift = centre / scale - mean[j]
            change = max(change, shift**2 / variance + (1.0 - variance / old) ** 2)
            shrinkage *= variance / old
            if shrinkage < 1.0 / RESCALE_AT:
                log_det, shrinkage = log_det + math.log(shrinkage), 1.0
            _pivot(fit, k, j, variance, variance - old)
            for p in range(0, k, WIDTH):
                store(mean, (p,), in_lane(j - p, centre / scale, load(mean, (p,)) + shift * load(fit.column, (p,))))
        log_det += math.log(shrinkage)
        if not change > tolerance**2:
            break
    return log_det


@inner
def log_integral(quadratic: np.ndarray, linear: np.ndarray, k: int, fit: Fit, tolerance: float) -> float:
    total = 0.5 * propagate(quadratic, linear, k, fit, tolerance)
    for j in range(k):
        scale, t = _cavity(fit, j)
        _, spread, third, _ = cumulants(t)
        fit.cavity_scale[j], fit.cavity_mean[j], fit.skew[j] = scale, t, third / (spread * math.sqrt(spread))
        sd = math.sqrt(fit.cov[j, j])
        total += log_normaliser(t) - math.log(scale**2 * sd)
        total += 0.5 * fit.mean[j] * (linear[j] + fit.site_shift[j] - fit.mean[j] / fit.cov[j, j])
        fit.column[j] = fit.skew[j] / sd**3
        for m in range(j):
            total += fit.column[j] * fit.column[m] * fit.cov[j, m] ** 3 / 6.0
    return total


@inner
def moments(fit: Fit, k: int, first: np.ndarray, second: np.ndarray, scratch: np.ndarray) -> None:
    """E r and E rr', as the derivatives of ``log_integral`` in b and in −A/2. ``scratch`` is (d + 4, d).

    The skewness term is not stationary in the sites, so it is differentiated through EP's fixed point:
    its sensitivities to the cavities solve a linear system, by passes like EP's own.
    """
    mean, cov = fit.mean, fit.cov
    by_mean, by_precision, by_shift, inverse_sd = scratch[-1], scratch[-2], scratch[-3], scratch[-4]
    for j in range(k):
        inverse_sd[j] = 1.0 / math.sqrt(cov[j, j])
        by_precision[j] = by_shift[j] = 0.0

    # The direct derivatives: in the cavity means, through γ, and in the covariance, through ϱ.
    for j in range(k):
        by_skew = 0.0
        for m in range(k):
            if m != j:
                rho = cov[j, m] * inverse_sd[j] * inverse_sd[m]
                by_skew += fit.skew[m] * rho**3 / 6.0
                second[j, m] = fit.skew[j] * fit.skew[m] * rho**2 * inverse_sd[j] * inverse_sd[m] / 4.0
        second[j, j] = -1.5 * fit.skew[j] * by_skew / cov[j, j]
        _, spread, third, fourth = cumulants(fit.cavity_mean[j])
        by_mean[j] = by_skew * (fourth - 1.5 * third**2 / spread) / (spread * math.sqrt(spread))
        first[j] = third / spread**2
    sandwich(cov, second, scratch, k)

    for _ in range(_MAX_PASSES):
        change = 0.0
        for j in range(k):
            by_tau, by_nu = -second[j, j], 0.0
            for m in range(k):
                if m != j:
                    w = cov[m, j] / cov[m, m]
                    by_tau += w * (by_precision[m] * w - by_shift[m] * (mean[j] - w * mean[m]))
                    by_nu += w * by_shift[m]
            scale, t = fit.cavity_scale[j], fit.cavity_mean[j]
            by_t = by_mean[j] - first[j] * scale**2 * (by_tau + by_nu * mean[j])
            by_precision[j] = (by_tau * fit.site_precision[j] + 0.5 * (by_nu * fit.site_shift[j] - by_t * t)) / scale**2
            change = max(change, abs(by_t - by_shift[j] * scale))
            by_shift[j] = by_t / scale
        if not change > 1e-2 * TOLERANCE:
            break

    for j in range(k):
        first[j] = 0.0
        for m in range(k):
            first[j] += by_shift[m] * cov[m, j] / cov[m, m]
    for m in range(k):
        by_precision[m] = (by_precision[m] + by_shift[m] * mean[m]) / cov[m, m] ** 2
    for j in range(k):
        for p in range(j + 1):
            total = second[j, p]
            for m in range(k):
                total -= by_precision[m] * cov[j, m] * cov[p, m]
            total = 2.0 * total + cov[j, p] + mean[j] * (mean[p] + first[p]) + first[j] * mean[p]
            second[j, p] = second[p, j] = total
    for j in range(k):
        first[j] += mean[j]
