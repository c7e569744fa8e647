"""The update of one correlation ρ given the others and the latent normals.

The cosines see |ρ| and the sines ρ. Each of the two has the likelihood of a bivariate normal sample in the partial
correlation, which is linear in the entry. So the density is smooth on each side of 0, and a slice through it is an
interval on each side at most. Both updates here stay inside one slice (Neal 2003, Annals of Statistics 31).
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.jit import inner, scalar
from pymc_torus._kernels.runtime.random import uniform

_NEAR_PEAK, _MOST_STEPS = 0.3, 8  # Newton's method stops within so many standard deviations, or after so many steps
_MOST_SHRINKAGES = 60  # by then the bracket is rounding error


class Part(NamedTuple):
    """The log density −rows/2 · log(1 − z²) − (squares/2 − products · z)/(1 − z²), z = (entry − centre)/reach."""

    centre: float
    reach: float
    rows: float
    squares: float
    products: float


@scalar
def _value(part: Part, entry: float) -> float:
    """A part's log density; −inf where the matrix would not be positive definite."""
    z = (entry - part.centre) / part.reach
    room = 1.0 - z * z
    if not room > 0.0:
        return -np.inf
    return -0.5 * part.rows * math.log(room) - (0.5 * part.squares - part.products * z) / room


@scalar
def _slope_and_curvature(part: Part, entry: float) -> tuple[float, float]:
    """The first derivative, and minus the second."""
    scale = 1.0 / part.reach
    z = (entry - part.centre) * scale
    inverse = 1.0 / (1.0 - z * z)
    misfit = (part.squares - 2.0 * part.products * z) * inverse
    slope = inverse * (part.products + z * (part.rows - misfit))
    curvature = inverse * (misfit - part.rows + 2.0 * z * (inverse * (z * misfit - part.products) - slope))
    return slope * scale, curvature * scale * scale


@scalar
def _estimate(part: Part) -> tuple[float, float]:
    """The entry that the sample's partial correlation gives, and about its precision. Both exist with no rows."""
    z = 2.0 * part.products / (part.squares + 1.0)
    return part.centre + part.reach * z, (part.squares + 1.0) * (1.0 + z * z) / (part.reach * (1.0 - z * z)) ** 2


@scalar
def _mirrored(part: Part) -> Part:
    """The same likelihood, as a function of minus the entry."""
    return Part(-part.centre, part.reach, part.rows, part.squares, -part.products)


@inner
def log_density(cosines: Part, sines: Part, entry: float) -> float:
    return _value(cosines, abs(entry)) + _value(sines, entry)


@inner
def _positive_slice(cosines: Part, sines: Part, level: float) -> tuple[float, float]:
    """Nearly the ends of the slice on the positive side, by a rule that does not look at the entry's present value."""
    lowest = max(cosines.centre - cosines.reach, sines.centre - sines.reach)
    highest = min(cosines.centre + cosines.reach, sines.centre + sines.reach)
    (first, first_weight), (second, second_weight) = _estimate(cosines), _estimate(sines)
    aim = (first * first_weight + second * second_weight) / (first_weight + second_weight)
    peak = 0.5 * (max(lowest, 0.0) + highest)
    slope = curvature = 0.0
    for _ in range(_MOST_STEPS):
        aim = max(aim, 0.0)
        peak = aim if lowest < aim < highest else 0.5 * (peak + min(max(aim, lowest), highest))
        (slope, curvature), (more_slope, more_curvature) = (
            _slope_and_curvature(cosines, peak),
            _slope_and_curvature(sines, peak),
        )
        slope += more_slope
        curvature = max(curvature + more_curvature, 1.0 / (highest - lowest) ** 2)
        aim = peak + slope / curvature
        if (max(aim, 0.0) - peak) ** 2 * curvature < _NEAR_PEAK**2:
            break

    # The ends of a parabola's slice, each then corrected by a step of Newton's method.
    steepness = math.sqrt(max(slope**2 + 2.0 * curvature * (log_density(cosines, sines, peak) - level), 0.0))
    low, high = aim - steepness / curvature, aim + steepness / curvature
    if steepness > 0.0 and low > max(lowest, 0.0):
        low -= (log_density(cosines, sines, low) - level) / steepness
    if steepness > 0.0 and 0.0 < high < highest:
        high += (log_density(cosines, sines, high) - level) / steepness
    return max(low, lowest, 0.0), min(high, highest)


@inner
def reflect(cosines: Part, sines: Part, entry: float, level: float) -> float:
    """The mirror image of ``entry`` in the middle of its interval of the slice, if that is in the slice.

    This over-relaxation carries on in the direction that earlier passes took, where random draws would only diffuse.
    """
    sign = math.copysign(1.0, entry)
    low, high = _positive_slice(cosines, sines if sign > 0.0 else _mirrored(sines), level)
    spans_zero = log_density(cosines, sines, 0.0) > level
    if spans_zero:
        low = -_positive_slice(cosines, _mirrored(sines) if sign > 0.0 else sines, level)[1]
    image = sign * (low + high) - entry
    return image if (spans_zero or image * sign > 0.0) and log_density(cosines, sines, image) > level else entry


@inner
def redraw(cosines: Part, sines: Part, entry: float, level: float, stream: np.ndarray) -> float:
    """A random point of the slice, by shrinking a bracket, and then either sign of it that lies in the slice."""
    low, high = sines.centre - sines.reach, sines.centre + sines.reach
    for _ in range(_MOST_SHRINKAGES):
        trial = low + (high - low) * uniform(stream)
        if log_density(cosines, sines, trial) > level:
            return -trial if uniform(stream) < 0.5 and log_density(cosines, sines, -trial) > level else trial
        if trial < entry:
            low = trial
        else:
            high = trial
    return entry
