"""Moves of one block towards its mode. They serve the search for a start, and are not exact."""

import math

import numpy as np

from pymc_torus._kernels.mixture.block import BLOCK, NO_MIXTURE, evaluate_block, keep, load_block, recall, remember
from pymc_torus._kernels.mixture.metric import load_metric, measure_curvature, solve_upper
from pymc_torus._kernels.runtime.jit import kernel
from pymc_torus._kernels.runtime.linalg import solve_lower
from pymc_torus._kernels.runtime.routines import unpack

_LONGEST = 1.0  # a step, in any one coordinate
_HALVINGS = 8
_DIRECTIONS = 16  # that an angle is tried at


@kernel
def climb(address: int, x: np.ndarray) -> None:
    """A step of Fisher scoring, or of Newton's method if there is no formula, halved until it gains."""
    block = unpack(address, BLOCK)
    size, direction = block.coordinates.size, block.momentum
    if block.mixture == NO_MIXTURE:
        measure_curvature(address, x, block.precision)
    load_metric(address)
    remember(block, x)
    logp = evaluate_block(address, x)
    for i in range(size):
        direction[i] = block.grad[i]
    solve_lower(block.factor, direction, size)
    solve_upper(block.factor, direction, size)
    step = 1.0
    for i in range(size):
        step = min(step, _LONGEST / abs(direction[i]))
    for _ in range(_HALVINGS):
        for i in range(size):
            x[block.coordinates[i]] = block.origin[i] + step * direction[i]
        if evaluate_block(address, x) > logp:
            keep(block, x)
            return
        step *= 0.5
    recall(block, x)
    load_block(address, x)


@kernel
def aim(address: int, x: np.ndarray) -> None:
    """Turn each of the block's angles to the best of some directions round the circle."""
    block = unpack(address, BLOCK)
    periodic = block.target.periodic
    for i in block.coordinates:
        if i < periodic.size and periodic[i]:
            start, best, best_logp = x[i], x[i], -np.inf
            for turn in range(_DIRECTIONS):
                x[i] = start + 2.0 * math.pi * turn / _DIRECTIONS
                logp = evaluate_block(address, x)
                if logp > best_logp:
                    best, best_logp = x[i], logp
            x[i] = best
    keep(block, x)
    load_block(address, x)
