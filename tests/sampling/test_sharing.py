"""One model, shared with other step methods and with the rest of PyMC."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from pymc.backends.zarr import ZarrTrace
from pymc.sampling.mcmc import assign_step_methods
from pymc.step_methods.compound import Competence

import pymc_torus as tor
from pymc_torus._compat import PYMC6, step_method_lists
from tests import simulate

CORR = simulate.corr2(0.6)
ANGLES = simulate.tpn(np.random.default_rng(0), 40, [2.0, -1.0], 1.5, CORR)
GAPPED = simulate.with_gaps(np.random.default_rng(1), ANGLES, 0.1)


class Specialist(pm.Metropolis):
    name = "specialist"

    @staticmethod
    def competence(var):
        return Competence.IDEAL if var.name == "special" else Competence.INCOMPATIBLE


@pytest.fixture(params=["imported before us", "imported after us"])
def specialist(request):
    lists = {id(methods): methods for methods in step_method_lists()}.values()
    for methods in lists:
        methods.insert(0 if "before" in request.param else len(methods), Specialist)
    yield
    for methods in lists:
        methods.remove(Specialist)


def test_a_step_that_is_ideal_for_a_variable_gets_it(specialist):
    with pm.Model() as model:
        special = pm.Normal("special", pm.Normal("above", shape=2), 3)
        tor.TPN("theta", special, pm.HalfNormal("kappa", 3), CORR, observed=ANGLES)
    chosen = {step: [var.name for var in own] for step, own in assign_step_methods(model)[1].items()}
    assert chosen == {Specialist: ["special"], tor.TorusStep: ["above", "kappa_log__", "theta_radii_log__"]}
    idata = simulate.fit(model, 2, tune=2, chains=1, target_accept=0.9)
    assert {"accepted", "sweeps"} <= set(idata["sample_stats"].data_vars)


BART = """
import sys
import numpy as np
import pymc as pm
import {first}
import {second}
from tests import simulate

tor = pymc_torus
rng = np.random.default_rng(0)
x = rng.uniform(-2, 2, (80, 1))
truth = 0.8 * np.sign(x)
angles = simulate.tpn(rng, 80, truth, 4.0, simulate.CORR3)
with pm.Model():
    b = pymc_bart.BART("b", x, angles[:, 0], m=10)
    tor.TPN("theta", b[:, None] + np.zeros(3), pm.HalfNormal("kappa", 5), simulate.CORR3, observed=angles)
    idata = {sample}(400, tune=400, chains=1, random_seed=1, progressbar=False, compute_convergence_checks=False)
assert {{"variable_inclusion", "sweeps"}} <= set(idata["sample_stats"].data_vars)
print(np.sqrt(np.mean((idata["posterior"]["b"].mean(("chain", "draw")).values - truth[:, 0]) ** 2)))
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "second", "sample"), [("pymc_torus", "pymc_bart", "tor.sample"), ("pymc_bart", "pymc_torus", "pm.sample")]
)
def test_bart_keeps_its_variable_in_either_order_of_import(first, second, sample):
    script = BART.format(first=first, second=second, sample=sample)
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert run.returncode == 0, run.stderr
    assert float(run.stdout.split()[-1]) < 0.3


@pytest.mark.slow
def test_divergences_are_reported_with_a_zarr_trace():
    if not PYMC6 and int(pytest.importorskip("zarr").__version__.split(".")[0]) >= 3:
        pytest.skip("PyMC 5 needs zarr 2")
    with pm.Model() as model:
        a = pm.Normal("a")
        pm.Potential("cliff", -1e6 * (a > 2.0))
        tor.TPN("theta", a + np.array([0, -3]), 1.5, CORR, observed=ANGLES)
    with pytest.warns(tor.ConvergenceWarning, match="divergent"):
        idata = simulate.fit(model, 50, tune=50, trace=ZarrTrace(draws_per_chunk=50))
    assert idata["sample_stats"]["diverging"].any()


def unobserved():
    with pm.Model() as model:
        tor.TPN("theta", tor.CircularUniform("mu", shape=2), 1.5, CORR, shape=ANGLES.shape)
    return model


def test_angles_given_to_observe_are_checked_when_the_model_is_used():
    model = pm.observe(unobserved(), {"theta": np.degrees(ANGLES)})
    with pytest.warns(UserWarning, match="look like degrees"):
        simulate.fit(model, 2, tune=2)
    with pytest.warns(UserWarning, match="look like degrees"):
        tor.TorusStep(model=model)
    with pytest.warns(UserWarning, match="look like degrees"):
        tor.marginalize(model)


def test_observe_takes_nan_as_a_missing_cell():
    with pm.Model() as direct:
        tor.TPN("theta", tor.CircularUniform("mu", shape=2), 1.5, CORR, observed=GAPPED)
    models = [direct, pm.observe(unobserved(), {"theta": GAPPED})]
    simulate.assert_same_posterior(*(tor.summary(simulate.fit(model, 300)) for model in models))


def labelled(radians, units="degrees"):
    return xr.DataArray(np.degrees(radians), dims=("row", "angle"), attrs={"units": units})


def by_observed(angles):
    with pm.Model() as model:
        return model.rvs_to_values[tor.TPN("theta", 0, 1, CORR, observed=angles)].eval()


def by_a_marginal(angles):
    with pm.Model() as model:
        return model.rvs_to_values[tor.WrappedCauchy("theta", 0, 0.5, observed=angles)].eval()


def by_angle_data(angles):
    with pm.Model():
        return tor.AngleData("angles", angles).get_value()


def by_set_data(angles):
    with pm.Model():
        data = tor.AngleData("angles", np.zeros((1, 2)))
        pm.set_data({"angles": angles})
    return data.get_value()


def by_build_model(angles):
    model = tor.build_model(angles)
    return model.rvs_to_values[model["theta"]].eval()


def by_predict(angles):
    idata = simulate.fit(tor.build_model(pd.DataFrame(ANGLES)), 1, tune=1, chains=1)
    return tor.predict(idata, angles).values[0, 0]


@pytest.mark.parametrize("route", [by_observed, by_a_marginal, by_angle_data, by_set_data, by_build_model, by_predict])
def test_data_with_units_are_converted_or_refused(route):
    np.testing.assert_allclose(route(labelled(ANGLES)), ANGLES)
    with pytest.raises(ValueError, match="'m/s'"):
        route(labelled(ANGLES, "m/s"))


def test_a_location_is_converted_and_other_parameters_may_carry_any_label():
    mu = xr.DataArray([90.0, 180.0], attrs={"units": "degrees"})
    kappa = xr.DataArray([1.0, 2.0], attrs={"units": "m/s"})
    given, plain = tor.TPN.dist(mu, kappa, CORR), tor.TPN.dist([np.pi / 2, np.pi], [1.0, 2.0], CORR)
    np.testing.assert_allclose(pm.logp(given, ANGLES).eval(), pm.logp(plain, ANGLES).eval())
