"""The fast scheme's sweep: the radii, then the parameters by HMC, then any sign flips."""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.hamiltonian import trajectory
from pymc_torus._kernels.jit import inner, kernel
from pymc_torus._kernels.matrix_prior import scale_correlations
from pymc_torus._kernels.radii import update_radii
from pymc_torus._kernels.random import uniform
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


class Statistics(NamedTuple):
    acceptance: float
    leapfrogs: int
    divergences: int


@inner
def _accept(target: Target, proposal: np.ndarray, x: np.ndarray) -> None:
    """Take the proposal's parameters, and move its column scales into the radii."""
    for i in range(target.periodic.size):
        turns = np.rint(proposal[i] / (2.0 * math.pi)) if target.periodic[i] else 0.0
        x[i] = proposal[i] - 2.0 * math.pi * turns
    for block in target.blocks:
        for j in range(block.count.size):
            if block.count[j]:
                scale, radii, seen = math.exp(proposal[block.scale_index[j]]), block.radii[j], block.seen[j]
                for i in range(radii.size):
                    radii[i] *= seen[i] * scale + (1.0 - seen[i])


@kernel
def sweep(target: Target, settings: Settings, stream: np.ndarray, x: np.ndarray, trace: np.ndarray, gain: float) -> Statistics:
    """Run a sweep for each row of ``trace``, and record the position there, then a gradient.

    With a positive ``gain`` the step size adapts, and the sweeps are no longer exact.
    """
    proposal, grad, momentum = settings.work[0], settings.work[1], settings.work[2]
    acceptance, leapfrogs, divergences, loaded = 0.0, 0, 0, False
    for row in trace:
        if not loaded and not math.isfinite(log_density(target, x, grad)):
            raise ValueError("The model's log density is not finite at the sampler's current point.")
        for block in target.blocks:
            update_radii(block, stream, settings.programme)
        logp = log_density(target, x, grad)
        for i in range(x.size):
            row[x.size + i] = grad[i]

        # An occasional short step frees a chain in a tight corner, and a long path crosses a flat stretch.
        step = settings.step_size[0] * (0.8 + 0.4 * uniform(stream))
        steps = min(int(settings.length / step + uniform(stream)), settings.max_steps)
        chance = uniform(stream)
        if chance < 0.03:
            step *= 0.25
        elif chance > 0.97:
            steps *= 3
        steps = max(steps, 1)
        for i in range(x.size):
            proposal[i] = x[i]
        new_logp, kinetic = trajectory(target, stream, settings.factor, step, steps, proposal, grad, momentum)
        error = logp - new_logp + kinetic
        probability = math.exp(-max(error, 0.0)) if math.isfinite(error) else 0.0
        loaded = uniform(stream) < probability
        if loaded:
            _accept(target, proposal, x)
        acceptance += probability / len(trace)
        leapfrogs += steps
        divergences += _DIVERGENCE < error < np.inf
        settings.step_size[0] *= math.exp(gain * (probability - settings.target_accept))

        for attempt in range(settings.flips_per_sweep):
            if attempt == 0:
                logp = log_density(target, x, grad)
            flip = settings.flips[int(uniform(stream) * len(settings.flips))]
            for i in range(x.size):
                proposal[i] = x[i]
            log_jacobian = scale_correlations(target.matrices, flip[0], flip[1], flip[2], -1.0, proposal)
            new_logp = log_density(target, proposal, grad) if math.isfinite(log_jacobian) else -np.inf
            loaded = math.log(uniform(stream)) < new_logp - logp + log_jacobian
            if loaded:
                logp = new_logp
                _accept(target, proposal, x)
        for i in range(x.size):
            row[i] = x[i]
    return Statistics(acceptance, leapfrogs, divergences)
