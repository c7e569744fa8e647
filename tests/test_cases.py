"""Ordinary PyMC models that once gave a wrong number in silence, or crashed."""

import logging

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr

import pymc_torus as tor
from tests import simulate

CORR = np.array([[1, 0.4, 0.2], [0.4, 1, 0.3], [0.2, 0.3, 1]])
ANGLES = simulate.tpn(np.random.default_rng(0), 20, 1.0, 1.5, CORR)


def slow_path_lines(caplog):
    return [record.getMessage() for record in caplog.records if record.name == "pymc_torus"]


@pytest.mark.parametrize(
    "positive_part",
    [lambda a: pt.sqrt(pt.switch(a > 0, a, 0)), lambda a: pt.maximum(a, 0) ** 0.5, lambda a: pt.sqrt(a * (a > 0))],
)
def test_a_flat_branch_under_a_root_keeps_its_half_of_the_posterior(positive_part):
    with pm.Model() as model:
        tor.TPN("theta", 1.0, 1.5 + 0.01 * positive_part(pm.Normal("a", initval=0.5)), CORR, observed=ANGLES)
    idata = simulate.fit(model, 1000)
    # The data hardly move a, so the share is ½. With 250 effective draws or more, 0.13 is four standard errors.
    assert tor.summary(idata, ["a"]).ess_bulk.item() > 250
    assert float((idata["posterior"]["a"] < 0).mean()) == pytest.approx(0.5, abs=0.13)


def test_deterministics_have_pytensors_values_and_dtypes():
    with pm.Model() as model:
        a = pm.Normal("a")
        tor.TPN("theta", a, 1.5, CORR, observed=ANGLES)
        pm.Deterministic("low", pt.log(pm.math.sigmoid(a - 900)))
        pm.Deterministic("one", pt.exp(a + 900) / (1 + pt.exp(a + 900)))
        pm.Deterministic("total", pt.logsumexp(pt.stack([a + 900, a + 900])))
        pm.Deterministic("count", pt.stack([a > -9, a > -8, a > 9]).sum())
        either = pm.Deterministic("either", (a > -9) + (a > -8))
        pm.Deterministic("scaled", either * a)
    posterior = simulate.fit(model, 20, tune=20)["posterior"]
    draws = posterior["a"].values
    both = either.eval({a: 0.0})  # True or 2, by the version of PyTensor
    expected = {"low": draws - 900, "one": 1, "total": draws + 900 + np.log(2), "count": 2, "either": both}
    for name, value in (expected | {"scaled": both * draws}).items():
        np.testing.assert_allclose(posterior[name].values, value, err_msg=name)
        assert posterior[name].dtype == model[name].dtype


def kappa_with_named_dims():
    import pymc.dims as pmd

    return pmd.HalfNormal("kappa", 3, dims=("angle",)).values


def kappa_among_terms_with_named_dims():
    import pymc.dims as pmd

    kappa = pmd.HalfNormal("kappa", pmd.Data("scale", np.full(3, 3.0), dims=("angle",)))
    pmd.Deterministic("double", 2 * kappa)
    pmd.Potential("nothing", 0 * kappa)
    pmd.Normal("unrelated", 0 * kappa, observed=pmd.as_xtensor(np.zeros(3), dims=("angle",)))
    return kappa.values


@pytest.mark.filterwarnings("ignore:.*experimental")
@pytest.mark.parametrize("make_kappa", [kappa_with_named_dims, kappa_among_terms_with_named_dims])
def test_named_dims_give_the_plain_models_posterior(make_kappa, caplog):
    summaries = []
    for make in (make_kappa, lambda: pm.HalfNormal("kappa", 3, dims="angle")):
        with pm.Model(coords={"angle": list("abc")}) as model:
            tor.TPN("theta", 1.0, make(), CORR, observed=ANGLES)
        summaries.append(tor.summary(simulate.fit(model), ["kappa"]))
    simulate.assert_same_posterior(*summaries)
    assert not slow_path_lines(caplog)


@pytest.mark.filterwarnings("ignore::pymc.exceptions.ImputationWarning")
def test_covariates_imputed_by_a_multivariate_normal():
    x = np.random.default_rng(1).normal(size=(20, 2))
    x[[2, 5], 0] = np.nan
    with pm.Model() as model:
        filled = pm.MvNormal("x", np.zeros(2), [[1, 0.8], [0.8, 1]], observed=x)
        tor.TPN("theta", 1 + filled @ pm.Normal("b", 0, 0.01, shape=(2, 3)), 1.5, CORR, observed=ANGLES)
    table = tor.summary(simulate.fit(model), ["x_unobserved"])
    # The slopes are too small for the angles to say anything of x.
    assert (abs(table["mean"] - 0.8 * x[[2, 5], 1]) < 4 * table.mcse_mean).all()
    assert (abs(table.sd - 0.6) < 4 * table.mcse_sd).all()


def test_a_covariate_matrix_with_no_columns_changes_nothing():
    summaries = []
    for shift in (lambda: np.zeros((20, 0)) @ pm.Normal("b", shape=(0, 3)), lambda: 0):
        with pm.Model() as model:
            tor.TPN("theta", pm.Normal("mu", shape=3) + shift(), 1.5, CORR, observed=ANGLES)
        summaries.append(tor.summary(simulate.fit(model)))
    simulate.assert_same_posterior(*summaries)


def test_the_slow_path_is_named_once_in_a_fit(caplog):
    with pm.Model() as model:
        tor.TPN("theta", pm.Deterministic("mu", pt.j0(pm.Normal("a"))), 1.5, CORR, observed=ANGLES)
    with caplog.at_level(logging.INFO):
        simulate.fit(model, 5, tune=5)
    (line,) = slow_path_lines(caplog)
    assert "J0" in line


def test_a_hierarchical_von_mises_with_a_free_concentration_takes_the_fast_path(caplog):
    with pm.Model() as model:
        mu = pm.VonMises("mu", tor.CircularUniform("centre"), pm.Gamma("tightness", 2, 0.1), shape=3)
        tor.TPN("theta", mu, 1.5, CORR, observed=ANGLES)
    simulate.assert_recovers(simulate.fit(model, 200), "mu", np.ones(3), angle=True)
    assert not slow_path_lines(caplog)


def test_an_array_that_says_it_is_in_radians_is_not_converted_twice():
    once = tor.as_radians(xr.DataArray([90.0]), "degrees")
    assert once.item() == pytest.approx(np.pi / 2)
    with pytest.raises(ValueError, match="radians"):
        tor.as_radians(once, "degrees")
