"""Whether, and how, a model stays the same when its components are numbered differently."""

from itertools import chain, combinations, islice, product

import numpy as np
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph.traversal import ancestors

from pymc_torus._kinds.draws import Draws
from pymc_torus._kinds.mixture.components import rewrite_batches
from pymc_torus._kinds.mixture.mixed import Mixed

COMPONENT_DIMS = ("component", "next_component")
_MOST_GUESSES = 2000
_TESTED_DRAWS = 200  # at which the prior is compared, since a constraint may bind at only some

Axes = dict[str, tuple[int, ...]]  # of each variable, those that run over the components; 0 is the first after draw


def renumber(draws: np.ndarray, axes: tuple[int, ...], orders: np.ndarray) -> np.ndarray:
    """Take each draw's components in the order that its row of ``orders`` gives."""
    for axis in axes:
        shape = [len(orders)] + [1] * (draws.ndim - 1)
        shape[axis + 1] = orders.shape[1]
        draws = np.take_along_axis(draws, orders.reshape(shape), axis + 1)
    return draws


def named_axes(posterior: xr.Dataset) -> Axes:
    dims = {str(name): [dim for dim in array.dims if dim not in ("chain", "draw")] for name, array in posterior.items()}
    return {name: tuple(i for i, dim in enumerate(own) if dim in COMPONENT_DIMS) for name, own in dims.items()}


def _trial_draws(draws: Draws, count: int) -> tuple[Draws, np.ndarray]:
    """Three copies of one draw, and orders for them: as it is, and two from which every other order can be made."""
    orders = np.array([np.arange(count), np.roll(np.arange(count), 1), [1, 0, *range(2, count)]])
    return draws.with_posterior(draws.posterior.isel(chain=[0], draw=[-1] * len(orders)).copy(deep=True)), orders


def find_axes(likelihood: Mixed, draws: Draws, wanted_orders: np.ndarray) -> Axes | None:
    """The axes of the free variables along which to renumber, if that renumbers the components and keeps the prior.

    ``wanted_orders`` are those that would be applied, one for each draw.
    """
    model, count = likelihood.model, likelihood.count
    trial, orders = _trial_draws(draws, count)
    above = set(ancestors(likelihood.all_params))
    # The functions below read these arrays, so writing to them tries a guess.
    arrays = {rv.name: trial.of(rv.name) for rv in model.free_RVs if rv in above}
    originals = {name: array.copy() for name, array in arrays.items()}
    batches, vectors = rewrite_batches(likelihood.batches, likelihood.vectors, trial.symbolic)
    if len({(type(batch.link), batch.link.signature) for batch in batches}) > 1:
        return None
    params = [[p + pt.zeros((batch.size, *[1] * (p.ndim - 2))) for p in batch.params] for batch in batches]
    stacked = [pt.concatenate(pt.broadcast_arrays(*own), axis=1) for own in zip(*params, strict=True)]
    stacked += [x + np.zeros(count) for x in likelihood.linear.rewritten(trial.symbolic).params]
    function = trial.function([*stacked, *vectors])
    output_axes: list[tuple[int, ...]] = [(1,)] * len(stacked) + [(x.ndim - 1,) for x in vectors]
    if likelihood.models_time:
        output_axes[len(stacked)] = (vectors[0].ndim - 2, vectors[0].ndim - 1)
    expected = [
        renumber(np.array([x] * len(orders)), axes, orders) for x, axes in zip(function(0), output_axes, strict=True)
    ]

    def choices(array: np.ndarray) -> list[tuple[int, ...]]:
        fitting = [axis for axis, length in enumerate(array.shape[1:]) if length == count]
        return [*combinations(fitting, 1), *combinations(fitting, 2), ()]

    by_name = named_axes(draws.posterior)
    guesses = chain([[by_name[name] for name in arrays]], product(*map(choices, originals.values())))
    for guess in islice(guesses, _MOST_GUESSES):
        for name, axes in zip(arrays, guess, strict=True):
            arrays[name][:] = renumber(originals[name], axes, orders)
        if all(np.allclose(x, wanted[i]) for i in (1, 2) for x, wanted in zip(function(i), expected, strict=True)):
            found = dict(zip(arrays, guess, strict=True))
            unmoved, _ = _trial_draws(draws, count)
            tests = [(unmoved, orders), (draws, wanted_orders)]
            return found if all(_is_prior_kept(likelihood, *test, found) for test in tests) else None
    return None


def _is_prior_kept(likelihood: Mixed, draws: Draws, orders: np.ndarray, axes: Axes) -> bool:
    """Whether all the other terms of the model are the same once each draw is renumbered by its order."""
    model = likelihood.model
    rvs = [rv for rv in model.basic_RVs if rv not in likelihood.in_kernels]
    rvs = [rv for rv in rvs if axes.keys() & {var.name for var in ancestors([rv])}]
    free = [rv for rv in rvs if rv in model.free_RVs]
    if any(rv.name not in draws.posterior or "ordered" in (model.rvs_to_values[rv].name or "") for rv in free):
        return False
    posterior = draws.posterior.transpose("chain", "draw", ...).copy()
    for name, own in axes.items():
        posterior[name] = posterior[name].copy(
            data=renumber(draws.of(name), own, orders).reshape(posterior[name].shape)
        )

    def totals(own: Draws) -> list[np.ndarray]:
        terms = [*map(own.log_density_graph, rvs), *own.symbolic(model.potentials)]
        function = own.function([pt.sum([term.sum() for term in terms])])
        return [function(draw)[0] for draw in own.spread(_TESTED_DRAWS).numbers]

    return bool(np.allclose(totals(draws), totals(draws.with_posterior(posterior)), rtol=1e-9, atol=1e-6))
