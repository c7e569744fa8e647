"""Adaptation far from any mode, where the metric must be fitted again and again."""

import numpy as np

from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.progress import report
from pymc_torus._sampling.schemes.sweeper import Sweeper
from pymc_torus._sampling.tuning.metric import curvature, embedded, inverse_root, path_coordinates

_COSTLY_METRIC = 60  # beyond this dimension, one curvature costs more than a survey's sweeps
CLIMBING_GAIN = 1.0  # the step size must be able to halve in a sweep
_SWEEPS_BETWEEN, _GAIN_BETWEEN = 3, 0.3  # from one point at which the curvature is taken to the next
_LEAST_STEP_SIZE = 0.1  # under a metric that has just been fitted
# A round of a burn-in makes sweeps that cost about as much as its metric, which is a gradient for each coordinate.
_FEWEST_SWEEPS, _GRADIENTS_PER_SWEEP = 8, 12
# It ends after so many rounds in a row that gain less than so many nats.
_STALLED_ROUNDS, _PROGRESS = 2, 1.0
_MOST_ROUNDS = 100


def has_costly_metric(problem: Problem) -> bool:
    return problem.general.coordinates.size > _COSTLY_METRIC


def fit_metric(sweeper: Sweeper, x: np.ndarray, points: int) -> None:
    """Set the general block's metric from the mean curvature at some points along the chain."""
    problem = sweeper.problem
    coordinates = path_coordinates(problem, x)
    total = 0.0
    for count in range(1, points + 1 if coordinates.size else 0):
        if count > 1:
            sweeper.run(x, _SWEEPS_BETWEEN, gain=_GAIN_BETWEEN, confined=True)
        total += curvature(problem, x, coordinates, problem.general)
        sweeper.configure(factor=embedded(inverse_root(total / count), coordinates, problem.dimension))


def restart_metric(sweeper: Sweeper, x: np.ndarray) -> None:
    """Fit the metric here, and undo any collapse of the step size under the old one."""
    fit_metric(sweeper, x, 1)
    sweeper.path.step_size[0] = max(sweeper.path.step_size[0], _LEAST_STEP_SIZE)


def burn_in(sweeper: Sweeper, x: np.ndarray) -> None:
    """Climb from anywhere to a mode, with the metric following, until the marginal density stops rising."""
    best, stalled = -np.inf, 0
    for _ in range(_MOST_ROUNDS):
        restart_metric(sweeper, x)
        sweeper.run(x, max(_FEWEST_SWEEPS, sweeper.path.factor.shape[1] // _GRADIENTS_PER_SWEEP), gain=CLIMBING_GAIN)
        score = sweeper.problem.log_marginal(x)
        stalled = stalled + 1 if score < best + _PROGRESS else 0
        best = max(best, score)
        report(f"climbing, at a log density of {best:.0f}")
        if stalled == _STALLED_ROUNDS:
            return
