"""The model without its radii, under the tools that need it."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import pymc_torus as tor
from pymc_torus._compat import from_groups, get_group
from tests import simulate

ANGLES = simulate.tpn(np.random.default_rng(0), 200, 1.0, 1.5, simulate.corr2(0.6))


def two_angles(rows=200):
    with pm.Model() as model:
        mu, kappa = pm.Normal("mu", 1, 1, shape=2), pm.HalfNormal("kappa", 5, shape=2)
        pm.Deterministic("length", 2 * kappa)
        tor.TPN("theta", mu, kappa, tor.TruncatedLKJ("corr", 2, 1), observed=ANGLES[:rows])
    return model


@pytest.fixture(scope="module")
def fitted():
    model = two_angles()
    return model, simulate.fit(model)


def in_posterior_sds(values, idata):
    """How far κ and ρ lie from the sampler's posterior means."""
    table = tor.summary(idata, ["kappa", "corr"])
    return abs(np.r_[values["kappa"], values["corr"][1, 0]] - table["mean"]) / table.sd


def test_the_copy_has_the_marginal_density_and_the_original_is_unchanged():
    with pm.Model(coords={"angle": ["a", "b"]}) as model:
        mu = pm.Normal("mu", dims="angle", initval=[0.5, 1.5])
        pm.Normal("follower", initval=1.0)
        tor.TPN("theta", mu, 1.5, simulate.corr2(0.6), observed=tor.AngleData("angles", ANGLES[:5]))
        marginal = tor.marginalize()
    assert {rv.name for rv in marginal.free_RVs} == {"mu", "follower"}
    assert list(model.initial_point()) == ["mu", "follower", "theta_radii_log__"]
    assert list(marginal.named_vars_to_dims["mu"]) == ["angle"]
    point = marginal.initial_point()
    assert (point["mu"].tolist(), point["follower"]) == ([0.5, 1.5], 1.0)
    assert model.initial_point()["follower"] == 1.0
    angles = pm.logp(tor.TPN.dist([0.5, 1.5], 1.5, simulate.corr2(0.6)), ANGLES[:5]).eval().sum()
    assert marginal.compile_logp()(point) == pytest.approx(angles + stats.norm.logpdf([0.5, 1.5, 1.0]).sum())


@pytest.mark.parametrize("term", [pm.Potential, pm.Deterministic])
def test_radii_that_another_term_uses_are_refused(term):
    with two_angles(5) as model:
        term("extra", model["theta_radii"].sum())
    with pytest.raises(ValueError, match="because 'extra' uses it"):
        tor.marginalize(model)


def test_a_serial_model_is_refused():
    with pytest.raises(ValueError, match="rows depend on each other"):
        tor.marginalize(tor.build_model(ANGLES, serial=True))


def test_find_map(fitted):
    model, idata = fitted
    assert in_posterior_sds(pm.find_MAP(model=tor.marginalize(model), progressbar=False), idata).max() < 0.5


@pytest.mark.slow
def test_advi(fitted):
    model, idata = fitted
    with tor.marginalize(model):
        optimiser = pm.adagrad_window(learning_rate=0.02)
        approximation = pm.fit(1000, obj_optimizer=optimiser, random_seed=1, progressbar=False)
        draws = get_group(approximation.sample(500, random_seed=1), "posterior")
    assert in_posterior_sds(draws.mean(("chain", "draw")), idata).max() < 1


@pytest.mark.slow
def test_smc():
    model = two_angles(30)
    result = pm.sample_smc(300, chains=1, cores=1, model=tor.marginalize(model), random_seed=1, progressbar=False)
    means = get_group(result, "posterior").mean(("chain", "draw"))
    # Four standard errors, if a third of the particles count.
    assert in_posterior_sds(means, simulate.fit(model)).max() < 0.4


def test_log_prior_and_deterministics_of_a_default_result(fitted):
    model, idata = fitted
    draws = get_group(idata, "posterior").isel(draw=slice(10))
    options = {"model": tor.marginalize(model), "progressbar": False}
    log_prior = pm.stats.compute_log_prior(from_groups({"posterior": draws}), extend_inferencedata=False, **options)
    assert set(log_prior) == {"mu", "kappa", "corr"}
    np.testing.assert_allclose(log_prior["kappa"], stats.halfnorm.logpdf(draws["kappa"], scale=5))
    again = pm.compute_deterministics(draws.drop_vars("length"), **options)
    np.testing.assert_allclose(again["length"], draws["length"])


@pytest.mark.filterwarnings("ignore:Passing `log_")
def test_a_log_prior_asked_of_sample_leaves_the_radii_out():
    idata = simulate.fit(two_angles(5), 5, tune=5, idata_kwargs={"log_prior": True})
    assert set(get_group(idata, "log_prior")) == {"mu", "kappa", "corr"}
