"""The Fisher information of a component's rows given their relative radii: the metric for its parameters.

It is taken at moment estimates. These depend on the labels and the relative radii, which stand still while the
parameters move, and not on the parameters. So the metric follows a component as it fills, empties or changes its shape,
and the move stays exact however rough the formulas are.

The coordinates are each column's location, then log κ or logit λ, then the phase, then the inverse hyperbolic tangents
of the partial correlations. With P = |R|⁻¹ and Q = R⁻¹, turning the latent pairs has the information
W = Q ∘ |R| + P ∘ R − 2I.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.marginals.wrapped_cauchy import cauchy_to_latent
from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.runtime.linalg import cholesky, invert
from pymc_torus._kernels.table.columns import Columns
from pymc_torus._kernels.table.wiring import Marginal

# One row says nothing of the concentration, so these are assumed. Repeated rows would give λ = 1.
_LONE_KAPPA, _LONE_LAMBDA, _LARGEST_LAMBDA = 3.0, 0.7, 0.999
_ROUNDING = 1e-12  # all the sum of squares that repeated angles leave, which must not pass for a correlation
_SHRINKAGE = 0.9  # of the correlations, until they are valid


class Information(NamedTuple):
    matrix: np.ndarray  # the result; the rest is workspace
    kappa: np.ndarray  # (d,) 0 in a copula
    lam: np.ndarray  # (d,) 0 in a TPN
    corr: np.ndarray  # (d, d)
    factor: np.ndarray  # (d, d) L, with LL' = R
    precision: np.ndarray  # (2, d, d) P and Q
    changes: np.ndarray  # (coordinates, d) the one row of L that each coordinate moves
    moved_row: np.ndarray  # (coordinates,)
    root_count: np.ndarray  # (coordinates,) of the cells that bear on each


def new_information(d: int) -> Information:
    size = 3 * d + d * (d - 1) // 2
    matrices = (np.zeros((d, d)), np.zeros((d, d)), np.zeros((2, d, d)), np.zeros((size, d)))
    return Information(np.zeros((size, size)), np.zeros(d), np.zeros(d), *matrices, np.zeros(size, int), np.zeros(size))


@inner
def _estimate_column(columns: Columns, j: int, out: Information) -> None:
    """Estimate the concentration, and leave the latent sines at the estimates in the residuals' place."""
    count, radii, cos, sin = columns.cells.counts[j], columns.radii[j], columns.cells.cos[j], columns.cells.sin[j]
    projected = columns.wiring.marginal[j] == Marginal.PROJECTED
    x = y = squares = 0.0
    for i in range(radii.size):
        weight = radii[i] if projected else 1.0
        x += weight * cos[i]
        y += weight * sin[i]
        squares += columns.cells.seen[j, i] * weight * weight
    length = math.hypot(x, y) + 1e-300
    offset_cos, offset_sin = columns.work.residual[0, j], columns.work.residual[1, j]
    for i in range(radii.size):
        offset_cos[i] = (cos[i] * x + sin[i] * y) / length
        offset_sin[i] = (sin[i] * x - cos[i] * y) / length
    out.kappa[j] = out.lam[j] = 0.0
    if projected and count > 1:
        variance = max(squares - length**2 / count, 1e-14 * squares) / (2.0 * (count - 1.0))
        out.kappa[j] = length / count / math.sqrt(variance)
    elif projected:
        out.kappa[j] = _LONE_KAPPA
    else:
        out.lam[j] = min(length / count, _LARGEST_LAMBDA) if count > 1 else _LONE_LAMBDA
        lam = columns.work.by_parameter
        for i in range(lam.size):
            lam[i] = out.lam[j]
        cauchy_to_latent(offset_cos, offset_sin, lam, columns.cells.seen[j], lam)  # which is not needed again
    for i in range(radii.size):
        offset_sin[i] *= radii[i]


@inner
def _estimate_correlation(columns: Columns, out: Information) -> None:
    d, corr, seen, sines = len(out.corr), out.corr, columns.cells.seen, columns.work.residual[1]
    for j in range(d):
        corr[j, j] = 1.0
        for m in range(j):
            count = product = first = second = 0.0
            for i in range(seen.shape[1]):
                count += seen[j, i] * seen[m, i]
                product += sines[j, i] * sines[m, i]
                first += seen[m, i] * sines[j, i] ** 2
                second += seen[j, i] * sines[m, i] ** 2
            trust = 1.0 - 1.0 / (1.0 + max(count - d, 0.0) ** 2 / d)
            spread = min(first, second) > _ROUNDING
            corr[j, m] = corr[m, j] = trust * product / math.sqrt(first * second) if spread else 0.0
    while True:
        for j in range(d):
            for m in range(d):
                out.precision[0, j, m] = abs(corr[j, m])
                out.precision[1, j, m] = out.factor[j, m] = corr[j, m]
        if math.isfinite(invert(out.precision[0], d) + invert(out.precision[1], d)) and cholesky(out.factor, d):
            return
        for j in range(d):
            for m in range(j):
                corr[j, m] = corr[m, j] = _SHRINKAGE * corr[j, m] if abs(corr[j, m]) <= 1.0 else 0.0


@inner
def _load_changes(counts: np.ndarray, out: Information) -> None:
    """A larger κ scales the radii up, which is to scale a row of L down. A partial correlation turns a row."""
    d, factor, changes = counts.size, out.factor, out.changes
    for j in range(d):
        for parameter in range(3):
            out.moved_row[parameter * d + j] = j
            out.root_count[parameter * d + j] = math.sqrt(counts[j])
        for m in range(j + 1):
            changes[d + j, m] = -factor[j, m] * out.kappa[j] ** 2 / (out.kappa[j] ** 2 + 2.0)
        rest = 1.0
        for m in range(j):
            at, partial = 3 * d + j * (j - 1) // 2 + m, factor[j, m] / rest
            out.moved_row[at], out.root_count[at] = j, math.sqrt(min(counts[j], counts[m]))
            changes[at, m] = rest * (1.0 - partial**2)
            for later in range(m + 1, j + 1):
                changes[at, later] = -partial * factor[j, later]
            rest *= math.sqrt(1.0 - partial**2)


@inner
def _fill_covariances(out: Information) -> None:
    """What the two normals' covariances contribute, with that of the cosines taken to act like that of the sines."""
    for a in range(len(out.matrix)):
        j = out.moved_row[a]
        for b in range(a + 1):
            m, product = out.moved_row[b], 0.0
            for c in range(min(j, m) + 1):
                product += out.changes[a, c] * out.changes[b, c]
            total = out.precision[1, j, m] * product
            if j == m:
                total += out.changes[a, j] * out.changes[b, j] / out.factor[j, j] ** 2
            out.matrix[a, b] = out.matrix[b, a] = 2.0 * total


@inner
def _add_columns(out: Information, j: int, m: int) -> None:
    """What the means, the turns and the marginals contribute to the coordinates of two columns."""
    d, rho, same = len(out.corr), out.corr[j, m], (1.0 if j == m else 0.0)
    cos_precision, sin_precision = out.precision[0, j, m], out.precision[1, j, m]
    turn = sin_precision * abs(rho) + cos_precision * rho - 2.0 * same
    kappas, lams = out.kappa[j] * out.kappa[m], out.lam[j] * out.lam[m]
    # A wrapped Cauchy angle u moves with μ at the rate (1 + λ² + 2λ cos u) / (1 − λ²), and with logit λ at
    # 2λ sin u / (1 + λ).
    steady_j = (1.0 + out.lam[j] ** 2) / (1.0 - out.lam[j] ** 2)
    steady_m = (1.0 + out.lam[m] ** 2) / (1.0 - out.lam[m] ** 2)
    swing = 2.0 * lams / ((1.0 - out.lam[j] ** 2) * (1.0 - out.lam[m] ** 2))
    out.matrix[j, m] += sin_precision * kappas + turn * (steady_j * steady_m + swing * abs(rho)) + same * swing
    out.matrix[j, 2 * d + m] -= turn * steady_j
    out.matrix[2 * d + m, j] -= turn * steady_j
    out.matrix[2 * d + j, 2 * d + m] += turn
    out.matrix[d + j, d + m] += 2.0 * lams / ((1.0 + out.lam[j]) * (1.0 + out.lam[m])) * (turn * rho + same)
    out.matrix[d + j, d + m] += 4.0 * cos_precision * kappas / ((out.kappa[j] ** 2 + 2.0) * (out.kappa[m] ** 2 + 2.0))


@inner
def fill_information(columns: Columns, out: Information) -> None:
    """For the rows in ``columns``, whose marginals must be projected normal or wrapped Cauchy."""
    d = len(out.corr)
    for j in range(d):
        _estimate_column(columns, j, out)
    _estimate_correlation(columns, out)
    _load_changes(columns.cells.counts, out)
    _fill_covariances(out)
    for j in range(d):
        for m in range(d):
            _add_columns(out, j, m)
    for a in range(len(out.matrix)):
        for b in range(len(out.matrix)):
            out.matrix[a, b] *= out.root_count[a] * out.root_count[b]
