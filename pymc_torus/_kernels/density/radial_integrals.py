"""One radius on its own: the density proportional to x exp(−x²/2 + t x) on x > 0.

Everything follows from H_k(t) = ∫₀^∞ x^k exp(−x²/2 + t x) dx, for which H_{k+1} = t H_k + k H_{k−1}.
"""

import math

import numpy as np

from pymc_torus._kernels.runtime.jit import inner, kernel
from pymc_torus._kernels.runtime.random import normal, uniform

# The recurrence cancels for negative t, and has lost about three digits of H_3 by here. Below, it is
# run backwards as a continued fraction.
_TAIL = -4.0
_SQRT_HALF_PI = math.sqrt(0.5 * math.pi)


@inner
def _tail_ratios(t: float) -> tuple[float, float, float, float, float]:
    """H_k / H_{k−1} for k = 1 to 5."""
    depth = 10 + int(400.0 / (t * t))  # settles the fraction to about 1e-14
    r5 = 0.5 * (t + math.sqrt(t * t + 4.0 * (depth + 1)))
    for k in range(depth, 4, -1):
        r5 = k / (r5 - t)
    r4 = 4.0 / (r5 - t)
    r3 = 3.0 / (r4 - t)
    r2 = 2.0 / (r3 - t)
    return 1.0 / (r2 - t), r2, r3, r4, r5


@inner
def _damped(t: float) -> tuple[float, float]:
    """H_0 and H_1, times exp(−t²/2)."""
    h0 = _SQRT_HALF_PI * math.erfc(-t * math.sqrt(0.5))
    return h0, t * h0 + math.exp(-0.5 * t * t)


@kernel
def log_normaliser(t: float) -> float:
    """log H_1."""
    if t < _TAIL:
        r1 = _tail_ratios(t)[0]
        return math.log(r1 / (r1 - t))
    return math.log(_damped(t)[1]) + 0.5 * t * t


@kernel
def cumulants(t: float) -> tuple[float, float, float, float]:
    """The first four cumulants. Each is the derivative in t of the one before."""
    if t < _TAIL:
        _, mean, r3, r4, r5 = _tail_ratios(t)
        variance = mean * (r3 - mean)
        third = mean * (r3 * (r4 - 3.0 * mean) + 2.0 * mean**2)
        fourth = mean * (r3 * (r4 * (r5 - 4.0 * mean) + 6.0 * mean**2) - 3.0 * mean**3) - 3.0 * variance**2
        return mean, variance, third, fourth
    h0, h1 = _damped(t)
    excess = h0 / h1
    mean = t + excess
    slack = 1.0 - excess * mean  # the variance, less one
    third = -(slack * mean + excess * (1.0 + slack))
    return mean, 1.0 + slack, third, -(third * (mean + excess) + 2.0 * slack * (1.0 + slack))


@inner
def higher_integrals(t: float, shift: float) -> tuple[float, float, float]:
    """H_3, H_4 and H_5, times exp(−shift)."""
    if t < _TAIL:
        r1, r2, r3, r4, r5 = _tail_ratios(t)
        h3 = math.exp(-shift) * r1 * r2 * r3 / (r1 - t)
        return h3, h3 * r4, h3 * r4 * r5
    h0, h1 = _damped(t)
    h2 = t * h1 + h0
    h3 = t * h2 + 2.0 * h1
    h4 = t * h3 + 3.0 * h2
    scale = math.exp(0.5 * t * t - shift)
    return scale * h3, scale * h4, scale * (t * h4 + 4.0 * h3)


@kernel
def draw(stream: np.ndarray, t: float) -> float:
    """An exact draw by rejection. Either envelope accepts more than half of its proposals."""
    if not abs(t) < 1e100:
        return np.nan
    if t > 0.5:  # a normal at the mode, from x ≤ mode · exp(x/mode − 1)
        mode = 0.5 * (t + math.sqrt(t * t + 4.0))
        while True:
            x = mode + normal(stream)
            if uniform(stream) < x / mode * math.exp(1.0 - x / mode):
                return x
    rate = 0.5 * (math.sqrt(t * t + 8.0) - t)  # the best gamma of shape 2
    while True:
        x = -math.log(uniform(stream) * uniform(stream)) / rate
        if uniform(stream) < math.exp(-0.5 * (x - 2.0 / rate) ** 2):
            return x
