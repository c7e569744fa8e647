"""A von Mises column of the CTPN. With A_k = I_k(κ)/I_0(κ), the offset x has latent angle

u = x + 2 Σ_k A_k sin(kx)/k.
"""

import math

import numpy as np

from pymc_torus._kernels.runtime.elementary import cos_sin
from pymc_torus._kernels.runtime.jit import inner

# Beyond this κ the series is long, and the normal limit with one correction is good to 1e-10.
_SERIES_LIMIT = 1e5
_MAX_TERMS = 3000  # enough for the series up to that κ

# The rows of ``slopes``: the derivatives of u and of log f, in the offset and in κ.
_ANGLE_BY_OFFSET, _ANGLE_BY_KAPPA, _DENSITY_BY_OFFSET, _DENSITY_BY_KAPPA = range(4)


def new_von_mises_work(d: int, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Each column's ``slopes``, and the ``series`` space that the columns use in turn."""
    return np.zeros((d, 4, width)), np.zeros((4, max(width, _MAX_TERMS)))


@inner
def _bessel_ratios(kappa: float, out: np.ndarray) -> int:
    """Fill out[k] = A_k, and return the number of terms that matter."""
    terms = 12 + int(8.6 * math.sqrt(kappa))  # A_k is about exp(−k²/2κ)
    out[terms + 1] = ratio = 0.0
    for k in range(terms, 0, -1):
        out[k] = ratio = kappa / (2.0 * k + kappa * ratio)
    out[0] = 1.0
    for k in range(1, terms + 1):
        out[k] *= out[k - 1]
        if out[k] < 1e-14:
            out[k + 1] = 0.0
            return k
    return terms


@inner
def _series(
    cos: np.ndarray, sin: np.ndarray, kappa: float, slopes: np.ndarray, series: np.ndarray
) -> tuple[float, float]:
    """Move to the latent angles. Return log(e^−κ I_0) and A_1."""
    ratios, power_cos, power_sin, turn = series[0], series[1], series[2], series[3]
    by_offset, by_kappa = slopes[_ANGLE_BY_OFFSET], slopes[_ANGLE_BY_KAPPA]
    n, terms = cos.size, _bessel_ratios(kappa, ratios)
    for i in range(n):
        power_cos[i] = by_offset[i] = 1.0
        power_sin[i] = by_kappa[i] = turn[i] = 0.0
    total = 1.0
    for k in range(1, terms + 1):
        weight = 2.0 * ratios[k]
        slope = (ratios[k - 1] + ratios[k + 1] - weight * ratios[1]) / k
        total += weight
        for i in range(n):
            c, s = power_cos[i], power_sin[i]
            power_cos[i], power_sin[i] = c * cos[i] - s * sin[i], s * cos[i] + c * sin[i]
        for i in range(n):
            turn[i] += weight / k * power_sin[i]
            by_kappa[i] += slope * power_sin[i]
            by_offset[i] += weight * power_cos[i]
    for i in range(n):
        c, s = cos_sin(turn[i])
        cos[i], sin[i] = c * cos[i] - s * sin[i], s * cos[i] + c * sin[i]
    return -math.log(total), ratios[1]


@inner
def _normal_limit(cos: np.ndarray, sin: np.ndarray, kappa: float, slopes: np.ndarray) -> tuple[float, float]:
    """The same from F(x) = Φ(z) − ½ − z φ(z)/8κ, with z = 2 √κ sin(x/2)."""
    for i in range(cos.size):
        length = cos[i] ** 2 + sin[i] ** 2
        z = 2.0 * math.sqrt(kappa) * math.sin(0.5 * math.atan2(sin[i], cos[i]))
        height = math.sqrt(2.0 * math.pi) * math.exp(-0.5 * z * z)
        slopes[_ANGLE_BY_OFFSET, i] = height * math.sqrt(kappa)
        slopes[_ANGLE_BY_KAPPA, i] = height * z / (2.0 * kappa)
        c, s = cos_sin(math.pi * math.erf(z * math.sqrt(0.5)) - height * z / (8.0 * kappa))
        cos[i], sin[i] = c * length, s * length
    return 0.125 / kappa - 0.5 * math.log(2.0 * math.pi * kappa), 1.0 - 0.5 / kappa


@inner
def von_mises_to_latent(
    cos: np.ndarray, sin: np.ndarray, kappa: float, seen: np.ndarray, slopes: np.ndarray, series: np.ndarray
) -> float:
    """Overwrite the offsets with the latent angles, and fill ``slopes``. Return Σ log 2πf."""
    total_cos = count = 0.0
    for i in range(cos.size):
        total_cos += cos[i]
        count += seen[i]
        slopes[_DENSITY_BY_OFFSET, i] = -kappa * sin[i]
        slopes[_DENSITY_BY_KAPPA, i] = cos[i]
    if kappa < _SERIES_LIMIT:
        log_scaled_i0, mean_cos = _series(cos, sin, kappa, slopes, series)
    else:
        log_scaled_i0, mean_cos = _normal_limit(cos, sin, kappa, slopes)
    for i in range(cos.size):
        slopes[_DENSITY_BY_KAPPA, i] -= seen[i] * mean_cos
    return kappa * (total_cos - count) - count * log_scaled_i0


@inner
def von_mises_pull_back(slopes: np.ndarray, by_angle: np.ndarray, by_kappa: np.ndarray) -> None:
    """Turn derivatives in the latent angles into derivatives in the offsets and in κ, with the density's own."""
    for i in range(by_angle.size):
        by_kappa[i] = by_angle[i] * slopes[_ANGLE_BY_KAPPA, i] + slopes[_DENSITY_BY_KAPPA, i]
        by_angle[i] = by_angle[i] * slopes[_ANGLE_BY_OFFSET, i] + slopes[_DENSITY_BY_OFFSET, i]
