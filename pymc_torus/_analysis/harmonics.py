"""The density of one angle as a Fourier series, through its trigonometric moments m_p = E exp(ipθ), p = 1, 2, …

    f(θ) = (1 + 2 Σ Re[m_p exp(−ipθ)]) / 2π

The moments of a mixture, or of an average over rows, are the averages of the moments. So every question about such a
density is answered from one short vector: m_1 holds the mean direction and the resultant length.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from scipy.fft import next_fast_len

from pymc_torus._analysis.association import mean_resultant_length
from pymc_torus._distributions.univariate.family import Family

_NEGLIGIBLE = 1e-5  # a moment beyond which the series stops
_FEWEST_POINTS, _MOST_POINTS = 64, 8192  # on the circle; the most resolve a peak with an sd of 0.07°
_NODES = 256  # values of a concentration at which moments are computed, and between which they are interpolated
_AT_ONCE = 500_000  # densities
_RESULTANT_LENGTHS: dict[str, Callable[..., Any]] = {"ProjectedNormal": mean_resultant_length, "WrappedCauchy": np.abs}


@cache
def _density_function(family: Family, count: int) -> Any:
    inputs = [pt.dvector() for _ in range(1 + count)]
    # Unrewritten, each operation is one NumPy call.
    mode = pytensor.Mode("py", None)
    return pytensor.function(inputs, pt.exp(family.log_density(*inputs)), mode=mode, on_unused_input="ignore")


def _by_quadrature(family: Family, params: np.ndarray) -> np.ndarray:
    """(cases, harmonics), about the mode, from ``params`` (cases, parameters). The grid is refined as needed."""
    function, points = _density_function(family, params.shape[1]), _FEWEST_POINTS
    while True:
        grid, parts = 2 * np.pi * np.fft.fftfreq(points), []
        for chunk in np.array_split(params, 1 + len(params) * points // _AT_ONCE):
            density = function(np.tile(grid, len(chunk)), *np.repeat(chunk, points, axis=0).T).reshape(-1, points)
            sums = np.fft.rfft(density).conj()
            parts.append(sums[:, 1:] / sums[:, :1])
        moments = np.concatenate(parts)
        needed = np.flatnonzero(np.abs(moments).max(axis=0) > _NEGLIGIBLE).max(initial=0) + 1
        if needed < 0.9 * moments.shape[1] or points == _MOST_POINTS:
            return moments[:, :needed]
        points *= 2


def moments_about_mode(family: Family, params: Sequence[np.ndarray], shape: tuple[int, ...]) -> Iterator[np.ndarray]:
    """Each in turn, until they are negligible, for parameters that all have this ``shape``."""
    first = int(family.name in _RESULTANT_LENGTHS)  # those that have been given already
    if first:
        yield _RESULTANT_LENGTHS[family.name](params[1])
    if len(params) == 2 and family.name != "CustomCircular":  # a location and a concentration
        nodes = np.unique(np.quantile(params[1], np.linspace(0, 1, _NODES)))
        place = np.interp(params[1], nodes, np.arange(nodes.size))
        below = place.astype(int)
        above, share = np.minimum(below + 1, nodes.size - 1), place - below
        for column in _by_quadrature(family, np.column_stack([np.zeros(nodes.size), nodes])).real.T[first:]:
            yield column[below] + share * (column[above] - column[below])
        return
    cases, which = np.unique(np.reshape(params, (len(params), np.prod(shape))).T, axis=0, return_inverse=True)
    for column in _by_quadrature(family, cases).T[first:]:
        yield column[which].reshape(shape)


def density_at(moments: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """(..., angles), from moments along the last axis."""
    waves = np.exp(-1j * np.outer(np.arange(1, moments.shape[-1] + 1), angles))
    return np.maximum(1 + 2 * (moments @ waves).real, 0) / (2 * np.pi)


def mass_between(moments: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """(..., edges − 1), for edges that increase."""
    p = np.arange(1, moments.shape[-1] + 1)
    primitive = edges + 2 * ((moments * 1j / p) @ np.exp(-1j * np.outer(p, edges))).real
    return (np.diff(primitive) / (2 * np.pi)).clip(0, 1)


def overlap(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The area under the lower of two densities, which is 1 less half the area between them."""
    points = next_fast_len(max(8 * first.shape[-1], 512), real=True)
    difference = np.fft.irfft(np.insert((first - second).conj(), 0, 0, axis=-1), points, norm="forward")
    return (1 - 0.5 * np.abs(difference).mean(axis=-1)).clip(0, 1)


def padded(moments: Sequence[np.ndarray]) -> np.ndarray:
    """Arrays of moments stacked along a new first axis, the shorter ones filled up with 0."""
    stacked = np.zeros((len(moments), *moments[0].shape[:-1], max(own.shape[-1] for own in moments)), dtype=complex)
    for place, own in zip(stacked, moments, strict=True):
        place[..., : own.shape[-1]] = own
    return stacked
