"""The parts of a component's metric that come from how the model builds its parameters."""

import numpy as np
from scipy.special import logit

from pymc_torus._circle import wrap
from pymc_torus._kernels.mixture.layout import Components
from pymc_torus._kernels.table.wiring import CONCENTRATION, LOCATION, PHASE, Marginal
from pymc_torus._sampling.schemes.mixture.blocks import ComponentBlock
from pymc_torus._sampling.tuning.metric import ANGLE_PRECISION

_LEAST_PRECISION = 0.5  # of the prior of any other coordinate of a component
_REACH = 2.0  # how far either way from its initial value a coordinate is looked at
_STEP = 1e-5


def _natural(own: Components, k: int, columns: np.ndarray, cov: np.ndarray) -> np.ndarray:
    """Component ``k`` in the coordinates of its information, from stacks of its parameters."""
    concentration, d = columns[:, CONCENTRATION], cov.shape[-1]
    concentration = np.where(own.marginal[k] == Marginal.PROJECTED, np.log(concentration), logit(concentration))
    partials = []
    for m in range(d - 1):  # sweep out each column in turn
        variances = np.diagonal(cov, axis1=1, axis2=2)
        partials.append(cov[:, :, m] / np.sqrt(variances * variances[:, m, None]))
        cov = cov - cov[:, :, m, None] * cov[:, None, m] / cov[:, m, m, None, None]
    below = [np.arctanh(partials[m][:, j]) for j in range(d) for m in range(j)]
    return np.column_stack([columns[:, LOCATION], concentration, columns[:, PHASE] * own.has_phase, *below])


def fit_prior_and_jacobian(block: ComponentBlock, x: np.ndarray, home: np.ndarray) -> None:
    """Find a component's Jacobian and the curvature of its prior, about the initial values ``home``.

    The usual transforms make the Jacobian constant. Where it is not, its largest columns give the safest steps.
    """
    problem, k, own = block.problem, block.k, block.term.mixture.layout.components
    probe, size = x.copy(), block.coordinates.size
    probe[block.coordinates] = home[block.coordinates]
    offsets = np.add.outer([0.0, -_REACH, _REACH], [0.0, _STEP])
    log_priors, columns, covs = np.zeros((size, *offsets.shape)), [], []
    for at in np.ndindex(log_priors.shape):
        i = block.coordinates[at[0]]
        probe[i] += offsets[at[1:]]
        log_priors[at] = problem.load_parameters(probe, block.target)
        columns.append(problem.values[own.slots[k, :, :, 0]])
        covs.append(problem.values[own.cov_slots[k]])
        probe[i] = home[i]
    problem.load_parameters(x, block.target)

    with np.errstate(all="ignore"):
        natural = _natural(own, k, np.array(columns), np.array(covs)).reshape(*log_priors.shape, -1)
        slopes = np.nan_to_num(wrap(natural[:, :, 1] - natural[:, :, 0]) / _STEP)
        slopes[~np.isfinite(log_priors).all(axis=-1)] = 0.0
        curvature = (2 * log_priors[:, 0, 0] - log_priors[:, 1, 0] - log_priors[:, 2, 0]) / _REACH**2
    steepest = slopes[np.arange(size), (slopes**2).sum(axis=-1).argmax(axis=1)]
    if block.metric.jacobian.size:
        block.metric.jacobian[:] = np.where(np.abs(steepest) > 10 * _STEP, steepest, 0.0).T
    least = np.where(problem.periodic[block.coordinates], ANGLE_PRECISION, _LEAST_PRECISION)
    block.metric.prior[:] = np.maximum(np.abs(np.nan_to_num(curvature, posinf=0, neginf=0)), least)
