"""The special functions that common priors need and that ``math`` lacks.

SciPy has them all, but numba cannot cache a kernel that calls it through a function pointer.
"""

import math

import numpy as np

from pymc_torus._kernels.runtime.jit import inner

_NEGLIGIBLE = 1e-17  # a term this much smaller than its sum no longer changes a double

# From here on, the first term left out of the asymptotic series is below 1e-16.
_DIGAMMA_ASYMPTOTIC = 10.0
# B₂ₖ / 2k for the Bernoulli numbers B₂ₖ, from k = 7 down to 1.
_DIGAMMA_SERIES = (1 / 12, -691 / 32760, 1 / 132, -1 / 240, 1 / 252, -1 / 120, 1 / 12)

# The terms of an asymptotic series shrink and then grow. The smallest is about exp(−2x) for the Bessel functions and
# exp(−x²) for erfcx, and from these points on it is negligible.
_BESSEL_ASYMPTOTIC = 21.0
_ERFCX_ASYMPTOTIC = 7.0


@inner
def digamma(x: float) -> float:
    """The derivative of log |Γ(x)|."""
    total = 0.0
    if x <= 0.0:
        total = -math.pi / math.tan(math.pi * (x - np.rint(x)))
        x = 1.0 - x
    while x < _DIGAMMA_ASYMPTOTIC:
        total -= 1.0 / x
        x += 1.0
    series = 0.0
    for coefficient in _DIGAMMA_SERIES:
        series = (series + coefficient) / (x * x)
    return total + math.log(x) - 0.5 / x - series


@inner
def scaled_bessel(order: float, x: float) -> float:
    """exp(−|x|) I(x) for the modified Bessel function I of order 0 or 1."""
    size = abs(x)
    total = term = k = 1.0
    if size < _BESSEL_ASYMPTOTIC:
        while term > _NEGLIGIBLE * total:
            term *= 0.25 * size * size / (k * (k + order))
            total += term
            k += 1.0
        return total * math.exp(-size) * (0.5 * x if order else 1.0)
    while abs(term) > _NEGLIGIBLE:
        term *= ((2.0 * k - 1.0) ** 2 - 4.0 * order) / (8.0 * k * size)
        total += term
        k += 1.0
    return total / math.sqrt(2.0 * math.pi * size) * (-1.0 if order and x < 0.0 else 1.0)


@inner
def erfcx(x: float) -> tuple[float, float]:
    """exp(x²) erfc(x), and its derivative."""
    if x < _ERFCX_ASYMPTOTIC:
        value = math.exp(x * x) * math.erfc(x)
        return value, 2.0 * x * value - 2.0 / math.sqrt(math.pi)
    # The derivative is the series without its leading 1. The formula above would lose it to cancellation.
    tail = 0.0
    term = k = 1.0
    while abs(term) > _NEGLIGIBLE:
        term *= (0.5 - k) / (x * x)
        tail += term
        k += 1.0
    return (1.0 + tail) / (x * math.sqrt(math.pi)), 2.0 * tail / math.sqrt(math.pi)
