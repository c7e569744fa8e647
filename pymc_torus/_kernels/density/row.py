"""One row's joint density as a function of its radii.

With c and s the cosines and sines of the row's k observed latent angles, P = |R|⁻¹ and Q = R⁻¹,

    f(θ, r) = constant · ∏ r_j · exp(−r'Ar/2 + b'r),   A = P ∘ cc' + Q ∘ ss',   b = c ∘ P m_c + s ∘ Q m_s,

where (m_c, m_s) = κ (cos δ, sin δ) is the mean of the latent pairs, and δ the phase.
Missing cells are integrated out by leaving their rows and columns out of R.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pymc_torus._kernels.runtime.elementary import cos_sin
from pymc_torus._kernels.runtime.jit import allocating, inner
from pymc_torus._kernels.runtime.linalg import invert, is_admissible


class Rows(NamedTuple):
    """Independent rows, each with its own parameters."""

    angles: np.ndarray  # (n, d) latent angles: θ − μ + δ for the TPN, u + δ for the CTPN; NaN where missing
    cos_mean: np.ndarray  # (n, d)
    sin_mean: np.ndarray
    corr: np.ndarray  # (g, d, d)
    which: np.ndarray  # (n,) each row's index into corr

    def take(self, at: np.ndarray) -> "Rows":
        return Rows(self.angles[at], self.cos_mean[at], self.sin_mean[at], self.corr, self.which[at])


def as_rows(angles: np.ndarray, cos_mean: ArrayLike, sin_mean: ArrayLike, corr: np.ndarray) -> Rows:
    """Flatten angles (..., d), with the rest broadcast against them. The kernels check no bounds, so this does."""
    *batch, d = angles.shape
    if corr.shape[-2:] != (d, d):
        raise ValueError(f"There are {d} angles in a row, but cov has shape {corr.shape}.")
    which = np.arange(math.prod(corr.shape[:-2])).reshape(corr.shape[:-2])
    return Rows(
        np.array(angles, dtype=float, order="C").reshape(-1, d),
        np.array(np.broadcast_to(cos_mean, angles.shape), dtype=float, order="C").reshape(-1, d),
        np.array(np.broadcast_to(sin_mean, angles.shape), dtype=float, order="C").reshape(-1, d),
        np.array(corr, dtype=float, order="C").reshape(-1, d, d),
        np.broadcast_to(which, batch).flatten(),
    )


class RowWork(NamedTuple):
    """Workspace for the row in hand. Only the first k entries of each axis are in use."""

    seen: np.ndarray  # the observed columns
    loaded: np.ndarray  # (k, index into corr) for which the precisions were computed
    log_scale: np.ndarray  # (1,) the log of the two normals' normalising constant
    cos: np.ndarray
    sin: np.ndarray
    cos_mean: np.ndarray  # m_c
    sin_mean: np.ndarray  # m_s
    cos_pull: np.ndarray  # P m_c
    sin_pull: np.ndarray  # Q m_s
    cos_precision: np.ndarray  # P
    sin_precision: np.ndarray  # Q
    quadratic: np.ndarray  # A
    linear: np.ndarray  # b


@allocating
def new_row(d: int) -> RowWork:
    vectors, matrices = np.zeros((7, d)), np.zeros((3, d, d))
    return RowWork(
        np.zeros(d, np.int64),
        np.full(2, -1),
        np.zeros(1),
        vectors[0],
        vectors[1],
        vectors[2],
        vectors[3],
        vectors[4],
        vectors[5],
        matrices[0],
        matrices[1],
        matrices[2],
        vectors[6],
    )


@inner
def _load_precisions(row: RowWork, corr: np.ndarray, k: int) -> float:
    for j in range(k):
        for m in range(k):
            row.sin_precision[j, m] = corr[row.seen[j], row.seen[m]]
            row.cos_precision[j, m] = abs(row.sin_precision[j, m])
    return -k * math.log(2.0 * math.pi) - 0.5 * (invert(row.cos_precision, k) + invert(row.sin_precision, k))


@inner
def load_row(row: RowWork, rows: Rows, i: int) -> tuple[int, float]:
    """Fill the workspace. Return k and the log constant, which is not finite for invalid parameters."""
    k, changed = 0, False
    for j in range(rows.angles.shape[1]):
        if not math.isnan(rows.angles[i, j]):
            changed |= row.seen[k] != j
            row.seen[k] = j
            row.cos_mean[k], row.sin_mean[k] = rows.cos_mean[i, j], rows.sin_mean[i, j]
            row.cos[k], row.sin[k] = cos_sin(rows.angles[i, j])
            k += 1
    corr = rows.corr[rows.which[i]]
    if row.loaded[1] != rows.which[i]:
        row.log_scale[0] = 0.0 if is_admissible(corr, row.quadratic) else np.nan  # whichever cells the row has
        changed = True
    if (changed or row.loaded[0] != k) and not math.isnan(row.log_scale[0]):
        row.log_scale[0] = _load_precisions(row, corr, k)
    row.loaded[0], row.loaded[1] = k, rows.which[i]

    constant = row.log_scale[0]
    for j in range(k):
        cos_pull = sin_pull = 0.0
        for m in range(k):
            cos_pull += row.cos_precision[j, m] * row.cos_mean[m]
            sin_pull += row.sin_precision[j, m] * row.sin_mean[m]
            row.quadratic[j, m] = (
                row.cos_precision[j, m] * row.cos[j] * row.cos[m] + row.sin_precision[j, m] * row.sin[j] * row.sin[m]
            )
        row.cos_pull[j], row.sin_pull[j] = cos_pull, sin_pull
        row.linear[j] = cos_pull * row.cos[j] + sin_pull * row.sin[j]
        constant -= 0.5 * (cos_pull * row.cos_mean[j] + sin_pull * row.sin_mean[j])
        if math.isnan(row.linear[j]):
            constant = np.nan
    return k, constant
