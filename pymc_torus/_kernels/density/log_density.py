"""Log densities of rows of angles, with or without their radii, and their gradients.

One gradient formula serves both, since ∇ log f(θ) = E[∇ log f(θ, r) | θ] and the joint's gradient depends on
the radii through r and rr' alone.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.density.bivariate import log_integral_2d
from pymc_torus._kernels.density.propagation import TOLERANCE, log_integral, moments, new_fit
from pymc_torus._kernels.density.radial_integrals import cumulants, log_normaliser
from pymc_torus._kernels.density.row import Row, Rows, load_row, new_row
from pymc_torus._kernels.runtime.jit import allocating, inner
from pymc_torus._kernels.runtime.linalg import sandwich


class Density(NamedTuple):
    """Each row's log density and its derivatives. The derivatives have no rows unless they were asked for."""

    logp: np.ndarray
    by_angles: np.ndarray
    by_kappa: np.ndarray
    by_corr: np.ndarray
    by_radii: np.ndarray


@inner
def _log_integral_1d(row: Row, first: np.ndarray, second: np.ndarray) -> float:
    precision = row.quadratic[0, 0]
    t = row.linear[0] / math.sqrt(precision)
    mean, variance, _, _ = cumulants(t)
    first[0], second[0, 0] = mean / math.sqrt(precision), (variance + mean**2) / precision
    return log_normaliser(t) - math.log(precision)


@inner
def _log_integrand(
    row: Row, k: int, radii: np.ndarray, first: np.ndarray, second: np.ndarray, by_radii: np.ndarray
) -> float:
    """The joint's terms in r. The radius of a missing cell is a placeholder with a Rayleigh density."""
    total = 0.0
    for j in range(radii.size):
        total += math.log(radii[j]) - 0.5 * radii[j] ** 2
        by_radii[j] = 1.0 / radii[j] - radii[j]
    for j in range(k):
        first[j] = radii[row.seen[j]]
    for j in range(k):
        push = -first[j]  # takes the Rayleigh term back
        for m in range(k):
            second[j, m] = first[j] * first[m]
            push += row.quadratic[j, m] * first[m]
        total += first[j] * (row.linear[j] - 0.5 * push)
        by_radii[row.seen[j]] += row.linear[j] - push
    return total


@inner
def _pull_back(
    row: Row,
    k: int,
    corr: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    scratch: np.ndarray,
    by_angles: np.ndarray,
    by_kappa: np.ndarray,
    by_corr: np.ndarray,
) -> None:
    c, s, kappa = row.cos, row.sin, row.kappa
    cos_scatter, sin_scatter = row.quadratic, second  # both are free by the time they are overwritten
    for j in range(k):
        by_cos, by_sin, by_mean = first[j] * row.pull[j], 0.0, -row.pull[j]
        for m in range(k):
            by_cos -= second[j, m] * row.cos_precision[j, m] * c[m]
            by_sin -= second[j, m] * row.sin_precision[j, m] * s[m]
            by_mean += row.cos_precision[j, m] * first[m] * c[m]
            cos_scatter[j, m] = (
                second[j, m] * c[j] * c[m] - first[j] * c[j] * kappa[m] - kappa[j] * (first[m] * c[m] - kappa[m])
            )
            sin_scatter[j, m] = second[j, m] * s[j] * s[m]
        by_angles[row.seen[j]], by_kappa[row.seen[j]] = c[j] * by_sin - s[j] * by_cos, by_mean
    sandwich(row.cos_precision, cos_scatter, scratch, k)
    sandwich(row.sin_precision, sin_scatter, scratch, k)
    for j in range(k):
        for m in range(k):
            sign = np.sign(corr[row.seen[j], row.seen[m]])
            by_corr[row.seen[j], row.seen[m]] = 0.5 * (
                sign * (cos_scatter[j, m] - row.cos_precision[j, m]) + sin_scatter[j, m] - row.sin_precision[j, m]
            )


def log_density(rows: Rows, radii: np.ndarray, gradient: bool) -> Density:
    """The joint density with ``radii``, or the marginal if ``radii`` has no rows. −inf where R is invalid."""
    (n, d), size = rows.angles.shape, len(rows.angles) if gradient else 0
    out = Density(np.empty(n), *(np.zeros(shape) for shape in [(size, d), (size, d), (size, d, d), (size, d)]))
    _fill(rows, radii, gradient, out)
    return out


@allocating
def _fill(rows: Rows, radii: np.ndarray, gradient: bool, out: Density) -> None:
    n, d = rows.angles.shape
    row, fit = new_row(d), new_fit(d)
    first, second, scratch = np.zeros(d), np.zeros((d, d)), np.zeros((d + 4, d))
    for i in range(n):
        k, logp = load_row(row, rows, i)
        if math.isfinite(logp):
            if len(radii):
                logp += _log_integrand(row, k, radii[i], first, second, out.by_radii[i] if gradient else scratch[0])
            elif k == 1:
                logp += _log_integral_1d(row, first, second)
            elif k == 2:
                logp += log_integral_2d(row.quadratic, row.linear, fit, first, second)
            elif k > 2:
                logp += log_integral(row.quadratic, row.linear, k, fit, TOLERANCE)
                if gradient:
                    moments(fit, k, first, second, scratch)
        out.logp[i] = logp if math.isfinite(logp) else -np.inf
        if gradient and math.isfinite(logp):
            corr = rows.corr[rows.which[i]]
            _pull_back(row, k, corr, first, second, scratch, out.by_angles[i], out.by_kappa[i], out.by_corr[i])
