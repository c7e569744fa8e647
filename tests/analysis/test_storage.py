"""A saved result works, with no model=, in a process that never saw its model."""

from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import pymc_torus as tor
from pymc_torus import _provenance
from pymc_torus._analysis.fitted import Fitted
from pymc_torus._compat import from_groups
from pymc_torus._models.stored import store_model
from tests import simulate

RNG = np.random.default_rng(1)
ANGLES = simulate.with_gaps(RNG, simulate.tpn(RNG, 40, [3, 1], 2.0, simulate.corr2(0.6)), 0.1)
HOURS = pd.date_range("2031-03-29", periods=40, freq="h", name="time")
TABLE = pd.DataFrame(ANGLES, HOURS, ["wind", "wave"])
SLOW = pytest.mark.slow


def reopened(idata, folder, monkeypatch):
    path = tor.save(idata, folder)
    monkeypatch.setattr(_provenance, "_models", {})
    return tor.load(path)


@pytest.mark.parametrize(
    "options",
    [
        {"family": "ctpn", "phase": True, "axial": ["wave"]},
        pytest.param({"serial": True}, marks=SLOW),
        pytest.param({"components": 2, "axial": True}, marks=SLOW),
        pytest.param({"components": 2, "serial": True, "phase": True}, marks=SLOW),
    ],
    ids=str,
)
def test_everything_is_as_before_saving(options, tmp_path, monkeypatch):
    def analyses(idata):
        quiet = {"progressbar": False}
        found = [tor.impute(idata, random_seed=1, **quiet), tor.log_predictive(idata, TABLE.tail(9), **quiet)]
        found += [tor.forecast(idata, 3, random_seed=1, **quiet)] if "serial" in options else []
        return found + ([tor.classify(idata, **quiet)] if "components" in options else [])

    idata = simulate.fit(tor.build_model(TABLE.drop(HOURS[7:10]), **options), 30, tune=30, chains=1)
    before, loaded = analyses(idata), reopened(idata, tmp_path, monkeypatch)
    pd.testing.assert_frame_equal(tor.summary(loaded), tor.summary(idata))
    for first, second in zip(before, analyses(loaded), strict=True):
        xr.testing.assert_allclose(first, second)
    assert tor.check(loaded).equals(tor.check(idata))


@pytest.mark.parametrize(
    "index",
    [
        HOURS.tz_localize("UTC").tz_convert("Europe/Rome"),
        HOURS.to_period("h"),
        HOURS - HOURS[0],
        pd.Index(0.5 * np.arange(40), name="time"),
        pd.MultiIndex.from_product([["a", "b"], HOURS[:20]], names=["animal", "time"]),
        pd.Index(np.arange(40) // 2),
    ],
    ids=lambda index: type(index).__name__,
)
def test_any_index_comes_back(index, tmp_path):
    table = TABLE.set_axis(index)
    table.attrs["time_unit"] = "ps"
    theta = xr.DataArray(ANGLES, {"row": range(40), "angle": ["wind", "wave"]})
    idata = from_groups(
        {"posterior": xr.Dataset({"a": (("chain", "draw"), [[1.0]])}), "observed_data": theta.to_dataset(name="theta")}
    )
    store_model(idata, tor.build_model(table))
    rows = Fitted(tor.load(tor.save(idata, tmp_path / "fit.nc")), None).likelihood(None).table
    pd.testing.assert_index_equal(rows.index, index)
    assert rows.time_attrs == {"time_unit": "ps"}


def test_a_result_of_plain_pm_sample(tmp_path, monkeypatch):
    options = {"chains": 1, "progressbar": False, "compute_convergence_checks": False}
    idata = pm.sample(10, tune=10, model=tor.build_model(TABLE), **options)
    assert tor.impute(reopened(idata, tmp_path, monkeypatch), progressbar=False).get_index("row").equals(HOURS)


def test_a_model_that_was_added_to_is_not_passed_off_as_ready_made(tmp_path, monkeypatch):
    with tor.build_model(TABLE) as model:
        pm.Normal("height", model["kappa"][0], observed=[1.0, 2.0])
    loaded = reopened(simulate.fit(model, 10, chains=1), tmp_path, monkeypatch)
    with pytest.raises(ValueError, match="Pass model="):
        tor.impute(loaded)
    assert tor.impute(loaded, model=model, progressbar=False).shape == (1, 10, 40, 2)


@pytest.mark.parametrize("name", ["tpn_pymc5", "ctpn_pymc6"])
def test_a_released_file_gets_its_model_back(name):
    loaded = tor.load(Path(__file__).parents[1] / f"release/{name}.nc")
    model = tor.build_model(loaded["observed_data"]["theta"].to_pandas(), name.split("_")[0])
    options = {"extend_inferencedata": False, "progressbar": False}
    xr.testing.assert_allclose(*(tor.compute_log_likelihood(loaded, model=m, **options) for m in (None, model)))


def test_files_that_are_no_result(tmp_path):
    (tmp_path / "table.csv").write_text("a\n1\n")
    with pytest.raises(ValueError, match="not a saved result"):
        tor.load(tmp_path / "table.csv")
    with pytest.raises(FileNotFoundError, match=r"holds no posterior\.nc"):
        tor.load(tmp_path)
    newer = xr.Dataset({"a": 1.0}, attrs={"torus_format_version": 2})
    xr.DataTree.from_dict({"posterior": newer}).to_netcdf(tmp_path / "newer.nc", engine="h5netcdf")
    with pytest.raises(ValueError, match="upgrade"):
        tor.load(tmp_path / "newer.nc")
