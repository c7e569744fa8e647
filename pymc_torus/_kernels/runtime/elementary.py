"""Logarithm, sine and cosine without library calls or branches, so that loops over them vectorise."""

import math

import numpy as np

from pymc_torus._kernels.runtime.jit import bits_float, float_bits, scalar

# log m = 2 artanh z with z = (m − 1)/(m + 1). For m in [√½, √2), z² < 0.03 and ten terms fill a double.
_ARTANH = tuple(2.0 / (2 * k + 1) for k in reversed(range(10)))
# Taylor series on [−π/4, π/4], cut where the next term is below 1e-16.
_SINE = tuple((-1.0) ** k / math.factorial(2 * k + 1) for k in reversed(range(8)))
_COSINE = tuple((-1.0) ** k / math.factorial(2 * k) for k in reversed(range(10)))
# π/2 in two parts. The first has 33 bits, so its multiples are exact.
_HALF_PI_HIGH, _HALF_PI_LOW = 1.57079632673412561417, 6.07710050650619224932e-11

_SQRT_HALF_BITS = np.float64(math.sqrt(0.5)).view(np.uint64)
_ONE_BITS = np.float64(1.0).view(np.uint64)
_TWO_52_BITS = np.float64(2.0**52).view(np.uint64)
_MANTISSA = np.uint64(2**52 - 1)


@scalar
def _horner(coefficients: tuple[float, ...], x: float) -> float:
    """A polynomial with an even number of coefficients, the highest first, as two interleaved chains."""
    odd, even = coefficients[0], coefficients[1]
    for k in range(2, len(coefficients), 2):
        odd, even = odd * (x * x) + coefficients[k], even * (x * x) + coefficients[k + 1]
    return odd * x + even


@scalar
def log(x: float) -> float:
    """The logarithm of a positive, finite, normal number."""
    bits = float_bits(x) + (_ONE_BITS - _SQRT_HALF_BITS)
    exponent = bits_float((bits >> np.uint64(52)) | _TWO_52_BITS) - (2.0**52 + 1023)
    mantissa = bits_float((bits & _MANTISSA) + _SQRT_HALF_BITS)
    z = (mantissa - 1.0) / (mantissa + 1.0)
    return exponent * math.log(2.0) + z * _horner(_ARTANH, z * z)


@scalar
def cos_sin(x: float) -> tuple[float, float]:
    quarters = np.rint(x * (2.0 / math.pi))
    y = (x - quarters * _HALF_PI_HIGH) - quarters * _HALF_PI_LOW
    c, s = _horner(_COSINE, y * y), y * _horner(_SINE, y * y)
    quadrant = quarters - 4.0 * np.rint(0.25 * quarters)  # −2 to 2
    turn_c = 1.0 - abs(quadrant)
    turn_s = quadrant * (2.0 - abs(quadrant))
    return c * turn_c - s * turn_s, s * turn_c + c * turn_s
