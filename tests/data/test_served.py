"""netCDF as data centres serve it, and NOAA's Integrated Surface Database."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pymc_torus._data.formats import netcdf
from pymc_torus._data.read import load_table, read_angles
from tests.data.angles import assert_degrees
from tests.data.test_cases import CASES

HOURS = pd.date_range("2024-01-01", periods=4, freq="h")
DEGREES = {"units": "degrees"}


@pytest.fixture(params=["h5netcdf", "scipy"])
def saved(tmp_path, request):
    def saved(variables, coords=None):
        xr.Dataset(variables, coords).to_netcdf(tmp_path / "a.nc", engine=request.param)
        return tmp_path / "a.nc"

    return saved


@pytest.mark.parametrize(
    ("flags", "attrs"),
    [
        ([1, 3, 4, 2], {"flag_values": "1, 2, 3, 4, 9", "flag_meanings": "PASS NOT_EVALUATED SUSPECT FAIL MISSING"}),
        ([0, 1, 3, 0], {"flag_masks": [1, 2], "flag_meanings": "not_bad sensor_failure"}),
    ],
)
def test_flags(saved, flags, attrs):
    wind = ("time", [10, 20, 30, 40], DEGREES | {"ancillary_variables": "other wd_agg"})
    with pytest.warns(UserWarning, match="call bad.*1 in 'wd'"):
        angles = read_angles(saved({"wd": wind, "wd_agg": ("time", flags, DEGREES | attrs)}, {"time": HOURS}))
    assert_degrees(angles, [[10], [20], [np.nan], [40]])


def test_stations_with_times_of_their_own(saved):
    names = ("timeseries", ["pier", "Ås"])
    ragged = {
        "rowSize": ("timeseries", [1, 3], {"sample_dimension": "obs"}),
        "time": ("obs", HOURS),
        "wd": ("obs", [10, 20, 30, 40], DEGREES),
    }
    padded = {
        "time": (("timeseries", "obs"), np.array([[HOURS[0], None, None], HOURS[1:]], dtype="datetime64[ns]")),
        "wd": (("timeseries", "obs"), [[10, np.nan, np.nan], [20, 30, 40]], DEGREES),
    }
    for variables in (ragged, padded):
        angles = read_angles(saved({"station": names, **variables}), series="station")
        assert list(angles.index) == list(zip(["pier", "Ås", "Ås", "Ås"], HOURS, strict=True))
        assert_degrees(angles["wd"], [10, 20, 30, 40])


def test_a_failure_inside_a_library_is_one_line(monkeypatch):
    def fail(*_, **__):
        raise AttributeError("no such\nthing")

    monkeypatch.setattr(netcdf.xr, "decode_cf", fail)
    with pytest.raises(ValueError, match=r"could not be read \(AttributeError: no such thing\)"):
        read_angles(CASES / "qc_bad.nc")


def test_isd_as_csv_and_as_lines(write):
    reports = [
        ("1853", "FM-15", "200,1,N,0031,1", "+0050,1"),
        ("1953", "FM-15", "999,9,C,0000,1", "+9999,9"),
        ("2053", "FM-15", "120,3,N,0020,1", "-0011,1"),
        ("2359", "SOD  ", "999,9,9,9999,9", "+9999,9"),
    ]
    csv = "STATION,DATE,REPORT_TYPE,WND,TMP\n" + "".join(
        f'1,2020-01-14T{time[:2]}:{time[2:]}:00,{kind},"{wind}","{heat}"\n' for time, kind, wind, heat in reports
    )
    lines = "".join(
        f"00007225900392720200114{time}4+32898-097019{kind}+0171KDFW V030{wind}220005MN0160935N5{heat}+00001101301\n"
        for time, kind, wind, heat in reports
    ).replace(",", "")
    for text in (csv, lines):
        with pytest.warns(UserWarning, match="call bad.*1 in 'WND'"):
            frame = read_angles(write(text), keep=["WND_speed", "TMP"])
        assert list(frame.index) == list(pd.date_range("2020-01-14 18:53", periods=3, freq="h"))
        assert_degrees(frame["WND"], [200, np.nan, np.nan])
        np.testing.assert_array_equal(frame.iloc[:, 1:], [[3.1, 5], [0, np.nan], [2, -1.1]])


def test_isd_lite():
    table = load_table(CASES / "isd_lite.txt", keep=["wind_speed", "rain_1h"])
    assert table.calms == {"wind_direction": 2}
    np.testing.assert_array_equal(table.frame.iloc[1:3, 1:], [[3.1, np.nan], [0, np.nan]])
    assert list(load_table(CASES / "isd_lite.txt", "degrees", "column_8", header=False).frame) == ["column_8"]
