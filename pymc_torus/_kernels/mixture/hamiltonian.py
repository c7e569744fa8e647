"""Hamiltonian Monte Carlo on one block."""

import math

import numpy as np

from pymc_torus._kernels.mixture.block import BLOCK, Block, evaluate_block, keep, load_block, recall, remember
from pymc_torus._kernels.mixture.metric import load_metric, solve_upper
from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.runtime.linalg import solve_lower
from pymc_torus._kernels.runtime.random import normal, uniform
from pymc_torus._kernels.runtime.routines import unpack

_LENGTH = 2.6  # in standard deviations. Past a quarter period the parameters overshoot, which the labels then follow.
_MAX_STEPS = 16
_JITTER = 0.2
# The metric can be far out for a while, so some paths take shorter steps, down to this share of the usual.
_SHORT_CHANCE, _SHORTEST = 0.15, 0.05
_DIVERGENCE = 1000.0  # the energy error at which PyMC's NUTS reports one
_SUSPECT = 0.25  # only a path with steps this much shorter than usual, or more, counts as diverging


@inner
def _kick(block: Block, step: float) -> float:
    """Returns the kinetic energy."""
    size, kinetic = block.coordinates.size, 0.0
    solve_lower(block.factor, block.grad, size)
    for i in range(size):
        block.momentum[i] += step * block.grad[i]
        kinetic += 0.5 * block.momentum[i] ** 2
    return kinetic


@inner
def _drift(block: Block, step: float, x: np.ndarray) -> None:
    size = block.coordinates.size
    for i in range(size):
        block.direction[i] = block.momentum[i]
    solve_upper(block.factor, block.direction, size)
    for i in range(size):
        x[block.coordinates[i]] += step * block.direction[i]


@inner
def hamiltonian_move(address: int, stream: np.ndarray, x: np.ndarray) -> tuple[float, int, bool]:
    """Returns the acceptance probability, the number of leapfrog steps, and whether the path diverged."""
    block = unpack(address, BLOCK)
    load_metric(address)
    remember(block, x)
    step = block.step_size[0] * (1.0 + _JITTER * (2.0 * uniform(stream) - 1.0))
    steps = max(1, int(min(_LENGTH / step + uniform(stream), _MAX_STEPS)))
    share = _SHORTEST ** uniform(stream) if uniform(stream) < _SHORT_CHANCE else 1.0
    step *= share

    logp = evaluate_block(address, x)
    energy = -logp
    for i in range(block.coordinates.size):
        block.momentum[i] = normal(stream)
        energy += 0.5 * block.momentum[i] ** 2
    kinetic = _kick(block, 0.5 * step)
    for leap in range(1, steps + 1):
        _drift(block, step, x)
        logp = evaluate_block(address, x)
        if not math.isfinite(logp):
            break
        kinetic = _kick(block, step if leap < steps else 0.5 * step)
    error = kinetic - logp - energy
    probability = math.exp(-max(error, 0.0)) if math.isfinite(error) else 0.0
    if uniform(stream) < probability:
        keep(block, x)
    else:
        recall(block, x)
        load_block(address, x)
    return probability, steps, share < _SUSPECT and _DIVERGENCE < error < np.inf
