"""The radial integral for two angles: in closed form for a copula, and otherwise by quadrature.

Put r = ρ (e^w, e^−w). The integral over ρ is closed, and leaves

    2 ∫ a⁻² H_3(B/√a) dw,   a = A_11 e^2w + 2 A_12 + A_22 e^−2w,   B = b_1 e^w + b_2 e^−w.

The integrand is smooth with one peak, which EP locates. The trapezoid rule, on a grid that stretches
away from the peak, converges geometrically.
"""

import math

import numpy as np

from pymc_torus._kernels.density.propagation import Fit, propagate
from pymc_torus._kernels.density.radial_integrals import higher_integrals
from pymc_torus._kernels.runtime.jit import inner

# Halving the spacing about doubles the correct digits, so a change of 1e-6 leaves an error near 1e-11.
_SETTLED = 1e-6
_NEGLIGIBLE = 1e-12
_STRETCH = 4.0  # the grid is nearly even for this many standard deviations
_MAX_HALVINGS = 12
_CANCELS = 0.99  # beyond this τ, the closed form's second moments lose more than four digits


@inner
def _closed_form(quadratic: np.ndarray, tau: float, first: np.ndarray, second: np.ndarray) -> float:
    """For b = 0: the paper's Theorem 6, and the moments that follow from it by differentiating and by parts."""
    room = (1.0 - tau) * (1.0 + tau)
    arc = math.acos(tau) / math.sqrt(room)
    integral = (1.0 - tau * arc) / room
    product = (arc / integral - 3.0 * tau) / room
    for j in range(2):
        first[j] = math.sqrt(0.5 * math.pi / quadratic[j, j]) / ((1.0 + tau) ** 2 * integral)
        second[j, j] = (2.0 - tau * product) / quadratic[j, j]
    second[0, 1] = second[1, 0] = product / math.sqrt(quadratic[0, 0] * quadratic[1, 1])
    return math.log(integral / (quadratic[0, 0] * quadratic[1, 1]))


@inner
def log_integral_2d(
    quadratic: np.ndarray, linear: np.ndarray, fit: Fit, first: np.ndarray, second: np.ndarray
) -> float:
    """The log integral. E r and E rr' go to ``first`` and ``second``."""
    tau = quadratic[0, 1] / math.sqrt(quadratic[0, 0] * quadratic[1, 1])
    if linear[0] == 0.0 and linear[1] == 0.0 and -1.0 < tau < _CANCELS:
        return _closed_form(quadratic, tau, first, second)

    propagate(quadratic, linear, 2, fit, 0.1)
    m1, m2 = fit.mean[0], fit.mean[1]
    width = 0.5 * math.sqrt(fit.cov[0, 0] / m1**2 + fit.cov[1, 1] / m2**2 - 2.0 * fit.cov[0, 1] / (m1 * m2))
    if not width > 0.0:
        return np.nan
    # In units of the means, the peak is near w = 0.
    a11, a12, a22 = quadratic[0, 0] * m1**2, quadratic[0, 1] * m1 * m2, quadratic[1, 1] * m2**2
    b1, b2 = linear[0] * m1, linear[1] * m2
    shift = 0.5 * max(b1 + b2, 0.0) ** 2 / (a11 + 2.0 * a12 + a22)

    mass = r1 = r2 = r11 = r12 = r22 = 0.0
    spacing = 1.0
    for level in range(_MAX_HALVINGS):
        previous = mass
        for side in (1.0, -1.0):
            stride = side * spacing / _STRETCH
            growth = math.exp(stride if level == 0 else 2.0 * stride)
            node = 1.0 if level == 0 and side > 0.0 else math.exp(stride)
            while True:
                up = math.exp(0.5 * width * _STRETCH * (node - 1.0 / node))
                down = 1.0 / up
                sd = 1.0 / math.sqrt(a11 * up**2 + 2.0 * a12 + a22 * down**2)
                h3, h4, h5 = higher_integrals((b1 * up + b2 * down) * sd, shift)
                weight = (node + 1.0 / node) * sd**4
                if not weight * h3 > _NEGLIGIBLE * mass:
                    break
                mass += weight * h3
                r1, r2 = r1 + weight * h4 * sd * up, r2 + weight * h4 * sd * down
                square = weight * h5 * sd**2
                r11, r12, r22 = r11 + square * up**2, r12 + square, r22 + square * down**2
                node *= growth
        if abs(mass - 2.0 * previous) < _SETTLED * mass or level == _MAX_HALVINGS - 1:
            break
        spacing *= 0.5

    first[0], first[1] = m1 * r1 / mass, m2 * r2 / mass
    second[0, 0], second[1, 1] = m1**2 * r11 / mass, m2**2 * r22 / mass
    second[0, 1] = second[1, 0] = m1 * m2 * r12 / mass
    return shift + math.log(mass * spacing * width) + 2.0 * math.log(m1 * m2)
