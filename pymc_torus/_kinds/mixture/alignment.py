"""Renumbering each draw's components, so that a label means the same in every draw and chain.

Each draw is matched to a reference by the assignment that maximises the overlap of like components. The reference is
the mean of some draws that have themselves been matched.
"""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pytensor.graph.traversal import ancestors
from scipy.optimize import linear_sum_assignment

from pymc_torus._compat import set_group
from pymc_torus._kinds.draws import Draws
from pymc_torus._kinds.mixture.features import Features, find_features
from pymc_torus._kinds.mixture.mixed import Mixed
from pymc_torus._kinds.mixture.symmetry import COMPONENT_DIMS, find_axes, named_axes, renumber

_REFERENCE_DRAWS = 200
_REFINEMENTS = 3
_FAINT = 1e-9  # a weight below which a component may take any place


def _distance(place: np.ndarray, log_variance: np.ndarray, other: np.ndarray, other_log_variance: np.ndarray) -> Any:
    """Bhattacharyya's, roughly, from each of some normals to each of some others; summed over the columns."""
    apart = np.abs(place[:, None] - other) ** 2 / (4 * (np.exp(log_variance[:, None]) + np.exp(other_log_variance)))
    return (apart + (log_variance[:, None] - other_log_variance) ** 2 / 16).sum(axis=-1)


def _match(draw: Features, reference: Features) -> np.ndarray:
    """Which of one draw's components takes each place of the reference.

    The overlap falls slowly with the distance, so that a component with no close partner still takes the nearest place.
    """
    present = np.flatnonzero(draw.weight > _FAINT)
    own = Features(*(array[present] for array in draw))
    distance = ((reference.corr[:, None] - own.corr) ** 2).sum(axis=-1) / 4
    distance += _distance(reference.direction, reference.log_variance, own.direction, own.log_variance)
    distance += _distance(reference.level, reference.level_log_variance, own.level, own.level_log_variance)
    overlap = np.zeros((draw.weight.size,) * 2)
    overlap[:, present] = np.sqrt(reference.weight[:, None] * own.weight) / (1 + distance) ** 2
    return linear_sum_assignment(overlap, maximize=True)[1]


def _match_all(features: Features, reference: Features) -> np.ndarray:
    return np.array([_match(Features(*draw), reference) for draw in zip(*features, strict=True)])


def _mean(features: Features) -> Features:
    """A draw counts for a component by the weight that it gives it."""
    share = features.weight + _FAINT
    share = (share / share.sum(axis=0))[..., None]
    direction, *others = ((share * array).sum(axis=0) for array in features[1:])
    return Features(features.weight.mean(axis=0), np.exp(1j * np.angle(direction)), *others)


def find_orders(features: Features, *, by_weight: bool) -> np.ndarray:
    """For each draw, the component that takes each place: the heaviest first, or else as in the first draw."""
    some = np.unique(np.linspace(0, len(features.weight) - 1, _REFERENCE_DRAWS).astype(int))
    sample = Features(*(array[some] for array in features))
    reference = Features(*(array[0] for array in sample))
    for _ in range(_REFINEMENTS):
        orders = _match_all(sample, reference)
        reference = _mean(Features(*(renumber(array, (0,), orders) for array in sample)))
    orders = _match_all(features, reference)
    if by_weight:
        orders = orders[:, np.argsort(-renumber(features.weight, (0,), orders).mean(axis=0), kind="stable")]
    return orders


def is_as_sampled(posterior: xr.Dataset, model: pm.Model) -> bool:
    """Whether it still has every component and angle, in the model's order."""
    dims = [
        dim for dim in (*COMPONENT_DIMS, "angle", "other_angle") if dim in posterior.coords and model.coords.get(dim)
    ]
    return all(np.ravel(posterior[dim]).tolist() == list(model.coords[dim]) and posterior[dim].ndim for dim in dims)


def has_draws(likelihood: Mixed, draws: Draws) -> bool:
    """Whether the posterior has all that the likelihood depends on."""
    above, model = set(ancestors(likelihood.all_params)), likelihood.model
    has_variables = all(rv.name in draws.posterior for rv in model.free_RVs if rv in above)
    return len(draws) > 0 and has_variables and is_as_sampled(draws.posterior, model)


def align(likelihood: Mixed, idata: Any) -> None:
    """A model that tells its components apart is left as it is: there the labels have a meaning of their own."""
    draws = Draws.of_result(idata, likelihood.model).as_fitted()
    if likelihood.count < 2 or not has_draws(likelihood, draws):
        return
    orders = find_orders(find_features(likelihood, draws), by_weight=likelihood.recipe is not None)
    if (orders == np.arange(likelihood.count)).all():
        return
    axes = named_axes(draws.posterior) if likelihood.has_arbitrary_labels else find_axes(likelihood, draws, orders)
    if axes is None:
        return
    posterior = draws.posterior.transpose("chain", "draw", ...).copy()

    def put(name: str, values: np.ndarray) -> None:
        posterior[name] = posterior[name].copy(data=values.reshape(posterior[name].shape).astype(posterior[name].dtype))

    # What the user computes from the renumbered variables need not be numbered like them, so it is computed again.
    model, recipe = likelihood.model, likelihood.recipe
    as_built = recipe.deterministics if recipe and likelihood.has_arbitrary_labels else {}
    stale = [x for x in model.deterministics if x.name in posterior and x.name not in as_built]
    moved = {model[name] for name, own in axes.items() if own and name in model and model[name] not in stale}
    for name in (variable.name for variable in moved):
        put(name, renumber(draws.of(name), axes[name], orders))
    stale = [x for x in stale if moved.intersection(ancestors([x]))]
    if stale:
        renumbered = draws.with_posterior(posterior)
        function = renumbered.function(renumbered.symbolic(stale))
        for variable, values in zip(stale, zip(*map(function, renumbered), strict=True), strict=True):
            put(variable.name, np.array(values))
    set_group(idata, "posterior", posterior)
