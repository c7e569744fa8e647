"""Hamiltonian Monte Carlo on the parameters and the radii's column scales together."""

import math

import numpy as np

from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.runtime.random import normal
from pymc_torus._kernels.target import Target, log_density


@inner
def _kick(factor: np.ndarray, grad: np.ndarray, step: float, momentum: np.ndarray) -> None:
    if factor.shape[0] < grad.size:
        for i in range(grad.size):
            momentum[i] += step * factor[0, i] * grad[i]
        return
    for i in range(grad.size):
        weight, row = step * grad[i], factor[i]
        for m in range(grad.size):
            momentum[m] += weight * row[m]


@inner
def _drift(factor: np.ndarray, momentum: np.ndarray, step: float, x: np.ndarray) -> None:
    if factor.shape[0] < x.size:
        for i in range(x.size):
            x[i] += step * factor[0, i] * momentum[i]
        return
    for i in range(x.size):
        velocity, row = 0.0, factor[i]
        for m in range(x.size):
            velocity += row[m] * momentum[m]
        x[i] += step * velocity


@inner
def trajectory(
    target: Target,
    stream: np.ndarray,
    factor: np.ndarray,
    step: float,
    steps: int,
    x: np.ndarray,
    grad: np.ndarray,
    momentum: np.ndarray,
) -> tuple[float, float]:
    """Move ``x`` by leapfrog steps from its gradient ``grad``. Return the log density and the kinetic gain.

    The inverse mass matrix is factor · factor'. A factor with one row is a diagonal.
    """
    kinetic, logp = 0.0, 0.0
    for i in range(x.size):
        momentum[i] = normal(stream)
        kinetic -= 0.5 * momentum[i] ** 2
    for leap in range(steps + 1):
        _kick(factor, grad, step if 0 < leap < steps else 0.5 * step, momentum)
        if leap < steps:
            _drift(factor, momentum, step, x)
            logp = log_density(target, x, grad)
            if not math.isfinite(logp):
                return -np.inf, 0.0
    for i in range(x.size):
        kinetic += 0.5 * momentum[i] ** 2
    return logp, kinetic
