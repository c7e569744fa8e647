"""Which row is the header, which columns are angles, and in which units."""

import warnings

import numpy as np
import pandas as pd
import pytest

from pymc_torus._data.read import load_table, read_angles
from tests.data.angles import assert_degrees
from tests.real_data import real_file

DEGREES = [[30, 200], [350, 60], [99, 10]]


def table(header, *prefixes):
    """The three rows of DEGREES, each behind its prefix."""
    rows = [f"{prefix}{a},{b}" for prefix, (a, b) in zip(prefixes or [""] * 3, DEGREES, strict=True)]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (table(""), ["column_1", "column_2"]),
        (table("", "2020-01-01,", "2020-01-02,", "2020-01-03,"), ["column_2", "column_3"]),
        (table("", "1,", "2,", "3,"), ["column_2", "column_3"]),
        (table("42019,42020"), ["42019", "42020"]),
        (table("N,E"), ["N", "E"]),
        (table("# phi,psi").replace(",", " "), ["phi", "psi"]),
        (table("time,10,20", "2020-01-01,", "2020-01-02,", "2020-01-03,"), ["10", "20"]),
        (table("station,10,20", "A,", "B,", "C,"), ["10", "20"]),
        (table(",a,b", "4,", "9,", "17,"), ["a", "b"]),
        (table("Unnamed: 0,a,b", "0,", "1,", "2,"), ["a", "b"]),
        (table('"a","b"', '"1",', '"2",', '"5",').replace(",", " "), ["a", "b"]),
        (table("bird_id,a,b", "12,", "7,", "140,"), ["a", "b"]),
        (table("Station,a,b", "42019,", "42020,", "42019,"), ["a", "b"]),
        (table("date,a,b", "20200101,", "20200102,", "20200103,"), ["a", "b"]),
        (table("T (°C),a,b", "12.5,", "9,", "11,"), ["a", "b"]),
        (table("site_1,site_2"), ["site_1", "site_2"]),
        (table("lon18.4_lat40.1,lat40"), ["lon18.4_lat40.1", "lat40"]),
        (table("lat_1,gust_direction,wd", "40,", "41,", "40,"), ["gust_direction", "wd"]),
    ],
)
def test_every_angle_and_nothing_else_is_kept(write, text, names):
    loaded = load_table(write(text), "degrees")
    assert list(loaded.frame) == names
    assert_degrees(loaded.frame, DEGREES)


@pytest.mark.parametrize("first", ["8o,20", "about 80,20", "8o,", "999,9999"])
def test_a_bad_first_row_is_not_taken_for_a_header(write, first):
    warnings.filterwarnings("ignore", "No header was found")
    with pytest.raises(ValueError, match="line 1"):
        read_angles(write(table(first)), "degrees")


def test_first_rows_with_missing_cells_are_data(write):
    angles = read_angles(write("NA,NA\n" * 250 + table(",20")), "degrees")
    assert_degrees(angles, [[np.nan, np.nan]] * 250 + [[np.nan, 20], *DEGREES])


def test_headers_that_look_like_data(write):
    assert_degrees(read_angles(write(table("10,20")), "degrees", header=True), DEGREES)
    with pytest.warns(UserWarning, match="header=False"):
        assert_degrees(read_angles(write(table(",0,1", "0,", "1,", "2,")), "degrees"), DEGREES)
    with pytest.warns(UserWarning, match="header=True"):
        read_angles(write(table("place,10,20", "A,", "B,", "C,")), "degrees")


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("WindSpeed", ["4.5", "12", "3"]),
        ("lat", ["40.1", "40.3", "40.2"]),
        ("wdir_sd", ["4", "12", "3"]),
        ("buoy", ["310", "12", "170"]),
        ("day", ["310", "12", "170"]),
        ("sunrise", ["6:10", "6:12", "6:13"]),
        ("swell", ["", "", ""]),
        ("n", ["1", "2", "3"]),
    ],
)
def test_a_column_that_could_be_an_angle_is_left_out_aloud(write, name, cells):
    path = write(table(f"{name},a,b", *[f"{cell}," for cell in cells]))
    with pytest.warns(UserWarning, match=f"Left out: '{name}'.*columns="):
        assert_degrees(read_angles(path, "degrees"), DEGREES)
    assert list(load_table(path, "degrees").left_out) == [name]
    assert list(read_angles(path, "degrees", ["b", name])) == ["b", name]


def test_a_column_with_the_range_of_a_speed_draws_a_warning(write):
    path = write("a,u\n" + "".join(f"{30 * i},{i * 7 % 11}.5\n" for i in range(12)))
    with pytest.warns(UserWarning, match="'u' was read as degrees"):
        read_angles(path, "degrees")


def test_choosing_columns(write):
    path = write(table("Wind,Wave"))
    assert list(read_angles(path, "degrees", ["wave", 0])) == ["Wave", "Wind"]
    assert load_table(path, "degrees", "Wave").left_out == {"Wind": "not asked for"}
    for columns, message in ((["swell"], "'swell'.*'Wind', 'Wave'"), (["Wind", 0], "twice"), ([], "empty")):
        with pytest.raises(ValueError, match=message):
            read_angles(path, "degrees", columns)


@pytest.mark.parametrize(
    ("text", "units", "degrees"),
    [
        ("a,b\nn,45°\nSSW,vrb\n", "degrees", [[0, 45], [202.5, np.nan]]),
        ("a (deg),b [°]\n10,20\n", "degrees", [[10, 20]]),
        ("a,b\nrad,rad\n0,1\n", "radians", [[0, np.rad2deg(1)]]),
        ("date,bed,wake\n2020-01-01,23:00,6:00\n", "hours", [[345, 90]]),
        ("date,time\n2020-01-01,23:00\n", "hours", [[345]]),
        ("date,time,wind\n2020-01-01,23:00,E\n", "degrees", [[90]]),
    ],
)
def test_units_that_the_file_gives(write, text, units, degrees):
    loaded = load_table(write(text))
    assert loaded.units == units
    assert_degrees(loaded.frame, degrees)


def test_units_are_neither_guessed_nor_overruled(write):
    with pytest.raises(ValueError, match=r"units of 'a', 'b'.*units=.*--units"):
        read_angles(write(table("a,b")))
    with pytest.raises(ValueError, match="in radians, not degrees"):
        read_angles(write("a (rad)\n1.5\n"), "degrees")


@pytest.mark.parametrize("dates", [["01/02/2024", "02/02/2024"], ["13/02/24", "14/02/24"], [45000.5, 45001.5]])
def test_ambiguous_dates_stay_as_written(write, dates):
    assert list(read_angles(write(f"date,a\n{dates[0]},N\n{dates[1]},E\n")).index) == dates


@pytest.mark.parametrize(
    ("name", "units", "index"),
    [("gulf_buoys_2020", "degrees", "time"), ("adriatic_april_12sites", "degrees", "time"), ("tim8", "radians", None)],
)
def test_real_tables(name, units, index):
    path = real_file(f"{name}.csv")
    expected = pd.read_csv(path, index_col=index, parse_dates=bool(index))
    angles = read_angles(path, units)
    assert list(angles) == list(expected)
    assert list(angles.index) == list(expected.index)
    assert_degrees(angles, expected if units == "degrees" else np.rad2deg(expected))
