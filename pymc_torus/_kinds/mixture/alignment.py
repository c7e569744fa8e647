"""Renumbering each draw's components, so that a label means the same in every draw and chain.

Each draw is matched to a reference by the assignment that maximises the overlap of like components. The reference is
the mean of some draws that have themselves been matched.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
from pytensor.graph.traversal import ancestors
from scipy.optimize import linear_sum_assignment

from pymc_torus._compat import get_group, set_group
from pymc_torus._kinds.draws import Draws
from pymc_torus._kinds.mixture.features import Features, find_features
from pymc_torus._kinds.mixture.symmetry import Axes, find_axes, named_axes, renumber

if TYPE_CHECKING:
    from pymc_torus._kinds.mixture.likelihood import MixtureRows

_REFERENCE_DRAWS = 200
_REFINEMENTS = 3
_FAINT = 1e-9  # a weight below which a component may take any place


def _match(draw: Features, reference: Features) -> np.ndarray:
    """Which of one draw's components takes each place of the reference.

    The distance is Bhattacharyya's between two normals, roughly. The overlap falls slowly with it, so that a component
    with no close partner still takes the nearest place.
    """
    present = np.flatnonzero(draw.weight > _FAINT)
    own = Features(*(array[present] for array in draw))
    variances = np.exp(reference.log_variance[:, None]) + np.exp(own.log_variance)
    apart = np.abs(reference.direction[:, None] - own.direction) ** 2 / (4 * variances)
    unlike = (reference.log_variance[:, None] - own.log_variance) ** 2 / 16
    distance = (apart + unlike).sum(axis=-1) + ((reference.corr[:, None] - own.corr) ** 2).sum(axis=-1) / 4
    overlap = np.zeros((draw.weight.size,) * 2)
    overlap[:, present] = np.sqrt(reference.weight[:, None] * own.weight) / (1 + distance) ** 2
    return linear_sum_assignment(overlap, maximize=True)[1]


def _match_all(features: Features, reference: Features) -> np.ndarray:
    return np.array([_match(Features(*draw), reference) for draw in zip(*features, strict=True)])


def _mean(features: Features) -> Features:
    """A draw counts for a component by the weight that it gives it."""
    share = features.weight + _FAINT
    share = (share / share.sum(axis=0))[..., None]
    direction, log_variance, corr = ((share * array).sum(axis=0) for array in features[1:])
    return Features(features.weight.mean(axis=0), np.exp(1j * np.angle(direction)), log_variance, corr)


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


def has_draws(likelihood: "MixtureRows", draws: Draws) -> bool:
    """Whether the posterior has all that the likelihood depends on."""
    above = set(ancestors(likelihood.params))
    return len(draws) > 0 and all(rv.name in draws.posterior for rv in likelihood.model.free_RVs if rv in above)


def align(likelihood: "MixtureRows", idata: Any) -> None:
    """A model whose priors tell its components apart is left as it is: there the labels have a meaning of their own."""
    draws = Draws(get_group(idata, "posterior"), likelihood.model, {})
    if likelihood.count < 2 or not has_draws(likelihood, draws):
        return
    ready_made = getattr(likelihood.angles.tag, "free_labels", False)
    orders = find_orders(find_features(likelihood, draws), by_weight=ready_made)
    if (orders == np.arange(likelihood.count)).all():
        return
    axes: Axes | None = named_axes(draws.posterior) if ready_made else find_axes(likelihood, draws)
    if axes is None:
        return
    posterior = draws.posterior.transpose("chain", "draw", ...).copy()

    def put(name: str, values: np.ndarray) -> None:
        posterior[name] = posterior[name].copy(data=values.reshape(posterior[name].shape).astype(posterior[name].dtype))

    for name, own in axes.items():
        if own:
            put(name, renumber(draws.of(name), own, orders))
    # What is computed from the renumbered variables, and has no such axis by name, is computed again.
    moved = {likelihood.model[name] for name, own in axes.items() if own and name in likelihood.model.named_vars}
    stale = [x for x in likelihood.model.deterministics if x.name in posterior and x not in moved]
    stale = [x for x in stale if moved.intersection(ancestors([x]))]
    if stale:
        renumbered = Draws(posterior, likelihood.model, {})
        function = renumbered.function(renumbered.symbolic(stale))
        for variable, values in zip(stale, zip(*map(function, renumbered), strict=True), strict=True):
            put(variable.name, np.array(values))
    set_group(idata, "posterior", posterior)
