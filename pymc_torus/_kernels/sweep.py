"""The fast scheme's sweep: the radii, then any changes of sign, then the parameters by HMC."""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.matrix_prior import scale_correlations
from pymc_torus._kernels.moves.hamiltonian import trajectory
from pymc_torus._kernels.moves.radii import update_radii
from pymc_torus._kernels.runtime.jit import inner, kernel
from pymc_torus._kernels.runtime.random import uniform
from pymc_torus._kernels.table.block import Block
from pymc_torus._kernels.table.columns import load_column
from pymc_torus._kernels.table.digest import update_digest
from pymc_torus._kernels.target import Target, log_density

_DIVERGENCE = 1000.0  # the energy error at which PyMC's NUTS reports one


class Settings(NamedTuple):
    programme: np.ndarray  # the moves on the radii
    factor: np.ndarray  # of the inverse mass matrix
    step_size: np.ndarray  # (1,), adapted in place
    length: float  # of a trajectory, in standard deviations
    max_steps: int
    target_accept: float
    flips: np.ndarray  # (flips, 3) matrix, row and column, as for scale_correlations
    flips_per_sweep: int
    work: np.ndarray  # three position vectors


@inner
def _copy(source: np.ndarray, out: np.ndarray) -> None:
    for i in range(source.size):
        out[i] = source[i]


@inner
def _accept(periodic: np.ndarray, blocks: tuple[Block, ...], proposal: np.ndarray, x: np.ndarray) -> None:
    """Take the proposal's parameters, and move its column scales into the radii."""
    for i in range(periodic.size):
        turns = np.rint(proposal[i] / (2.0 * math.pi)) if periodic[i] else 0.0
        x[i] = proposal[i] - 2.0 * math.pi * turns
    for block in blocks:
        for j in range(block.cells.size):
            if block.cells[j]:
                scale, radii, seen = math.exp(proposal[block.scale_index[j]]), block.radii[j], block.seen[j]
                for i in range(radii.size):
                    radii[i] *= seen[i] * scale + (1.0 - seen[i])


@inner
def _choose_path(settings: Settings, stream: np.ndarray) -> tuple[float, int]:
    """An occasional short step frees a chain in a tight corner, and a long path crosses a flat stretch."""
    step = settings.step_size[0] * (0.8 + 0.4 * uniform(stream))
    steps = max(1, int(min(settings.length / step + uniform(stream), settings.max_steps)))
    chance = uniform(stream)
    return step * (0.25 if chance < 0.03 else 1.0), steps * (3 if chance > 0.98 else 1)


@kernel
def sweep(
    target: Target,
    blocks: tuple[Block, ...],
    settings: Settings,
    stream: np.ndarray,
    x: np.ndarray,
    trace: np.ndarray,
    gain: float,
) -> tuple[float, int, int]:
    """Run a sweep for each row of ``trace``, and record the position there, then a gradient.

    The target holds the digests of ``blocks``. With a positive ``gain`` the step size adapts, and the sweeps
    are no longer exact. Returns the mean acceptance probability, and the counts of leapfrogs and divergences.
    """
    proposal, grad, momentum = settings.work[0], settings.work[1], settings.work[2]
    acceptance, leapfrogs, divergences, loaded = 0.0, 0, 0, False
    for row in trace:
        if not loaded and not math.isfinite(log_density(target, x, grad)):
            raise ValueError("The model's log density is not finite at the sampler's current point.")
        for b in range(len(blocks)):
            block, digest = blocks[b], target.blocks[b]
            for j in range(block.cells.size if digest.gram.size else 0):
                load_column(block, j, target.tape.values, target.tape.adjoint)
            update_radii(block, stream, settings.programme)
            if digest.gram.size:
                update_digest(block, digest)
        logp = log_density(target, x, grad)

        for _ in range(settings.flips_per_sweep):
            flip = settings.flips[int(uniform(stream) * len(settings.flips))]
            _copy(x, proposal)
            log_jacobian = scale_correlations(target.matrices, flip[0], flip[1], flip[2], -1.0, proposal)
            new_logp = log_density(target, proposal, momentum) if math.isfinite(log_jacobian) else -np.inf
            if math.log(uniform(stream)) < new_logp - logp + log_jacobian:
                logp = new_logp
                _copy(proposal, x)
                _copy(momentum, grad)

        _copy(grad, row[x.size :])
        step, steps = _choose_path(settings, stream)
        counter, error, retrace = stream[0], 0.0, False
        # A rare blow-up at the full step is the price of a bold step size. So a path that diverges is retraced
        # at half the step, and reported only if it diverges again. Either way it is rejected.
        for parts in range(1, 3):
            stream[0] = counter
            _copy(x, proposal)
            _copy(row[x.size :], grad)
            new_logp, kinetic = trajectory(
                target, stream, settings.factor, step / parts, steps * parts, proposal, grad, momentum
            )
            diverged = _DIVERGENCE < logp - new_logp + kinetic < np.inf
            error, retrace = np.inf if retrace else logp - new_logp + kinetic, diverged
            if not retrace:
                break
        probability = math.exp(-max(error, 0.0)) if math.isfinite(error) else 0.0
        loaded = uniform(stream) < probability
        if loaded:
            _accept(target.periodic, blocks, proposal, x)
        _copy(x, row)
        acceptance += probability / len(trace)
        leapfrogs += steps
        divergences += retrace
        settings.step_size[0] *= math.exp(gain * (probability - settings.target_accept))
    return acceptance, leapfrogs, divergences
