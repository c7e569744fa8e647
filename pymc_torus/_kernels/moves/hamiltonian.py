"""Hamiltonian Monte Carlo on a target's coordinates: parameters, and the radii's column scales with them.

With the inverse mass matrix FF', a momentum p ~ N(0, I) and the energy H = p'p/2 − log p(x), a leapfrog step is

    p += (ε/2c) F'∇log p(x),    x += εc Fp,    p += (ε/2c) F'∇log p(x),    where c² = max(1 − ε²/4, 1/2).

It is reversible and keeps volume, so the end of a path is taken with probability min(1, exp(−ΔH)). Where the posterior
is normal with covariance FF', this c makes ΔH = 0, so a path is rejected only as far as the two differ.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.moves.workspace import MoveWork, copy
from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.runtime.random import normal, uniform
from pymc_torus._kernels.target import Target, log_density, move_to

_DIVERGENCE = 1000.0  # the energy error at which PyMC's NUTS reports one
_LEAST_MASS = 0.5  # a step so long as to ask for less shows that the metric is far out
_STEP_JITTER = 0.2  # either way, so that no path length resonates with the posterior
# An occasional short step frees a chain in a tight corner, and a long path crosses a flat stretch.
_SHORT_CHANCE, _SHORT_FACTOR = 0.03, 0.25
_LONG_CHANCE, _LONG_FACTOR = 0.02, 3


class Path(NamedTuple):
    # The inverse mass matrix is factor · factor'. A factor with one row is a diagonal, and one with fewer columns than
    # rows keeps the path in the space that they span.
    factor: np.ndarray
    step_size: np.ndarray  # (1,), so that it can be adapted in place
    length: float  # in standard deviations
    max_steps: int
    largest_step: float = np.inf  # that adaptation may reach


@inner
def kick(factor: np.ndarray, coordinates: np.ndarray, grad: np.ndarray, step: float, momentum: np.ndarray) -> None:
    if factor.shape[0] < grad.size:
        for i in coordinates:
            momentum[i] += step * factor[0, i] * grad[i]
        return
    for i in coordinates:
        weight, row = step * grad[i], factor[i]
        for m in range(row.size):
            momentum[m] += weight * row[m]


@inner
def drift(factor: np.ndarray, coordinates: np.ndarray, momentum: np.ndarray, step: float, x: np.ndarray) -> None:
    if factor.shape[0] < x.size:
        for i in coordinates:
            x[i] += step * factor[0, i] * momentum[i]
        return
    for i in coordinates:
        velocity, row = 0.0, factor[i]
        for m in range(row.size):
            velocity += row[m] * momentum[m]
        x[i] += step * velocity


@inner
def _energy_error(
    target: Target, factor: np.ndarray, stream: np.ndarray, step: float, steps: int, logp: float, work: MoveWork
) -> float:
    """Move the proposal by leapfrog steps, and return the gain in energy.

    That is inf if the path leaves the support, and NaN if it meets a gradient that is not finite inside it.
    """
    x, grad, momentum = work.proposal, work.proposal_grad, work.momentum[: factor.shape[1]]
    error, new_logp = logp, logp
    root_mass = math.sqrt(1.0 - min(0.25 * step**2, 1.0 - _LEAST_MASS))
    for i in range(momentum.size):
        momentum[i] = normal(stream)
        error -= 0.5 * momentum[i] ** 2
    for leap in range(steps + 1):
        kick(factor, target.coordinates, grad, step / root_mass * (1.0 if 0 < leap < steps else 0.5), momentum)
        kinetic = 0.0
        for i in range(momentum.size):
            kinetic += 0.5 * momentum[i] ** 2
        if not math.isfinite(kinetic):
            return np.nan
        if leap < steps:
            drift(factor, target.coordinates, momentum, step * root_mass, x)
            new_logp = log_density(target, x, grad)
            if not math.isfinite(new_logp):
                return np.inf
    return error + kinetic - new_logp


@inner
def _choose_steps(path: Path, caution: int, stream: np.ndarray) -> tuple[float, int]:
    step = path.step_size[0] * (1.0 + _STEP_JITTER * (2.0 * uniform(stream) - 1.0))
    steps = max(1, int(min(path.length / step + uniform(stream), path.max_steps)))
    chance = uniform(stream)
    for level in range(caution):
        if chance < _SHORT_CHANCE * (level + 1):
            step *= _SHORT_FACTOR
    if chance > 1.0 - _LONG_CHANCE:
        steps *= _LONG_FACTOR
    return step, steps


@inner
def hamiltonian_move(
    target: Target,
    path: Path,
    caution: int,
    stream: np.ndarray,
    x: np.ndarray,
    grad: np.ndarray,
    logp: float,
    work: MoveWork,
) -> tuple[float, int, bool]:
    """Move ``x``, where the log density and gradient are as given, and the radii.

    Returns the acceptance probability, the number of leapfrog steps, and whether the path diverged. A rare blow-up
    at the full step is the price of a bold step size. So a path that diverges is retraced in shorter steps, and
    reported only if it diverges again. Either way it is rejected.

    ``caution`` is 1, or more for a metric that may be far out. Each level halves the steps of that second path, and
    adds some paths whose steps are a quarter as long as those of the last level.
    """
    step, steps = _choose_steps(path, caution, stream)
    counter = stream[0]
    for parts in (1, 2**caution):
        stream[0] = counter
        copy(x, work.proposal)
        copy(grad, work.proposal_grad)
        error = _energy_error(target, path.factor, stream, step / parts, steps * parts, logp, work)
        if not (math.isnan(error) or _DIVERGENCE < error < np.inf):
            probability = math.exp(-max(error, 0.0)) if parts == 1 else 0.0
            if uniform(stream) < probability:
                move_to(target, work.proposal, x)
            return probability, steps, False
    return 0.0, steps, True
