"""The marginal density against references, its own draws, and the paper's theorems."""

import mpmath
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pymc_torus as tor
from pymc_torus._kernels.density.log_density import log_density
from pymc_torus._kernels.density.row import as_rows
from tests import simulate
from tests.real_data import reference
from tests.simulate import CORR3, corr2


def logp(theta, mu, kappa, cov):
    return pm.logp(tor.TPN.dist(mu, kappa, cov), np.asarray(theta, dtype=float)).eval()


def torus_grid(points, d):
    axis = (np.arange(points) + 0.5) * 2 * np.pi / points - np.pi
    return np.stack(np.meshgrid(*[axis] * d, indexing="ij"), axis=-1), (2 * np.pi / points) ** d


def by_quadrature(theta, kappa, rho):
    """For two angles and μ = 0: one radius in closed form, and the other by mpmath."""
    c, s, absolute = np.cos(theta), np.sin(theta), np.linalg.inv(corr2(abs(rho)))
    a, b = absolute * np.outer(c, c) + np.linalg.inv(corr2(rho)) * np.outer(s, s), c * (absolute @ kappa)

    def log_integrand(r):
        t = (b[1] - a[0, 1] * r) / mpmath.sqrt(a[1, 1])
        return mpmath.log(r * (1 + t * mpmath.ncdf(t) / mpmath.npdf(t)) / a[1, 1]) + r * (b[0] - a[0, 0] * r / 2)

    with mpmath.workdps(30):
        knots = [mpmath.mpf(r) for r in np.geomspace(1e-6, 100, 70)]
        heights = [log_integrand(r) for r in knots]
        last = max(i for i, height in enumerate(heights) if height > max(heights) - 40) + 2
        area = mpmath.quad(
            lambda r: mpmath.exp(log_integrand(r) - max(heights)), [0, *knots[:last]], method="gauss-legendre"
        )
        return (
            float(max(heights) + mpmath.log(area)) - np.log(4 * np.pi**2 * (1 - rho**2)) - kappa @ absolute @ kappa / 2
        )


def test_reference_values():
    for case in reference("density"):
        theta, expected = np.array(case["theta"], dtype=float), case["logpdf"]
        if len(theta) == 2 and case["kind"] == "strong":  # the file is out by 2.5e-8 here, 70 times its stated error
            expected = by_quadrature(theta - case["mu"], np.array(case["kappa"]), case["corr"][0][1])
            assert expected == pytest.approx(case["logpdf"], abs=1e-7)
        bound = 1e-8 if len(theta) <= 2 else max(0.01, 1e-3 * abs(expected))
        assert logp(theta, case["mu"], case["kappa"], case["corr"]) == pytest.approx(expected, abs=bound)


@pytest.mark.parametrize(
    ("theta", "kappa", "rho"),
    [([3.0, -2.9], [20, 8], 0.99), ([0.5, -0.52], [0, 0.3], -0.999), ([0.1, 2], [30, 0], 0.6)],
)
def test_two_angles_in_hard_places(theta, kappa, rho):
    assert logp(theta, 0, kappa, corr2(rho)) == pytest.approx(by_quadrature(theta, np.array(kappa), rho), abs=1e-8)


def test_one_angle_at_the_antipode():
    expected = [-56.472061, -809.217507]
    np.testing.assert_allclose(logp([[np.pi]] * 2, 0, [[10], [40]], [[1.0]]), expected, atol=1e-6, rtol=0)
    np.testing.assert_allclose(
        pm.logp(tor.ProjectedNormal.dist(0, [10, 40]), np.pi).eval(), expected, atol=1e-6, rtol=0
    )


def mixed_ctpn(cov):
    marginals = [pm.VonMises.dist(1, 2), tor.KatoJones.dist(-2, 0.4, 0.5, 0.8), tor.WrappedCauchy.dist(3, 0.4)]
    return tor.CTPN.dist(marginals, cov)


DISTS = {
    "tpn2": lambda: tor.TPN.dist([3, -1], [1.5, 0.3], corr2(-0.7)),
    "tpn3": lambda: tor.TPN.dist([3, -1, 0], [1.0, 0.3, 0], 4 * CORR3),
    "ctpn2": lambda: tor.CTPN.dist(tor.WrappedCauchy.dist([3, -1], [0.5, 0.2]), corr2(0.6)),
    "ctpn3": lambda: mixed_ctpn(CORR3),
}


@pytest.mark.parametrize("name", DISTS)
def test_draws_fit_the_density(name):
    dist, n = DISTS[name](), 20_000
    d = dist.type.shape[-1]
    grid, volume = torus_grid(36, d)
    mass = np.exp(pm.logp(dist, grid).eval()) * volume
    assert mass.sum() == pytest.approx(1, abs=2e-3)
    expected = mass.reshape([4, 9] * d).sum(axis=tuple(range(1, 2 * d, 2))).ravel()
    draws = pm.draw(pm.distributions.shape_utils.change_dist_size(dist, n), random_seed=1)
    assert -np.pi <= draws.min() < draws.max() < np.pi
    counts = np.histogramdd(draws, 4, [(-np.pi, np.pi)] * d)[0].ravel()
    assert stats.chisquare(counts, n * expected / expected.sum()).pvalue > 1e-3


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 7))
def test_symmetry_periodicity_scale_and_order(seed, d):
    rng = np.random.default_rng(seed)
    cov = simulate.truncated_inverse_wishart(rng, 1, d + 4, np.eye(d))[0]
    (mu, offset), kappa, order = rng.uniform(-3, 3, (2, d)), rng.uniform(0, 3, d), rng.permutation(d)
    values = logp([mu + offset, mu - offset, mu + offset + 2 * np.pi * rng.integers(-3, 4, d)], mu, kappa, cov)
    permuted = logp(offset[order], 0, kappa[order], tor.cov_to_corr(cov)[order][:, order])
    np.testing.assert_allclose([*values, permuted], values[0], rtol=0, atol=1e-5)


def test_marginalisation_theorem():
    mu, kappa, (grid, step) = np.array([1, 2, 3.0]), np.array([0.5, 1.5, 1]), torus_grid(200, 1)
    rows = np.column_stack([np.full(200, 0.3), grid[:, 0], np.full(200, 2.5)])
    subset = logp([0.3, 2.5], mu[::2], kappa[::2], CORR3[::2, ::2])
    assert np.log(np.exp(logp(rows, mu, kappa, CORR3)).sum() * step) == pytest.approx(subset, abs=1e-3)
    assert logp([0.3, np.nan, 2.5], mu, kappa, CORR3) == pytest.approx(subset, abs=1e-12)
    alone = pm.logp(tor.ProjectedNormal.dist(2, 1.5), 0.7).eval()
    np.testing.assert_allclose(logp([[np.nan, 0.7, np.nan], [np.nan] * 3], mu, kappa, CORR3), [alone, 0], atol=1e-12)


@pytest.mark.parametrize("rho", [-0.99, -0.3, 0.0, 0.8])
def test_bivariate_copula_theorem(rho):
    theta = np.random.default_rng(0).uniform(-np.pi, np.pi, (200, 2))
    tau = -abs(rho) * np.cos(theta[:, 0] - np.sign(rho) * theta[:, 1])
    exact = (1 - rho**2) / (4 * np.pi**2) * (np.sqrt(1 - tau**2) - tau * np.arccos(tau)) / (1 - tau**2) ** 1.5
    np.testing.assert_allclose(logp(theta, 0, 0, corr2(rho)), np.log(exact), rtol=0, atol=1e-8)
    uniform = tor.CTPN.dist(tor.CircularUniform.dist(), corr2(rho))
    np.testing.assert_allclose(pm.logp(uniform, theta).eval(), np.log(exact), rtol=0, atol=1e-8)


@pytest.mark.parametrize("rho", [-0.999, -0.6, 0.0001, 0.9, 0.995])
def test_the_copulas_closed_form_joins_the_quadrature(rho):
    theta = np.random.default_rng(0).uniform(-np.pi, np.pi, (500, 2))
    closed, nearby = (log_density(as_rows(theta, kappa, 0, corr2(rho)), np.zeros((0, 2)), True) for kappa in (0, 1e-13))
    assert (closed.logp != nearby.logp).any()
    for ours, theirs in zip(closed, nearby, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-6)


def test_mode_theorem():
    signs, mu = np.array([1, -1, 1]), np.array([0.5, 1, -2])
    corr = (0.6 + 0.4 * np.eye(3)) * np.outer(signs, signs)
    ridge = logp(mu + signs * np.linspace(-3, 3, 7)[:, None], mu, 0, corr)
    np.testing.assert_allclose(ridge, ridge[0], rtol=0, atol=1e-8)
    assert logp(np.random.default_rng(0).uniform(-np.pi, np.pi, (5000, 3)), mu, 0, corr).max() < ridge[0]


@pytest.mark.parametrize("family", ["tpn", "ctpn"])
def test_gradient(family):
    theta = np.array([[0.3, -1, 2], [3, np.nan, 0.5], [np.nan, 1, np.nan], [np.nan] * 3])

    def density(mu, concentration, half):
        cov = pt.specify_shape(half + half.T, (3, 3))
        if family == "tpn":
            return pm.logp(tor.TPN.dist(mu, concentration, cov), theta)
        return pm.logp(tor.CTPN.dist(tor.WrappedCauchy.dist(mu, concentration), cov), theta)

    point = [np.array([0.1, 1, 2]), np.array([0.3, 0.5, 0.8]), CORR3]
    pytensor.gradient.verify_grad(density, point, rng=np.random.default_rng(0), n_tests=1)


def test_batch_shapes():
    covs, kappa = np.stack([corr2(0.5), corr2(-0.8)]), np.arange(10.0).reshape(5, 1, 2)
    dist = tor.TPN.dist(0, kappa, covs)
    draws = pm.draw(dist, random_seed=0)
    assert draws.shape == (5, 2, 2)
    assert pm.logp(dist, draws).eval()[3, 1] == pytest.approx(logp(draws[3, 1], 0, kappa[3, 0], covs[1]))


@pytest.mark.parametrize(
    ("name", "value"), [("rho", 1.2), ("rho", np.nan), ("kappa", -1.0), ("mu", np.nan), ("skew", 0.3)]
)
def test_invalid_symbolic_parameters_give_minus_infinity(name, value):
    inputs = {key: pt.scalar(key) for key in ("mu", "kappa", "rho", "skew")}
    cov = pt.stack([pt.stack([1, inputs["rho"] + inputs["skew"]]), pt.stack([inputs["rho"], 1])])
    density = pm.logp(tor.TPN.dist(inputs["mu"], inputs["kappa"], cov), [[0.1, 0.2], [0.1, np.nan]])
    assert (density.eval({"mu": 0, "kappa": 1, "rho": 0.5, "skew": 0, name: value}) == -np.inf).all()
