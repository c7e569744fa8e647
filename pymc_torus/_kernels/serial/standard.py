"""The radii of a series as nearly independent numbers whose distribution hardly depends on the parameters.

A jump between modes holds these, and so carries the radii with it. Held as they are, the radii of 1,500 rows would cost
it tens of nats. Any one-to-one map would be exact, given its Jacobian: the approximations affect only the acceptance.

Going back through the cells, a radius given the later radii, and the sites of ``propagation`` in place of the earlier
ones, has the density ∝ x exp(−x²/2 + t x), where x is r over its cavity's standard deviation. Its standard form is

    z = g(x) − g(m),   with g(x) = log(eˣ − 1) and m = (t + √(t² + 8)) / 2, which is near the mean of x.

So a change in t shifts a radius that is far from 0, and scales one that is near, as it does the quantiles. The cavities
come from de Jong and Shephard's (1995) simulation smoother: once a radius of mean μ and variance v is known, the later
readings' slope gains c (r − μ) / v and their information c c' / v, where c is the derivative of μ in the state's mean.
"""

import math

import numpy as np

from pymc_torus._kernels.runtime.jit import allocating, inlined
from pymc_torus._kernels.runtime.padded import add_times, dot
from pymc_torus._kernels.serial.marginal import Later, new_later, undo_gap, undo_reading
from pymc_torus._kernels.serial.propagation import ACROSS, ALONG, NU, TAU, VARIANCE, WEIGHT, Propagation, loading


@inlined
def _unfold(x: float) -> float:
    """g."""
    return x + math.log(-math.expm1(-x))


@inlined
def _fold(w: float) -> float:
    """Its inverse."""
    return max(w, 0.0) + math.log1p(math.exp(-abs(w)))


@inlined
def _load_response(later: Later, cross_cov: np.ndarray, kept: np.ndarray, cos: float, sin: float, j: int) -> None:
    """Once a reading is undone, put c = (1 − s g) ((1 + g M'NM) h − NM) in place of NM; see ``marginal``."""
    response, left = later.weighted, 1.0 - kept[VARIANCE] * kept[WEIGHT]
    along = left * (1.0 + kept[WEIGHT] * dot(cross_cov, response))
    for m in range(response.size):
        response[m] *= -left
    response[j] += along * cos
    response[len(later.information) // 2 + j] += along * sin


@allocating
def convert_radii(
    fit: Propagation, direction: np.ndarray, radii: np.ndarray, standard: np.ndarray, to_standard: bool
) -> float:
    """Fill ``standard`` from ``radii``, or the reverse, after ``filter_sites``. Return Σ log (r · dr/dz)."""
    later, total = new_later(fit), 0.0
    response = later.weighted
    for i in range(fit.power.size - 1, -1, -1):
        for j in range(len(radii) - 1, -1, -1):
            if not (direction[0, j, i] or direction[1, j, i]):
                continue
            cross_cov, kept = fit.cross_cov[i, j], fit.readings[i, j]
            cos, sin = loading(direction, j, i, ALONG)
            mean, variance, _, _ = undo_reading(later, cross_cov[ALONG], kept[ALONG], cos, sin, j)
            root = math.sqrt(1.0 / variance - fit.sites[i, j, TAU])  # of the cavity's precision
            t = (mean / variance - fit.sites[i, j, NU]) / root
            middle = _unfold(0.5 * (t + math.sqrt(t * t + 8.0)))
            if to_standard:
                standard[j, i] = _unfold(radii[j, i] * root) - middle
            else:
                radii[j, i] = _fold(standard[j, i] + middle) / root
            total += math.log(-math.expm1(-radii[j, i] * root) * radii[j, i] / root)

            _load_response(later, cross_cov[ALONG], kept[ALONG], cos, sin, j)
            add_times((radii[j, i] - mean) / variance, response, later.slope)
            for m in range(len(later.information)):
                add_times(response[m] / variance, response, later.information[m])
            undo_reading(later, cross_cov[ACROSS], kept[ACROSS], -sin, cos, j)
        undo_gap(later, fit, i)
    return total
