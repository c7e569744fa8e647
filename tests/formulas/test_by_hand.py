"""The traps in models that are written by hand."""

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest

import pymc_torus as tor
from pymc_torus._analysis.finish import finish
from pymc_torus._compat import from_groups, get_group
from tests.formulas.made_up import prior_as_result

RNG = np.random.default_rng(0)
X = RNG.normal(size=30)


def test_a_difference_across_the_seam_is_an_angle():
    with pm.Model() as model:
        mu = pm.VonMises("mu", np.radians([174, -175]), 500)
        pm.Deterministic("difference", mu[1] - mu[0])
        pm.Deterministic("total", mu.sum())
        tor.TPN("theta", mu[(X > 0).astype(int), None], 7.0, [[1.0]], observed=X[:, None])
    idata = prior_as_result(model, 400)
    found = tor.summary(idata, ["difference", "total"], units="degrees")
    sd = np.degrees(np.sqrt(2 / 500))
    np.testing.assert_allclose(found["mean"], [11, -1], atol=4 * sd / np.sqrt(400))
    assert (idata["posterior"]["difference"] > 0).mean() > 0.98  # 11° is three sds
    assert tor.summary(idata, "difference", units="hours")["mean"].item() == pytest.approx(11 / 15, abs=0.05)


@pytest.mark.parametrize(("sd", "is_an_angle"), [(10, True), (0.5, False)])
def test_an_intercept_with_a_wide_prior_is_an_angle(sd, is_an_angle):
    with pm.Model() as model:
        mu = pm.Normal("intercept", 0, sd) + pm.Normal("slope", 0, 10) * X
        tor.TPN("theta", mu[:, None], 2.0, [[1.0]], observed=X[:, None])
    posterior = get_group(prior_as_result(model, 40), "posterior")
    turns = posterior["slope"].copy(data=1 + 2 * np.pi * RNG.integers(2, size=(1, 40)) + RNG.normal(0, 0.01, (1, 40)))
    idata = from_groups({"posterior": posterior.assign(intercept=turns, slope=turns)})
    finish(idata, model)
    spreads = tor.summary(idata)["sd"]
    assert (spreads["intercept"] < 0.02) == is_an_angle and spreads["slope"] > 2


@pytest.mark.parametrize("family", [tor.ProjectedNormal, pytest.param(pm.VonMises, marks=pytest.mark.slow)])
def test_an_observed_distribution_of_one_angle_gets_the_analyses(family):
    angles = pm.draw(family.dist(1.0, 3.0, size=200), random_seed=1)
    with pm.Model() as model:
        family("bearing", tor.CircularUniform("mu"), 3.0, observed=angles)
    right, wrong = (prior_as_result(model, 20, mu=mu) for mu in (1.0, 2.0))
    assert tor.check(right)["passed"].all()
    assert not tor.check(wrong).set_index("check").loc["direction", "passed"]
    expected = pm.logp(family.dist(1.0, 3.0), angles[:3]).eval()
    np.testing.assert_allclose(tor.log_predictive(right, angles[:3], progressbar=False), expected, atol=1e-6)
    drawn = tor.predict(right, np.full(50, np.nan), random_seed=1, progressbar=False).sel(angle="bearing")
    assert np.angle(np.exp(1j * drawn.values).mean()) == pytest.approx(1.0, abs=0.08)  # 4 errors of 1,000 draws
    assert tor.describe(right)["mean"][0] == pytest.approx(1.0)
    assert tor.plot_rose(right)[0].get_title() == "bearing"
    plt.close("all")


def test_a_hidden_markov_model_says_which_components_it_takes():
    with pm.Model(), pytest.raises(ValueError, match=r"components must be one TPN\.dist"):
        tor.HiddenMarkov("steps", np.full((2, 2), 0.5), pm.Gamma.dist([1, 2], 1), observed=np.ones((5, 1)))
