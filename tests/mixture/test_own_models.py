"""A user's own mixtures, against PyMC's log density of the same model."""

import arviz as az
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import special

import pymc_torus as tor
from pymc_torus._sampling.tuning.metric import curvature
from tests import simulate
from tests.mixture import zoo
from tests.mixture.chains import Opened


def assert_moments(draws, points, log_density):
    weights = special.softmax(log_density)
    for power in (1, 2):
        error = abs((draws**power).mean() - weights @ points**power)
        assert error < 4 * (draws**power).std() / np.sqrt(az.ess(draws**power, method="mean"))


@pytest.mark.parametrize("add", [zoo.ZOO[0], *(pytest.param(add, marks=pytest.mark.slow) for add in zoo.ZOO[1:])])
def test_the_posterior_is_that_of_quadrature(add):
    model = zoo.build(add)
    idata = simulate.fit(model, 800, tune=100, chains=1, compute_convergence_checks=False)
    assert "torus_model" in idata["sample_stats"]
    logp = model.compile_logp([model["a"], *model.observed_RVs])
    points = np.linspace(-3.5, 4.5, 101)
    start = model.initial_point()
    assert_moments(idata["posterior"]["a"].values, points, np.array([logp(start | {"a": np.array(a)}) for a in points]))

    scores = tor.compute_log_likelihood(idata.isel(draw=[0]), extend_inferencedata=False, progressbar=False)["theta"]
    if add is not zoo.transitions_with_gaps:
        own = model.compile_logp([model["theta"]], sum=False)(start | {"a": idata["posterior"]["a"].values[0, 0]})
        np.testing.assert_allclose(scores.values[0, 0], own[0], atol=1e-4)


@pytest.mark.slow
def test_labels_are_redrawn_when_another_step_moves_the_mixture():
    with pm.Model() as model:
        shift, a = pm.Bernoulli("shift", 0.5), pm.Normal("a", 0.5, 1)
        components = tor.TPN.dist(zoo.CENTRES + 0.2 * shift, pt.exp(a + 0.5 * shift), zoo.CORR)
        pm.Mixture("theta", [0.6, 0.4], components, observed=tor.AngleData("angles", zoo.angles()))
    posterior = simulate.fit(model, 500, tune=50, sweeps=1, compute_convergence_checks=False)["posterior"]
    logp, points = model.compile_logp(), np.linspace(-1.5, 2.5, 41)
    table = np.array([[logp({"shift": np.array(s), "a": np.array(a)}) for a in points] for s in (0, 1)])
    assert 0.1 < posterior["shift"].mean() < 0.9
    assert_moments(posterior["a"].values, points, special.logsumexp(table, axis=0))
    assert_moments(posterior["shift"].values.astype(float), np.arange(2), special.logsumexp(table, axis=1))


@pytest.mark.slow
def test_priors_that_tell_components_apart_weakly_give_each_order_its_share():
    table, _ = zoo.clusters(np.random.default_rng(0), [20, 20], [[-1.5], [1.5]], 6.0)
    with pm.Model() as model:
        mu = pm.VonMises("mu", [[-1.5], [1.5]], 0.3)
        pm.Mixture("theta", pm.Dirichlet("w", np.ones(2)), tor.TPN.dist(mu, 6.0, np.eye(1)), observed=table)
    first_is_left = simulate.fit(model, 1000, tune=100)["posterior"]["mu"].values[..., 0, 0] < 0
    expected = special.expit(2 * 0.3 * (1 - np.cos(3.0)))
    assert abs(first_is_left.mean() - expected) < 4 * np.sqrt(expected * (1 - expected) / az.ess(1.0 * first_is_left))


@pytest.mark.slow
def test_priors_that_place_the_components_decide_their_labels():
    centres = np.array([[2.0, 2.0], [-2.0, 0.0], [0.0, -2.0]])
    table, _ = zoo.clusters(np.random.default_rng(0), [20, 60, 40], centres)
    with pm.Model():
        components = tor.TPN.dist(pm.VonMises("mu", centres, 5), pm.HalfNormal("kappa", 10, shape=(3, 2)), np.eye(2))
        pm.Mixture("theta", pm.Dirichlet("w", np.ones(3)), components, observed=table)
        idata = pm.sample(200, tune=100, chains=2, cores=1, random_seed=1, progressbar=False)
    simulate.assert_recovers(idata, "mu", centres, angle=True)


def test_a_conjugate_draw_gives_way_to_a_potential():
    with pm.Model() as model:
        w = pm.Dirichlet("w", np.ones(2))
        pm.Potential("pull", -0.5 * ((w[0] - 0.15) / 0.02) ** 2)
        pm.Mixture("theta", w, tor.TPN.dist(zoo.CENTRES, 2.0, zoo.CORR), observed=tor.AngleData("a", zoo.angles()))
    draws = simulate.fit(model, 500, tune=100, compute_convergence_checks=False)["posterior"]["w"].values[..., 0]
    logp, points = model.compile_logp(jacobian=False), np.linspace(0.03, 0.3, 41)
    assert az.ess(draws) > 200
    assert_moments(draws, points, np.array([logp({"w_simplex__": special.logit([p]) / 2}) for p in points]))


@pytest.mark.parametrize("options", [{"phase": True}, {"family": "ctpn", "serial": True}])
def test_a_block_has_the_models_gradient_and_a_metric_that_ignores_its_position(options):
    rng = np.random.default_rng(0)
    table = simulate.with_gaps(rng, zoo.clusters(rng, [90, 9], [[0, 1, 2], [2, -1, 0]])[0], 0.1)
    opened = Opened(tor.build_model(table[~np.isnan(table).all(axis=1)], components=3, **options))
    problem, x = opened.problem, opened.x
    for block in [*opened.moves.components, *opened.moves.draws]:
        whole, own = problem.log_density(x), problem.log_density(x, block.target)
        grad, direction = problem.gradient[block.coordinates], rng.normal(size=block.coordinates.size)
        volume, values = block.log_volume(), []
        for step in (1e-6, -1e-6, 0.05):
            moved = x.copy()
            moved[block.coordinates] += step * direction
            values.append(problem.log_density(moved, block.target))
        assert (values[0] - values[1]) / 2e-6 == pytest.approx(grad @ direction, rel=1e-4, abs=1e-4)
        opened.term.note_new_labels()  # so that nothing is left from before the move
        assert block.log_volume() == pytest.approx(volume, abs=1e-9)
        assert problem.log_density(moved) - whole == pytest.approx(values[2] - own, abs=1e-7)


@pytest.mark.parametrize("kappa", [0.7, 5.0])
def test_the_information_is_the_curvature_of_a_large_component(kappa):
    corr = np.array([[1, 0.6, -0.3], [0.6, 1, -0.5], [-0.3, -0.5, 1]])
    rows = 4000
    angles = simulate.tpn(np.random.default_rng(1), rows, [0, 1, 2], kappa, corr)
    opened = Opened(tor.build_model(angles, components=1))
    (block,) = opened.moves.components
    opened.sweeper.run(opened.x, 50)
    hessian = curvature(opened.problem, opened.x, block.coordinates, block.target)
    block.load()
    factor = block.path.factor[block.coordinates]
    # An observed curvature differs from its mean by about 2√(coordinates / rows) in the worst direction.
    np.testing.assert_allclose(np.linalg.eigvalsh(factor.T @ hessian @ factor), 1, atol=4 * np.sqrt(9 / rows))


def test_an_outlier_does_not_stay_in_a_concentrated_component():
    """Its chance of belonging there is about e⁻⁶⁴. With only the standard radii held, it could not leave."""
    angles = np.vstack([[np.pi, np.pi], simulate.tpn(np.random.default_rng(1), 30, 0, 8.0, np.eye(2))])
    with pm.Model() as model:
        components = tor.TPN.dist(np.zeros((2, 2)), [[8, 8], [1, 1]], np.eye(2))
        pm.Mixture("theta", pm.Dirichlet("weight", np.ones(2)), components, observed=angles)

    def label_after_100_sweeps(opened):
        opened.term.labels[0], opened.term.mixture.radii.relative[:, 0] = 0, 0.03
        opened.term.note_new_labels()
        for _ in range(100):
            opened.refresh()
        return opened.term.labels[0]

    opened = Opened(model)
    assert label_after_100_sweeps(opened) == 1
    opened.term.mixture.radii.relative_chance[:] = 0
    assert label_after_100_sweeps(opened) == 0
