"""A mixture's sweep: the labels and radii, then each block of parameters."""

import math

import numpy as np

from pymc_torus._kernels.mixture.block import BLOCK, NO_MIXTURE, Block
from pymc_torus._kernels.mixture.dirichlet import dirichlet_move
from pymc_torus._kernels.mixture.hamiltonian import hamiltonian_move
from pymc_torus._kernels.mixture.members import size_of
from pymc_torus._kernels.mixture.mixture import MIXTURE
from pymc_torus._kernels.runtime.jit import inner, kernel
from pymc_torus._kernels.runtime.random import uniform
from pymc_torus._kernels.runtime.routines import call, unpack
from pymc_torus._kernels.target import REFRESH, REFRESHMENT, STATE

# The columns of a block's tally.
MOVES, ACCEPTANCE, LEAPFROGS, DIVERGENCES = range(4)
_IDLE_CHANCE = 0.25  # of moving an empty component, which only wanders through its prior


@inner
def _is_idle(block: Block) -> bool:
    return block.mixture != NO_MIXTURE and not size_of(unpack(block.mixture, MIXTURE).members, block.component)


@kernel
def run_sweeps(
    likelihoods: np.ndarray,
    values: np.ndarray,
    blocks: np.ndarray,
    stream: np.ndarray,
    x: np.ndarray,
    sweeps: int,
    tally: np.ndarray,
) -> None:
    """``values`` are the tape's, and must be those of ``x``. ``blocks`` are addresses, each with a row of ``tally``."""
    for _ in range(sweeps):
        for addresses in likelihoods:
            if not math.isfinite(call(addresses[REFRESH], addresses[STATE], (values, stream, True), REFRESHMENT)):
                raise ValueError("The model's log density is not finite at the sampler's current point.")
        for b in range(blocks.size):
            block = unpack(blocks[b], BLOCK)
            if block.counts.size:
                probability, steps, diverged = dirichlet_move(blocks[b], stream, x), 0, False
            elif _is_idle(block) and uniform(stream) > _IDLE_CHANCE:
                continue
            else:
                probability, steps, diverged = hamiltonian_move(blocks[b], stream, x)
            tally[b, MOVES] += 1.0
            tally[b, ACCEPTANCE] += probability
            tally[b, LEAPFROGS] += steps
            tally[b, DIVERGENCES] += diverged
