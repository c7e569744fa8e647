"""``build_model(..., components=)``, and what can be done with its result."""

import warnings
from copy import deepcopy

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special

import pymc_torus as tor
from pymc_torus._analysis.fitted import Fitted
from pymc_torus._table.resolution import resolution
from tests import simulate
from tests.mixture import zoo

CENTRES = np.array([[3.1, 0.0], [-1.0, 2.0], [1.0, -2.0]])


def notes(idata):
    fitted = Fitted(idata, None)
    return " ".join(fitted.likelihood(None).notes(fitted.draws))


@pytest.fixture(scope="module")
def three():
    rng = np.random.default_rng(1)
    table, labels = zoo.clusters(rng, [150, 100, 50], CENTRES)
    table = pd.DataFrame(simulate.with_gaps(rng, table, 0.05), columns=["phi", "psi"])
    table.iloc[0] = np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("error", tor.ConvergenceWarning)
        return table, labels, simulate.fit(tor.build_model(table, components=3), 500, tune=100)


def test_components_are_found_and_the_heaviest_comes_first(three):
    *_, idata = three
    simulate.assert_recovers(idata, "mu", CENTRES, angle=True)
    simulate.assert_recovers(idata, "kappa", 4.0)
    simulate.assert_recovers(idata, "weight", np.array([3, 2, 1]) / 6)
    assert idata["posterior"]["corr"].dims == ("chain", "draw", "component", "angle", "other_angle")


def test_rows_are_classified(three):
    table, labels, idata = three
    shares = tor.classify(idata, draws=20, progressbar=False)
    np.testing.assert_allclose(shares.sum("component"), 1.0)
    assert np.mean(shares.argmax("component").values == labels) > 0.97
    np.testing.assert_allclose(shares[0], idata["posterior"]["weight"].mean(("chain", "draw")), atol=0.02)
    np.testing.assert_allclose(tor.classify(idata, table[5:9], draws=20, progressbar=False), shares[5:9])


def test_new_rows_are_scored_by_the_mixtures_density(three):
    *_, idata = three
    rows = np.array([[3.0, 0.1], [0.0, 0.0], [np.nan, 2.0], [-2.0, -1.0]])
    one = idata["posterior"].isel(chain=0, draw=0)
    parts = pm.logp(tor.TPN.dist(one["mu"].values, one["kappa"].values, one["corr"].values), rows[:, None]).eval()
    scores = tor.log_predictive(idata.isel(chain=[0], draw=[0]), rows, progressbar=False)
    np.testing.assert_allclose(scores, special.logsumexp(parts, b=one["weight"].values, axis=1), atol=1e-4)


def test_a_missing_cell_is_drawn_from_the_component_that_the_rest_points_to(three):
    *_, idata = three
    rows = [[-1.0, np.nan], [np.nan, -2.0], [np.nan, np.nan]]
    drawn = tor.predict(idata, rows, draws=200, random_seed=1, progressbar=False).values.reshape(-1, 3, 2)
    assert np.cos(drawn[:, 0, 1] - 2.0).mean() > 0.9
    assert np.cos(drawn[:, 1, 0] - 1.0).mean() > 0.9
    nearest = np.cos(drawn[:, 2, None] - CENTRES).sum(axis=-1).argmax(axis=-1)
    np.testing.assert_allclose(np.bincount(nearest) / nearest.size, np.array([3, 2, 1]) / 6, atol=0.1)


def test_scrambled_labels_are_aligned_again(three):
    *_, idata = three
    scrambled, rng = deepcopy(idata.isel(draw=slice(50))), np.random.default_rng(0)
    expected = scrambled["posterior"]["mu"].values.copy()
    for at in np.ndindex(expected.shape[:2]):
        order = rng.permutation(3)
        for variable in scrambled["posterior"].data_vars.values():
            variable.values[at] = variable.values[at][order]
    Fitted(idata, None).likelihood(None).align(scrambled)
    np.testing.assert_array_equal(scrambled["posterior"]["mu"], expected)


def test_chains_that_differ_are_told_apart_in_density_and_in_components(three):
    *_, idata = three
    likelihood = Fitted(idata, None).likelihood(None)
    assert likelihood.convergence(idata, list) == []
    moved = deepcopy(idata)
    moved["posterior"]["mu"].values[0, :, 0] += 0.3
    density, components = likelihood.convergence(moved, list)
    assert "not converged on the density" in density
    assert "disagree about component 0 " in components


@pytest.mark.parametrize("sizes", [[300], [150, 100, 50]])
@pytest.mark.slow
def test_auto_finds_how_many_there_are(sizes):
    table, _ = zoo.clusters(np.random.default_rng(2), sizes, CENTRES[: len(sizes)], 2.5)
    idata = simulate.fit(tor.build_model(table, components="auto"), 150, tune=100, compute_convergence_checks=False)
    assert np.bincount(idata["posterior"]["n_components"].values.ravel()).argmax() == len(sizes)
    assert f"use {len(sizes)} component" in notes(idata)
    assert "was not reached" in notes(idata)


@pytest.mark.slow
def test_auto_says_when_it_hits_its_ceiling():
    centres = np.stack(np.meshgrid([-2.0, 0.0, 2.0], [-2.4, -0.8, 0.8, 2.4]), axis=-1).reshape(-1, 2)
    table, _ = zoo.clusters(np.random.default_rng(2), [12] * 12, centres, 25.0)
    with pytest.warns(tor.ConvergenceWarning, match="hit its ceiling of 8"):
        simulate.fit(tor.build_model(table, components="auto"), 100, tune=100)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"family": "ctpn", "phase": True}, {"axial": True}])
def test_the_other_options_combine(options):
    centres = np.array([[-0.8, 0.5], [0.7, -0.9]])
    table, labels = zoo.clusters(np.random.default_rng(3), [120, 60], centres, 8.0)
    idata = simulate.fit(tor.build_model(table, components=2, **options), 200, tune=100)
    simulate.assert_recovers(idata, "mu", centres, angle=True)
    assert np.mean(tor.classify(idata, draws=10, progressbar=False).argmax("component").values == labels) > 0.97


@pytest.mark.slow
def test_loo_prefers_the_mixture(three):
    table, _, idata = three
    fits = [idata.isel(draw=slice(100)), simulate.fit(tor.build_model(table), 100)]
    mixture, single = (az.loo(tor.compute_log_likelihood(fit, progressbar=False)) for fit in fits)
    name = "elpd" if hasattr(mixture, "elpd") else "elpd_loo"
    assert getattr(mixture, name) > getattr(single, name) + 100


def rounded(rng):
    return np.radians(10) * np.round(zoo.clusters(rng, [700, 300], CENTRES[:2], 7.0)[0] / np.radians(10))


AWKWARD = {
    "rounded": (rounded, "auto"),
    "repeated": (lambda rng: np.repeat(rng.uniform(-3, 3, (4, 2)), 25, axis=0), 6),
    "more components than rows": (lambda rng: rng.uniform(-3, 3, (3, 2)), 7),
    "one row": (lambda rng: np.array([[0.5, np.nan, 1.0]]), "auto"),
    "one angle, one component": (lambda rng: rng.normal(size=(20, 1)), 1),
    "an empty column": (lambda rng: np.column_stack([rng.normal(size=30), np.full(30, np.nan)]), 2),
}


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"family": "ctpn", "serial": True}])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_tables_stay_healthy(name, options):
    make, components = AWKWARD[name]
    table = make(np.random.default_rng(4))
    idata = simulate.fit(tor.build_model(table, components=components, **options), 40, tune=20, chains=1)
    assert all(np.isfinite(variable).all() for variable in idata["posterior"].data_vars.values())
    assert idata["sample_stats"]["acceptance_rate"].mean() > 0.4
    assert np.isfinite(tor.log_predictive(idata, table, draws=5, progressbar=False)).all()
    if name == "rounded":  # a fit that had closed in on the grid would score far lower between its points
        between = table + np.random.default_rng(0).uniform(-1, 1, table.shape) * np.radians(5)
        on, off = (tor.log_predictive(idata, rows, draws=5, progressbar=False).mean() for rows in (table, between))
        assert on - off < 0.3
    if name == "rounded" and not options:
        assert np.median(idata["posterior"]["n_components"]) == 2


def test_the_resolution_is_read_from_the_ties():
    values = np.random.default_rng(0).normal(size=500)
    assert resolution(np.radians(22.5) * np.round(values / np.radians(22.5))) == pytest.approx(np.radians(22.5))
    assert resolution(values) < np.radians(0.1)
    assert resolution(np.full(5, np.nan)) < np.radians(0.1)


@pytest.mark.slow
def test_a_users_exchangeable_mixture_is_aligned_and_one_with_placed_priors_is_not():
    table, _ = zoo.clusters(np.random.default_rng(1), [40, 20], CENTRES[:2])
    for centres, exchangeable in [(0.0, True), (CENTRES[:2], False)]:
        with pm.Model() as model:
            mu, kappa = pm.VonMises("mu", centres, 0.5, shape=(2, 2)), pm.LogNormal("kappa", 1, 1, shape=(2, 2))
            pm.Deterministic("ratio", kappa[0] / kappa[1])
            pm.Mixture("theta", pm.Dirichlet("w", np.ones(2)), tor.TPN.dist(mu, kappa, np.eye(2)), observed=table)
        idata = simulate.fit(model, 20, tune=10, compute_convergence_checks=False)
        posterior = idata["posterior"]
        before = {name: variable.values.copy() for name, variable in posterior.data_vars.items()}
        for name in ("mu", "kappa", "w"):
            posterior[name].values[1] = before[name][1, :, ::-1]
        posterior["ratio"].values[1] = 1 / before["ratio"][1]
        Fitted(idata, model).likelihood(None).align(idata)
        for name, values in before.items():
            assert np.allclose(idata["posterior"][name], values) == exchangeable
