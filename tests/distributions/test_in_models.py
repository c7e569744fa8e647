"""The radii complete the joint density, and leak into nothing else."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from pymc.pytensorf import rewrite_pregrad
from pytensor.graph.traversal import ancestors
from scipy import stats

import pymc_torus as tor
from pymc_torus._distributions.density import LogDensity
from tests import simulate
from tests.simulate import CORR3

KAPPA = np.array([1.0, 0.5, 2.0])
ANGLES = simulate.tpn(np.random.default_rng(0), 6, 0, KAPPA, CORR3)
GAPPY = np.where([[0, 1, 0], [1, 1, 1], *[[0, 0, 0]] * 4], np.nan, ANGLES)


def small_model(observed, data=False):
    with pm.Model() as model:
        mu = pm.Normal("mu", 0, 0.01, shape=3)
        tor.TPN("theta", mu, KAPPA, CORR3, observed=tor.AngleData("angles", observed) if data else observed)
    return model


def some_point(model):
    rng = np.random.default_rng(1)
    return {name: value + 0.3 * rng.standard_normal(value.shape) for name, value in model.initial_point().items()}


def density_kinds(graphs):
    return sorted(var.owner.op.kind for var in ancestors(graphs) if var.owner and isinstance(var.owner.op, LogDensity))


def test_the_model_is_two_normals_and_a_jacobian():
    model = small_model(ANGLES)
    point = some_point(model)
    z = np.exp(point["theta_radii_log__"] + 1j * (ANGLES - point["mu"]))
    normals = stats.multivariate_normal(KAPPA, np.abs(CORR3)).logpdf(z.real) + stats.multivariate_normal(
        cov=CORR3
    ).logpdf(z.imag)
    expected = normals.sum() + 2 * point["theta_radii_log__"].sum() + stats.norm(0, 0.01).logpdf(point["mu"]).sum()
    assert model.compile_logp()(point) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("family", ["tpn", "ctpn"])
def test_samplers_never_pay_for_the_marginal_and_nothing_depends_on_that(family):
    model = tor.build_model(GAPPY, family)
    logp, values = model.logp(), list(some_point(model).values())
    assert density_kinds([logp]) == ["conditional", "marginal"]
    assert density_kinds([rewrite_pregrad(logp)]) == ["joint"]
    results = []
    for graph in (logp, rewrite_pregrad(logp)):
        outputs = [graph, *pytensor.grad(graph, model.value_vars)]
        results.append(pytensor.function(model.value_vars, outputs, mode=pytensor.Mode("py", "None"))(*values))
    for plain, rewritten in zip(*results, strict=True):
        np.testing.assert_allclose(plain, rewritten, rtol=1e-8, atol=1e-9)


def test_separate_terms_stay_separate():
    model = small_model(GAPPY)
    point = some_point(model)
    total, rows = model.compile_fn([model.logp(), model.logp(model["theta"], sum=False)[0]], inputs=model.value_vars)(
        point
    )
    np.testing.assert_allclose(rows, pm.logp(tor.TPN.dist(point["mu"], KAPPA, CORR3), GAPPY).eval())
    assert total == pytest.approx(sum(term.sum() for term in model.compile_logp(sum=False)(point)))


def test_unpaired_radii_keep_their_gradient():
    model = pm.do(small_model(ANGLES), {"theta": ANGLES})
    point, logp = some_point(model), model.compile_logp()
    step = np.array([1e-6, 0, 0])
    slope = (logp(point | {"mu": point["mu"] + step}) - logp(point | {"mu": point["mu"] - step})) / 2e-6
    assert model.compile_dlogp([model["mu"]])(point)[0] == pytest.approx(slope, abs=1e-4)


def test_every_container_of_missing_cells_gives_one_model():
    tables = [
        GAPPY,
        np.ma.masked_invalid(GAPPY),
        pd.DataFrame(GAPPY),
        pd.DataFrame(GAPPY).astype("Float64"),
        GAPPY.tolist(),
    ]
    models = [*map(small_model, tables), small_model(GAPPY, data=True), small_model(ANGLES, data=True)]
    pm.set_data({"angles": GAPPY}, model=models[-1])
    point = some_point(models[0])
    values = [model.compile_logp()(point) for model in models]
    assert np.isfinite(values[0])
    np.testing.assert_allclose(values, values[0])


def test_predictive_draws_are_fresh_and_the_log_likelihood_is_marginal():
    model = small_model(GAPPY, data=True)
    idata = simulate.fit(model, 150, keep_radii=True)
    with model:
        ours = tor.compute_log_likelihood(idata, extend_inferencedata=False, progressbar=False)["theta"].values
        theirs = pm.compute_log_likelihood(idata, extend_inferencedata=False, progressbar=False)["theta"].values
        prior = pm.sample_prior_predictive(150, random_seed=2)
        pm.set_data({"angles": np.zeros((9, 3))})
        posterior = pm.sample_posterior_predictive(idata, var_names=["theta"], random_seed=3, progressbar=False)
    expected = pm.logp(tor.TPN.dist(idata["posterior"]["mu"].values[1, 7], KAPPA, CORR3), GAPPY).eval()
    np.testing.assert_allclose(theirs[1, 7], expected)
    np.testing.assert_allclose(ours, theirs, atol=1e-10)

    fresh = simulate.latent(np.random.default_rng(4), 5000, KAPPA, CORR3)
    assert posterior["posterior_predictive"]["theta"].shape == (2, 150, 9, 3)
    for draws, reference in [
        (posterior["posterior_predictive"]["theta"], np.angle(fresh)),
        (prior["prior_predictive"]["theta"], np.angle(fresh)),
        (prior["prior"]["theta_radii"], np.abs(fresh)),
    ]:
        assert (stats.ks_2samp(draws.values.reshape(-1, 3), reference).pvalue > 1e-4).all()


def test_observing_later_and_nesting_give_the_same_fit():
    with pm.Model() as generative, pm.Model("inner"):
        mu = pm.Normal("mu", 0, 0.01, shape=3)
        tor.TPN("theta", mu, KAPPA, CORR3, shape=(6, 3))
    late = simulate.fit(pm.observe(generative, {"inner::theta": GAPPY}), 30)
    np.testing.assert_allclose(late["posterior"]["inner::mu"], simulate.fit(small_model(GAPPY), 30)["posterior"]["mu"])
