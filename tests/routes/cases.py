"""Made-up tables, and made-up draws to stand for their posteriors."""

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

import pymc_torus as tor
from pymc_torus import _provenance
from pymc_torus._analysis.finish import finish
from pymc_torus._compat import from_groups
from tests import simulate
from tests.simulate import corr2, wrap

QUIET = {"progressbar": False}
SEEDED = {"progressbar": False, "random_seed": 1}
CENTRES = np.array([[-1.1, -0.75], [-2.1, 2.35]])
HOURS = pd.date_range("2024-01-01", periods=120, freq="h", name="time")


def series(rows, phi=0.9, mu=(0, 2), kappa=1.5, rho=0.5, seed=0):
    """Two angles from a latent AR(1), simulated without the package."""
    rng, root = np.random.default_rng(seed), np.linalg.cholesky(corr2(rho))
    z = (rng.normal(size=(rows, 2)) + 1j * rng.normal(size=(rows, 2))) @ root.T
    for t in range(1, rows):
        z[t] = phi * z[t - 1] + np.sqrt(1 - phi**2) * z[t]
    return wrap(np.array(mu) + np.angle(kappa + z))


def clusters(sizes=(25, 75), spreads=(0.05, 0.4)):
    which = np.repeat([0, 1], sizes)
    noise = np.random.default_rng(0).normal(size=(len(which), 2)) * np.array(spreads)[which, None]
    return pd.DataFrame(wrap(CENTRES[which] + noise), columns=["phi", "psi"])


def fit(model, draws):
    return simulate.fit(model, draws, tune=80, chains=1, check_fit=False, compute_convergence_checks=False)


def made_up(model, draws, **values):
    """A finished result of one chain, in which every draw has these values of the model's free variables."""
    posterior = xr.Dataset(coords={"chain": [0], "draw": range(draws)})
    for rv in [rv for rv in model.free_RVs if rv.name != "theta_radii"]:  # no result keeps those
        dims = model.named_vars_to_dims.get(rv.name) or [f"{rv.name}_dim_{i}" for i in range(rv.ndim)]
        value = np.asarray(values[rv.name], dtype=float)
        posterior[rv.name] = (["chain", "draw", *dims], np.tile(value, (1, draws, *[1] * value.ndim)))
    posterior = posterior.assign_coords({dim: list(own) for dim, own in model.coords.items() if dim in posterior.dims})
    found = {
        "observed_data": pm.backends.arviz.find_observations(model),
        "constant_data": pm.backends.arviz.find_constants(model),
    }
    data = {
        group: xr.Dataset({name: _labelled(model, name, array) for name, array in arrays.items()})
        for group, arrays in found.items()
        if arrays
    }
    idata = from_groups({"posterior": posterior} | data)
    finish(idata, model)
    return idata


def _labelled(model, name, array):
    if dims := model.named_vars_to_dims.get(name):
        return xr.DataArray(array, [(dim, list(model.coords[dim])) for dim in dims])
    return xr.DataArray(array, dims=[f"{name}_dim_{i}" for i in range(array.ndim)])


def true_result(table, draws=5, phi=0.9, mu=(0, 2), kappa=1.5, rho=0.5, **options):
    """A result of ``build_model(table, **options)`` that holds the values with which ``series`` simulates."""
    model = tor.build_model(table, **options)
    d = len(model.coords["angle"])
    values = {"mu": mu[:d], "mu_doubled": mu[:d], "kappa_raw": np.full(d, kappa), "cov": corr2(rho)[:d, :d]}
    change = np.eye(d) * np.log((1 - phi) / (1 + phi)) / 2  # for a lag of phi times the correlation
    return made_up(model, draws, **values, cov_change=change, noise=np.full(d, 0.01), phase_free=np.zeros(d - 1))


def reopened(idata, folder, monkeypatch):
    """As in a process that never saw the model."""
    path = tor.save(idata, folder)
    monkeypatch.setattr(_provenance, "_models", {})
    return tor.load(path)
