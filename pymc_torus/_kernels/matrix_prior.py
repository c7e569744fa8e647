"""The truncated inverse Wishart and LKJ priors, on their unconstrained coordinates.

A correlation matrix R = LL' is given by y, the inverse hyperbolic tangents of its partial correlations z in
the order of ``numpy.tril_indices(d, -1)``: L_ij = z_ij ∏_{m<j} √(1 − z_im²). A covariance DRD puts log diag D
first. Up to constants, and with the Jacobian, the log densities are

    LKJ(η):     Σ_{j<i} (η + (d − 2 − j)/2) log(1 − z_ij²)
    IW(ν, Ψ):   the same with η = 1 − (ν + d + 1)/2, less ν log det D and tr(Ψ Σ⁻¹)/2.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.elementary import log
from pymc_torus._kernels.runtime.jit import inner, kernel, scalar
from pymc_torus._kernels.runtime.lanes import aligned_zeros, padded
from pymc_torus._kernels.runtime.linalg import cholesky
from pymc_torus._kernels.runtime.padded import invert_pair, multiply, new_pair


class Matrices(NamedTuple):
    """The model's matrix variables, padded to the largest of them."""

    size: np.ndarray  # d
    start: np.ndarray  # where y starts in the position vector
    slot: np.ndarray  # where the matrix starts on the tape
    eta: np.ndarray
    nu: np.ndarray  # 0 for a correlation matrix
    scale: np.ndarray  # Ψ
    columns: np.ndarray  # 0 to the largest d − 1
    sd: np.ndarray  # D; this and the rest are workspace
    partial: np.ndarray  # z
    factor: np.ndarray  # L
    precision: np.ndarray  # (matrices, 2, d, d) |R|⁻¹, which only has to exist, and Σ⁻¹
    work: np.ndarray  # two matrices


def new_matrices(entries: Sequence[tuple[int, int, int, float, np.ndarray | None]]) -> Matrices:
    """Each entry is d, the first coordinate, the first slot, and either ν and Ψ or η and None."""
    count, widest = len(entries), max([d for d, *_ in entries], default=0)
    table = Matrices(
        **{name: np.zeros(count, dtype=np.int64) for name in ("size", "start", "slot")},
        **{name: np.zeros(count) for name in ("eta", "nu")},
        **{name: np.zeros((count, widest, widest)) for name in ("scale", "partial", "factor")},
        columns=np.arange(widest, dtype=np.uint32),
        precision=aligned_zeros(count, 2, widest, padded(widest)),
        sd=np.zeros((count, widest)),
        work=new_pair(widest),
    )
    for g, (d, start, slot, shape, scale) in enumerate(entries):
        table.size[g], table.start[g], table.slot[g], table.eta[g] = d, start, slot, shape
        if scale is not None:
            table.start[g], table.eta[g] = start + d, 1 - (shape + d + 1) / 2
            table.nu[g], table.scale[g, :d, :d] = shape, scale
    return table


@inner
def factorise(y: np.ndarray, d: int, eta: float, partial: np.ndarray, factor: np.ndarray) -> float:
    """Fill z and L, and return the LKJ log density."""
    logp, at = 0.0, 0
    for i in range(d):
        rest = 1.0
        for j in range(i):
            small = math.exp(-abs(y[at]))
            sech = 2.0 * small / (1.0 + small**2)
            partial[i, j] = math.copysign((1.0 - small**2) / (1.0 + small**2), y[at])
            factor[i, j] = partial[i, j] * rest
            rest *= sech
            logp += (2.0 * eta + d - 2 - j) * (math.log(2.0) - abs(y[at]) - log(1.0 + small**2))  # log sech
            at += 1
        factor[i, i] = rest
    return logp


@scalar
def _entry(factor: np.ndarray, i: int, j: int) -> float:
    """R_ij for j ≤ i."""
    total = 0.0
    for m in range(j + 1):
        total += factor[i, m] * factor[j, m]
    return total


@kernel
def build_matrix(matrices: Matrices, g: int, x: np.ndarray, values: np.ndarray) -> float:
    """Write matrix ``g`` to the tape, and return its log prior."""
    d, start, nu = matrices.size[g], matrices.start[g], matrices.nu[g]
    sd, factor, precision = matrices.sd[g], matrices.factor[g], matrices.precision[g]
    out = values[matrices.slot[g] :]
    logp = factorise(x[start:], d, matrices.eta[g], matrices.partial[g], factor)
    for i in range(d):
        sd[i] = 1.0
        if nu:
            sd[i] = math.exp(x[start - d + i])
            logp -= nu * x[start - d + i]
        for j in range(i + 1):
            corr = _entry(factor, i, j) if j < i else 1.0
            precision[0, i, j] = precision[0, j, i] = abs(corr)
            out[i * d + j] = out[j * d + i] = precision[1, i, j] = precision[1, j, i] = corr * sd[i] * sd[j]
    if math.isnan(invert_pair(precision, matrices.columns[:d])):
        return -np.inf
    if nu:
        for i in range(d):
            for j in range(d):
                logp -= 0.5 * matrices.scale[g, i, j] * precision[1, i, j]
    return logp


@inner
def pull_back_matrix(matrices: Matrices, g: int, values: np.ndarray, adjoint: np.ndarray, grad: np.ndarray) -> None:
    """Add the prior's gradient, and what the tape found for the matrix, to the gradient of its coordinates."""
    d, start, nu, slot = matrices.size[g], matrices.start[g], matrices.nu[g], matrices.slot[g]
    sd, partial, factor, twice = matrices.sd[g], matrices.partial[g], matrices.factor[g], matrices.work[0]
    multiply(matrices.scale[g], matrices.precision[g, 1], matrices.work[1], d)  # an LKJ prior has Ψ = 0
    multiply(matrices.precision[g, 1], matrices.work[1], twice, d)
    for i in range(d):
        by_log_sd = -nu
        for j in range(d):
            twice[i, j] += adjoint[slot + i * d + j] + adjoint[slot + j * d + i]
            by_log_sd += twice[i, j] * values[slot + i * d + j]
            twice[i, j] *= sd[i] * sd[j] if i != j else 0.0  # now twice the derivative in R
        if nu:
            grad[start - d + i] += by_log_sd
    for i in range(d):
        later, rest_squared = 0.0, 0.0
        for j in range(i, -1, -1):
            by_factor = 0.0
            for m in range(j, d):
                by_factor += twice[i, m] * factor[m, j]
            if j < i:
                z = partial[i, j]
                grad[start + i * (i - 1) // 2 + j] += by_factor * math.sqrt(rest_squared * (1.0 - z * z)) - z * (
                    later + 2.0 * matrices.eta[g] + d - 2 - j
                )
            later += by_factor * factor[i, j]
            rest_squared += factor[i, j] ** 2


@kernel
def write_coordinates(factor: np.ndarray, d: int, y: np.ndarray) -> None:
    """Fill y from L."""
    for i in range(d):
        rest_squared = factor[i, i] ** 2
        for j in range(i - 1, -1, -1):
            y[i * (i - 1) // 2 + j] = math.asinh(factor[i, j] / math.sqrt(rest_squared))
            rest_squared += factor[i, j] ** 2


@kernel
def scale_correlations(matrices: Matrices, g: int, row: int, column: int, by: float, x: np.ndarray) -> float:
    """Multiply R[row, column], or all of that row's correlations if the two are equal.

    Returns the log Jacobian of the change to ``x`` when ``by`` is ±1, or −inf if R is no longer positive definite.
    """
    d, y = matrices.size[g], x[matrices.start[g] :]
    partial, factor, changed = matrices.partial[g], matrices.factor[g], matrices.work[0]
    log_jacobian = factorise(y, d, 1.0, partial, factor)  # LKJ(1) is flat in R
    for i in range(d):
        for j in range(i + 1):
            hit = (i == row) != (j == row) if row == column else i == max(row, column) and j == min(row, column)
            changed[i, j] = _entry(factor, i, j) * (by if hit else 1.0)
    if not cholesky(changed, d):
        return -np.inf
    write_coordinates(changed, d, y)
    return log_jacobian - factorise(y, d, 1.0, partial, factor)
