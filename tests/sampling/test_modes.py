"""Where several modes carry weight, each chain visits them in the right proportions."""

import warnings

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import special

import pymc_torus as tor
from pymc_torus._kernels.density.log_density import log_density
from pymc_torus._kernels.density.row import as_rows
from pymc_torus._sampling.modes import pool
from pymc_torus._sampling.schemes import fast
from tests import simulate
from tests.simulate import corr2


def mirrored(angles, *columns):
    """With a copy in which a column is negated, for each column given. Their μ must be 0."""
    for j in columns:
        angles = np.vstack([angles, angles * np.where(np.arange(angles.shape[1]) == j, -1, 1)])
    return angles


def share_positive(idata, j, k):
    return (idata["posterior"]["corr"].values[:, :, j, k] > 0).mean(axis=1)


@pytest.mark.parametrize("family", ["tpn", "ctpn"])
@pytest.mark.parametrize("d", [2, pytest.param(4, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_a_mirrored_column(d, family):
    angles = simulate.tpn(np.random.default_rng(1), 100, np.arange(d)[::-1], 1.0, 0.7 + 0.3 * np.eye(d))
    idata = simulate.fit(tor.build_model(mirrored(angles, d - 1), family), 1000)
    np.testing.assert_allclose(share_positive(idata, d - 1, 0), 0.5, atol=0.1)


@pytest.mark.slow
def test_every_one_of_many_chains_crosses_a_mirror():
    rng, corr = np.random.default_rng(7), 0.65 + 0.35 * np.eye(3)
    sines, cosines = (rng.multivariate_normal(np.zeros(3), corr, 150) for _ in range(2))
    angles = mirrored(np.arctan2(sines, cosines + np.array([1.5, 0.6, 1.0])), 2)
    idata = simulate.fit(tor.build_model(angles), 300, tune=1000, chains=24, random_seed=20261218)
    np.testing.assert_allclose(share_positive(idata, 2, 1), 0.5, atol=0.1)


@pytest.mark.slow
def test_independent_mirrors_combine():
    angles = simulate.tpn(np.random.default_rng(1), 40, 0, 1.0, np.kron(np.eye(2), corr2(0.75)))
    corr = simulate.fit(tor.build_model(mirrored(angles, 1, 3)), 1000)["posterior"]["corr"].values
    patterns = 2 * (corr[..., 1, 0] > 0) + (corr[..., 3, 2] > 0)
    np.testing.assert_allclose([np.bincount(chain, minlength=4) / 1000 for chain in patterns], 0.25, atol=0.1)


@pytest.mark.parametrize("prior", ["lkj", pytest.param("own", marks=pytest.mark.slow)])
@pytest.mark.slow
def test_a_mirror_under_plain_pm_sample(prior):
    angles = mirrored(simulate.tpn(np.random.default_rng(1), 100, [1, 0], 1.0, corr2(0.7)), 1)
    with pm.Model():
        if prior == "lkj":
            corr = tor.TruncatedLKJ("corr", 2, 1)
        else:
            corr = pm.Deterministic("corr", np.eye(2) + pm.Uniform("rho", -1, 1) * pt.as_tensor(1 - np.eye(2)))
        tor.TPN("theta", tor.CircularUniform("mu", shape=2), pm.HalfNormal("kappa", 5, shape=2), corr, observed=angles)
        idata = pm.sample(chains=2, cores=1, random_seed=1, progressbar=False, compute_convergence_checks=False)
    np.testing.assert_allclose(share_positive(idata, 1, 0), 0.5, atol=0.1)


@pytest.mark.slow
def test_an_unequal_mirror_has_the_weights_of_the_exact_posterior():
    rng = np.random.default_rng(1)
    angles = mirrored(simulate.tpn(rng, 50, [1, 0], 1.0, corr2(0.75)), 1)[:-1]
    with pm.Model() as model:
        mu, kappa = tor.CircularUniform("mu", shape=2), pm.HalfNormal("kappa", 5, shape=2)
        tor.TPN("theta", mu, kappa, tor.TruncatedLKJ("corr", 2, 1), observed=angles)
    idata = simulate.fit(model, 2000)
    posterior = idata["posterior"]
    draws = np.dstack([posterior["mu"], posterior["kappa"], posterior["corr"].values[..., 1, :1]]).reshape(-1, 5)

    def log_posterior(p):
        rows = as_rows(angles - p[:2], p[2:4], 0.0, corr2(p[4]))
        return log_density(rows, rows.angles[:0], False).logp.sum() - p[2:4] @ p[2:4] / 50

    # Gauss–Hermite over all five parameters. The draws only place the nodes.
    nodes, weights = np.polynomial.hermite_e.hermegauss(4)
    index = np.indices([4] * 5).reshape(5, -1).T
    evidence = []
    for side in (draws[draws[:, 4] > 0], draws[draws[:, 4] < 0]):
        root = np.linalg.cholesky(np.cov(side.T))
        heights = [log_posterior(side.mean(axis=0) + root @ z) + z @ z / 2 for z in nodes[index]]
        evidence.append(special.logsumexp(heights, b=weights[index].prod(axis=1)) + np.log(np.diag(root)).sum())
    exact, positive = special.expit(evidence[0] - evidence[1]), (posterior["corr"][..., 1, 0] > 0).astype(float)
    assert abs(exact - 0.5) > 0.1
    assert abs(positive.mean() - exact) < 4 * az.mcse(positive.to_dataset())["corr"].item() < 0.05


def test_modes_that_differ_only_in_location():
    rng = np.random.default_rng(1)
    half = np.column_stack([rng.normal(1.5, 0.05, 60)])
    with pm.Model() as model:
        marginal = tor.WrappedCauchy.dist(tor.CircularUniform("mu", shape=1), pm.Uniform("lam", 0.8, 1, shape=1))
        tor.CTPN("theta", marginal, np.eye(1), observed=np.vstack([half, -half]))
    mu = simulate.fit(model, 1000)["posterior"]["mu"].values
    assert np.abs(mu).min() > 0.7  # no chain can walk from one mode to the other
    np.testing.assert_allclose((mu > 0).mean(axis=1), 0.5, atol=0.1)


def no_search(sweeper, x, origin):
    return [fast.survey(sweeper, x, 40, 2)]


def test_chains_that_disagree_are_reported_by_pair(monkeypatch):
    monkeypatch.setattr(pool.Pool, "findings", lambda self, problem: pool.merge(problem, []))
    monkeypatch.setattr(fast, "find_modes", no_search)
    angles = mirrored(simulate.tpn(np.random.default_rng(1), 200, [1, 0], 1.0, corr2(0.8)), 1)
    starts = [{"mu": [1, 0], "cov": corr2(rho)} for rho in (0.7, -0.7)]
    with pytest.warns(tor.ConvergenceWarning, match="disagree about the sign of the correlation between wind and wave"):
        simulate.fit(tor.build_model(pd.DataFrame(angles, columns=["wind", "wave"])), 200, initvals=starts)


def test_tied_modes_that_no_chain_jumps_between_get_a_warning(monkeypatch):
    angles = mirrored(simulate.tpn(np.random.default_rng(1), 100, [1, 0], 1.0, corr2(0.7)), 1)
    for jumps_work in (True, False):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", tor.ConvergenceWarning)
            simulate.fit(tor.build_model(angles), 100, chains=1)
        assert any("2 modes of about the same height" in str(doubt.message) for doubt in caught) != jumps_work
        monkeypatch.setattr(fast, "attempt_jumps", lambda *arguments: 0)
