"""The fast scheme's sweep, for every kind of model.

It updates the latent state, makes the terms' own moves, moves each block that a kind has claimed, and then the general
block: its signs, and all its coordinates by HMC. Each move leaves the joint posterior of the parameters and the latent
state unchanged. In most models no block is claimed, and the general one is the whole position.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from pymc_torus._kernels.moves.hamiltonian import Path, hamiltonian_move
from pymc_torus._kernels.moves.metropolis import metropolis, propose_flip
from pymc_torus._kernels.moves.workspace import MoveWork, copy
from pymc_torus._kernels.runtime.jit import inner, kernel
from pymc_torus._kernels.runtime.routines import call, unpack
from pymc_torus._kernels.step_size import Adaptation, adapt_step_size
from pymc_torus._kernels.target import (
    POSITION,
    REFRESH,
    REFRESHMENT,
    ROUNDS,
    STATE,
    Target,
    add_likelihoods,
    blank_target,
    load_parameters,
    log_density,
)

_NOT_FINITE = "The model's log density is not finite at the sampler's current point."
BLOCK_CAUTION = 2  # a claimed block's posterior changes more with the latent state than the general one's does
BLOCK_ARGUMENTS = numba.types.Tuple([POSITION, numba.uint64[::1]])  # a copy of the position, and a random stream


class Moves(NamedTuple):
    thorough: bool  # whether the latent state should mix well, or only follow a climb
    flips: np.ndarray  # (flips, 3), as for propose_flip
    flips_per_sweep: int
    rounds: int  # of each entrywise move
    redrawn: float  # the share of its updates that are fresh draws, and not reflections
    path: Path  # of the general block


class Block(NamedTuple):
    """Coordinates that a kind moves apart from the rest, with the addresses of any routines that it brings for them."""

    target: Target
    path: Path
    state: int = 0  # of the routine
    # Fills the path's factor, from anything but the block's own coordinates. Returns the caution that this metric calls
    # for, as ``hamiltonian_move`` takes it, or 0 to skip the block this time.
    metric: int = 0
    # Takes the place of the Hamiltonian move: changes the copy of the position, and returns the log ratio of the q's.
    proposal: int = 0


BLOCK = numba.typeof(Block(blank_target(), Path(np.zeros((1, 1)), np.zeros(1), 1.0, 1)))


@inner
def _move_block(
    address: int, adaptation: Adaptation, work: MoveWork, stream: np.ndarray, x: np.ndarray
) -> tuple[float, int, bool]:
    """Returns as ``hamiltonian_move`` does, with no steps if there was none. The tape is left at the position."""
    target, path, state, metric, proposal = unpack(address, BLOCK)
    copy(x, work.proposal)
    outcome, before = (0.0, 0, False), x[target.coordinates[0]]
    caution = int(call(metric, state, (work.proposal, stream), BLOCK_ARGUMENTS)) if metric else BLOCK_CAUTION
    if not caution:
        return outcome
    logp = log_density(target, x, work.grad)
    if not math.isfinite(logp):
        raise ValueError(_NOT_FINITE)
    if proposal:
        log_ratio = call(proposal, state, (work.proposal, stream), BLOCK_ARGUMENTS)
        metropolis(target, log_ratio, stream, x, work.grad, logp, work)
    else:
        outcome = hamiltonian_move(target, path, caution, stream, x, work.grad, logp, work)
        adapt_step_size(path, adaptation, outcome[0])
    if x[target.coordinates[0]] == before:
        load_parameters(target, x)
    return outcome


@kernel
def run_sweeps(
    target: Target,
    refreshed: np.ndarray,
    blocks: np.ndarray | None,
    moves: Moves,
    adaptation: Adaptation,
    work: MoveWork,
    stream: np.ndarray,
    x: np.ndarray,
    positions: np.ndarray,
    gradients: np.ndarray,
) -> tuple[int, float, int, int]:
    """Run a sweep for each row of ``positions``, and record where it ends and the gradient before its last move.

    ``target`` is the general block's, and ``refreshed`` the likelihoods whose latent state moves. ``blocks`` are the
    addresses of the others, with the tape at ``x``; or None, which compiles nothing for them. Returns the number of
    Hamiltonian paths, and the sums of their acceptance probabilities, of their leapfrog steps and of their divergences.
    """
    paths, acceptance, leapfrogs, divergences = 0, 0.0, 0, 0
    for at in range(len(positions)):
        grad = gradients[at]
        prior = total = load_parameters(target, x) if blocks is None else 0.0
        for addresses in refreshed:
            if math.isfinite(total):
                arguments = (target.tape.values, stream, moves.thorough)
                total += call(addresses[REFRESH], addresses[STATE], arguments, REFRESHMENT)
        if not math.isfinite(total):
            raise ValueError(_NOT_FINITE)
        if moves.rounds and len(target.entrywise):
            for addresses in target.entrywise:
                call(addresses[1], addresses[0], (x, stream, moves.rounds, moves.redrawn), ROUNDS)
            prior = load_parameters(target, x)
        if blocks is not None:
            for address in blocks:
                probability, steps, diverged = _move_block(address, adaptation, work, stream, x)
                paths += steps > 0
                acceptance += probability
                leapfrogs += steps
                divergences += diverged
            prior = load_parameters(target, x)
        if target.coordinates.size:
            logp = add_likelihoods(target, x, prior, grad)
            if not math.isfinite(logp):
                raise ValueError(_NOT_FINITE)
            for _ in range(moves.flips_per_sweep):
                copy(x, work.proposal)
                log_ratio = propose_flip(target.matrices, moves.flips, stream, work.proposal)
                logp = metropolis(target, log_ratio, stream, x, grad, logp, work)
            before = x[target.coordinates[0]]
            probability, steps, diverged = hamiltonian_move(target, moves.path, 1, stream, x, grad, logp, work)
            adapt_step_size(moves.path, adaptation, probability)
            if blocks is not None and x[target.coordinates[0]] == before:
                load_parameters(target, x)
            paths += 1
            acceptance += probability
            leapfrogs += steps
            divergences += diverged
        copy(x, positions[at])
    return paths, acceptance, leapfrogs, divergences
