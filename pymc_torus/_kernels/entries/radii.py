"""A pass over a table's radii that works on its residuals, whose missing cells have been drawn.

``moves/radii.py`` builds each row's quadratic form before it moves a radius. With many angles, a pass from the
residuals costs far less, and can be made as often as the correlations change.
"""

from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.moves.radii import reflect_scale, slice_radius
from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.runtime.lanes import WIDTH, aligned_zeros, load, spread, store
from pymc_torus._kernels.runtime.random import fill_uniform, uniform

_ROWS = 128  # at a time, so that their residuals stay in cache. A table's width is a multiple of 16, and so is this.


class Strip(NamedTuple):
    """Workspace for one column of some rows. Each radius has the density r exp(−a r²/2 + b r)."""

    a: np.ndarray
    b: np.ndarray
    level: np.ndarray  # uniform numbers
    place: np.ndarray
    change: np.ndarray  # in each radius
    gap_change: np.ndarray  # (2, rows) in each missing cell's residuals, which reflects them in their means


def new_strip() -> Strip:
    a, b, level, place, change = aligned_zeros(5, _ROWS)
    return Strip(a, b, level, place, change, aligned_zeros(2, _ROWS))


@inner
def _load_strip(
    precision: np.ndarray,
    angle: np.ndarray,
    residual: np.ndarray,
    radii: np.ndarray,
    seen: np.ndarray,
    j: int,
    start: int,
    size: int,
    strip: Strip,
) -> None:
    """A missing cell has cosine and sine 0. It gets a = 1 and b = 0, the Rayleigh density of its placeholder."""
    for i in range(start, start + size, WIDTH):
        cos_pull = sin_pull = spread(0.0)
        for m in range(len(radii)):
            cos_pull += precision[0, j, m] * load(residual, (0, m, i))
            sin_pull += precision[1, j, m] * load(residual, (1, m, i))
        cos, sin = load(angle, (0, j, i)), load(angle, (1, j, i))
        own = precision[0, j, j] * cos * cos + precision[1, j, j] * sin * sin
        missing = 1.0 - load(seen, (j, i))
        store(strip.gap_change, (0, i - start), missing * cos_pull * (-2.0 / precision[0, j, j]))
        store(strip.gap_change, (1, i - start), missing * sin_pull * (-2.0 / precision[1, j, j]))
        store(strip.a, (i - start,), own + missing)
        store(strip.b, (i - start,), own * load(radii, (j, i)) - cos * cos_pull - sin * sin_pull)


@inner
def pass_over_radii(
    precision: np.ndarray,
    angle: np.ndarray,
    residual: np.ndarray,
    radii: np.ndarray,
    seen: np.ndarray,
    strip: Strip,
    stream: np.ndarray,
    redrawn: float,
) -> None:
    """Update each radius and its residuals: by a slice with the chance ``redrawn``, and otherwise by a reflection.

    Missing cells are always reflected.
    """
    a, b, level, place, change, gap_change = strip
    for start in range(0, radii.shape[1], _ROWS):
        size = min(_ROWS, radii.shape[1] - start)
        for j in range(len(radii)):
            _load_strip(precision, angle, residual, radii, seen, j, start, size, strip)
            own = radii[j, start:]
            fill_uniform(stream, level)
            if uniform(stream) < redrawn:
                fill_uniform(stream, place)
                for i in range(size):
                    change[i] = slice_radius(own[i], a[i], b[i], level[i], place[i]) - own[i]
            else:
                for i in range(size):
                    change[i] = own[i] * (reflect_scale(a[i] * own[i] ** 2, b[i] * own[i], 1.0, level[i]) - 1.0)
            for i in range(start, start + size, WIDTH):
                by = load(change, (i - start,))
                store(radii, (j, i), load(radii, (j, i)) + by)
                for part in range(2):
                    shift = by * load(angle, (part, j, i)) + load(gap_change, (part, i - start))
                    store(residual, (part, j, i), load(residual, (part, j, i)) + shift)
