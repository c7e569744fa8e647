"""NDBC files, and several files on one time axis."""

import gzip

import numpy as np
import pandas as pd
import pytest

from pymc_torus._data.read import load_table, read_angles
from tests.data.angles import assert_degrees
from tests.real_data import real_file

nan = np.nan
CURRENT = """\
#YY  MM DD hh mm WDIR WSPD MWD TIDE
#yr  mo dy hr mn degT m/s  deg   ft
1998 03 01 02 00  120  0.0 360 99.00
1998 03 01 01 00   MM   MM  99 MM
# the buoy was moved
1998 03 01 00 00   99 99.0 999 99.00
"""
ROWS = "{0} 03 01 00{1} 99 99.0 999\n{0} 03 01 01{1} 999 2.0 99\n{0} 03 01 02{1} 120 00.0 360{2}\n"
DEGREES = [[99, nan], [nan, 99], [nan, 0]]
FORMS = {
    "current": CURRENT,
    "gzip": gzip.compress(CURRENT.encode()),
    "two-digit year": "YY MM DD hh WD WSPD MWD\n" + ROWS.format("98", "", ""),
    "tide from mid-year": "YYYY MM DD hh WD WSPD MWD TIDE\n" + ROWS.format("1998", "", " 99.00"),
    "minutes": "YYYY MM DD hh mm WD WSPD MWD\n" + ROWS.format("1998", " 00", ""),
    "saved as CSV": ("YY MM DD hh WD WSPD MWD\n" + ROWS.format("98", "", "")).replace(" ", ","),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_header(write, form):
    loaded = load_table(write(FORMS[form]))
    assert list(loaded.frame) == ["WDIR", "MWD"]
    assert list(loaded.frame.index) == list(pd.date_range("1998-03-01", periods=3, freq="h"))
    assert_degrees(loaded.frame, DEGREES)
    assert loaded.units == "degrees" and "WSPD" in loaded.left_out


def test_a_station_with_no_wave_sensor(write):
    loaded = load_table(write("YY MM DD hh WD WSPD MWD\n98 03 01 00 10 2.0 999\n"))
    assert list(loaded.frame) == ["WDIR"]
    assert loaded.left_out["MWD"] == "no values"


@pytest.mark.parametrize(
    ("text", "units", "message"),
    [
        (CURRENT, "radians", "in degrees, not radians"),
        (CURRENT + "1998 03 01 03 00 12", None, "line 7 has 6 cells"),
        (CURRENT.replace("03 01 01", "13 01 01"), None, "line 4 does not begin with a valid date"),
        (CURRENT.replace("120", "720"), None, r"'WDIR', row 1 \(line 3\)"),
        (CURRENT + FORMS["two-digit year"], None, "columns change on line 7"),
    ],
)
def test_refusals(write, text, units, message):
    with pytest.raises(ValueError, match=message):
        read_angles(write(text), units)


def test_real_files():
    historical = read_angles(real_file("ndbc_46097_historical.txt"))
    assert (len(historical), len(historical.dropna())) == (4464, 744)
    assert np.isclose(historical["WDIR"], np.deg2rad(99)).sum() == 6

    path = real_file("ndbc_46097_realtime.txt")
    source = pd.read_csv(path, sep=r"\s+", skiprows=[1], na_values="MM")[::-1]
    assert_degrees(read_angles(path), np.c_[source["WDIR"].mask(source["WSPD"] == 0), source["MWD"]])


def test_files_align_on_time(write):
    buoy = write(FORMS["gzip"], "buoy.txt.gz")
    pier = write("time,wind\n1998-03-01T04:00+01:00,E\n1998-03-01T01:00+01:00,S\n", "pier.csv")
    angles = read_angles([buoy, pier])
    assert list(angles) == ["buoy_WDIR", "buoy_MWD", "pier_wind"]
    assert list(angles.index) == list(pd.date_range("1998-03-01", periods=4, freq="h"))
    assert_degrees(angles, [[99, nan, 180], [nan, 99, nan], [nan, 0, nan], [nan, nan, 90]])

    named = {"a": buoy, "b": buoy, "c": pier}
    assert list(read_angles(named, columns=["c_wind", "MWD"])) == ["c_wind", "a_MWD", "b_MWD"]
    with pytest.raises(ValueError, match="asks for 'swell'"):
        read_angles(named, columns="swell")
    with pytest.raises(ValueError, match="same name"):
        read_angles([buoy, buoy])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wind\nN\n", "dates are absent"),
        ("date,wind\n01/03/1998,N\n", "ambiguous"),
        ("date,wind\n1998-03-01,N\n1998-03-01,E\n", "different rows for 1998-03-01"),
    ],
)
def test_files_that_cannot_be_aligned(write, text, message):
    with pytest.raises(ValueError, match=f"'table' cannot be aligned.*{message}"):
        read_angles([write(CURRENT, "buoy.txt"), write(text)])


def test_files_with_no_time_in_common(write):
    with pytest.warns(UserWarning, match="shares no time"):
        read_angles([write(CURRENT, "a.txt"), write(CURRENT.replace("1998", "1999"), "b.txt")])
