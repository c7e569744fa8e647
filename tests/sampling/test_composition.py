"""Known parameters are recovered from models that mix the TPN with the rest of PyMC."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import pymc_torus as tor
from tests import simulate
from tests.simulate import CORR3, assert_recovers, corr2, fit


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize("family", ["tpn", "ctpn"])
@pytest.mark.slow
def test_regression_and_new_rows(rng, family):
    x, slope, mu = rng.normal(size=(300, 1)), np.array([0.5, -0.3, 0.0]), np.array([3.0, 1.0, -1.0])
    concentration = np.exp(0.5 + 0.4 * x) if family == "tpn" else 1 / (1 + np.exp(-0.5 - 0.4 * x))
    angles = simulate.with_gaps(rng, getattr(simulate, family)(rng, 300, mu + x * slope, concentration, CORR3), 0.1)
    with pm.Model() as model:
        covariate, observed = pm.Data("x", x[:, 0])[:, None], tor.AngleData("angles", angles)
        location = tor.CircularUniform("mu", shape=3) + covariate * pm.Normal("slope", shape=3)
        linear, corr = pm.Normal("a") + pm.Normal("b") * covariate, tor.TruncatedLKJ("corr", 3, 1)
        if family == "tpn":
            tor.TPN("theta", location, pt.exp(linear), corr, observed=observed)
        else:
            tor.CTPN("theta", tor.WrappedCauchy.dist(location, pt.sigmoid(linear)), corr, observed=observed)
    idata = fit(model, 300)
    for name, truth in {"mu": mu, "slope": slope, "a": 0.5, "b": 0.4, "corr": CORR3}.items():
        assert_recovers(idata, name, truth, angle=name == "mu")

    with pytest.raises(ValueError, match="set_data first"):
        tor.predict(idata, np.full((1, 3), np.nan))
    pm.set_data({"x": [2.0, 3.0]}, model=model)
    drawn = tor.predict(idata, np.full((2, 3), np.nan), random_seed=1, progressbar=False).values
    centres = np.angle(np.exp(1j * drawn).mean(axis=(0, 1)))
    np.testing.assert_allclose(simulate.wrap(centres - mu - np.outer([2, 3], slope)), 0, atol=0.5)
    with pytest.raises(ValueError, match="not what was fitted"):
        tor.impute(idata)


def test_hierarchy(rng):
    group = np.repeat(np.arange(8), 40)
    mu, kappa = rng.vonmises([3.0, 1.0], 8, (8, 2)), np.exp(0.7 + 0.3 * rng.normal(size=(8, 2)))
    with pm.Model() as model:
        own_mu = pm.VonMises("mu", tor.CircularUniform("centre", shape=2), 8, shape=(8, 2))
        own_kappa = pm.Deterministic(
            "kappa", pt.exp(pm.Normal("level") + pm.HalfNormal("spread", 0.5) * pm.Normal("z", shape=(8, 2)))
        )
        angles = simulate.tpn(rng, 320, mu[group], kappa[group], corr2(0.6))
        tor.TPN("theta", own_mu[group], own_kappa[group], tor.TruncatedLKJ("corr", 2, 1), observed=angles)
    idata = fit(model)
    for name, truth in {"mu": mu, "centre": [3, 1], "kappa": kappa, "spread": 0.3}.items():
        assert_recovers(idata, name, truth, angle=name in ("mu", "centre"))
    assert tor.summary(idata).r_hat.max() < 1.03


def test_space_and_a_site_with_no_data(rng):
    sites = np.array([[0, 0], [1, 0], [0, 1.5], [2, 2], [0.1, 0.1]])
    truth = simulate.tpn(rng, 150, 1.0, 0.8, pm.gp.cov.Exponential(2, 1.5)(sites).eval())
    with pm.Model() as model:
        cov = pm.gp.cov.Exponential(2, pm.LogNormal("length"))(sites)
        tor.TPN(
            "theta",
            tor.CircularUniform("mu"),
            pm.HalfNormal("kappa", 2),
            cov,
            observed=np.where(np.arange(5) == 4, np.nan, truth),
        )
    idata = fit(model, 200)
    assert_recovers(idata, "length", 1.5)
    drawn = tor.impute(idata, random_seed=1, progressbar=False).values[..., 4]
    ranks = (simulate.wrap(drawn - truth[:, 0]) < simulate.wrap(truth[:, 4] - truth[:, 0])).mean(axis=(0, 1))
    assert stats.kstest(ranks, "uniform").pvalue > 1e-3
    assert tor.crps(truth[:, 4], drawn).mean() < 0.5 * tor.crps(truth[:, 4], drawn[..., ::-1]).mean()


def test_two_tables_and_a_normal_likelihood_share_parameters(rng):
    first, second = simulate.tpn(rng, 100, [3, 1, 0], 1.5, CORR3), simulate.ctpn(rng, 100, [3, 1], 0.6, CORR3[:2, :2])
    with pm.Model() as model:
        mu, kappa, corr = tor.CircularUniform("mu", shape=3), pm.HalfNormal("kappa", 3), tor.TruncatedLKJ("corr", 3, 1)
        tor.TPN("first", mu, kappa, corr, observed=first)
        tor.CTPN("second", tor.WrappedCauchy.dist(mu[:2], pm.Uniform("lam")), corr[:2, :2], observed=second)
        pm.Normal("height", kappa, 0.1, observed=rng.normal(1.5, 0.1, 100))
    idata = fit(model, 300)
    for name, truth in {"mu": [3, 1, 0], "kappa": 1.5, "lam": 0.6, "corr": CORR3}.items():
        assert_recovers(idata, name, truth, angle=name == "mu")
    assert idata["posterior"]["kappa"].std() < 0.012  # the heights alone give 0.01, and the angles alone 0.07
    likelihood = tor.compute_log_likelihood(idata, extend_inferencedata=False, progressbar=False)
    assert {name: values.shape for name, values in likelihood.items()} == dict.fromkeys(
        ["first", "second", "height"], (2, 300, 100)
    )


def test_a_potential_is_the_same_as_a_prior(rng):
    angles, tables = simulate.tpn(rng, 20, 1.0, 1.0, corr2(0.5)), []
    for as_potential in (True, False):
        with pm.Model() as model:
            mu = tor.CircularUniform("mu", shape=2) if as_potential else pm.VonMises("mu", 2, 30, shape=2)
            pm.Potential("pull", 30 * as_potential * pt.cos(mu - 2).sum())
            tor.TPN("theta", mu, pm.HalfNormal("kappa", 2), tor.TruncatedLKJ("corr", 2, 1), observed=angles)
        tables.append(tor.summary(fit(model, 1000)))
    assert (tables[0]["mean"][:2] > 1.4).all()
    simulate.assert_same_posterior(*tables)


@pytest.mark.slow
def test_another_step_holds_a_discrete_parent(rng):
    angles = simulate.tpn(rng, 3, 0.4, 1.0, corr2(0.5))
    with pm.Model() as model:
        tor.TPN("theta", pm.Bernoulli("switch", 0.5), pm.Exponential("kappa", 1), corr2(0.5), observed=angles)
    table = tor.summary(fit(model, 1500), "switch")
    kappa = np.linspace(0.005, 10, 1000)[:, None, None]
    evidence = [
        np.exp(pm.logp(tor.TPN.dist(mu, kappa, corr2(0.5)), angles).eval().sum(axis=1) - kappa.ravel()).sum()
        for mu in (0, 1)
    ]
    assert abs(table["mean"].item() - evidence[1] / sum(evidence)) < 4 * table.mcse_mean.item()


@pytest.mark.slow
def test_an_unobserved_tpn_as_a_prior():
    prior = {"mu": [3.0, 1.0], "kappa": [2.0, 1.0], "cov": corr2(-0.7)}
    with pm.Model() as model:
        mu = tor.TPN("mu", **prior)
        pm.Deterministic("product", pt.sin(mu - prior["mu"]).prod())
        tor.TPN("theta", mu, 1, np.eye(2), observed=np.full((1, 2), np.nan))
    table = tor.summary(fit(model, 250, tune=100, sweeps=2), "product")
    exact = np.sin(simulate.tpn(np.random.default_rng(1), 200_000, 0, prior["kappa"], prior["cov"])).prod(axis=1).mean()
    assert abs(table["mean"].item() - exact) < 4 * table.mcse_mean.item() < abs(exact)


@pytest.mark.slow
def test_mixed_marginals(rng):
    def marginals(mu, a, b, c):
        return [pm.VonMises.dist(mu[0], a), tor.WrappedNormal.dist(mu[1], b), tor.KatoJones.dist(mu[2], 0.4, 0.5, c)]

    angles = simulate.with_gaps(
        rng, pm.draw(tor.CTPN.dist(marginals([3, 1, -1], 2, 0.7, 0.6), CORR3, size=200), random_seed=1), 0.1
    )
    with pm.Model() as model:
        own = marginals(
            tor.CircularUniform("mu", shape=3), pm.HalfNormal("a", 5), pm.HalfNormal("b"), pm.Uniform("c", -1, 1)
        )
        tor.CTPN("theta", own, tor.TruncatedLKJ("corr", 3, 1), observed=angles)
    idata = fit(model, 200)
    for name, truth in {"mu": [3, 1, -1], "a": 2, "b": 0.7, "c": 0.6, "corr": CORR3}.items():
        assert_recovers(idata, name, truth, angle=name == "mu")


def test_a_mixture_with_missing_cells(rng):
    centres = np.array([[-1.0, -1.0, 0.0], [2.0, 2.5, 1.0]])
    angles = np.vstack([simulate.tpn(rng, 70, centres[0], 3.0, CORR3), simulate.ctpn(rng, 30, centres[1], 0.85, CORR3)])
    with pm.Model() as model:
        mu = pm.VonMises("mu", centres, 4)
        components = [
            tor.TPN.dist(mu[0], pm.HalfNormal("kappa", 5), CORR3),
            tor.CTPN.dist(tor.WrappedCauchy.dist(mu[1], 0.85), CORR3),
        ]
        observed = tor.AngleData("angles", simulate.with_gaps(rng, angles, 0.05))
        pm.Mixture("theta", pm.Dirichlet("w", np.ones(2)), components, observed=observed)
    idata = fit(model, 100, tune=80, chains=1, nuts_sampler="pymc")
    for name, truth in {"mu": centres, "kappa": 3.0, "w": [0.7, 0.3]}.items():
        assert_recovers(idata, name, truth, angle=name == "mu")
