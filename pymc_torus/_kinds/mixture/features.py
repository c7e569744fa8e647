"""Each component under each draw in a few numbers, whatever the model's own variables are."""

from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.table.wiring import CONCENTRATION, LOCATION, PHASE, Marginal
from pymc_torus._kinds.draws import Draws
from pymc_torus._kinds.mixture.mixed import Mixed

_ROWS = 6  # at which parameters that vary by row are looked at


class Features(NamedTuple):
    """The leading axes are (draws, components)."""

    weight: np.ndarray
    direction: np.ndarray  # of each column in some rows, as a complex number
    log_variance: np.ndarray  # the same, roughly
    corr: np.ndarray  # below the diagonal; where there is a phase, turned by it
    level: np.ndarray  # the standardised mean of each linear column
    level_log_variance: np.ndarray


def _variance(marginal: np.ndarray, concentration: np.ndarray) -> np.ndarray:
    """Right for a concentrated angle, and 2 for a uniform one."""
    cauchy = 2.0 * (1.0 - concentration) ** 2
    precision = np.where(marginal == Marginal.VON_MISES, concentration, concentration**2)
    return np.where(marginal == Marginal.WRAPPED_CAUCHY, cauchy, 1.0 / (precision + 0.5))


def find_features(likelihood: Mixed, draws: Draws) -> Features:
    """Of the fitted rows, so ``draws`` must have the data of the fit."""
    angles = draws.fitted_data.get(likelihood.name, likelihood.observed())
    evaluated = likelihood.evaluate(
        draws, angles, [likelihood.weight, likelihood.linear.standard_params(likelihood.count)]
    )
    components = evaluated.layout.components
    rows = np.unique(np.linspace(0, components.slots.shape[-1] - 1, _ROWS).astype(int))
    slots, count = components.slots[..., rows], likelihood.count
    weights, columns, covs, standard = [], [], [], []
    for draw in draws:
        weight, linear = evaluated.load(draw)
        weights.append(weight.reshape(-1, count).mean(axis=0))
        standard.append(linear)
        columns.append(evaluated.values[slots])
        covs.append(evaluated.values[components.cov_slots])
    values, cov = np.array(columns), np.array(covs)
    later, earlier = np.tril_indices(cov.shape[-1], -1)
    corr = cov[..., later, earlier] / np.sqrt(cov[..., later, later] * cov[..., earlier, earlier])
    if components.has_phase:  # half a turn of the phase is much like the other sign
        phase = values[:, :, PHASE, :, 0]
        corr = corr * np.cos(phase[..., later] - np.sign(corr) * phase[..., earlier])
    variance = _variance(components.marginal[..., None], values[:, :, CONCENTRATION])
    shape = (len(draws), count, -1)
    direction, linear = np.exp(1j * values[:, :, LOCATION]).reshape(shape), np.array(standard)
    return Features(
        np.array(weights), direction, np.log(variance).reshape(shape), corr, linear[..., 0], 2 * linear[..., 1]
    )
