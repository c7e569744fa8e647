"""The Fisher information of a component's rows given their relative radii: the metric for its parameters.

It is taken at moment estimates. These depend on the labels and the relative radii, which stand still while the
parameters move, and not on the parameters. So the metric follows a component as it fills, empties or changes its shape,
and the move stays exact however rough the formulas are.

The coordinates are each column's location μ, then log κ or logit λ, then the phase δ, then the inverse hyperbolic
tangents of the partial correlations z.

One row's latent pairs are c + is = r exp(i(u + δ)), where u is the angle less μ, or in a copula its image under the
marginal. Then c ~ N(κ cos δ, |R|) and s ~ N(κ sin δ, R), independently, with κ = 0 in a copula. Write P = |R|⁻¹,
Q = R⁻¹ and R = LL'. The information is the covariance of the scores. It is taken at δ = 0, and sums these terms.

1. Covariances. A normal whose covariance changes by dR has the information tr(Q d_aR Q d_bR)/2. Coordinate a moves one
   row j of L by v_a, and b row m by v_b, so that is Q_jm v_a·v_b + [j = m] v_aj v_bj / L_jj². It is doubled for the
   cosines, which is right whenever |R| is R with some columns negated.
   - As L_jm = z_jm ∏_{l<m} √(1 − z_jl²), a partial correlation has v_m = (1 − z_jm²) ∏_{l<m} √(1 − z_jl²), and
     v_l = −z_jm L_jl for l > m.
   - The radii are √(κ² + 2) times the relative radii. So what is held has the factor L_j / √(κ_j² + 2), and log κ_j
     has v = −L_j κ_j² / (κ_j² + 2).
2. Means. What is held has the mean κ/√(κ² + 2), which log κ moves by g = 2κ/(κ² + 2) in the latent units. That gives
   P_jm g_j g_m. A change in μ_j moves the mean of s_j by κ_j, which gives Q_jm κ_j κ_m.
3. Turns. Turning pair j about its mean has the score t_j = s_j (Pc)_j − c_j (Qs)_j. By Isserlis's theorem its
   covariance is W = Q ∘ |R| + P ∘ R − 2I. A phase turns at the rate 1, and a TPN's location at −1.
4. A wrapped Cauchy marginal. Its u moves with μ at the rate −(a + b cos u), with a = (1 + λ²)/(1 − λ²) and
   b = 2λ/(1 − λ²), and with logit λ at the rate h sin u, with h = 2λ/(1 + λ). The score is the rate times t, plus the
   marginal's own, whose variance is b²/2 or h²/2. Here the rates are taken as independent of t, with
   E cos u_j cos u_m ≈ |R_jm|/2 and E sin u_j sin u_m ≈ R_jm/2. So the locations get
   W_jm (a_j a_m + b_j b_m |R_jm|/2) + [j = m] b_j²/2, a location and a phase −W_jm a_j, and the λ's
   h_j h_m (W_jm R_jm + [j = m])/2. With λ = 0 these are the turns of a TPN.

Last, entry (a, b) is multiplied by √(n_a n_b), where n counts the cells that bear on a coordinate.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.marginals.wrapped_cauchy import cauchy_to_latent
from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.runtime.linalg import cholesky
from pymc_torus._kernels.runtime.padded import SEEN, eliminate, new_pair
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
    matrices = (np.zeros((d, d)), np.zeros((d, d)), new_pair(d), np.zeros((size, d)))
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
        log_dets = eliminate(out.precision[0], None, SEEN, d) + eliminate(out.precision[1], None, SEEN, d)
        if math.isfinite(log_dets) and cholesky(out.factor, d):
            return
        for j in range(d):
            for m in range(j):
                corr[j, m] = corr[m, j] = _SHRINKAGE * corr[j, m] if abs(corr[j, m]) <= 1.0 else 0.0


@inner
def _load_changes(counts: np.ndarray, out: Information) -> None:
    """The v's of term 1, and the counts."""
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
    """Term 1."""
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
    """Terms 2 to 4, for the coordinates of two columns. ``turn`` is W, ``steady`` a, and ``swing`` b_j b_m / 2."""
    d, rho, same = len(out.corr), out.corr[j, m], (1.0 if j == m else 0.0)
    cos_precision, sin_precision = out.precision[0, j, m], out.precision[1, j, m]
    turn = sin_precision * abs(rho) + cos_precision * rho - 2.0 * same
    kappas, lams = out.kappa[j] * out.kappa[m], out.lam[j] * out.lam[m]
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
