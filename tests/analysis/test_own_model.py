"""Every analysis uses the model that made the result, with the data that it had."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import special

import pymc_torus as tor
from tests import simulate
from tests.simulate import CORR3

QUIET = {"progressbar": False}


def score(idata, **options):
    return tor.compute_log_likelihood(idata, extend_inferencedata=False, **QUIET, **options)["theta"]


@pytest.mark.parametrize(
    "analyse", [score, lambda idata: tor.impute(idata, **QUIET), tor.plot_ppc, tor.check], ids=range(4)
)
def test_covariates_changed_since_are_refused(analyse):
    rng = np.random.default_rng(0)
    x = rng.normal(size=60)
    with pm.Model() as model:
        mu = tor.CircularUniform("mu", shape=3) + 2 * pt.arctan(pm.Normal("b") * pm.Data("x", x))[:, None]
        tor.TPN("theta", mu, 3.0, CORR3, observed=simulate.tpn(rng, 60, 2 * np.arctan(x)[:, None], 3.0, CORR3))
        idata = simulate.fit(model, 10, chains=1)
        before = score(idata)
        pm.set_data({"x": -x})
        with pytest.raises(ValueError, match="'x' is not what was fitted"):
            analyse(idata)
        with pytest.raises(ValueError, match="'x' is not what was fitted"):
            score(idata, model=model)
        pm.set_data({"x": x})
        assert score(idata).equals(before)


def test_another_model_in_context_is_not_used():
    rng = np.random.default_rng(0)
    angles = simulate.tpn(rng, 40, 1.0, 1.5, CORR3)
    idata = simulate.fit(tor.build_model(angles), 20, chains=1)
    alone = score(idata)
    with tor.build_model(simulate.tpn(rng, 40, -2.0, 1.5, CORR3)):
        assert score(idata).equals(alone)
        np.testing.assert_array_equal(tor.impute(idata, **QUIET)[0, 0], angles)


def test_the_predictive_density_is_the_mean_of_the_draws_and_integrates_to_one():
    angles = simulate.tpn(np.random.default_rng(0), 40, 1.0, 1.5, CORR3)
    idata = simulate.fit(tor.build_model(angles), 20)
    expected = special.logsumexp(score(idata), axis=(0, 1)) - np.log(40)
    np.testing.assert_allclose(tor.log_predictive(idata, angles, **QUIET), expected, atol=1e-9)
    grid = np.full((100, 3), np.nan)
    grid[:, 1] = np.linspace(-np.pi, np.pi, 100, endpoint=False)
    assert 2 * np.pi * np.exp(tor.log_predictive(idata, grid, **QUIET)).mean() == pytest.approx(1)
    with pytest.raises(ValueError, match="serial=True"):
        tor.forecast(idata, 3)
    with pytest.raises(ValueError, match="components="):
        tor.classify(idata)
