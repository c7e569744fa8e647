"""Results with no sampling behind them."""

import numpy as np
import pymc as pm
import xarray as xr

from pymc_torus._analysis.finish import finish
from pymc_torus._compat import from_groups
from pymc_torus._distributions.checks import value_of


def prior_as_result(model, draws=4, **given):
    """One chain from the prior, but for the variables ``given``, which have that value in every draw."""
    free = [rv for rv in model.free_RVs if not rv.name.endswith("_radii")]
    fixed = pm.do(model, given) if given else model
    variables = [fixed[x.name] for x in [*free, *model.deterministics]]
    drawn = pm.draw(variables, max(draws, 2), random_seed=1, mode="FAST_COMPILE")

    def dataset(values, leading):
        dims = {name: model.named_vars_to_dims.get(name) for name in values}
        own = {
            name: dims[name] or [f"{name}_dim_{i}" for i in range(x.ndim - len(leading))] for name, x in values.items()
        }
        coords = {dim: list(model.coords[dim]) for name in values for dim in own[name] if model.coords.get(dim)}
        return xr.Dataset({name: ((*leading, *own[name]), x) for name, x in values.items()}, coords)

    posterior = dataset({x.name: own[None, :draws] for x, own in zip(variables, drawn, strict=True)}, ("chain", "draw"))
    observed = {rv.name: value_of(model.rvs_to_values[rv]) for rv in model.observed_RVs}
    groups = {
        "posterior": posterior.assign_coords(chain=[0], draw=np.arange(draws)),
        "observed_data": dataset(observed, ()),
    }
    idata = from_groups(groups)
    finish(idata, model)
    return idata
