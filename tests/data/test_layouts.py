"""Made-up values, laid out as loggers, turbines, tags and data centres lay them out."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pymc_torus._clock import FIRST, Clock
from pymc_torus._data.read import load_table, read_angles
from tests.data.angles import assert_degrees
from tests.data.test_times import follow

HOURS = np.delete(np.arange(60), range(30, 35))
TIMES = pd.Timestamp("2021-03-10") + pd.to_timedelta(HOURS, unit="h")
LATER = TIMES + pd.Timedelta(hours=6)
WIND = (37.0 * HOURS**2 + 11) % 360
NARROW = 40 + WIND / 8


@pytest.fixture
def saved(write):
    return lambda columns: write(pd.DataFrame(columns).to_csv(index=False))


@pytest.mark.parametrize(
    "columns",
    [
        {"a": 101, "b": TIMES.year, "c": TIMES.day_of_year, "d": 100 * TIMES.hour},
        {"Tag": TIMES.day, "Monat": TIMES.month, "Jahr": TIMES.year, "Stunde": TIMES.hour},
        {"mois": TIMES.month, "jour": TIMES.day, "an": TIMES.year, "h": TIMES.hour},
        {"YY": TIMES.year - 2000, "MM": TIMES.month, "DD": TIMES.day, "HH": TIMES.hour},
        {"DATE (MM/DD/YYYY)": TIMES.strftime("%m/%d/%Y"), "MST": TIMES.strftime("%H:%M")},
        {"Year": TIMES.year, "DOY": TIMES.day_of_year, "MST": 100 * TIMES.hour},
        {"Date": TIMES.strftime("%m/%d/%y"), "Time": TIMES.strftime("%I:%M %p").str[:-1].str.lower()},
        {"Date Local": TIMES.date, "Time GMT": LATER.time, "Time Local": TIMES.time},
        {"Year": TIMES.year, "Jul": TIMES.day_of_year, "HM": 100 * TIMES.hour},
        {"Year": TIMES.year, "Mes": TIMES.month, "Dia": TIMES.day, "Hora": TIMES.hour},
        {"woce_date": TIMES.strftime("%Y%m%d"), "woce_time": TIMES.strftime("%H%M%S.00")},
        {"Data": TIMES.strftime("%Y/%m/%d"), "Hora UTC": TIMES.strftime("%H%M UTC")},
        {"deployed": "2021-03-01 10:00", "fix": TIMES},
        {"date": TIMES.date, "timestamp": TIMES},
    ],
    ids=" ".join,
)
def test_the_times_are_found_and_are_no_angles(saved, columns):
    table = load_table(saved(columns | {"dir (deg)": WIND}))
    assert (list(table.frame), list(table.frame.index), table.frame.attrs) == (["dir (deg)"], list(TIMES), {})


@pytest.mark.parametrize(
    "columns",
    [
        {"datenum": 738225 + HOURS / 24},
        {"JD": (2459283.5 + HOURS / 24).round(5)},
        {"seconds": HOURS},
        {"frame": HOURS},
        {"clock_s": 3600 * HOURS + WIND},
        {"": 60 * HOURS},
        {"Day": TIMES.day, "Tmstamp": TIMES.strftime("%H:%M")},
    ],
    ids=" ".join,
)
def test_a_count_of_time_with_a_gap_is_not_taken_for_consecutive_rows(saved, columns):
    clocks = follow(saved(columns | {"dir": WIND}), units="degrees")
    assert list(clocks["elapsed"].steps) == [FIRST, *np.diff(HOURS)]
    assert list(clocks["rows"].steps) == [FIRST] + [1] * (len(HOURS) - 1)


@pytest.mark.parametrize("name", ["residue", "depth"])
def test_numbers_that_count_something_else_are_no_clock(saved, name):
    assert "consecutive" in Clock.from_table(load_table(saved({name: HOURS, "dir (deg)": WIND})).frame).describe()


def test_a_narrow_column_with_an_unfamiliar_name_stays_an_angle(saved):
    path = saved({"wind_dir": WIND, "buoyB": NARROW, "bird": 1 + HOURS // 20})
    with pytest.warns(UserWarning, match="Left out: 'bird'"), pytest.warns(UserWarning, match="are: 'buoyB'"):
        assert_degrees(read_angles(path, "degrees"), np.column_stack([WIND, NARROW]))


def test_a_quantity_beyond_a_turn_marks_a_stations_record_but_a_code_does_not(saved):
    assert list(load_table(saved({"wd": WIND, "nox": 2 * WIND, "o3": NARROW}), "degrees").frame) == ["wd"]
    with pytest.raises(ValueError, match=r"999.*na_values"):
        load_table(saved({"wd": WIND, "buoyB": np.where(HOURS == 3, 999, NARROW)}), "degrees")


@pytest.mark.parametrize("name", ["Gen_Bearing_Temp", "Phase1_Voltage", "Dspr (deg)", "DirSpr (deg)", "WDsd (deg)"])
def test_what_only_sounds_like_an_angle(saved, name):
    assert list(load_table(saved({"bearing": WIND, name: NARROW}), "degrees").frame) == ["bearing"]


def test_movebanks_identifier_is_named(saved):
    path = saved(
        {"timestamp": TIMES, "heading (deg)": WIND, "individual-local-identifier": np.where(HOURS < 9, "A", "B")}
    )
    with pytest.warns(UserWarning, match='series="individual-local-identifier"'):
        Clock.from_table(read_angles(path))


@pytest.mark.parametrize("labels", [np.resize([11, 12, 13], len(HOURS)), np.resize(list("ABBCACC"), len(HOURS))])
def test_interleaved_series_are_named_also_among_several_files(saved, labels):
    path = saved({"time": TIMES, "ring": labels, "dir (deg)": WIND})
    for files in (path, {"a": path, "b": path}):
        with pytest.warns(UserWarning, match='series="ring"'):
            Clock.from_table(load_table(files).frame)


@pytest.mark.parametrize("cut", ["3 0.4\n", "3 0.4", "3 0.4 1"])
def test_a_plumed_run_that_was_killed_in_the_middle_of_a_line(write, cut):
    header = "#! FIELDS time phi bias\n#! SET min_phi -pi\n#! SET max_phi pi\n"
    path = write(f"{header}0 0.1 10\n1 0.2 10\n2 0.3 10\n{cut}{header}2 0.5 10\n3 0.6 10\n")
    with pytest.warns(UserWarning, match="cut short"), pytest.warns(UserWarning, match="1 frame"):
        assert read_angles(path)["phi"].to_dict() == pytest.approx({0: 0.1, 1: 0.2, 2: 0.5, 3: 0.6})


def test_era5_calls_every_standard_name_unknown(tmp_path):
    def variable(values, units, long_name):
        return "valid_time", values, {"units": units, "long_name": long_name, "standard_name": "unknown"}

    variables = {
        "u10": variable(np.sin(np.radians(WIND)), "m s**-1", "10 metre U wind component"),
        "v10": variable(np.cos(np.radians(WIND)), "m s**-1", "10 metre V wind component"),
        "mwd": variable(NARROW, "Degree true", "Mean wave direction"),
        "wdw": variable(NARROW / 100, "radians", "Wave spectral directional width"),
    }
    xr.Dataset(variables, {"valid_time": TIMES}).to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    angles = load_table(tmp_path / "a.nc", vectors="towards").frame
    assert list(angles) == ["mwd", "u10_v10"]
    assert_degrees(angles, np.column_stack([NARROW, WIND]))


def test_rows_that_point_to_their_stations(tmp_path):
    variables = {
        "station": ("stations", ["north", "south"]),
        "which": ("obs", [1, 0, 1, 0], {"instance_dimension": "stations"}),
        "time": ("obs", TIMES[[0, 0, 1, 1]]),
        "wd": ("obs", [10, 20, 30, 40], {"units": "degrees"}),
    }
    xr.Dataset(variables).to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    assert_degrees(read_angles(tmp_path / "a.nc", series="station").loc["south"], [[10], [30]])
