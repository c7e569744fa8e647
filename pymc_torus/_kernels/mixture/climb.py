"""Moves of one block towards its mode. They serve the search for a start, and are not exact."""

import math

import numpy as np

from pymc_torus._kernels.moves.hamiltonian import drift, kick
from pymc_torus._kernels.moves.workspace import MoveWork, copy
from pymc_torus._kernels.runtime.jit import kernel
from pymc_torus._kernels.runtime.routines import unpack
from pymc_torus._kernels.sweep import BLOCK
from pymc_torus._kernels.target import load_parameters, log_density, move_to

_LONGEST = 1.0  # a step, in any one coordinate
_HALVINGS = 8
_DIRECTIONS = 16  # that an angle is tried at


@kernel
def climb(address: int, work: MoveWork, x: np.ndarray) -> None:
    """A step M⁻¹∇log p under the block's metric M, which is Fisher's scoring or Newton's, halved until it gains."""
    target, path = unpack(address, BLOCK)[:2]
    logp, step = log_density(target, x, work.grad), 1.0
    for i in range(x.size):
        work.momentum[i] = work.proposal[i] = 0.0
    kick(path.factor, target.coordinates, work.grad, 1.0, work.momentum)
    drift(path.factor, target.coordinates, work.momentum, 1.0, work.proposal)
    for i in target.coordinates:
        step = min(step, _LONGEST / abs(work.proposal[i]))
    for _ in range(_HALVINGS):
        copy(x, work.proposal)
        drift(path.factor, target.coordinates, work.momentum, step, work.proposal)
        gains = log_density(target, work.proposal, work.grad) > logp
        for i in target.coordinates:  # no path could leave a point whose gradient is not finite
            gains &= math.isfinite(work.grad[i])
        if gains:
            move_to(target, work.proposal, x)
            return
        step *= 0.5
    load_parameters(target, x)


@kernel
def aim(address: int, work: MoveWork, x: np.ndarray) -> None:
    """Turn each of the block's angles to the best of some directions round the circle."""
    target = unpack(address, BLOCK).target
    for i in target.coordinates:
        if target.periodic[i]:
            start, best, best_logp = x[i], x[i], -np.inf
            for turn in range(_DIRECTIONS):
                x[i] = start + 2.0 * math.pi * turn / _DIRECTIONS
                logp = log_density(target, x, work.grad)
                if logp > best_logp:
                    best, best_logp = x[i], logp
            x[i] = best
    move_to(target, x, x)
    load_parameters(target, x)
