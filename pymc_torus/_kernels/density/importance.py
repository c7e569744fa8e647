"""Unbiased estimates of each row's marginal density, for moves that redraw the radii.

Radii are proposed one after another from EP's normal approximation, with the true factor r_j 1(r_j > 0)
restored for the radius being drawn. The weights typically vary by 2 to 10 percent.
"""

import math

import numpy as np

from pymc_torus._kernels.density.conditional import link_mean
from pymc_torus._kernels.density.propagation import Fit, log_integral, new_fit, propagate
from pymc_torus._kernels.density.radial_integrals import draw, log_normaliser
from pymc_torus._kernels.density.row import Rows, RowWork, load_row, new_row
from pymc_torus._kernels.runtime.jit import allocating, inner
from pymc_torus._kernels.runtime.linalg import cholesky, solve_lower
from pymc_torus._kernels.runtime.random import uniform

_ROUGH = 0.3  # EP's tolerance, in standard deviations: usually two passes


@inner
def _weigh(stream: np.ndarray, row: RowWork, k: int, fit: Fit, radii: np.ndarray, fresh: bool) -> float:
    """The log of the joint density over the proposal's, at ``radii`` or at a fresh draw written there."""
    factor, centre = row.quadratic, row.linear
    total = 0.0
    for j in range(k - 1, -1, -1):
        mean = link_mean(factor, centre, radii, j, k)
        scale = math.sqrt(factor[j, j] ** 2 - fit.site_precision[j])
        t = (mean * factor[j, j] - fit.site_shift[j]) / scale
        if fresh:
            radii[j] = draw(stream, t) / scale
        total += log_normaliser(t) - 2.0 * math.log(scale) + 0.5 * (centre[j] ** 2 - mean**2)
    return total


def estimate_density(stream: np.ndarray, rows: Rows, radii: np.ndarray, particles: int, keep: bool) -> np.ndarray:
    """The log of each row's mean importance weight.

    With ``keep``, the first particle is the row's ``radii``. Without, all are fresh, and one chosen in
    proportion to its weight is written to ``radii``. The ratio of an estimate of the second kind to one of
    the first is the likelihood's part in an exact Metropolis ratio.
    """
    out = np.full(len(radii), -np.inf)
    _estimate(stream, rows, radii, particles, keep, out)
    return out


@allocating
def _estimate(stream: np.ndarray, rows: Rows, radii: np.ndarray, particles: int, keep: bool, out: np.ndarray) -> None:
    n, d = rows.angles.shape
    row, fit, particle = new_row(d), new_fit(d), np.zeros(d)
    for i in range(n):
        k, constant = load_row(row, rows, i)
        if not math.isfinite(constant):
            break
        propagate(row.quadratic, row.linear, k, fit, _ROUGH)
        for j in range(k):
            row.quadratic[j, j] += fit.site_precision[j]
            row.linear[j] += fit.site_shift[j]
            particle[j] = radii[i, row.seen[j]]
        if not cholesky(row.quadratic, k):
            break
        solve_lower(row.quadratic, row.linear, k)
        total = -np.inf
        for p in range(particles):
            log_weight = _weigh(stream, row, k, fit, particle, p > 0 or not keep)
            total = np.logaddexp(total, log_weight) if p else log_weight
            if not keep and (p == 0 or uniform(stream) < math.exp(log_weight - total)):
                for j in range(k):
                    radii[i, row.seen[j]] = particle[j]
        out[i] = constant + total - math.log(particles)


@allocating
def rough_total(rows: Rows) -> float:
    """The sum of the rows' log marginal densities from a rough fit: enough to rank modes."""
    d = rows.angles.shape[1]
    row, fit, total = new_row(d), new_fit(d), 0.0
    for i in range(len(rows.angles)):
        k, constant = load_row(row, rows, i)
        total += constant + log_integral(row.quadratic, row.linear, k, fit, _ROUGH)
    return total if math.isfinite(total) else -np.inf
