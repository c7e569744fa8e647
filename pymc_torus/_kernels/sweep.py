"""The fast scheme's sweep: the latent state, any wide matrices, any changes of sign, then the parameters by HMC."""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.moves.hamiltonian import Path, hamiltonian_move
from pymc_torus._kernels.moves.signs import flip_sign
from pymc_torus._kernels.moves.workspace import MoveWork, copy
from pymc_torus._kernels.runtime.jit import kernel
from pymc_torus._kernels.runtime.routines import call
from pymc_torus._kernels.step_size import Adaptation, adapt_step_size
from pymc_torus._kernels.target import ROUNDS, Target, add_likelihoods, load_parameters, refresh_latent_state


class Moves(NamedTuple):
    thorough: bool  # whether the latent state should mix well, or only follow a climb
    flips: np.ndarray  # (flips, 3), as for flip_sign
    flips_per_sweep: int
    rounds: int  # of each entrywise move
    redrawn: float  # the share of its updates that are fresh draws, and not reflections
    path: Path


@kernel
def run_sweeps(
    target: Target,
    moves: Moves,
    adaptation: Adaptation,
    work: MoveWork,
    stream: np.ndarray,
    x: np.ndarray,
    positions: np.ndarray,
    gradients: np.ndarray,
) -> tuple[float, int, int]:
    """Run a sweep for each row of ``positions``, and record where it ends and the gradient before its last move.

    Returns the sums of the acceptance probabilities, of the leapfrog steps and of the divergences.
    """
    acceptance, leapfrogs, divergences = 0.0, 0, 0
    for at in range(len(positions)):
        grad = gradients[at]
        prior = load_parameters(target, x)
        valid = math.isfinite(prior) and refresh_latent_state(target, stream, moves.thorough)
        if valid and moves.rounds and len(target.entrywise):
            for addresses in target.entrywise:
                call(addresses[1], addresses[0], (x, stream, moves.rounds, moves.redrawn), ROUNDS)
            prior = load_parameters(target, x)
        logp = add_likelihoods(target, x, prior, grad) if valid else -np.inf
        if not math.isfinite(logp):
            raise ValueError("The model's log density is not finite at the sampler's current point.")
        for _ in range(moves.flips_per_sweep):
            logp = flip_sign(target, moves.flips, stream, x, grad, logp, work)
        probability, steps, diverged = hamiltonian_move(target, moves.path, stream, x, grad, logp, work)

        copy(x, positions[at])
        acceptance += probability
        leapfrogs += steps
        divergences += diverged
        adapt_step_size(moves.path.step_size, adaptation, probability)
    return acceptance, leapfrogs, divergences
