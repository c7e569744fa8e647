"""Rows and columns are matched by label, whichever way they arrive."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import pymc_torus as tor
from tests import simulate
from tests.routes.cases import HOURS, QUIET, SEEDED, fit, series, true_result


def test_columns_named_by_whole_numbers_are_matched_by_name():
    truth = {"kappa": 4, "rho": 0.8, "phi": 0}
    table = pd.DataFrame(series(20, **truth), columns=[46097, 44014])
    idata = true_result(table, **truth)
    scores = tor.log_predictive(idata, table, **QUIET)
    xr.testing.assert_allclose(tor.log_predictive(idata, table[[44014, 46097]], **QUIET), scores)
    assert scores.mean() > -2 * np.log(2 * np.pi)  # better than uniform, as swapped columns are not


@pytest.mark.parametrize(
    "table", [pd.DataFrame(series(20), columns=[10.5, 20.0]), series(20)[:, 0]], ids=["float names", "one dimension"]
)
def test_the_fitted_table_is_accepted_as_new_rows(table):
    idata = true_result(table, draws=1)
    fitted = tor.compute_log_likelihood(idata, extend_inferencedata=False, **QUIET)["theta"]
    np.testing.assert_allclose(tor.log_predictive(idata, table, **QUIET), fitted[0, 0], atol=1e-9)


@pytest.mark.slow
def test_cross_validation_takes_a_series_column():
    tracks = pd.DataFrame(series(60), columns=["u", "v"]).assign(animal=np.repeat([1, 2], 30))
    models = {"serial": {"serial": True, "series": "animal"}}
    table = tor.cross_validate(tracks, models, folds=2, draws=10, tune=5, chains=1, **SEEDED)
    assert list(table.index) == ["serial"]
    assert np.isfinite(table).all(axis=None)


@pytest.mark.slow
def test_times_come_with_a_frame_angle_data_or_xarray():
    table = pd.DataFrame(series(120), HOURS, ["wind", "wave"]).drop(HOURS[40:80])[::-1]

    def log_density(observed):
        with pm.Model() as model:
            theta = tor.SerialTPN("theta", [0, 2], 1.5, np.eye(2), [[0.8, 0], [0.3, 0.6]], observed=observed())
        return float(pm.logp(theta, model.rvs_to_values[theta]).eval())

    right = log_density(lambda: table)
    assert log_density(lambda: tor.AngleData("y", table)) == pytest.approx(right, abs=1e-6)
    assert log_density(lambda: xr.DataArray(table)) == pytest.approx(right, abs=1e-6)
    assert log_density(table.to_numpy) != pytest.approx(right, abs=1)  # so the times do matter


@pytest.fixture(scope="module")
def tracks():
    """Four animals with no times: one after another, and taking turns."""
    parts = [
        pd.DataFrame(series(rows, phi=0.8, seed=k), columns=["u", "v"]).assign(animal=k, at=np.arange(rows))
        for k, rows in enumerate([300, 300, 300, 150])
    ]
    grouped = pd.concat(parts, ignore_index=True)
    return [table.drop(columns="at") for table in (grouped, grouped.sort_values(["at", "animal"], ignore_index=True))]


@pytest.mark.slow
def test_interleaved_series_without_times_have_the_true_memory(tracks):
    idata = fit(tor.build_model(tracks[1], serial=True, series="animal"), 200)
    simulate.assert_recovers(idata, "memory", -1 / np.log(0.8))


@pytest.mark.slow
def test_interleaved_series_without_times_are_forecast_as_grouped_ones(tracks):
    results = [true_result(table, 200, phi=0.8, serial=True, series="animal") for table in tracks]
    drawn = [np.exp(1j * tor.forecast(idata, 1, series=0, **SEEDED).values[0, :, 0]) for idata in results]
    error = np.sqrt(sum(own.var(axis=0) / len(own) for own in drawn))
    assert (np.abs(drawn[0].mean(axis=0) - drawn[1].mean(axis=0)) < 4 * error).all()  # in direction and in spread
