"""A small made-up file of each kind that a field really has, through read_angles and through the command's flags."""

import argparse
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pymc_torus._circle import mean_direction
from pymc_torus._command.reading import add_reading_options, describe, read_table
from pymc_torus._data.read import read_angles
from tests.data.angles import assert_degrees

CASES = Path(__file__).with_name("cases")

# The file, the options, each column's mean direction in degrees, and the warning of read_angles.
RIGHT = [
    ("tens_of_degrees.csv", {}, {"Wind Dir (10s deg)": 260.0}, None),
    ("sectors16.csv", {"turn": 16}, {"wind_dir": 268.0}, None),
    ("calm_zero.csv", {}, {"Wdir (degrees)": 179.1}, "Calms.*7 in"),
    ("calm_zero.csv", {"keep_calms": True}, {"Wdir (degrees)": 4.3}, None),
    ("colvar_4col.dat", {}, {"tora": 288.9, "torb": 148.3}, None),
    ("angle_time_header.xvg", {}, {"Angle": 295.5}, None),
    ("extra_columns.csv", {}, {"wind_direction (°)": 260.0}, None),
    ("ndbc_spec.txt", {}, {"SwD": 112.5, "WWD": 292.5, "MWD": 120.0}, None),
    ("rama.xvg", {}, {"Phi": 295.5, "Psi": 320.5}, None),
    ("toa5.dat", {}, {"WindDir": 268.0}, None),
    ("erddap.csv", {}, {"wd": 265.0, "mwd": 235.0}, None),
    ("ndbc_adcp.txt", {}, {"DIR01": 125.0, "DIR02": 150.0}, None),
    ("weather.epw", {}, {"wind_direction": 265.0}, None),
    ("sounding.txt", {}, {"DRCT": 228.4}, None),
    ("german.csv", {}, {"Windrichtung": 90.0}, None),
    ("quadrant.csv", {}, {"strike": 40.9}, None),
    ("counts.csv", {"units": "degrees", "counts": "w"}, {"θ": 73.0}, None),
    ("timestamps.csv", {"units": "hours", "columns": "eventStart"}, {"eventStart": 0.0}, None),
    ("timestamps.csv", {"units": "hours"}, {"eventStart": 0.0}, None),
    ("compact_date.txt", {}, {"D": 260.0}, None),
    ("uv.csv", {"vectors": "from"}, {"u10_v10": 282.7}, None),
    ("uv.csv", {"vectors": "towards", "columns": ["u10", "v10"]}, {"u10_v10": 102.7}, None),
    ("uv.csv", {"vectors": "towards", "uv": ["v10", "u10"]}, {"v10_u10": 347.3}, None),
    ("footer.csv", {}, {"WD10m": 265.0}, "2 line.*notes"),
    ("isd_lite.txt", {}, {"wind_direction": 225.7}, None),
    ("isd_wnd.csv", {}, {"WND": 221.65}, None),
    ("swan_table.tab", {}, {"Dir": 224.5, "PkDir": 227.5}, None),
    ("vane_std.csv", {"units": "degrees"}, {"Dir80mN": 231.3}, "Left out.*Dir80mNStd"),
    ("bursts.csv", {"units": "radians", "series": ["ID", "burst"]}, {"angle": 51.3}, "Left out: 'x'.*'y'"),
    ("dir_q.csv", {"units": "degrees"}, {"mean_wind_dir": 231.3}, "Left out.*mean_wind_dir_q"),
    ("zone_time.csv", {"units": "hours", "turn": 1}, {"Time": 4.8}, "Left out: 'Zone'"),
    ("latitude.nc", {}, {"wnddir[1]": 221.65, "wnddir[2]": 241.9}, None),
    ("era5_expver.nc", {"vectors": "from"}, {"u10_v10": 253.5}, None),
    ("qc_bad.nc", {}, {"WDIR": 214.0}, "flags call bad.*3 in 'WDIR'"),
    ("erddap_station.nc", {}, {"wind_from_direction": 221.65}, None),
]


def from_command(path, **options):
    flags = []
    for name, value in options.items():
        flags.append(f"--{name.replace('_', '-')}")
        if value is not True:
            flags.append(",".join(value) if isinstance(value, list) else str(value))
    parser = argparse.ArgumentParser()
    parser.add_argument("files", nargs="+")
    add_reading_options(parser)
    return read_table(parser.parse_args([str(path), *flags]))


@pytest.mark.parametrize(("name", "options", "means", "warning"), RIGHT)
def test_the_right_value(name, options, means, warning):
    with pytest.warns(UserWarning, match=warning) if warning else warnings.catch_warnings():
        angles = read_angles(CASES / name, **options)
    assert list(angles) == list(means)
    errors = np.angle(np.exp(1j * (mean_direction(angles, axis=0) - np.deg2rad(list(means.values())))))
    assert np.abs(np.rad2deg(errors)).max() < 0.051

    warnings.simplefilter("ignore", UserWarning)
    table = from_command(CASES / name, **options)
    pd.testing.assert_frame_equal(table.frame, angles)
    # Saying what the file already says changes nothing.
    pd.testing.assert_frame_equal(read_angles(CASES / name, **({"units": table.units} | options)), angles)


def test_cells_rows_and_times():
    assert_degrees(read_angles(CASES / "sounding.txt")["DRCT"], [np.nan, 210, 230, 245])
    assert_degrees(read_angles(CASES / "quadrant.csv")["strike"], [40, 55, 228, 35])
    assert_degrees(read_angles(CASES / "ndbc_spec.txt")["MWD"], [110, 130, np.nan, 120])
    assert_degrees(read_angles(CASES / "axial.csv", "degrees")["strike"][:3], [2, 175, 8])
    assert len(read_angles(CASES / "counts.csv", "degrees", counts="w")) == 43
    assert list(read_angles(CASES / "compact_date.txt").index) == list(pd.date_range("2031-04-02", periods=5, freq="h"))
    assert read_angles(CASES / "weather.epw").index[0] == pd.Timestamp("2031-01-01 01:00")
    assert from_command(CASES / "ndbc_adcp.txt").left_out["DIR03"] == "no values"
    with pytest.warns(UserWarning, match="notes"):
        assert list(read_angles(CASES / "footer.csv").index) == list(pd.date_range("2031-04-02", periods=6, freq="h"))


def test_numeric_times():
    colvar = read_angles(CASES / "colvar_4col.dat")
    assert (colvar.index.name, list(colvar.index[:2]), colvar.attrs) == ("time", [0, 0.5], {})
    xvg = read_angles(CASES / "angle_time_header.xvg")
    assert (xvg.index.name, list(xvg.index[:2]), xvg.attrs) == ("Time", [0, 20], {"time_unit": "ps"})


def test_what_the_user_must_say_is_asked_for():
    with pytest.warns(UserWarning, match="sector numbers.*turn="):
        read_angles(CASES / "sectors16.csv", "degrees")
    with pytest.warns(UserWarning, match="'w'"), pytest.warns(UserWarning, match="'w' like their counts.*counts="):
        read_angles(CASES / "counts.csv", "degrees")
    with pytest.warns(UserWarning, match="Left out: 'Zone'"), pytest.warns(UserWarning, match=r"turn=1 \(--turn 1\)"):
        assert list(read_angles(CASES / "zone_time.csv", "hours")) == ["Time"]
    for units in (None, "degrees", "radians"):
        with pytest.raises(ValueError, match=r'components.*"from" or "towards"'):
            read_angles(CASES / "uv.csv", units)


def test_the_commands_account():
    assert describe(from_command(CASES / "calm_zero.csv")) == [
        "13 rows of 1 angle, in degrees.",
        "Columns used: Wdir (degrees) (7 missing)",
        "Calms, counted as missing because the speed is 0: 7 in Wdir (degrees). --keep-calms keeps them.",
        "Columns left: time (dates)",
        "              Wspd (m/s) (not an angle, by its units)",
    ]
    assert describe(from_command(CASES / "weather.epw"))[2:] == [
        "Columns left: year, month, day, hour, minute (the time of the record)",
        "              source_flags, dry_bulb, dew_point, relative_humidity, pressure, extraterrestrial_horizontal, "
        "extraterrestrial_direct, infrared, global_horizontal, direct_normal, diffuse_horizontal, global_illuminance "
        "and 17 more (not an angle in this format)",
    ]


def test_neither_the_flags_nor_the_reader_import_what_is_slow():
    code = (
        "import sys, pymc_torus._command.reading; assert 'numpy' not in sys.modules;"
        "import pymc_torus._data.read; assert 'pymc' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[2])
