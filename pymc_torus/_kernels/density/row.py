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
from pymc_torus._kernels.runtime.lanes import WIDTH
from pymc_torus._kernels.runtime.linalg import is_admissible
from pymc_torus._kernels.runtime.padded import clear, invert_pair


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
    """Workspace for the row in hand. Axes of length 2 run over the cosines and the sines; of the others, k are used."""

    seen: np.ndarray  # the observed columns
    columns: np.ndarray  # 0 to d − 1
    loaded_k: np.ndarray  # (1,) the k for which the precisions were computed
    loaded_corr: np.ndarray  # (1,) and the index into corr
    log_scale: np.ndarray  # (1,) the log of the two normals' normalising constant
    direction: np.ndarray  # (2, d) c and s
    mean: np.ndarray  # (2, d) m_c and m_s
    precision: np.ndarray  # (2, d, d) P and Q, padded
    quadratic: np.ndarray  # A
    linear: np.ndarray  # b


@allocating
def new_row(d: int) -> RowWork:
    return RowWork(
        seen=np.zeros(d, np.int64),
        columns=np.arange(d).astype(np.uint32),
        loaded_k=np.full(1, -1),
        loaded_corr=np.full(1, -1),
        log_scale=np.zeros(1),
        direction=np.zeros((2, d)),
        mean=np.zeros((2, d)),
        precision=np.zeros((2, d, d + -d % WIDTH)),
        quadratic=np.zeros((d, d)),
        linear=np.zeros(d),
    )


@inner
def _load_precisions(row: RowWork, corr: np.ndarray, k: int) -> float:
    """Fill P and Q. Return the log of the two normals' normalising constant."""
    for part in range(2):
        clear(row.precision[part], k)
    for j in range(k):
        for m in range(k):
            entry = corr[row.seen[j], row.seen[m]]
            row.precision[0, j, m], row.precision[1, j, m] = abs(entry), entry
    return -k * math.log(2.0 * math.pi) - 0.5 * invert_pair(row.precision, row.columns[:k])


@inner
def load_row(row: RowWork, rows: Rows, i: int) -> tuple[int, float]:
    """Fill the workspace. Return k and the log constant, which is not finite for invalid parameters."""
    direction, mean, precision = row.direction, row.mean, row.precision
    k, changed = 0, False
    for j in range(rows.angles.shape[1]):
        if not math.isnan(rows.angles[i, j]):
            changed |= row.seen[k] != j
            row.seen[k] = j
            mean[0, k], mean[1, k] = rows.cos_mean[i, j], rows.sin_mean[i, j]
            direction[0, k], direction[1, k] = cos_sin(rows.angles[i, j])
            k += 1
    corr = rows.corr[rows.which[i]]
    if row.loaded_corr[0] != rows.which[i]:
        row.log_scale[0] = 0.0 if is_admissible(corr, row.quadratic) else np.nan  # whichever cells the row has
        changed = True
    if (changed or row.loaded_k[0] != k) and not math.isnan(row.log_scale[0]):
        row.log_scale[0] = _load_precisions(row, corr, k)
    row.loaded_k[0], row.loaded_corr[0] = k, rows.which[i]

    constant = row.log_scale[0]
    for j in range(k):
        cos, sin = direction[0, j], direction[1, j]
        cos_pull = sin_pull = 0.0
        for m in range(k):
            on_cos, on_sin = precision[0, j, m], precision[1, j, m]
            cos_pull += on_cos * mean[0, m]
            sin_pull += on_sin * mean[1, m]
            row.quadratic[j, m] = on_cos * cos * direction[0, m] + on_sin * sin * direction[1, m]
        row.linear[j] = cos_pull * cos + sin_pull * sin
        constant -= 0.5 * (cos_pull * mean[0, j] + sin_pull * mean[1, j])
        if math.isnan(row.linear[j]):
            constant = np.nan
    return k, constant
