"""Models that were copied, fixed or given new data, and results that were joined."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import pymc_torus as tor
from pymc_torus._compat import PYMC6
from tests import simulate
from tests.routes.cases import CENTRES, QUIET, SEEDED, clusters, fit, made_up, series
from tests.simulate import wrap

X = np.linspace(0, 1, 100)


@pytest.mark.slow
def test_components_that_pm_do_has_pinned_keep_their_labels():
    table = clusters()
    idata = fit(pm.do(tor.build_model(table, components=2), {"mu": CENTRES}), 200)
    weight = tor.summary(idata, "weight")
    assert (np.abs(weight["mean"] - np.array([26, 76]) / 102) < 4.5 * weight["mcse_mean"]).all()  # Dirichlet(26, 76)
    simulate.assert_recovers(idata, "kappa", [[20], [2.5]])  # the reciprocals of the spreads
    # With 7 parameters the mean score of 100 rows has an sd of √3.5 / 100 between draws, and 20 draws gave the value.
    assert tor.log_predictive(idata, table, **QUIET).mean() == pytest.approx(-0.44, abs=0.005 + 4.5 * 0.019 / 20**0.5)


@pytest.fixture(scope="module")
def axial_model():
    doubled = series(150, phi=0, kappa=4, mu=np.radians([-22, 56]))
    return tor.build_model(pd.DataFrame({"strike": doubled[:, 0] / 2 % np.pi, "dip": doubled[:, 1]}), axial=["strike"])


def axial_summary(idata, **options):
    """That of ``mu``, which must be of the true axis and direction."""
    mu = tor.summary(idata, "mu", units="degrees", signed=False, **options)
    assert (np.abs(mu["mean"] - [169, 56]) < 4 * mu["sd"]).all(), mu
    assert (mu["sd"] < 3).all()
    return mu


@pytest.mark.slow
def test_a_marginalized_copy_knows_its_axes(axial_model):
    idata = fit(axial_model, 60)
    pd.testing.assert_frame_equal(axial_summary(idata, model=tor.marginalize(axial_model)), axial_summary(idata))


@pytest.mark.slow
def test_a_copy_by_pm_do_knows_its_axes(axial_model):
    axial_summary(fit(pm.do(axial_model, {"kappa_raw": np.ones(2)}), 60))


def joined(runs):
    if not PYMC6:
        return az.concat(runs, dim="chain")
    parts = [run["posterior"].to_dataset().assign_coords(chain=[k]) for k, run in enumerate(runs)]
    return xr.DataTree.from_dict({"posterior": xr.concat(parts, "chain")})


def test_joined_runs_of_a_mixture_are_aligned_afresh():
    """The runs disagree on which cluster is the heavier, and so on its label."""
    model = tor.build_model(clusters((40, 40), (0.2, 0.2)), components=2)
    shared = {"kappa_raw": np.full((2, 2), 5), "corr_raw": [np.eye(2)] * 2, "weight": [0.55, 0.45]}
    runs = [made_up(model, 10, mu=mu, **shared) for mu in (CENTRES, CENTRES[::-1])]
    assert not np.allclose(*(run["posterior"]["mu"] for run in runs))
    shares = tor.classify(joined(runs), **QUIET).values[[0, -1]]
    np.testing.assert_allclose(shares[shares[:, 1].argsort()], np.eye(2), atol=0.005)


def with_covariate(kind):
    with pm.Model() as model:
        mu = tor.CircularUniform("mu", shape=(2, 2)) + pm.Normal("slope") * pm.Data("x", X)[:, None, None]
        states, angles = tor.TPN.dist(mu, 5.0, np.eye(2)), wrap(clusters().to_numpy() + X[:, None])
        if kind == "markov":
            tor.HiddenMarkov("theta", pm.Dirichlet("transition", 1 + 4 * np.eye(2)), states, observed=angles)
        else:
            pm.Mixture("theta", pm.Dirichlet("w", np.ones(2)), states, observed=angles)
    return model, angles


@pytest.mark.slow
def test_a_mixture_from_pm_sample_works_after_set_data(tmp_path):
    model, angles = with_covariate("mixture")
    idata = pm.sample(20, tune=40, chains=1, cores=1, model=model, compute_convergence_checks=False, **SEEDED)
    shares, summary = tor.classify(idata, **QUIET), tor.summary(idata)
    pm.set_data({"x": X[:10]}, model=model)
    np.testing.assert_allclose(tor.classify(idata, angles[:10], **QUIET), shares[:10], atol=1e-9)
    pd.testing.assert_frame_equal(tor.summary(idata), summary)
    pd.testing.assert_frame_equal(tor.summary(tor.load(tor.save(idata, tmp_path))), summary)


@pytest.mark.parametrize("coming", [[2.0], [2.0, -1.0]], ids=["one step", "two steps"])
def test_a_hidden_markov_forecast_needs_only_the_coming_covariates(coming):
    model, _ = with_covariate("markov")
    idata = made_up(model, 20, mu=CENTRES, slope=1, transition=np.abs(np.eye(2) - 1e-6))  # it stays in the last state
    pm.set_data({"x": np.array(coming)}, model=model)
    drawn = tor.forecast(idata, len(coming), **SEEDED)
    assert drawn.shape == (1, 20, len(coming), 2)
    errors = wrap(drawn.values[0] - CENTRES[1] - np.array(coming)[:, None])
    assert (np.abs(errors.mean(axis=0)) < 4.5 * 0.21 / np.sqrt(20)).all()  # at κ = 5 the sd is 0.21
