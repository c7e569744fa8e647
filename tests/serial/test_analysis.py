"""Forecasts, imputation and scores. With a posterior of one point, the dense reference has the right answers."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import pymc_torus as tor
from pymc_torus._analysis.fitted import Fitted
from pymc_torus._compat import from_groups
from tests.serial import reference

CORR, LAG, NOISE, LAW = reference.CORR[:2, :2], reference.LAG[:2, :2], reference.NOISE[:2], reference.example_law(2)
MU, KAPPA, LIMIT = np.array([3.0, -1.0]), np.array([0.8, 1.5]), 4.2
QUIET = {"random_seed": 0, "progressbar": False}


def hours(values):
    return pd.Timestamp("2020-01-01") + pd.to_timedelta(values, unit="h")


def simulated(steps, seed=0):
    angles = MU + np.angle(KAPPA + reference.draw_pairs(np.random.default_rng(seed), LAW, np.array(steps)))
    return pd.DataFrame(angles, hours(np.cumsum(steps)), ["wind", "wave"])


def known(table, kappas=(KAPPA,), draws=4000, covariate=None):
    """A result whose draws of κ go through ``kappas`` in turn, with all else fixed."""
    with pm.Model(coords={"row": range(len(table)), "angle": table.columns}) as model:
        mu = MU if covariate is None else MU + pm.Data("x", covariate)[:, None]
        kappa = pm.HalfNormal("kappa", shape=2)
        tor.SerialTPN("theta", mu, kappa, CORR, LAG, NOISE, observed=table, dims=("row", "angle"))
    posterior = xr.Dataset({"kappa": (("chain", "draw", "k"), np.resize(kappas, (1, draws, 2)))})
    groups = {"posterior": posterior.assign_coords(chain=[0], draw=np.arange(draws))}
    if covariate is not None:
        groups["constant_data"] = xr.Dataset({"x": ("x_dim_0", covariate)})
    return {"idata": from_groups(groups), "model": model}


def reference_draws(angles, steps, kappa=KAPPA, size=20_000):
    """The missing cells given the others, (size, cells)."""
    rng, seen, centre = np.random.default_rng(1), ~np.isnan(angles).ravel(), np.broadcast_to(kappa, angles.shape)
    radii, weights = reference.weighted_radii(rng, angles - MU, centre, LAW, steps)
    shares = np.exp(weights - weights.max())
    radii = radii[rng.choice(len(radii), size, p=shares / shares.sum())]
    observed, parts = (radii * np.exp(1j * (angles - MU)) - centre).reshape(size, -1)[:, seen], []
    for x, cov in zip((observed.real, observed.imag), reference.covariances(LAW, steps), strict=True):
        regression = np.linalg.solve(cov[np.ix_(seen, seen)], cov[np.ix_(seen, ~seen)])
        left = cov[np.ix_(~seen, ~seen)] - cov[np.ix_(~seen, seen)] @ regression
        parts.append(x @ regression + rng.multivariate_normal(np.zeros(len(left)), left, size))
    return np.angle(centre.ravel()[~seen] + parts[0] + 1j * parts[1]) + np.resize(MU, seen.size)[~seen]


def largest_z(ours, theirs):
    def features(x):
        x = np.hstack([x, 2 * x, np.diff(x, axis=1), x[:, 2:] - x[:, :-2]])
        return np.hstack([np.cos(x), np.sin(x)])

    return np.abs(stats.ttest_ind(features(ours), features(theirs), equal_var=False).statistic).max()


@pytest.fixture(scope="module")
def table():
    table = simulated([0, 1, 1, 2, 1])
    table.iloc[1, 0] = table.iloc[2] = table.iloc[4, 1] = np.nan
    return table


def test_impute_uses_both_sides_of_a_gap(table):
    filled = tor.impute(**known(table[::-1]), **QUIET).values[0, :, ::-1]
    expected = reference_draws(table.to_numpy(), np.array([0, 1, 1, 2, 1]))
    assert largest_z(filled[:, table.isna().to_numpy()], expected) < LIMIT


def test_a_forecast_is_joint_and_follows_draws_that_differ(table):
    kappas = [KAPPA, np.array([3.0, 0.1])]
    future = tor.forecast(**known(table, kappas, draws=8000), steps=2, **QUIET)
    assert list(future["time"].values) == list(hours([6, 7]))
    extended = np.vstack([table.to_numpy(), np.full((2, 2), np.nan)])
    for first, kappa in enumerate(kappas):
        expected = reference_draws(extended, np.array([0, 1, 1, 2, 1, 1, 1]), kappa)[:, -4:]
        assert largest_z(future.values[0, first::2].reshape(-1, 4), expected) < LIMIT


def test_a_forecast_from_a_long_history_loses_nothing_by_its_window(table):
    history, fit = simulated([0] + [1] * 149, seed=1), known(table, draws=2000)
    history.iloc[-30:, 1] = np.nan
    future = tor.forecast(**fit, steps=2, history=history, **QUIET).values.reshape(-1, 4)
    whole = tor.predict(**fit, angles=history.reindex(hours(range(152))), random_seed=1, progressbar=False)
    assert largest_z(future, whole.values[0, :, -2:].reshape(-1, 4)) < LIMIT


def test_a_forecast_goes_on_with_the_series_asked_for(table):
    both = pd.concat({"a": table, "b": table.shift(freq="10h") + 2})
    for series, alone in [("a", table), (None, both.loc["b"])]:
        future = tor.forecast(**known(both, draws=5), steps=2, series=series, **QUIET)
        xr.testing.assert_allclose(future, tor.forecast(**known(alone, draws=5), steps=2, **QUIET))


@pytest.mark.parametrize("steps", [1, 5])
def test_a_forecast_takes_the_coming_covariates(table, steps):
    past, coming = np.linspace(0, 1, 5), np.linspace(-2, -1, steps)
    fit = known(table + past[:, None], draws=5, covariate=past)
    expected = tor.forecast(**known(table, draws=5), steps=steps, **QUIET) + coming[:, None]
    with pytest.raises(ValueError, match=f"covariates of the {steps} coming rows"):
        tor.forecast(**fit, steps=steps, **QUIET)
    for covariates in (coming, np.concatenate([past, coming])):
        pm.set_data({"x": covariates}, model=fit["model"])
        np.testing.assert_allclose(np.cos(tor.forecast(**fit, steps=steps, **QUIET) - expected), 1)


def test_each_row_is_scored_given_its_past(table):
    scores = tor.log_predictive(**known(table, draws=20), angles=table[::-1], progressbar=False).values[::-1]
    for rows in (1, 2, 5):
        angles, steps = table.to_numpy()[:rows] - MU, np.array([0, 1, 1, 2, 1])[:rows]
        _, weights = reference.weighted_radii(np.random.default_rng(0), angles, KAPPA, LAW, steps)
        assert scores[:rows].sum() == pytest.approx(reference.log_mean(weights)[0], abs=0.03)


def test_held_out_cells_are_forecast_from_the_past_alone(table):
    held = np.zeros(table.shape, dtype=bool)
    held[3, 1] = held[4, 0] = True
    fitted = Fitted(**known(table.mask(held)))
    likelihood = fitted.likelihood(None)
    tables = likelihood.predict_held_out(fitted.draws, likelihood.match(table), held, np.random.default_rng(0))
    drawn = np.array([filled[held] for filled in tables])
    for i, (row, column) in enumerate(np.argwhere(held)):
        angles = table.to_numpy()[: row + 1].copy()
        angles[row, column] = np.nan
        cell = np.argwhere(np.isnan(angles)).tolist().index([row, column])
        expected = reference_draws(angles, np.array([0, 1, 1, 2, 1])[: row + 1])
        assert largest_z(drawn[:, [i]], expected[:, [cell]]) < LIMIT


def test_folds_are_stretches_of_time():
    table = simulated([0] + [1] * 8).sample(frac=1, random_state=0)
    folds = Fitted(**known(table, draws=1)).likelihood(None).folds(3, np.random.default_rng(0))
    assert [sorted(table.index[fold.all(axis=1)].hour) for fold in folds] == [[0, 1, 2], [3, 4, 5], [6, 7, 8]]


def test_loo_is_refused(table):
    with pytest.raises(ValueError, match=r"LOO.*would be wrong.*cross_validate"):
        tor.compute_log_likelihood(**known(table, draws=2), progressbar=False)


def test_a_lone_row_is_a_plain_tpn(table):
    fitted, rows = Fitted(**known(table, draws=1)), table.dropna().to_numpy()
    (found,) = fitted.likelihood(None).lone_row_log_densities(fitted.draws, rows)
    np.testing.assert_allclose(found, pm.logp(tor.TPN.dist(MU, KAPPA, LAW[0] + LAW[2]), rows).eval())


def test_notes_give_the_memories_and_the_lead_in_the_clocks_units():
    table = simulated([0, 2, 2])
    fitted = Fitted(**known(table, draws=3))
    memories, lead = fitted.likelihood(None).notes(fitted.draws)
    assert "wind 12 hours" in memories and "wave 9 hours" in memories  # −2 / log 0.85 and −2 / log 0.8
    assert "wind leads wave by about 2 hours" in lead  # |L_21| is above |ρ|, and |(A L)_21| below |L_21|


def test_the_fan_is_unbroken_across_north(table):
    history = pd.DataFrame(
        {"wind": np.linspace(-1, 0.3, 20) % (2 * np.pi), "wave": np.linspace(2, 4, 20)}, hours(range(20))
    )
    axes = tor.plot_forecast(
        **known(table, draws=200), steps=6, history=history, units="degrees", compass=True, random_seed=0
    )
    for panel in axes:
        observed, centre = (line.get_ydata() for line in panel.lines)
        assert np.abs(np.diff([*observed, *centre])).max() < 45
        inner = panel.collections[-1].get_paths()[0].vertices[:, 1]
        assert inner.min() < centre.min() and centre.max() < inner.max() < inner.min() + 270
    label = axes[0].yaxis.get_major_formatter()
    assert [label(x) for x in (0, 360, -90, 405)] == ["N", "N", "W", "45°"]
