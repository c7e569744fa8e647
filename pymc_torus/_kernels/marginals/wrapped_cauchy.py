"""A wrapped Cauchy column of the CTPN. With z = e^{i(θ−μ)}, the latent angle u has e^{iu} = (z − λ)/(1 − λz)."""

import numpy as np

from pymc_torus._kernels.runtime.elementary import log
from pymc_torus._kernels.runtime.jit import inner, kernel

_FACTORS = 8  # for each logarithm. They lie between 1e-17 and 1e17 for any λ, so that their product is in range.


@kernel
def cauchy_to_latent(cos: np.ndarray, sin: np.ndarray, lam: np.ndarray, seen: np.ndarray, stretch: np.ndarray) -> None:
    """Overwrite the offsets with the latent angles. Fill ``stretch`` with du/dθ, which is 2πf, or 1 where missing.

    ``stretch`` may be ``lam`` itself.
    """
    for i in range(cos.size):
        inverse = 1.0 / ((1.0 - lam[i] * cos[i]) ** 2 + (lam[i] * sin[i]) ** 2)
        slope = (1.0 - lam[i] ** 2) * inverse
        cos[i] = seen[i] * ((1.0 + lam[i] ** 2) * cos[i] - 2.0 * lam[i]) * inverse
        sin[i] *= slope
        stretch[i] = slope if seen[i] else 1.0


@inner
def total_log_stretch(stretch: np.ndarray) -> float:
    """Of a whole column of a table, whose width is a multiple of 16."""
    total, count = 0.0, np.uint64(stretch.size // _FACTORS)
    for i in range(count):
        product = 1.0
        for k in range(_FACTORS):
            product *= stretch[i + np.uint64(k) * count]
        total += log(product)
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
