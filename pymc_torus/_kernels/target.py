"""The log posterior given the radii, as a function of one position vector.

The vector holds the unconstrained values of the variables, then a log scale for each column of radii.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.matrix_prior import Matrices, build_matrix, pull_back_matrix
from pymc_torus._kernels.runtime.jit import kernel
from pymc_torus._kernels.runtime.tape import Tape, backward, forward
from pymc_torus._kernels.table.block import Block
from pymc_torus._kernels.table.likelihood import log_likelihood


class Target(NamedTuple):
    tape: Tape  # its first slots are the variables' values
    matrices: Matrices
    blocks: tuple[Block, ...]
    periodic: np.ndarray  # for each of the variables' values, whether it is an angle
    normals: np.ndarray  # (1,) the part of the last log density that the latent normals gave


@kernel
def log_density(target: Target, x: np.ndarray, grad: np.ndarray) -> float:
    """Fill ``grad`` and the blocks' workspace. Outside the support the result is −inf, and neither is valid."""
    tape, matrices, size = target.tape, target.matrices, target.periodic.size
    for i in range(size):
        tape.values[i] = x[i]
    logp = 0.0
    for g in range(matrices.size.size):
        logp += build_matrix(matrices, g, x, tape.values)
    if not math.isfinite(logp):
        return -np.inf
    forward(tape)
    logp += tape.values[tape.log_prior]
    target.normals[0] = 0.0
    for block in target.blocks:
        normals, marginals = log_likelihood(block, x, tape.values, tape.adjoint, grad)
        target.normals[0] += normals
        logp += normals + marginals
    if not math.isfinite(logp):
        return -np.inf
    tape.adjoint[tape.log_prior] += 1.0
    backward(tape)
    for i in range(size):
        grad[i] = tape.adjoint[i]
    for g in range(matrices.size.size):
        pull_back_matrix(matrices, g, tape.values, tape.adjoint, grad)
    return logp
