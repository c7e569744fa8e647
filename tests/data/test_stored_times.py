"""The times that Parquet and netCDF files hold, and the rows of series that have none."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pymc_torus._clock import FIRST, Clock
from pymc_torus._data.read import read_angles
from tests.data.angles import assert_degrees

HOURS = pd.date_range("2024-01-01", periods=4, freq="h")


@pytest.mark.parametrize(
    "index",
    [
        pd.to_timedelta([0, 2, 3], unit="h"),
        pd.to_timedelta([0, 2, 3], unit="h").rename("time"),
        pd.PeriodIndex(["2024-01", "2024-03", "2024-04"], freq="M"),
        pd.Index([0.0, 2.0, 3.0], name="t"),
    ],
)
def test_parquet_keeps_its_index(index, tmp_path):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"wind_dir": [10, 200, 30]}, index)
    frame.attrs = {"time_unit": "ps"} if index.dtype == float else {}
    frame.to_parquet(tmp_path / "a.parquet")
    angles = read_angles(tmp_path / "a.parquet", "degrees")
    assert (list(angles), list(angles.index), angles.attrs) == (["wind_dir"], list(index), frame.attrs)


def test_a_second_dimension_of_time(tmp_path):
    variables = {
        "wd": ("time", [10, 20, 30], {"units": "degree"}),
        "mwd": ("wave_time", [50, 60], {"units": "degree"}),
    }
    path = tmp_path / "a.nc"
    xr.Dataset(variables, {"time": HOURS[:3], "wave_time": HOURS[1::2]}).to_netcdf(path, engine="h5netcdf")
    with pytest.warns(UserWarning, match=r"Left out: 'mwd' \(along wave_time.*columns="):
        assert list(read_angles(path)) == ["wd"]
    assert list(read_angles(path, columns="mwd").index) == list(HOURS[1::2])
    both = read_angles(path, columns=["wd", "mwd"])
    assert list(both.index) == list(HOURS)
    assert_degrees(both, [[10, np.nan], [20, 50], [30, np.nan], [np.nan, 60]])


def test_interleaved_series_without_times_are_consecutive(write):
    angles = read_angles(write("id,dir (deg)\na,10\nb,20\na,30\nb,40\na,50\na,60\n"), series="id")
    clock = Clock.from_table(angles)
    assert clock.order.tolist() == [0, 2, 4, 5, 1, 3]
    assert (clock.steps.tolist(), clock.unit) == ([FIRST, 1, 1, 1, FIRST, 1], "rows")
