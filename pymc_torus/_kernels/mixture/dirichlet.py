"""A Dirichlet vector given the labels drawn from it.

The conjugate draw is proposed, and accepted on the whole posterior. That always succeeds unless something else depends
on the vector too. The coordinates are PyMC's: the logarithms less their mean, without the last.
"""

import math

import numpy as np

from pymc_torus._kernels.mixture.block import BLOCK, Block, evaluate_block, load_block, recall, remember
from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.runtime.random import normal, uniform
from pymc_torus._kernels.runtime.routines import unpack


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
def _log_proposal(block: Block, shapes: np.ndarray, x: np.ndarray) -> float:
    """Σ shape · log weight, which is the Dirichlet density on the coordinates, up to a constant."""
    size, logs = block.coordinates.size, block.momentum
    logs[size] = 0.0
    for k in range(size):
        logs[k] = x[block.coordinates[k]]
        logs[size] -= logs[k]
    largest = -np.inf
    for k in range(size + 1):
        largest = max(largest, logs[k])
    mass = total = count = 0.0
    for k in range(size + 1):
        mass += math.exp(logs[k] - largest)
        total += shapes[k] * (logs[k] - largest)
        count += shapes[k]
    return total - count * math.log(mass)


@inner
def dirichlet_move(address: int, stream: np.ndarray, x: np.ndarray) -> float:
    """Returns the acceptance probability."""
    block = unpack(address, BLOCK)
    size, shapes, logs = block.coordinates.size, block.direction, block.momentum
    for k in range(size + 1):
        shapes[k] = block.target.tape.values[block.concentration_slots[k]] + block.counts[k]
    remember(block, x)
    before = evaluate_block(address, x) - _log_proposal(block, shapes, x)
    mean = 0.0
    for k in range(size + 1):
        logs[k] = _log_gamma_draw(stream, shapes[k])
        mean += logs[k] / (size + 1)
    for k in range(size):
        x[block.coordinates[k]] = logs[k] - mean
    after = evaluate_block(address, x) - _log_proposal(block, shapes, x)
    probability = math.exp(min(after - before, 0.0)) if math.isfinite(after) else 0.0
    if not uniform(stream) < probability:
        recall(block, x)
        load_block(address, x)
    return probability
