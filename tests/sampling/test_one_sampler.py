"""What a model with a mixture in it shares with every other: divergences, the search for modes and the jumps."""

import arviz as az
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

import pymc_torus as tor
from tests import simulate
from tests.mixture import zoo
from tests.sampling.test_modes import mirrored

TABLE = zoo.clusters(np.random.default_rng(0), [60, 40], zoo.CENTRES * 2)[0]


def diverging(model, draws):
    idata = simulate.fit(model, draws, tune=200, chains=1, compute_convergence_checks=False)
    return idata["sample_stats"]["diverging"].values


@pytest.mark.slow
@pytest.mark.parametrize("where", ["components", "weights"])
def test_a_funnel_diverges_unless_it_is_written_non_centred(where):
    def build(centred):
        with pm.Model() as model:
            scale = pt.exp(pm.Normal("log_scale", -6, 2))
            free = pm.Normal("free", 0, scale, shape=(2, 2)) if centred else scale * pm.Normal("free", shape=(2, 2))
            kappa, weights = 4 * pt.exp(0.05 * free), [0.6, 0.4]
            if where == "weights":
                kappa, weights = 4.0, pt.special.softmax(0.05 * free.sum(axis=1))
            pm.Mixture("theta", weights, tor.TPN.dist(zoo.CENTRES * 2, kappa, np.eye(2)), observed=TABLE)
        return model

    assert diverging(build(centred=True), 2000).any()
    assert not diverging(build(centred=False), 2000).any()


@pytest.mark.parametrize("block", ["component", "general"])
def test_a_gradient_that_is_not_finite_is_a_divergence(block):
    with pm.Model() as model:
        a = pm.Normal("a", 1, 0.3, shape=2 if block == "component" else ())
        pm.Potential("root", pt.sqrt(pt.switch(a > 1.4, pt.abs(a) - a, 1.0)))  # the slope is ∞ − ∞ from about 2 sds out
        kappa = pt.exp(a)[:, None] if block == "component" else pt.exp(a)
        pm.Mixture("theta", [0.6, 0.4], tor.TPN.dist(zoo.CENTRES * 2, kappa, np.eye(2)), observed=TABLE[:10])
    assert 0 < diverging(model, 200).mean() < 1


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"components": 2}, {"components": "auto"}, {"components": "auto", "serial": True}])
def test_ready_made_mixtures_do_not_diverge(options):
    assert not diverging(tor.build_model(TABLE, **options), 1000).any()


def test_the_ready_made_copulas_concentration_is_unconstrained():
    model = tor.build_model(TABLE, components=2, family="ctpn")
    assert model.rvs_to_transforms[model["lam_raw"]] is pm.distributions.transforms.logodds


@pytest.mark.slow
def test_a_table_beside_a_mixture_jumps_between_its_modes():
    angles = mirrored(simulate.tpn(np.random.default_rng(1), 100, [1, 0], 1.0, simulate.corr2(0.7)), 1)
    with pm.Model() as model:
        mu, kappa = tor.CircularUniform("mu", shape=2), pm.HalfNormal("kappa", 5, shape=2)
        tor.TPN("plain", mu, kappa, tor.TruncatedLKJ("corr", 2, 1), observed=angles)
        centres, own = pm.VonMises("centres", zoo.CENTRES * 2, 10), tor.TruncatedLKJ("own", 2, 2, shape=(2, 2, 2))
        pm.Mixture("theta", pm.Dirichlet("w", np.ones(2)), tor.TPN.dist(centres, 4.0, own), observed=TABLE)
    idata = simulate.fit(model, 1000, tune=200, compute_convergence_checks=False)
    assert (idata["sample_stats"]["major_modes"] == 2).all()
    for positive in 1.0 * (idata["posterior"]["corr"].values[..., 1, 0] > 0):  # by symmetry, half of each chain
        assert abs(positive.mean() - 0.5) < 4 * 0.5 / np.sqrt(az.ess(positive[None], method="mean")) < 0.2
    simulate.assert_recovers(idata, "centres", zoo.CENTRES * 2, angle=True)
