import numpy as np
import pymc as pm
import pytest
from pymc.initial_point import make_initial_point_fn

import pymc_torus as tor
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.lowering.structure import claimable, find_likelihoods
from pymc_torus._sampling.modes.mode import survey
from pymc_torus._sampling.schemes.fast import FastChain
from pymc_torus._sampling.tuning.climbing import burn_in
from tests import simulate
from tests.real_data import real_file, reference

FAMILIES = pytest.mark.parametrize("family", ["tpn", "ctpn"])


def assert_matches_reference(idata, dataset, family, *, each_chain=False):
    """Means within 0.15 sd and sds within 10%; a single short chain gets four of its Monte Carlo errors."""
    expected = reference("posterior")[dataset][family]
    mean, sd = (np.concatenate([part[key] for part in expected.values()]) for key in ("mean", "sd"))
    names = ["mu", "kappa" if family == "tpn" else "lam", "corr"]
    table = tor.summary(idata, names)
    assert (np.abs(table["mean"] - mean) < 0.15 * sd).all()
    assert (np.abs(table["sd"] / sd - 1) < 0.1).all()
    for chain in range(idata["posterior"].sizes["chain"] if each_chain else 0):
        own = tor.summary(idata.isel(chain=[chain]), names)
        assert (np.abs(own["mean"] - mean) < 0.15 * sd + 4 * np.minimum(own["mcse_mean"], 0.15 * sd)).all()
    return table


@FAMILIES
def test_buoys_at_default_settings(buoys, family):
    idata = tor.sample(model=tor.build_model(buoys, family), random_seed=1, cores=1, progressbar=False)
    table = assert_matches_reference(idata, "gulf_buoys_2020", family)
    assert table.r_hat.max() <= 1.01
    assert table.ess_bulk.min() >= 1000
    assert "theta_radii" not in idata["posterior"]


@FAMILIES
@pytest.mark.parametrize("dataset", ["tim8", "gulf_buoys_2020"])
@pytest.mark.slow
def test_sixteen_dispersed_chains_all_find_the_dominant_mode(buoys, tim8, dataset, family):
    idata = simulate.fit(tor.build_model(tim8 if dataset == "tim8" else buoys, family), 200, chains=16)
    assert_matches_reference(idata, dataset, family, each_chain=True)


@FAMILIES
@pytest.mark.parametrize("dataset", ["tim8", "gulf_buoys_2020"])
@pytest.mark.slow
def test_plain_pm_sample_from_the_wrong_mode(buoys, tim8, dataset, family):
    signs = np.array([1, -1, 1, 1, 1, 1])
    wrong = {"mu": [-1.4, 2.5], "cov": simulate.corr2(0.54)}
    if dataset != "tim8":
        wrong = {"mu": np.full(6, 2.0), "cov": (0.75 + 0.25 * np.eye(6)) * np.outer(signs, signs)}
    with tor.build_model(tim8 if dataset == "tim8" else buoys, family):
        options = {"cores": 1, "random_seed": 1, "progressbar": False, "compute_convergence_checks": False}
        idata = pm.sample(
            700,
            tune=100,
            chains=2,
            initvals=wrong,
            var_names=["mu", "kappa" if family == "tpn" else "lam", "corr"],
            **options,
        )
    assert_matches_reference(idata, dataset, family, each_chain=True)


@pytest.mark.slow
def test_the_search_matches_a_good_start_among_nearly_collinear_angles():
    """Here the signs freeze wherever a chain first climbs, often hundreds of nats below the best modes."""
    angles = tor.read_angles(real_file("adriatic_april_12sites.csv"), units="degrees")
    model = tor.build_model(angles)
    good = {"mu": np.angle(np.exp(1j * angles).mean()), "cov": (0.8 + 0.2 * np.eye(12)) / 27}
    start = make_initial_point_fn(model=model, overrides=good)(0)
    problem = Problem(model, claimable(model)[:-1], find_likelihoods(model), start, {})
    chain, x = FastChain(problem, np.random.default_rng(1), None, 0.8), problem.read(start)
    burn_in(chain.sweeper, x)
    height = survey(chain.sweeper, x, 100, 3).score
    chain.start(problem.read(model.initial_point()), disperse=True)
    assert chain.modes[0].score > height - 4 * np.sqrt(problem.size / 2)  # sds of the log density within a mode


@pytest.mark.slow
def test_rotating_the_data_onto_the_cut_changes_nothing(buoys):
    angles = buoys.iloc[:, [0, 3, 5]]
    first = tor.summary(simulate.fit(tor.build_model(angles), 1000))
    turn = np.pi - first["mean"].to_numpy()[:3]
    second = tor.summary(simulate.fit(tor.build_model((angles + turn) % (2 * np.pi)), 1000, random_seed=2))
    assert (np.abs(second["mean"][:3]) > 3.1).all()
    second.loc[second.index[:3], "mean"] -= turn
    simulate.assert_same_posterior(first, second)
    assert second.r_hat.max() < 1.01
    # With an ESS over 1,000, these estimates have relative errors of about 4% and 10%.
    np.testing.assert_allclose(second["hdi_97%"] - second["hdi_3%"], first["hdi_97%"] - first["hdi_3%"], rtol=0.16)
    np.testing.assert_allclose(second.ess_bulk[:3], first.ess_bulk[:3], rtol=0.4)


@pytest.mark.slow
@FAMILIES
def test_no_chain_sticks_on_the_seasonal_buoys(buoys, family):
    season = 2 * np.pi * buoys.index.day_of_year.to_numpy() / 366
    with pm.Model() as model:
        slopes = pm.Normal("slope", shape=(2, 6))
        mu = tor.CircularUniform("mu", shape=6) + np.column_stack([np.cos(season), np.sin(season)]) @ slopes
        corr = tor.TruncatedLKJ("corr", 6, 1)
        if family == "tpn":
            tor.TPN("theta", mu, pm.HalfNormal("kappa", 5, shape=6), corr, observed=buoys)
        else:
            tor.CTPN("theta", tor.WrappedCauchy.dist(mu, pm.Uniform("lam", shape=6)), corr, observed=buoys)
    posterior = simulate.fit(model, 50, tune=50, chains=8)["posterior"]
    # A winding mode has a slope over 2, and its column is cut off from the others.
    assert (np.abs(posterior["slope"].mean("draw")) < 1).all()
    assert (posterior["corr"].mean("draw") > 0.4).all()
