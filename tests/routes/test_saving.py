"""Every time zone comes back from a file, and a save that fails does no harm."""

import datetime
import errno
import os
import subprocess
import sys
import zoneinfo

import dateutil.tz
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pymc_torus as tor
from pymc_torus._analysis.fitted import Fitted
from tests.routes.cases import SEEDED, reopened, series, true_result

ZONES = {
    "zoneinfo": zoneinfo.ZoneInfo("Europe/Rome"),
    "dateutil": dateutil.tz.gettz("Europe/Rome"),
    "dateutil UTC": dateutil.tz.tzutc(),
    "dateutil offset": dateutil.tz.tzoffset(None, 20700),
    "offset": datetime.timezone(-datetime.timedelta(hours=3, minutes=30)),
    "named offset": datetime.timezone(datetime.timedelta(hours=2), "CEST"),
    "offset named as a zone": datetime.timezone(datetime.timedelta(hours=1), "CET"),  # which has summer time
    "POSIX": dateutil.tz.tzstr("JST-9"),
}
WINTER = pd.date_range("2024-01-01", periods=60, freq="D", tz="UTC")
LIMIT = 5000  # bytes in a file, which stands for a full disk


def imputes_as_before(times, folder, monkeypatch):
    """Gives the index of the reopened result's table."""
    table = pd.DataFrame(series(60, phi=0), times)
    table.iloc[3, 0] = np.nan
    idata = true_result(table)
    before = tor.impute(idata, **SEEDED)
    loaded = reopened(idata, folder, monkeypatch)
    after = tor.impute(loaded, **SEEDED)
    assert after.shape == (1, 5, 60, 2)
    xr.testing.assert_allclose(after, before)
    return Fitted(loaded, None).likelihood(None).table.index


@pytest.mark.parametrize("zone", ZONES)
def test_a_time_zone_comes_back(zone, tmp_path, monkeypatch):
    """The rows are all in winter, and a forecast could reach the summer."""
    times = WINTER.tz_convert(ZONES[zone])
    found = imputes_as_before(times, tmp_path, monkeypatch)
    for ahead in pd.to_timedelta([0, 60, 270], unit="D"):
        assert [time.isoformat() for time in found + ahead] == [time.isoformat() for time in times + ahead]


def test_a_zone_that_pandas_cannot_show_does_not_lose_the_fit(tmp_path, monkeypatch):
    """Pandas holds times in a POSIX zone with summer time, but cannot give their local hours. The instants remain."""
    times = WINTER.tz_convert(dateutil.tz.tzstr("CET-1CEST,M3.5.0,M10.5.0/3"))
    assert imputes_as_before(times, tmp_path, monkeypatch).tz_convert("UTC").equals(WINTER)


@pytest.fixture(scope="module")
def result():
    return true_result(series(60, phi=0))


@pytest.mark.parametrize("name", ["old.nc", "new.nc"])
def test_a_failed_save_does_no_harm(name, result, tmp_path, monkeypatch):
    resource = pytest.importorskip("resource")
    old, before = tor.save(result, tmp_path / "old.nc"), tor.impute(result, **SEEDED)
    content, limits = old.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (LIMIT, limits[1]))
    try:
        with pytest.raises(OSError, match=name) as caught:
            tor.save(result, tmp_path / name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert caught.value.errno == errno.EFBIG
    assert (os.listdir(tmp_path), old.read_bytes()) == (["old.nc"], content)
    xr.testing.assert_equal(tor.impute(result, **SEEDED), before)
    xr.testing.assert_equal(tor.impute(reopened(result, tmp_path, monkeypatch), **SEEDED), before)


@pytest.mark.slow
def test_the_process_ends_well_after_a_failed_save(result, tmp_path):
    """HDF5 crashes only later, when it closes what it could not write."""
    pytest.importorskip("resource")
    tor.save(result, tmp_path / "fit.nc")
    script = (
        "import resource, sys, pymc_torus as tor\n"
        "result = tor.load(sys.argv[1])\n"
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({LIMIT}, {LIMIT}))\n"
        "try:\n    tor.save(result, sys.argv[1])\nexcept OSError:\n    print('caught')\n"
    )
    done = subprocess.run([sys.executable, "-c", script, tmp_path / "fit.nc"], capture_output=True, text=True)
    assert (done.returncode, done.stdout, os.listdir(tmp_path)) == (0, "caught\n", ["fit.nc"]), done.stderr
