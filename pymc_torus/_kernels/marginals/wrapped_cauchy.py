"""A wrapped Cauchy column of the CTPN. With z = e^{i(θ−μ)}, the latent angle u has e^{iu} = (z − λ)/(1 − λz)."""

import numpy as np

from pymc_torus._kernels.runtime.elementary import log
from pymc_torus._kernels.runtime.jit import inner, kernel


@kernel
def cauchy_to_latent(cos: np.ndarray, sin: np.ndarray, lam: np.ndarray, seen: np.ndarray) -> float:
    """Overwrite the offsets with the latent angles. Return Σ log du/dθ, which is Σ log 2πf."""
    total = 0.0
    for i in range(cos.size):
        inverse = 1.0 / ((1.0 - lam[i] * cos[i]) ** 2 + (lam[i] * sin[i]) ** 2)
        stretch = (1.0 - lam[i] ** 2) * inverse
        cos[i] = seen[i] * ((1.0 + lam[i] ** 2) * cos[i] - 2.0 * lam[i]) * inverse
        sin[i] *= stretch
        total += seen[i] * log(stretch)
    return total


@inner
def cauchy_pull_back(
    cos: np.ndarray, sin: np.ndarray, lam: np.ndarray, by_angle: np.ndarray, by_lam: np.ndarray
) -> None:
    """Turn derivatives in the latent angles into derivatives in the offsets and in λ, with the density's own."""
    for i in range(cos.size):
        inverse = 1.0 / (1.0 - lam[i] ** 2)
        by_lam[i] = 2.0 * (by_angle[i] * sin[i] + cos[i]) * inverse
        by_angle[i] = (by_angle[i] * (1.0 + lam[i] * (lam[i] + 2.0 * cos[i])) - 2.0 * lam[i] * sin[i]) * inverse
