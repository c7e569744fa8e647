"""A proposal for a Dirichlet vector w, given the labels drawn from it.

It is the conjugate draw, Dirichlet(α + counts), which the sweep accepts on the whole posterior. That always succeeds
unless something else depends on the vector too. The coordinates are PyMC's: the logarithms less their mean, without the
last. Their Jacobian is proportional to ∏ w_k, so on them the proposal has the density q ∝ ∏ w_k^(α_k + count_k).
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.runtime.random import normal, uniform
from pymc_torus._kernels.runtime.routines import routine, unpack
from pymc_torus._kernels.sweep import BLOCK_ARGUMENTS


class Dirichlet(NamedTuple):
    coordinates: np.ndarray  # (K − 1,)
    concentration_slots: np.ndarray  # (K,) of α
    values: np.ndarray  # the tape's
    counts: np.ndarray  # (K,)


DIRICHLET = numba.typeof(Dirichlet(np.zeros(1, np.uint32), np.zeros(1, np.int64), np.zeros(1), np.zeros(1)))


@inner
def _log_gamma_draw(stream: np.ndarray, shape: float) -> float:
    """Marsaglia and Tsang's method for shape + 1, times U^(1/shape), which could underflow if it were not logged."""
    centre = shape + 2.0 / 3.0
    while True:
        z = normal(stream)
        cube = (1.0 + z / math.sqrt(9.0 * centre)) ** 3
        if cube > 0.0 and math.log(uniform(stream)) < 0.5 * z * z + centre * (1.0 - cube + math.log(cube)):
            return math.log(centre * cube) + math.log(uniform(stream)) / shape


@inner
def _shape(vector: Dirichlet, k: int) -> float:
    return vector.values[vector.concentration_slots[k]] + vector.counts[k]


@inner
def _log_proposal(vector: Dirichlet, x: np.ndarray) -> float:
    """log q, up to a constant."""
    size, last, largest = vector.coordinates.size, 0.0, -np.inf
    for i in vector.coordinates:
        last, largest = last - x[i], max(largest, x[i])
    mass = total = count = 0.0
    for k in range(size + 1):
        log_weight = (x[vector.coordinates[k]] if k < size else last) - max(largest, last)
        mass += math.exp(log_weight)
        total += _shape(vector, k) * log_weight
        count += _shape(vector, k)
    return total - count * math.log(mass)


@routine
def propose_dirichlet(state: int, arguments: int) -> float:
    vector, (x, stream) = unpack(state, DIRICHLET), unpack(arguments, BLOCK_ARGUMENTS)
    size, before = vector.coordinates.size, _log_proposal(vector, x)
    total = _log_gamma_draw(stream, _shape(vector, size))
    for k in range(size):
        x[vector.coordinates[k]] = _log_gamma_draw(stream, _shape(vector, k))
        total += x[vector.coordinates[k]]
    for i in vector.coordinates:
        x[i] -= total / (size + 1)
    return before - _log_proposal(vector, x)
