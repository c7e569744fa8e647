"""Exact draws given a row's observed angles: its radii, and its missing angles.

The radii are drawn by rejection. With A = LL' the normal part of their density factorises into a chain, and
each radius is proposed from its link of the chain, exponentially tilted, times r_j 1(r_j > 0). The log weight
is then concave in r. The tilts are chosen to put its maximum at EP's mean, which gives the bound.
"""

import math

import numpy as np

from pymc_torus._kernels.density.propagation import Fit, new_fit, propagate
from pymc_torus._kernels.density.radial_integrals import cumulants, draw, log_normaliser
from pymc_torus._kernels.density.row import Rows, RowWork, load_row, new_row
from pymc_torus._kernels.runtime.jit import allocating, inner
from pymc_torus._kernels.runtime.linalg import cholesky, solve_lower
from pymc_torus._kernels.runtime.random import normal, uniform

_MAX_ATTEMPTS = 1_000_000


@inner
def link_mean(factor: np.ndarray, centre: np.ndarray, radii: np.ndarray, j: int, k: int) -> float:
    """The mean of L_jj r_j given the later radii."""
    mean = centre[j]
    for m in range(j + 1, k):
        mean -= factor[m, j] * radii[m]
    return mean


@inner
def _log_weight(mean: float, tilt: float, x: float) -> float:
    """A link's log density over its proposal's, at x = L_jj r_j and up to a constant."""
    return log_normaliser(mean + tilt) - 0.5 * mean**2 - tilt * x


@inner
def _draw_row(stream: np.ndarray, row: RowWork, k: int, fit: Fit, radii: np.ndarray) -> None:
    """Draw a loaded row's ``radii``. This overwrites its A with L, and its b with L⁻¹b."""
    propagate(row.quadratic, row.linear, k, fit, 0.01)
    factor, centre, tilt, slope = row.quadratic, row.linear, fit.site_shift, fit.column
    cholesky(factor, k)
    solve_lower(factor, centre, k)
    bound = 0.0
    for j in range(k):
        tilt[j] = 0.0
        for m in range(j):
            tilt[j] -= factor[j, m] * slope[m] / factor[j, j]
        mean = link_mean(factor, centre, fit.mean, j, k)
        slope[j] = cumulants(mean + tilt[j])[0] - mean
        bound += _log_weight(mean, tilt[j], factor[j, j] * fit.mean[j])
    for _ in range(_MAX_ATTEMPTS if math.isfinite(bound) else 0):
        log_weight = 0.0
        for j in range(k - 1, -1, -1):
            mean = link_mean(factor, centre, radii, j, k)
            x = draw(stream, mean + tilt[j])
            radii[j] = x / factor[j, j]
            log_weight += _log_weight(mean, tilt[j], x)
        if math.log(uniform(stream)) < log_weight - bound:
            return
    raise ValueError("No radii could be drawn: the correlation matrix is too close to singular.")


@inner
def _load_valid_row(row: RowWork, rows: Rows, i: int) -> int:
    """Return how many cells the row has."""
    k, constant = load_row(row, rows, i)
    if not math.isfinite(constant):
        raise ValueError("The parameters are not finite, or cov or its absolute value is not positive definite.")
    return k


def draw_radii(stream: np.ndarray, rows: Rows) -> np.ndarray:
    """Radii given the angles. A missing cell gets a Rayleigh placeholder."""
    out = np.empty(rows.angles.shape)
    _fill_radii(stream, rows, out)
    return out


@allocating
def _fill_radii(stream: np.ndarray, rows: Rows, out: np.ndarray) -> None:
    n, d = rows.angles.shape
    row, fit, drawn = new_row(d), new_fit(d), np.zeros(d)
    for i in range(n):
        k = _load_valid_row(row, rows, i)
        _draw_row(stream, row, k, fit, drawn)
        for j in range(d if k < d else 0):
            out[i, j] = math.sqrt(-2.0 * math.log(uniform(stream)))
        for j in range(k):
            out[i, row.seen[j]] = drawn[j]


@inner
def _krige(
    stream: np.ndarray,
    row: RowWork,
    k: int,
    part: int,
    corr: np.ndarray,
    factor: np.ndarray,
    radii: np.ndarray,
    out: np.ndarray,
) -> None:
    """Draw the residuals of a row's cosines or sines, N(0, corr), given those of its observed cells O.

    An unconditional draw x becomes x + corr_·O (corr_OO)⁻¹ (residual_O − x_O). This overwrites the row's b.
    """
    d, seen, miss = out.size, row.seen, row.linear
    for j in range(d):
        out[j] = normal(stream)
    for j in range(d - 1, -1, -1):
        out[j] *= factor[j, j]
        for m in range(j):
            out[j] += factor[j, m] * out[m]
    for j in range(k):
        miss[j] = radii[seen[j]] * row.direction[part, j] - row.mean[part, j] - out[seen[j]]
    for j in range(k):
        weight = 0.0
        for m in range(k):
            weight += row.precision[part, j, m] * miss[m]
        for m in range(d):
            out[m] += corr[seen[j], m] * weight


def draw_missing(stream: np.ndarray, rows: Rows, radii: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The latent angles and the radii with the missing cells drawn, given the observed cells' radii."""
    angles, radii = rows.angles.copy(), radii.copy()
    _fill_missing(stream, rows, angles, radii)
    return angles, radii


@allocating
def _fill_missing(stream: np.ndarray, rows: Rows, angles: np.ndarray, radii: np.ndarray) -> None:
    n, d = rows.angles.shape
    row, loaded = new_row(d), -1
    corr, factor, residual = np.zeros((2, d, d)), np.zeros((2, d, d)), np.zeros((2, d))  # of the cosines and the sines
    for i in range(n):
        k = _load_valid_row(row, rows, i)
        if k == d:
            continue
        for part in range(2):
            if loaded != rows.which[i]:
                for j, m in np.ndindex(d, d):
                    entry = rows.corr[rows.which[i], j, m]
                    corr[part, j, m] = factor[part, j, m] = entry if part else abs(entry)
                cholesky(factor[part], d)
            _krige(stream, row, k, part, corr[part], factor[part], radii[i], residual[part])
        loaded = rows.which[i]
        for j in range(d):
            if math.isnan(angles[i, j]):
                x, y = residual[0, j] + rows.cos_mean[i, j], residual[1, j] + rows.sin_mean[i, j]
                angles[i, j], radii[i, j] = math.atan2(y, x), math.hypot(x, y)
