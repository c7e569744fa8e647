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
from pymc_torus._kernels.density.row import Rows, RowWork, load_row, new_row
from pymc_torus._kernels.runtime.jit import allocating, inner
from pymc_torus._kernels.runtime.linalg import sandwich


class Density(NamedTuple):
    """Each row's log density and its derivatives. The derivatives have no rows unless they were asked for."""

    logp: np.ndarray
    by_angles: np.ndarray
    by_cos_mean: np.ndarray
    by_sin_mean: np.ndarray
    by_corr: np.ndarray
    by_radii: np.ndarray


class _Work(NamedTuple):
    """One row's derivatives. Axes of length 2 run over the cosines and the sines."""

    by_direction: np.ndarray  # (2, d)
    by_mean: np.ndarray  # (2, d)
    by_cov: np.ndarray  # (2, d, d)
    scratch: np.ndarray  # (d + 4, d), which carries nothing from one function to another


@inner
def _log_integral_1d(row: RowWork, first: np.ndarray, second: np.ndarray) -> float:
    precision = row.quadratic[0, 0]
    t = row.linear[0] / math.sqrt(precision)
    mean, variance, _, _ = cumulants(t)
    first[0], second[0, 0] = mean / math.sqrt(precision), (variance + mean**2) / precision
    return log_normaliser(t) - math.log(precision)


@inner
def _log_integrand(
    row: RowWork, k: int, radii: np.ndarray, first: np.ndarray, second: np.ndarray, by_radii: np.ndarray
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
def _pull_back_normal(
    k: int,
    direction: np.ndarray,
    mean: np.ndarray,
    precision: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    by_direction: np.ndarray,
    by_mean: np.ndarray,
    by_cov: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """The derivatives of log N(r ∘ direction; mean, cov), from E r and E rr'. That in cov is doubled."""
    for j in range(k):
        by_direction[j] = by_mean[j] = 0.0
        for m in range(k):
            residual = first[m] * direction[m] - mean[m]
            weighted_residual = second[j, m] * direction[m] - first[j] * mean[m]
            by_mean[j] += precision[j, m] * residual
            by_direction[j] -= precision[j, m] * weighted_residual
            by_cov[j, m] = direction[j] * weighted_residual - mean[j] * residual
    sandwich(precision, by_cov, scratch, k)
    for j in range(k):
        for m in range(k):
            by_cov[j, m] -= precision[j, m]


@inner
def _pull_back(
    row: RowWork, k: int, corr: np.ndarray, first: np.ndarray, second: np.ndarray, work: _Work, out: Density, i: int
) -> None:
    by_direction, by_mean, by_cov, scratch = work
    for part in range(2):
        direction = row.sin if part else row.cos
        mean = row.sin_mean if part else row.cos_mean
        precision = row.sin_precision if part else row.cos_precision
        _pull_back_normal(
            k, direction, mean, precision, first, second, by_direction[part], by_mean[part], by_cov[part], scratch
        )
    for j in range(k):
        column = row.seen[j]
        out.by_angles[i, column] = row.cos[j] * by_direction[1, j] - row.sin[j] * by_direction[0, j]
        out.by_cos_mean[i, column], out.by_sin_mean[i, column] = by_mean[0, j], by_mean[1, j]
        for m in range(k):
            sign = np.sign(corr[column, row.seen[m]])
            out.by_corr[i, column, row.seen[m]] = 0.5 * (sign * by_cov[0, j, m] + by_cov[1, j, m])


def log_density(rows: Rows, radii: np.ndarray, gradient: bool) -> Density:
    """The joint density with ``radii``, or the marginal if ``radii`` has no rows. −inf where R is invalid."""
    n, d = rows.angles.shape
    cells = (n if gradient else 0, d)
    out = Density(np.empty(n), *map(np.zeros, [cells, cells, cells, (*cells, d), cells]))
    _fill(rows, radii, gradient, out)
    return out


@allocating
def _fill(rows: Rows, radii: np.ndarray, gradient: bool, out: Density) -> None:
    n, d = rows.angles.shape
    row, fit = new_row(d), new_fit(d)
    first, second, scratch = np.zeros(d), np.zeros((d, d)), np.zeros((d + 4, d))
    work = _Work(np.zeros((2, d)), np.zeros((2, d)), np.zeros((2, d, d)), scratch)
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
            _pull_back(row, k, rows.corr[rows.which[i]], first, second, work, out, i)
