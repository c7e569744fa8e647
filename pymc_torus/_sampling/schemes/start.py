"""Where a chain starts."""

import numpy as np

from pymc_torus._distributions.matrices import ROUNDING
from pymc_torus._sampling.lowering.problem import Problem


def _check_cov(problem: Problem) -> None:
    for view in problem.views:
        cov = problem.values[view.cov_slots]
        scale = np.sqrt(np.abs(np.outer(np.diag(cov), np.diag(cov))))
        if (np.abs(cov - cov.T) > ROUNDING * scale).any():
            raise ValueError(
                "cov is not symmetric near the starting point. Pass the covariance or correlation matrix "
                "itself, not a factor of it."
            )


def jitter(problem: Problem, x: np.ndarray, rng: np.random.Generator, width: float) -> None:
    """Move ``x`` at random, by up to ``width`` in each coordinate and π times that in an angle.

    The move shrinks until it stays in the support.
    """
    reach = width * np.where(problem.periodic, np.pi, 1.0)
    reach[problem.size :] = 0.0
    for attempt in range(60):
        moved = x + rng.uniform(-reach, reach) * np.where(problem.periodic, 1.0, 0.8**attempt)
        finite = np.isfinite(problem.log_density(moved)) and np.isfinite(problem.gradient).all()
        _check_cov(problem)
        if finite:
            x[:] = moved
            return
    if not np.isfinite(problem.log_density(x)):
        raise ValueError(
            "The log density is not finite at or near the starting point. Check that cov and its elementwise "
            "absolute value are positive definite there, and that concentrations are in range. model.debug() "
            "shows each term, and initvals= sets another start."
        )
