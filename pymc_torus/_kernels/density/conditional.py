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
def _link_mean(factor: np.ndarray, centre: np.ndarray, radii: np.ndarray, j: int, k: int) -> float:
    """The mean of L_jj r_j given the later radii."""
    mean = centre[j]
    for m in range(j + 1, k):
        mean -= factor[m, j] * radii[m]
    return mean


@inner
def _log_weight(mean: float, tilt: float, x: float) -> float:
    return log_normaliser(mean + tilt) - 0.5 * mean**2 - tilt * x


@inner
def _draw_row(stream: np.ndarray, row: RowWork, k: int, fit: Fit, radii: np.ndarray) -> None:
    propagate(row.quadratic, row.linear, k, fit, 0.01)
    factor, centre, tilt, slope = row.quadratic, row.linear, fit.site_shift, fit.column
    cholesky(factor, k)
    solve_lower(factor, centre, k)
    bound = 0.0
    for j in range(k):
        tilt[j] = 0.0
        for m in range(j):
            tilt[j] -= factor[j, m] * slope[m] / factor[j, j]
        mean = _link_mean(factor, centre, fit.mean, j, k)
        slope[j] = cumulants(mean + tilt[j])[0] - mean
        bound += _log_weight(mean, tilt[j], factor[j, j] * fit.mean[j])
    for _ in range(_MAX_ATTEMPTS if math.isfinite(bound) else 0):
        log_weight = 0.0
        for j in range(k - 1, -1, -1):
            mean = _link_mean(factor, centre, radii, j, k)
            x = draw(stream, mean + tilt[j])
            radii[j] = x / factor[j, j]
            log_weight += _log_weight(mean, tilt[j], x)
        if math.log(uniform(stream)) < log_weight - bound:
            return
    raise ValueError("No radii could be drawn: the correlation matrix is too close to singular.")


@inner
def _load_valid_row(row: RowWork, rows: Rows, i: int) -> int:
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
    corr: np.ndarray,
    factor: np.ndarray,
    precision: np.ndarray,
    seen: np.ndarray,
    known: np.ndarray,
    out: np.ndarray,
) -> None:
    """Draw N(0, corr) given the values ``known`` at ``seen``, by correcting an unconditional draw."""
    d, k = out.size, seen.size
    for j in range(d):
        out[j] = normal(stream)
    for j in range(d - 1, -1, -1):
        out[j] *= factor[j, j]
        for m in range(j):
            out[j] += factor[j, m] * out[m]
    for j in range(k):
        known[j] -= out[seen[j]]
    for j in range(k):
        weight = 0.0
        for m in range(k):
            weight += precision[j, m] * known[m]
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
    row = new_row(d)
    matrices, vectors, loaded = np.zeros((3, d, d)), np.zeros((3, d)), -1
    absolute, cos_factor, sin_factor = matrices[0], matrices[1], matrices[2]
    known, x_cos, x_sin = vectors[0], vectors[1], vectors[2]
    for i in range(n):
        k = _load_valid_row(row, rows, i)
        if k == d:
            continue
        corr, seen = rows.corr[rows.which[i]], row.seen[:k]
        if loaded != rows.which[i]:
            loaded = rows.which[i]
            for j in range(d):
                for m in range(d):
                    sin_factor[j, m] = corr[j, m]
                    absolute[j, m] = cos_factor[j, m] = abs(corr[j, m])
            cholesky(cos_factor, d)
            cholesky(sin_factor, d)
        for j in range(k):
            known[j] = radii[i, seen[j]] * row.cos[j] - row.cos_mean[j]
        _krige(stream, absolute, cos_factor, row.cos_precision, seen, known, x_cos)
        for j in range(k):
            known[j] = radii[i, seen[j]] * row.sin[j] - row.sin_mean[j]
        _krige(stream, corr, sin_factor, row.sin_precision, seen, known, x_sin)
        for j in range(d):
            if math.isnan(angles[i, j]):
                x, y = x_cos[j] + rows.cos_mean[i, j], x_sin[j] + rows.sin_mean[i, j]
                angles[i, j], radii[i, j] = math.atan2(y, x), math.hypot(x, y)
