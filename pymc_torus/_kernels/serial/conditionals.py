"""One radius given all the others. Its density is ∝ r exp(−a r²/2 + b r).

With F, K and T as in ``gains``, the later rows hold the information N on a row's next prediction. It starts at 0, and
going backwards N ← F⁻¹ + T' N T. Let a row's residual change by δy, and its prediction by δa because earlier rows did.
While the later rows stay as they are, its pull changes by D δy − E δa, and the next prediction by T δa + K δy, where

    D = F⁻¹ + K' N K,   E = F⁻¹ − K' N T.

So D is the row's own block of the precision. Radius j moves its latent pair along (cos, sin), and therefore

    a = D_jj cos² + D_jj sin²,   a r − b = pull_j cos + pull_j sin,

with the cosines' D and pull in each first term, and the sines' in the second.
"""

import math

import numpy as np

from pymc_torus._kernels.moves.radii import slice_radius
from pymc_torus._kernels.runtime.jit import inlined, inner
from pymc_torus._kernels.runtime.padded import add_product, clear, multiply
from pymc_torus._kernels.runtime.random import uniform
from pymc_torus._kernels.serial.gains import (
    CLOSED_LOOP,
    CLOSED_LOOP_TRANSPOSED,
    GAIN,
    GAIN_TRANSPOSED,
    PRECISION,
    Gains,
)
from pymc_torus._kernels.serial.memo import OUTPUT, ROOT, Memo, follow, forget

OWN, EARLIER = 1, 2  # a step's matrices after N: D and E'
# With a long memory a radius is pinned between its neighbours, and Gibbs steps move a stretch of radii as a random
# walk. Adler's over-relaxation lands on the far side of the conditional mean, which carries the stretch along.
_OVERSHOOT = 0.7
# It treats the factor r as a correction, which fails where the mean is within this many standard deviations of 0.
_CLEAR_OF_ZERO = 1.5


@inner
def load_conditionals(gains: Gains, memo: Memo, steps: np.ndarray) -> None:
    """Fill each row's step in ``memo``, from loaded gains."""
    scratch, d = gains.dynamics.scratch[0], gains.dynamics.law.shape[1]
    forget(memo)
    for part in range(2):
        clear(memo.matrices[ROOT, OUTPUT, part], d)
    previous, unused = ROOT, ROOT + 1
    for i in range(steps.size - 1, -1, -1):
        step = follow(memo, previous, np.int64(gains.step[i]), unused, d)
        if step == unused:
            unused += 1
            own, forward = memo.matrices[step], gains.memo.matrices[gains.step[i]]
            for part in range(2):
                later, precision = memo.matrices[previous, OUTPUT, part], forward[PRECISION, part]
                multiply(later, forward[GAIN, part], scratch, d)
                add_product(precision, 1.0, forward[GAIN_TRANSPOSED, part], scratch, own[OWN, part], d)
                add_product(precision, -1.0, forward[CLOSED_LOOP_TRANSPOSED, part], scratch, own[EARLIER, part], d)
                multiply(later, forward[CLOSED_LOOP, part], scratch, d)
                add_product(precision, 1.0, forward[CLOSED_LOOP_TRANSPOSED, part], scratch, own[OUTPUT, part], d)
        steps[i] = previous = step


@inlined
def new_radius(stream: np.ndarray, radius: float, a: float, slope: float, normal: float, level: float) -> float:
    """One update, from a standard ``normal`` and a uniform ``level``. ``slope`` is a r − b.

    The proposal r* is reversible under N(b/a, 1/a), so it is accepted with the chance r*/r. Which move is made depends
    only on the other radii. A missing cell has a = 0, and stays.
    """
    if not a > 0.0:
        return radius
    variance = 1.0 / a
    sd = math.sqrt(variance)
    centre = radius - slope * variance
    if centre < _CLEAR_OF_ZERO * sd:
        return slice_radius(radius, a, a * centre, level, uniform(stream))
    proposal = centre + _OVERSHOOT * (centre - radius) + math.sqrt(1.0 - _OVERSHOOT**2) * sd * normal
    return proposal if level * radius < proposal else radius
