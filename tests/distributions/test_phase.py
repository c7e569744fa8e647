"""The phase: its density against quadrature of the two normals, its draws, and what it leaves unchanged."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import pymc_torus as tor
from tests import simulate
from tests.simulate import CORR3, corr2

MU, KAPPA, PHASE = np.array([0.4, -2.0, 3.0]), np.array([1.2, 0.3, 2.5]), np.array([0.0, 2.1, -0.8])


def by_quadrature(latent_angles, kappa, phase, corr):
    """The trapezoid rule in log r, straight from the definition."""
    d, step = len(corr), 0.04 if len(corr) < 3 else 0.1
    log_r = np.stack(np.meshgrid(*[np.arange(-12 if d < 3 else -6, 2.6, step)] * d), axis=-1).reshape(-1, d)
    x, mean = np.exp(log_r + 1j * latent_angles), kappa * np.exp(1j * phase)
    cosines = stats.multivariate_normal(mean.real, np.abs(corr)).logpdf(x.real)
    sines = stats.multivariate_normal(mean.imag, corr).logpdf(x.imag)
    return special.logsumexp(cosines + sines + 2 * log_r.sum(axis=1)) + d * np.log(step)


@pytest.mark.parametrize(("corr", "tolerance"), [(corr2(0.8), 1e-8), (corr2(-0.6), 1e-8), (CORR3, 0.01)])
def test_the_tpns_density(corr, tolerance):
    mu, kappa, phase = (param[: len(corr)] for param in (MU, KAPPA, PHASE))
    angles = np.random.default_rng(0).uniform(-np.pi, np.pi, (4, len(corr)))
    expected = [by_quadrature(row - mu + phase, kappa, phase, corr) for row in angles]
    found = pm.logp(tor.TPN.dist(mu, kappa, corr, phase=phase), angles).eval()
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


def test_the_ctpns_density():
    angles, lam = np.random.default_rng(0).uniform(-np.pi, np.pi, (4, 2)), np.array([0.3, 0.8])
    z = np.exp(1j * (angles - MU[:2]))
    copula = [by_quadrature(u + PHASE[:2], 0, PHASE[:2], corr2(-0.7)) for u in np.angle((z - lam) / (1 - lam * z))]
    marginals = np.log(2 * np.pi) + stats.wrapcauchy.logpdf(np.angle(z) % (2 * np.pi), lam)
    found = pm.logp(tor.CTPN.dist(tor.WrappedCauchy.dist(MU[:2], lam), corr2(-0.7), phase=PHASE[:2]), angles).eval()
    np.testing.assert_allclose(found, copula + marginals.sum(axis=1), rtol=0, atol=1e-8)


@pytest.fixture(scope="module")
def log_density():
    phase, angles = pt.vector(shape=(3,)), pt.matrix(shape=(None, 3))
    logp = pm.logp(tor.TPN.dist(MU, KAPPA, CORR3, phase=phase), angles)
    return pytensor.function([phase, angles], [logp, pytensor.grad(logp.sum(), phase)], mode="FAST_COMPILE")


@settings(max_examples=20)
@given(st.lists(st.floats(-7, 7), min_size=3, max_size=3))
def test_each_angle_alone_keeps_its_distribution(log_density, phase):
    alone = np.where(np.eye(3), 0.7, np.nan)
    np.testing.assert_allclose(log_density(phase, alone)[0], log_density(np.zeros(3), alone)[0], atol=1e-10)


def test_a_phase_of_zero_is_the_papers_model_and_the_gradient_is_right(log_density):
    angles = np.array([[0.1, 1.0, 2.0], [3.0, np.nan, -1.0]])
    plain = pm.logp(tor.TPN.dist(MU, KAPPA, CORR3), angles).eval()
    np.testing.assert_allclose(log_density(np.zeros(3), angles)[0], plain, atol=1e-12)
    slopes = [
        (log_density(PHASE + h, angles)[0] - log_density(PHASE - h, angles)[0]).sum() / 2e-4 for h in 1e-4 * np.eye(3)
    ]
    np.testing.assert_allclose(log_density(PHASE, angles)[1], slopes, atol=1e-3)


def test_draws_and_conditional_draws_follow_the_definition():
    n, rng = 20_000, np.random.default_rng(1)
    truth = MU - PHASE + np.angle(simulate.latent(rng, n, KAPPA * np.exp(1j * PHASE), CORR3))
    with pm.Model() as model:
        tor.TPN("theta", MU + 0 * pm.Normal("a"), KAPPA, CORR3, phase=PHASE, observed=truth[:5])
    fit = simulate.fit(model, 1, tune=1, chains=1)
    filled = tor.predict(fit, truth * [1, np.nan, 1], random_seed=1, progressbar=False).values[0, 0]
    drawn = pm.draw(tor.TPN.dist(MU, KAPPA, CORR3, phase=PHASE, size=n), random_seed=1)

    def features(angles):
        combined = angles @ np.array([[0, 1, 0], [1, -1, 0], [1, 1, 0], [0, 1, 1], [0, 1, -1], [1, 0, 1]]).T
        return np.column_stack([np.cos(combined), np.sin(combined)])

    for sample in (drawn, filled):
        assert (stats.ttest_ind(features(sample), features(truth)).pvalue > 1e-4).all()


@pytest.mark.parametrize("phase", [True, [0, np.nan], [0, 1, 2]])
def test_a_phase_that_is_no_angle_for_each_column_is_refused(phase):
    with pytest.raises(ValueError, match="phase"):
        tor.TPN.dist(0, 1, np.eye(2), phase=phase)
