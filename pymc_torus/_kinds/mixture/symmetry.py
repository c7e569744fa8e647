"""Whether, and how, a model stays the same when its components are numbered differently."""

from itertools import combinations, islice, product
from typing import TYPE_CHECKING

import numpy as np
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph.traversal import ancestors

from pymc_torus._kinds.draws import Draws
from pymc_torus._kinds.mixture.components import rewrite_batches

if TYPE_CHECKING:
    from pymc_torus._kinds.mixture.likelihood import MixtureRows

COMPONENT_DIMS = ("component", "next_component")
_MOST_GUESSES = 2000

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
    return Draws(draws.posterior.isel(chain=[0], draw=[-1] * len(orders)).copy(deep=True), draws.model, {}), orders


def find_axes(likelihood: "MixtureRows", draws: Draws) -> Axes | None:
    """The axes of the free variables along which to renumber, if that renumbers the components and keeps the prior."""
    model, count = likelihood.model, likelihood.count
    trial, orders = _trial_draws(draws, count)
    above = set(ancestors(likelihood.params))
    # The functions below read these arrays, so writing to them tries a guess.
    arrays = {rv.name: trial.of(rv.name) for rv in model.free_RVs if rv in above}
    originals = {name: array.copy() for name, array in arrays.items()}
    batches, vectors = rewrite_batches(likelihood.batches, likelihood.vectors, trial.symbolic)
    if len({(type(batch.link), batch.link.signature) for batch in batches}) > 1:
        return None
    params = [[p + pt.zeros((batch.size, *[1] * (p.ndim - 2))) for p in batch.params] for batch in batches]
    stacked = [pt.concatenate(pt.broadcast_arrays(*own), axis=1) for own in zip(*params, strict=True)]
    function = trial.function([*stacked, *vectors])
    output_axes = [(1,)] * len(stacked) + [
        (0, 1) if likelihood.models_time and x.ndim > 1 else (x.ndim - 1,) for x in vectors
    ]
    expected = [
        renumber(np.array([x] * len(orders)), axes, orders) for x, axes in zip(function(0), output_axes, strict=True)
    ]

    def choices(array: np.ndarray) -> list[tuple[int, ...]]:
        fitting = [axis for axis, length in enumerate(array.shape[1:]) if length == count]
        return [*combinations(fitting, 1), *combinations(fitting, 2), ()]

    for guess in islice(product(*map(choices, originals.values())), _MOST_GUESSES):
        for name, axes in zip(arrays, guess, strict=True):
            arrays[name][:] = renumber(originals[name], axes, orders)
        if all(np.allclose(x, wanted[i]) for i in (1, 2) for x, wanted in zip(function(i), expected, strict=True)):
            return dict(zip(arrays, guess, strict=True)) if _is_prior_kept(likelihood, trial, set(arrays)) else None
    return None


def _is_prior_kept(likelihood: "MixtureRows", trial: Draws, moved: set[str]) -> bool:
    """Whether all the other terms of the model are the same in each of the trial draws."""
    model = likelihood.model
    rvs = [rv for rv in model.basic_RVs if rv is not likelihood.angles]
    rvs = [rv for rv in rvs if moved & {var.name for var in ancestors([rv])}]
    if any(rv.name not in trial.posterior for rv in rvs if rv in model.free_RVs):
        return False
    terms = [*map(trial.log_density_graph, rvs), *trial.symbolic(model.potentials)]
    function = trial.function([pt.sum([term.sum() for term in terms])])
    totals = np.array([function(draw)[0] for draw in trial])
    ordered = any("ordered" in (model.rvs_to_values[rv].name or "") for rv in rvs if rv in model.free_RVs)
    return not ordered and bool(np.allclose(totals, totals[0], rtol=1e-9, atol=1e-6))
