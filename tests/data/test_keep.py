"""Columns that stay as they are beside the angles."""

import numpy as np
import pandas as pd
import pytest

from pymc_torus._command.reading import describe
from pymc_torus._data.read import load_table, read_angles
from tests.data.angles import assert_degrees
from tests.data.test_cases import from_command


def test_numbers_stay_numbers_and_text_stays_text(write):
    path = write("dose;wind_dir;wind_speed;treatment;n\n1,5;10;0;none;1\n-999;20;2,5;MM;7\n3;30;NA;NA;4\n")
    keep = ["treatment", "dose", "wind_speed", "n"]
    table = from_command(path, units="degrees", keep=keep)
    assert (list(table.frame), table.kept, table.left_out) == (["wind_dir", *keep], tuple(keep), {})
    assert_degrees(table.frame["wind_dir"], [np.nan, 20, 30])
    np.testing.assert_array_equal(table.frame["wind_speed"], [0, 2.5, np.nan])
    assert table.frame["treatment"].fillna("?").tolist() == ["none", "MM", "?"]
    assert table.frame["n"].dtype == np.int64
    assert describe(table)[:3] == [
        "3 rows of 1 angle, in degrees.",
        "Columns used: wind_dir (1 missing)",
        "Columns kept as they are: treatment, dose, wind_speed, n",
    ]
    coded = load_table(path, "degrees", "wind_dir", keep="dose", na_values=-999)
    np.testing.assert_array_equal(coded.frame["dose"], [1.5, np.nan, 3])


def test_a_formats_codes_are_missing(write):
    path = write("#YY MM DD hh mm WDIR WSPD PRES\n2024 03 01 19 00 130 99.0 999.0\n2024 03 01 18 00 120 4.0 9999.0\n")
    np.testing.assert_array_equal(read_angles(path, keep=["WSPD", "PRES"]).iloc[:, 1:], [[4, np.nan], [np.nan, 999]])


def test_with_counts_and_with_several_files(write):
    bins = read_angles(write("direction,site,n\nN,a,2\nE,b,1\n"), counts="n", keep="site")
    assert bins["site"].tolist() == ["a", "a", "b"]
    paths = [
        write("time,dir (deg),x\n2024-01-01,10,1\n2024-01-02,20,2\n", "a.csv"),
        write("time,dir (deg)\n2024-01-02,30\n", "b.csv"),
    ]
    table = load_table(paths, keep="x")
    assert (list(table.frame), table.kept) == (["a_dir (deg)", "b_dir (deg)", "a_x"], ("a_x",))
    with pytest.raises(ValueError, match=r"keep=.*asks for 'y', but the columns are .*'a_x'"):
        load_table(paths, keep="y")


def test_a_long_file_keeps_the_same(write):
    rows = "10,a,1.5,2024-01-01\n20,,,2024-01-02\n30,none,2,2024-01-03\n"
    short, long = (read_angles(write("dir (deg),g,x,d\n" + rows * n), keep=["g", "x", "d"]) for n in (1, 2000))
    pd.testing.assert_frame_equal(long[3000:3003], short)


def test_faults_are_named(write):
    path = write('dir (deg),x,cost\n10,1.5,"1,200"\n20,2,7\n30,3,8\n40,4,9\n50,n.d.,3\n')
    with pytest.raises(ValueError, match=r"keep=.*asks for 'z', but the columns are 'dir \(deg\)', 'x', 'cost'"):
        read_angles(path, keep="z")
    with pytest.raises(ValueError, match="cannot be an angle and kept"):
        read_angles(path, columns="x", keep="x")
    with pytest.raises(ValueError, match="'1,200' has a comma"):
        read_angles(path, columns=[0], keep="cost")
    with pytest.warns(UserWarning, match=r"'n\.d\.' is not a number.*na_values"):
        read_angles(path, columns=[0], keep="x")
