"""``tor.Linear`` beside each kind of table with known parameters, against sums written out by hand."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special, stats

import pymc_torus as tor
from tests import simulate
from tests.mixture import zoo
from tests.mixture.test_hidden_markov import states
from tests.mixture.test_varying_transitions import INDEX, TABLE, X, forward, matrices, smoothed

# Row 5 has a step and no angle, row 6 has neither, and row 3 has angles and no step.
STEP = np.array([0.3, 4.0, 0.0, np.nan, 0.2, 6.0, np.nan, 0.5, 2.0, 0.1])
DEPTH = np.random.default_rng(1).normal(size=10) * np.where(np.isnan(STEP), np.nan, 1)
MEAN, SHAPE, ZERO, WEIGHT = np.array([0.4, 3.0]), np.array([1.2, 2.0]), np.array([0.2, 0.05]), np.array([0.3, 0.7])
WHOLE = TABLE.assign(step=STEP, depth=DEPTH)
QUIET = {"progressbar": False}


def densities():
    """(rows, components)."""
    step = np.where(STEP[:, None] == 0, ZERO, (1 - ZERO) * stats.gamma.pdf(STEP[:, None], SHAPE, scale=MEAN / SHAPE))
    depth = stats.norm.pdf(DEPTH[:, None], X[:, None] * [1, -1], 2.0)
    return np.exp(pm.logp(states(), TABLE.to_numpy()[:, None]).eval()) * np.nan_to_num(step * depth, nan=1.0)


def fit(kind):
    with pm.Model() as model:
        if kind == "markov":
            theta = tor.HiddenMarkov("theta", matrices(X), states(), observed=TABLE)
        else:
            theta = pm.Mixture("theta", WEIGHT, states(), observed=tor.AngleData("angles", TABLE))
        mean = MEAN + 0 * pm.Normal("nothing")
        tor.Linear("step", "gamma", mean, shape=SHAPE, zero=ZERO, given=theta, observed=STEP)
        tor.Linear("depth", "normal", X[:, None] * [1, -1], sigma=2.0, given=theta, observed=DEPTH)
    return model, simulate.fit(model, 10, tune=0, chains=1, compute_convergence_checks=False)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["mixture", "markov"])
def test_densities_labels_and_imputations_use_every_known_value(kind):
    (model, idata), own = fit(kind), densities()
    if kind == "markov":
        scores, second = forward(own, matrices(X))[0], smoothed(own, matrices(X))
    else:
        scores, second = np.log(own @ WEIGHT), own[:, 1] * WEIGHT[1] / (own @ WEIGHT)
    logp = model.compile_logp(model.observed_RVs, mode="FAST_COMPILE")({"nothing": np.array(0.0)})
    assert logp == pytest.approx(scores.sum())
    np.testing.assert_allclose(tor.log_predictive(idata, WHOLE, **QUIET), scores, atol=1e-4)
    np.testing.assert_allclose(tor.classify(idata, **QUIET)[:, 1], second, atol=3e-3)

    filled = tor.impute(idata.isel(draw=np.zeros(2000, dtype=int)), random_seed=1, **QUIET).sel(angle="step").values[0]
    np.testing.assert_array_equal(filled[0, ~np.isnan(STEP)], STEP[~np.isnan(STEP)])
    expected = np.column_stack([1 - second, second])[[3, 6]] @ (MEAN * (1 - ZERO))
    assert (np.abs(filled[:, [3, 6]].mean(axis=0) - expected) < 4 * stats.sem(filled[:, [3, 6]])).all()


@pytest.mark.slow
def test_prior_draws_share_the_states_of_the_angles_and_of_each_other():
    rows = 4000
    with pm.Model():
        apart = tor.TPN.dist([[-1.5], [1.5]], [[20.0], [0.01]], [[1.0]])
        theta = pm.Mixture("theta", WEIGHT, apart, observed=np.zeros((rows, 1)))
        tor.Linear("step", "weibull", MEAN, shape=SHAPE, zero=ZERO, given=theta, observed=np.ones(rows))
        tor.Linear("depth", "normal", [-50, 50], sigma=1.0, given=theta, observed=np.ones(rows))
        prior = pm.sample_prior_predictive(1, random_seed=1)["prior_predictive"]
    angle, step, second = prior["theta"].values.ravel(), prior["step"].values.ravel(), prior["depth"].values.ravel() > 0
    assert abs(second.mean() - WEIGHT[1]) < 4 * stats.sem(second)
    assert np.abs(angle[~second] + 1.5).max() < 0.3
    for k, own in enumerate([step[~second], step[second]]):
        assert abs(np.mean(own == 0) - ZERO[k]) < 4 * stats.sem(own == 0)
        assert abs(own[own > 0].mean() - MEAN[k]) < 4 * stats.sem(own[own > 0])


@pytest.mark.slow
def test_a_forecast_decays_from_the_last_known_value():
    speed, frozen = np.array([3.0, 5.0, 9.0, np.nan]), stats.lognorm(0.5, scale=4 * np.exp(-0.125))
    with pm.Model() as model:
        cov, lag = tor.LaggedCovariance("cov", 1)
        theta = tor.SerialTPN(
            "theta", 0.0, 2.0, cov=cov, lag=lag, noise=0.1, observed=np.full((4, 1), 0.1) * X[:4, None]
        )
        tor.Linear("speed", "lognormal", 4.0, sigma=0.5, lag=0.8, given=theta, observed=speed)
    idata = simulate.fit(model, 10, tune=0, chains=1, compute_convergence_checks=False)
    drawn = tor.forecast(idata.isel(draw=np.zeros(1500, dtype=int)), 3, random_seed=1, **QUIET).values[0, :, :, -1]
    z, rho = special.ndtri(frozen.cdf(drawn)), 0.8 ** np.arange(2, 5)
    errors = (z - rho * special.ndtri(frozen.cdf(9.0))) / np.sqrt(1 - rho**2)
    assert np.abs(errors.mean(axis=0)).max() < 4 / np.sqrt(1500)
    assert np.abs(errors.std(axis=0) - 1).max() < 4 / np.sqrt(3000)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"family": "beta"}, "must be one of normal, lognormal"),
        ({"shape": None}, "needs shape="),
        ({"sigma": 1.0}, "takes no sigma="),
        ({"zero": None}, r"is 0 in 1 row\(s\), the first being row 2"),
        ({"lag": 0.5}, "needs a SerialTPN"),
        ({"mean": np.ones(3)}, r"shape \(3,\).*rows and components, \(10, 2\)"),
        ({"observed": STEP[1:]}, "each of the 10 rows"),
        ({"observed": pd.Series(-STEP, INDEX)}, r"negative in 7 row\(s\), the first being row \(a, 3\)"),
        ({"given": zoo.CENTRES}, "given must be an observed table"),
    ],
)
def test_bad_arguments(change, message):
    with pm.Model():
        theta = tor.HiddenMarkov("theta", matrices([0])[0], states(), observed=TABLE)
        good = {"family": "gamma", "mean": MEAN, "shape": SHAPE, "zero": ZERO, "given": theta, "observed": STEP}
        with pytest.raises(ValueError, match=message):
            tor.Linear("step", **good | change)
