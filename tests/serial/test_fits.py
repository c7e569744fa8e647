"""Whole fits."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest

import pymc_torus as tor
from tests.real_data import real_file
from tests.serial import reference

MU, KAPPA = np.array([3.0, -1.0]), np.array([0.8, 1.5])
QUICK = {"cores": 1, "random_seed": 1, "progressbar": False}


def record(rows, seed=0):
    """Ten-minute rows, newest first, with rows left out and a second angle at every other one."""
    rng = np.random.default_rng(seed)
    steps = np.append(0, rng.choice([1, 3], rows - 1, p=[0.97, 0.03]))
    angles = MU + np.angle(KAPPA + reference.draw_pairs(rng, reference.example_law(2), steps))
    angles[np.cumsum(steps) % 2 == 1, 1] = np.nan
    times = pd.Timestamp("2020-01-01") + pd.to_timedelta(10 * np.cumsum(steps), unit="min")
    return pd.DataFrame(angles, times, ["wind", "wave"])[::-1]


@pytest.fixture(scope="module")
def fit():
    return tor.sample(300, chains=2, model=tor.build_model(record(700), serial=True, phase=False), **QUICK)


def test_the_ready_made_model_finds_the_truth(fit):
    law = reference.example_law(2)
    truth = {"kappa": KAPPA, "corr": law[0] + law[2], "lag_corr": law[1]}
    truth["memory"] = -10 / np.log(np.diag(reference.LAG)[:2])
    for name, value in truth.items():
        draws = fit["posterior"][name].values
        assert (np.abs(draws.mean(axis=(0, 1)) - value) <= 3.5 * draws.std(axis=(0, 1)) + 1e-12).all(), name
    table = tor.summary(fit)
    mu = table.loc[["mu[wind]", "mu[wave]"]]
    assert (np.abs(np.angle(np.exp(1j * (mu["mean"] - MU)))) < 3.5 * mu["sd"]).all()
    assert table.r_hat.max() < 1.05


def test_a_saved_fit_forecasts_alike(fit, tmp_path):
    tor.save(fit, tmp_path / "fit.nc")
    first, second = (
        tor.forecast(idata, 3, draws=5, random_seed=0, progressbar=False)
        for idata in (fit, tor.load(tmp_path / "fit.nc"))
    )
    assert first.dims == ("chain", "draw", "step", "angle")
    assert first.equals(second)


@pytest.mark.slow
def test_pm_sample_takes_the_step_with_the_users_priors():
    table = record(60)
    with pm.Model():
        mu = tor.CircularUniform("mu", shape=2) + pm.Normal("drift", 0, 0.5) * np.linspace(-1, 1, 60)[:, None]
        marginals = pm.VonMises.dist(mu, pm.HalfNormal("kappa", 3, shape=2))
        tor.SerialCTPN("theta", marginals, tor.TruncatedLKJ("corr", 2), pm.Uniform("phi"), observed=table)
        idata = pm.sample(100, tune=100, chains=1, compute_convergence_checks=False, **QUICK)
    assert "sweeps" in idata["sample_stats"]
    assert idata["posterior"]["phi"].mean() > 0.6


@pytest.mark.slow
def test_cross_validation_prefers_time_where_there_is_some():
    models = {"serial": {"serial": True}, "independent": "tpn"}
    table = tor.cross_validate(record(200), models, folds=2, draws=100, random_seed=1, progressbar=False)
    assert table.difference["independent"] > 4 * table.difference_se["independent"]


def priors():
    rho = pm.Uniform("rho", -0.7, -0.2)
    corr = pt.eye(2) + rho * (1 - pt.eye(2))
    lag = pm.Uniform("phi", 0.3, 0.8) * corr + pm.Uniform("lead", -0.05, 0.05) * np.tri(2, k=-1)
    return pm.Normal("mu", MU, 0.4), pm.Beta("c", 4, 4, shape=2), corr, lag, pm.Beta("noise", 2, 10, shape=2)


def hand_written(family, table):
    """Two dense normals and explicit radii, in plain PyMC."""
    times = ((table.index - table.index.min()) / pd.Timedelta("10min")).to_numpy().astype(int)
    rows, columns = np.nonzero(table.notna().to_numpy())
    lags = times[rows, None] - times[rows]
    later, earlier = np.where(lags >= 0, columns[:, None], columns), np.where(lags >= 0, columns, columns[:, None])
    with pm.Model() as model:
        mu, c, corr, lag, noise = priors()
        offset, c = table.to_numpy()[rows, columns] - mu[columns], c[columns]
        if family == "ctpn":
            pm.Potential("marginals", pt.log((1 - c**2) / (1 + c**2 - 2 * c * pt.cos(offset))).sum())
            offset = pt.arctan2((1 - c**2) * pt.sin(offset), (1 + c**2) * pt.cos(offset) - 2 * c)
        log_radii = pm.Flat("log_radii", shape=len(rows))
        pm.Potential("polar", 2 * log_radii.sum())
        cos = pt.exp(log_radii) * pt.cos(offset) - (3 * c if family == "tpn" else 0)
        for name, x, state, lagged in [
            ("cos", cos, abs(corr), abs(lag)),
            ("sin", pt.exp(log_radii) * pt.sin(offset), corr, lag),
        ]:
            move, powers = lagged @ (2 * pt.eye(2) - state) / (1 - state[0, 1] ** 2), [state]
            for _ in range(lags.max()):
                powers.append(move @ powers[-1])
            signal = pt.sqrt(1 - noise)[columns]
            cov = pt.stack(powers)[abs(lags), later, earlier] * pt.outer(signal, signal) + pt.diag(noise[columns])
            pm.Potential(name, pm.logp(pm.MvNormal.dist(np.zeros(len(rows)), cov), x))
    return model


@pytest.mark.slow
@pytest.mark.compiled
@pytest.mark.parametrize("family", ["tpn", "ctpn"])
def test_the_posterior_is_that_of_nuts_on_a_hand_written_model(family):
    table = record(10).iloc[[0, 1, 2, 3, 5, 6, 7, 8]]
    with pm.Model():
        mu, c, corr, lag, noise = priors()
        if family == "tpn":
            tor.SerialTPN("theta", mu, 3 * c, corr, lag, noise, observed=table)
        else:
            tor.SerialCTPN("theta", tor.WrappedCauchy.dist(mu, c), corr, lag, noise, observed=table)
        ours = tor.summary(tor.sample(2000, chains=2, **QUICK), angles=[])
    theirs = pm.sample(400, tune=200, chains=2, model=hand_written(family, table), nuts_sampler="pymc", **QUICK)
    theirs = tor.summary(theirs, ["mu", "c", "rho", "phi", "lead", "noise"], angles=[]).loc[ours.index]
    for moment in ("mean", "sd"):
        errors = np.hypot(ours[f"mcse_{moment}"], theirs[f"mcse_{moment}"])
        assert (np.abs(np.angle(np.exp(1j * (ours[moment] - theirs[moment])))) < 4 * errors).all()  # μ is wrapped


def awkward_tables():
    table = record(40).dropna()
    plain = table.reset_index(drop=True)
    return {
        "one angle": (table[["wind"]], {}),
        "an empty column": (table.assign(wave=np.nan), {"family": "ctpn"}),
        "axes and a phase": (table, {"axial": ["wind"], "phase": True}),
        "a grouping column": (plain.assign(trial=plain.index // 5), {"series": "trial"}),
        "two rows": (plain[:2].to_numpy(), {}),
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", awkward_tables())
def test_awkward_tables_fit_and_forecast(name):
    table, options = awkward_tables()[name]
    idata = tor.sample(30, tune=30, chains=1, model=tor.build_model(table, serial=True, **options), **QUICK)
    future = tor.forecast(idata, 2, progressbar=False)
    assert future.shape == (1, 30, 2, idata["posterior"].sizes["angle"])
    assert np.isfinite(future).all()
    assert np.isfinite(tor.impute(idata, progressbar=False)).all()
    assert np.isfinite(tor.log_predictive(idata, table, progressbar=False)).all()


@pytest.mark.slow
def test_unrelated_angles_converge_although_their_phase_is_unknown():
    table = record(300).assign(wave=record(300, seed=1)["wind"].to_numpy())
    summary = tor.summary(tor.sample(400, model=tor.build_model(table, serial=True), **QUICK))
    assert summary.r_hat.max() < 1.03
    assert abs(summary.loc["corr[wave, wind]", "mean"]) < 3 * summary.loc["corr[wave, wind]", "sd"]


def test_series_of_one_row_each_are_refused():
    with pytest.raises(ValueError, match="no time to model"):
        tor.build_model(pd.DataFrame({"trial": [1, 2, 3], "phi": [0.1, 0.5, 0.2]}), serial=True, series="trial")


@pytest.mark.slow
def test_a_month_at_a_buoy_has_honest_intervals():
    """A bootstrap of three-day blocks gives the two mean directions sds of 52° and 6.5°."""
    angles = tor.read_angles(real_file("ndbc_46097_historical.txt"))
    idata = tor.sample(200, chains=2, model=tor.build_model(angles, serial=True), **QUICK)
    ratios = tor.summary(idata, "mu", units="degrees")["sd"] / [52, 6.5]
    assert ratios.between(0.7, 2.5).all()
    assert (idata["sample_stats"]["major_modes"] == 1).all()  # that with ρ = −0.5 is 5.5 nats lower
    checks = tor.check(idata)
    assert checks[checks.check == "serial"].passed.all()
