"""One table of families drives every generic test."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.distributions.distribution import support_point
from scipy import integrate, stats

import pymc_torus as tor
from tests.simulate import wrap


def lopsided(theta, mu, kappa):
    return kappa * pt.cos(theta - mu + 0.4 * (1 - pt.cos(theta - mu)))


def custom(*params, **kwargs):
    return tor.CustomCircular.dist(*params, logp=lopsided, mode=lambda mu, kappa: mu, **kwargs)


# Each family with rows of parameters: at the uniform end, ordinary, and sharp.
FAMILIES = {
    "uniform": (tor.CircularUniform.dist, [()]),
    "wrapped Cauchy": (tor.WrappedCauchy.dist, [(1, 0), (3.14, 0.7), (-2, 0.99)]),
    "von Mises": (pm.VonMises.dist, [(1, 0), (3, 2), (-2, 1000)]),
    "projected normal": (tor.ProjectedNormal.dist, [(1, 0), (3, 1.5), (-2, 30)]),
    "wrapped normal": (tor.WrappedNormal.dist, [(1, 2.1), (3, 1.9), (-2, 0.05)]),
    "cardioid": (tor.Cardioid.dist, [(1, 0), (3, 0.3), (-2, 0.49)]),
    "Kato–Jones": (tor.KatoJones.dist, [(1, 0.3, 0, 1), (3, 0.4, 0.5, 0.8), (-2, 0.6, 0.9, -0.2)]),
    "custom": (custom, [(1, 0), (3, 2), (-2, 400)]),
}
each_family = pytest.mark.parametrize("name", FAMILIES)
each_own_family = pytest.mark.parametrize("name", [name for name in FAMILIES if name != "von Mises"])


def batch(name, **kwargs):
    """One distribution with a row of parameters for each element."""
    make, rows = FAMILIES[name]
    return make(*np.array(rows, dtype=float).T, **kwargs)


def log_density(dist, theta):
    """As the copula sees it: a CTPN of one angle."""
    return pm.logp(tor.CTPN.dist([dist], [[1.0]]), pt.as_tensor(theta)[..., None])


@each_family
def test_the_cdf_integrates_the_density_from_its_mode_to_one(name):
    dist = batch(name)
    offsets = np.pi * (1 - np.cos(np.linspace(0, np.pi, 4001)))[:, None]  # dense near the mode, at both ends
    theta = tor.circular_quantile(dist, 0).eval() + offsets
    density = np.exp(log_density(dist, theta).eval())
    mass = integrate.cumulative_simpson(density, x=offsets[:, 0], axis=0)
    np.testing.assert_allclose(mass[-1], 1, atol=1e-8)
    np.testing.assert_allclose(tor.circular_cdf(dist, theta[1:-1]).eval(), mass[:-1], atol=1e-8)
    assert (density[0] >= density.max(axis=0) * (1 - 1e-9)).all()


@each_family
def test_the_quantile_inverts_the_cdf(name):
    dist, q = batch(name), np.array([1e-6, 0.01, 0.25, 0.5, 0.6, 0.999])[:, None]
    angles = tor.circular_quantile(dist, q).eval()
    assert ((-np.pi <= angles) & (angles < np.pi)).all()
    np.testing.assert_allclose(tor.circular_cdf(dist, angles).eval() - q, 0, atol=1e-10)


@each_own_family
def test_pymc_counts_the_cdf_from_minus_pi(name):
    dist, q = batch(name), np.array([0.001, 0.3, 0.5, 0.999])[:, None]
    angles = pm.icdf(dist, q).eval()
    assert (np.diff(angles, axis=0) > 0).all()
    np.testing.assert_allclose(np.exp(pm.logcdf(dist, angles).eval()) - q, 0, atol=1e-10)
    np.testing.assert_allclose(np.exp(pm.logcdf(dist, [[-np.pi], [np.pi]]).eval()) - [[0], [1]], 0, atol=1e-12)


@each_family
def test_draws_fit_the_density(name):
    dist = batch(name)
    draws = pm.draw(tor.CTPN.dist(dist, np.eye(len(FAMILIES[name][1])), size=2000), random_seed=1)
    alone = pm.draw(batch(name, size=(2000, draws.shape[1])), random_seed=2)
    shares = tor.circular_cdf(dist, np.stack([draws, alone], axis=1)).eval().reshape(2000, -1)
    assert (stats.kstest(shares, "uniform").pvalue > 1e-4).all()


@each_family
def test_periodic_and_elementwise(name):
    make, rows = FAMILIES[name]
    theta = np.array([[-3.0], [0.4], [2.9]])
    together = log_density(batch(name), theta).eval()
    np.testing.assert_allclose(log_density(batch(name), theta + 4 * np.pi).eval(), together, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(log_density(make(*rows[-1]), theta[:, 0]).eval(), together[:, -1], rtol=1e-12)
    if name != "von Mises":
        np.testing.assert_allclose(pm.logp(batch(name), theta - 2 * np.pi).eval(), together, rtol=1e-9, atol=1e-9)


@each_family
def test_gradients_are_finite_and_the_cdfs_is_the_density(name):
    make, rows = FAMILIES[name]
    params = [pytensor.shared(column, shape=column.shape) for column in np.array(rows, dtype=float).T]
    dist = make(*params)
    offsets = np.array([0, 1e-9, np.pi / 4, np.pi / 2, np.pi, -2])[:, None] + np.zeros(len(rows))
    theta = pytensor.shared(tor.circular_quantile(dist, 0).eval() + offsets, shape=offsets.shape)
    logp, cdf = log_density(dist, theta), tor.circular_cdf(dist, theta)
    gradients = pytensor.grad(logp.sum() + cdf.sum(), [theta, *params])
    outputs = [*gradients, pytensor.grad(cdf.sum(), theta), pt.exp(logp)]
    *values, slope, density = pytensor.function([], outputs, mode=pytensor.Mode("py", None))()
    assert all(np.isfinite(value).all() for value in values)
    np.testing.assert_allclose(slope[1:], density[1:], atol=1e-6)


@each_own_family
def test_support_point_is_the_mode(name):
    dist = batch(name, size=(2, len(FAMILIES[name][1])))
    assert support_point(dist).eval().shape == (2, len(FAMILIES[name][1]))
    np.testing.assert_allclose(wrap(support_point(dist).eval() - tor.circular_quantile(dist, 0).eval()), 0, atol=1e-12)


def test_known_values():
    sharp = log_density(pm.VonMises.dist(0, 1000), [0, np.pi]).eval()
    np.testing.assert_allclose(sharp, [2.534814, -1997.465186], rtol=0, atol=1e-6)
    cauchy = pm.logp(tor.WrappedCauchy.dist(3.14, 0.7), [0.1, 0.1 + 2 * np.pi]).eval()
    np.testing.assert_allclose(np.exp(cauchy), 0.0281565, rtol=0, atol=1e-7)
    dist = tor.WrappedCauchy.dist(0, [0.03, 0.25, 0.5])
    for mass in (tor.circular_cdf(dist, 2), pt.exp(pm.logcdf(dist, 2)) - pt.exp(pm.logcdf(dist, 0))):
        np.testing.assert_allclose(mass.eval(), [0.326884, 0.382947, 0.432884], rtol=0, atol=1e-6)
    assert wrap(tor.circular_quantile(tor.WrappedCauchy.dist(1, 0.5), 0.5).eval() - 1 - np.pi) == pytest.approx(
        0, abs=1e-12
    )


def test_kato_jones_has_its_defining_trigonometric_moments():
    (mu, gamma, rho, lam), theta = (3, 0.4, 0.5, 0.8), np.linspace(0, 2 * np.pi, 200, endpoint=False)
    density, p = np.exp(pm.logp(tor.KatoJones.dist(mu, gamma, rho, lam), theta).eval()), np.arange(1, 4)
    moments = 2 * np.pi * (np.exp(1j * p[:, None] * theta) * density).mean(axis=1)
    np.testing.assert_allclose(moments, gamma * (rho * np.exp(1j * lam)) ** (p - 1) * np.exp(1j * p * mu))


@pytest.mark.compiled
def test_nuts_does_not_drift_on_diffuse_angles():
    with pm.Model():
        tor.WrappedCauchy("theta", 3.0, [0.0, 0.3])
        options = {"cores": 1, "chains": 2, "random_seed": 1, "progressbar": False, "nuts_sampler": "pymc"}
        idata = pm.sample(
            600, tune=400, idata_kwargs={"include_transformed": True}, compute_convergence_checks=False, **options
        )
    free = idata["unconstrained_posterior" if "unconstrained_posterior" in idata else "posterior"]
    assert np.abs(free["theta_circular__"]).max() < 70
    mean_cos = np.cos(idata["posterior"]["theta"] - 3.0).to_dataset()
    error = mean_cos.mean(("chain", "draw"))["theta"] - [0.0, 0.3]
    assert (np.abs(error) < 4 * pm.stats.mcse(mean_cos)["theta"]).all()
