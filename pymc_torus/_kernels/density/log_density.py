"""Log densities of rows of angles, with or without their radii, and their gradients.

One gradient formula serves both, since ∇ log f(θ) = E[∇ log f(θ, r) | θ] and the joint's gradient depends on
the radii through r and rr' alone.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.density.bivariate import log_integral_2d
from pymc_torus._kernels.density.propagation import TOLERANCE, Fit, log_integral, moments, new_fit
from pymc_torus._kernels.density.radial_integrals import cumulants, log_normaliser
from pymc_torus._kernels.density.row import Rows, RowWork, load_row, new_row
from pymc_torus._kernels.runtime.jit import allocating, inner
from pymc_torus._kernels.runtime.padded import sandwich


class Density(NamedTuple):
    """Each row's log density and its derivatives. The derivatives have no rows unless they were asked for."""

    logp: np.ndarray
    by_angles: np.ndarray
    by_cos_mean: np.ndarray
    by_sin_mean: np.ndarray
    by_corr: np.ndarray
    by_radii: np.ndarray


@inner
def _log_integral_1d(row: RowWork, first: np.ndarray, second: np.ndarray) -> float:
    """The log radial integral for one angle, H_1(b/√a)/a. E r and E r² go to ``first`` and ``second``."""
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
def _pull_back(
    row: RowWork, k: int, corr: np.ndarray, first: np.ndarray, second: np.ndarray, fit: Fit, out: Density, i: int
) -> None:
    """Fill the derivatives of row ``i``, from E r and E rr'.

    The cosines and the sines each give log N(r ∘ u; m, P⁻¹). With y = r ∘ u − m, its expected derivatives are P E y in
    m, −E[r ∘ P y] in the direction u, and (P E[yy'] P − P)/2 in the covariance.
    """
    scatter = fit.by_cov
    for part in range(2):
        direction, mean, precision = row.direction[part], row.mean[part], row.precision[part]
        by_mean = out.by_sin_mean[i] if part else out.by_cos_mean[i]
        for j in range(k):
            pull = by_direction = 0.0
            for m in range(k):
                residual = first[m] * direction[m] - mean[m]
                times_radius = second[j, m] * direction[m] - first[j] * mean[m]
                pull += precision[j, m] * residual
                by_direction -= precision[j, m] * times_radius
                scatter[j, m] = direction[j] * times_radius - mean[j] * residual
            by_mean[row.seen[j]] = pull
            out.by_angles[i, row.seen[j]] += by_direction * (row.direction[0, j] if part else -row.direction[1, j])
        sandwich(precision, scatter, fit.scratch, k)
        for j in range(k):
            for m in range(k):
                sign = 1.0 if part else np.sign(corr[row.seen[j], row.seen[m]])
                out.by_corr[i, row.seen[j], row.seen[m]] += 0.5 * sign * (scatter[j, m] - precision[j, m])


def log_density(rows: Rows, radii: np.ndarray, gradient: bool) -> Density:
    """The joint density with ``radii``, or the marginal if ``radii`` has no rows. −inf where R is invalid."""
    n, d = rows.angles.shape
    cells = (n if gradient else 0, d)
    by_cell = {name: np.zeros(cells) for name in ("by_angles", "by_cos_mean", "by_sin_mean", "by_radii")}
    out = Density(np.empty(n), by_corr=np.zeros((*cells, d)), **by_cell)
    _fill(rows, radii, gradient, out)
    return out


@allocating
def _fill(rows: Rows, radii: np.ndarray, gradient: bool, out: Density) -> None:
    n, d = rows.angles.shape
    row, fit = new_row(d), new_fit(d)
    first, second, unwanted = np.zeros(d), np.zeros((d, d)), np.zeros(d)
    for i in range(n):
        k, logp = load_row(row, rows, i)
        if math.isfinite(logp):
            if len(radii):
                logp += _log_integrand(row, k, radii[i], first, second, out.by_radii[i] if gradient else unwanted)
            elif k == 1:
                logp += _log_integral_1d(row, first, second)
            elif k == 2:
                logp += log_integral_2d(row.quadratic, row.linear, fit, first, second)
            elif k > 2:
                logp += log_integral(row.quadratic, row.linear, k, fit, TOLERANCE)
                if gradient:
                    moments(fit, k, first, second)
        out.logp[i] = logp if math.isfinite(logp) else -np.inf
        if gradient and math.isfinite(logp):
            _pull_back(row, k, rows.corr[rows.which[i]], first, second, fit, out, i)
