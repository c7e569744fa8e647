"""How the step fits into PyMC."""

import itertools

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pymc.sampling.mcmc import assign_step_methods
from pytensor.compile.ops import wrap_py

import pymc_torus as tor
from pymc_torus._sampling import step as step_module
from pymc_torus._sampling.schemes.fast import FastChain
from tests import simulate

RNG = np.random.default_rng(1)
ANGLES = simulate.with_gaps(RNG, simulate.tpn(RNG, 60, [3, 1], [1.5, 1], simulate.corr2(0.6)), 0.1)
QUIET = {"random_seed": 1, "progressbar": False, "compute_convergence_checks": False}


def assignment(model):
    return {
        step.__name__: [model.values_to_rvs[var].name for var in own]
        for step, own in assign_step_methods(model)[1].items()
    }


def test_it_takes_what_is_above_the_angles_and_leaves_the_rest():
    with pm.Model() as model:
        kappa = pm.HalfNormal("kappa", pm.Exponential("scale", 1))
        opaque = wrap_py([pt.dscalar], [pt.dscalar])(lambda x: np.asarray(x / 2))(pm.Normal("opaque"))
        tor.TPN("theta", opaque + pm.Bernoulli("switch", 0.5), kappa, np.eye(2), observed=ANGLES)
        pm.Normal("height", kappa, pm.HalfNormal("sigma"), observed=[1.0, 2.0])
    steps = assignment(model)
    assert steps["TorusStep"] == ["scale", "kappa", "theta_radii"]
    assert steps["NUTS"] == ["sigma"]
    assert [var.name for var in tor.TorusStep(model=model).vars] == ["scale_log__", "kappa_log__", "theta_radii_log__"]


def test_a_term_on_the_radii_sends_the_model_to_nuts():
    with tor.build_model(ANGLES) as model:
        pm.Potential("extra", -model["theta_radii"].sum())
    assert list(assignment(model)) == ["NUTS"]
    with pytest.raises(ValueError, match="Leave out step="):
        tor.TorusStep(model=model)


@pytest.mark.compiled
@pytest.mark.slow
def test_one_seed_gives_the_same_draws_however_chains_are_run():
    model = tor.build_model(ANGLES)
    ways = [{"cores": 1}, {"cores": 2}, {"cores": 2, "mp_ctx": "spawn"}]
    first, *others = (simulate.fit(model, 30, tune=30, **way)["posterior"]["corr"].values for way in ways)
    for other in others:
        np.testing.assert_array_equal(other, first)
    assert not np.isin(first[0, :, 1, 0], first[1]).any()
    plain = [
        pm.sample(30, tune=30, chains=2, model=model, **way, **QUIET)["posterior"]["mu"].values for way in ways[:2]
    ]
    np.testing.assert_array_equal(*plain)


def test_an_interrupt_stops_the_later_chains_too(monkeypatch):
    draw, calls = FastChain.draw, itertools.count()

    def interrupted(chain, x):
        if next(calls) == 25:
            raise KeyboardInterrupt
        return draw(chain, x)

    monkeypatch.setattr(FastChain, "draw", interrupted)
    assert simulate.fit(tor.build_model(ANGLES), 100, tune=5, chains=3)["posterior"]["mu"].shape == (1, 25, 2)
    assert next(calls) == 26


@pytest.mark.parametrize("family", ["tpn", "ctpn"])
def test_pymc_can_transform_the_ready_made_models(family):
    model = tor.build_model(ANGLES, family)
    assert all(np.abs(value).max() < 2 for value in model.initial_point().values())
    assert (simulate.fit(pm.do(model, {"mu": np.array([3.0, 1.0])}), 20)["posterior"]["corr"] > 0).all()
    idata = pm.sample(10, tune=10, chains=1, model=model, **QUIET)
    options = {"model": model, "extend_inferencedata": False, "progressbar": False}
    theirs, ours = (module.compute_log_likelihood(idata, **options)["theta"] for module in (pm, tor))
    np.testing.assert_allclose(theirs, ours, atol=1e-9)


@pytest.mark.filterwarnings("ignore:Passing `log_likelihood`")
def test_sampling_again_after_predictive_draws_and_with_pymcs_log_likelihood():
    model = tor.build_model(ANGLES)
    pm.sample_posterior_predictive(simulate.fit(model, 5), model=model, progressbar=False)
    assert simulate.fit(model, 5, idata_kwargs={"log_likelihood": True})["log_likelihood"]["theta"].shape == (2, 5, 60)


def test_either_range_of_angles_gives_the_same_fit():
    first, second = (tor.summary(simulate.fit(tor.build_model(table))) for table in (ANGLES, ANGLES % (2 * np.pi)))
    simulate.assert_same_posterior(first, second)


@pytest.mark.parametrize("family", ["tpn", "ctpn"])
@pytest.mark.slow
def test_the_two_schemes_agree(family):
    model = tor.build_model(ANGLES[:25], family)
    paper = tor.summary(simulate.fit(model, 700, tune=100, scheme="paper"))
    assert paper.ess_bulk.min() > 50
    simulate.assert_same_posterior(paper, tor.summary(simulate.fit(model, 1000)))


@pytest.mark.parametrize(
    ("cov", "kappa", "message"), [("lkj", "half", "TruncatedInverseWishart"), ("tiw", "gamma", "pm.HalfNormal")]
)
def test_the_papers_scheme_says_when_priors_do_not_fit(cov, kappa, message):
    with pm.Model():
        cov = tor.TruncatedLKJ("cov", 2, 1) if cov == "lkj" else tor.TruncatedInverseWishart("cov", 4, np.eye(2))
        kappa = pm.HalfNormal("kappa", shape=2) if kappa == "half" else pm.Gamma("kappa", 2, 1, shape=2)
        tor.TPN("theta", 0, kappa, cov, observed=ANGLES)
        with pytest.raises(ValueError, match=f'scheme="paper" does not fit.*{message}'):
            tor.TorusStep(scheme="paper")


def test_a_step_made_before_set_data_sees_the_new_data():
    with pm.Model() as model:
        angles = tor.AngleData("angles", ANGLES)
        tor.TPN("theta", tor.CircularUniform("mu", shape=2), [1.5, 1], simulate.corr2(0.6), observed=angles)
        step = tor.TorusStep()
        pm.set_data({"angles": ANGLES[:50] - 2})
    simulate.assert_recovers(simulate.fit(model, 100, step=step), "mu", [1, -1], angle=True)


def test_a_cholesky_factor_passed_as_cov_is_refused():
    with pm.Model() as model:
        tor.TPN("theta", 0, 1, np.eye(2) + pm.Normal("entry") * np.tri(2, k=-1), observed=ANGLES)
    with pytest.raises(ValueError, match="not symmetric"):
        simulate.fit(model)


def test_radii_that_would_fill_the_memory_draw_a_warning(monkeypatch):
    monkeypatch.setattr(step_module, "physical_memory", lambda: 1e5)
    model = tor.build_model(ANGLES)
    with pytest.warns(UserWarning, match="Keeping the radii"):
        pm.sample(20, tune=10, chains=1, model=model, **QUIET)
    with pytest.warns(UserWarning, match="Keeping the radii"):
        assert simulate.fit(model, 20, keep_radii=True)["posterior"]["theta_radii"].shape == (2, 20, 60, 2)


@pytest.mark.parametrize("route", ["step", pytest.param("nutpie", marks=pytest.mark.compiled)])
@pytest.mark.slow
def test_pure_nuts_agrees(route):
    with pm.Model() as model:
        mu, kappa = tor.CircularUniform("mu", shape=2, initval=[3, 1]), pm.HalfNormal("kappa", 5, shape=2)
        tor.TPN("theta", mu, kappa, np.eye(2) + pm.Uniform("rho") * (1 - np.eye(2)), observed=ANGLES)
        options = {"step": pm.NUTS(), "nuts_sampler": "pymc"} if route == "step" else {"nuts_sampler": "nutpie"}
    idata = simulate.fit(model, 150 if route == "step" else 400, tune=80, chains=1, **options)
    assert "sweeps" not in idata["sample_stats"]
    simulate.assert_same_posterior(*(tor.summary(fit, ["mu", "kappa", "rho"]) for fit in (idata, simulate.fit(model))))
