import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from pymc_torus._circle import mean_direction
from pymc_torus._data.cells import ANGLES, parse_cell
from pymc_torus._data.units import as_radians
from tests.data.angles import assert_degrees

nan = np.nan
POINTS = ["N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW"]


def test_mean_direction_across_north():
    assert mean_direction(as_radians([350, 10, 20, 340], "degrees")) == pytest.approx(0, abs=1e-15)
    with pytest.raises(ValueError, match='units="degrees"'):
        as_radians([350, 10, 20, 340], "radians")


def test_a_full_turn_is_exactly_zero():
    assert as_radians([0, 360, -360, 180, -180], "degrees").tolist() == [0, 0, 0, -np.pi, -np.pi]
    assert as_radians([24, "24:00"], "hours").tolist() == [0, 0]


@pytest.mark.parametrize(
    ("cell", "degrees"),
    [
        ("45°", 45),
        (" 45 º", 45),
        ("−12,5°", -12.5),
        ("45 deg", 45),
        ("-10°30′36″", -10.51),
        ("north-north-east", 22.5),
        ("South West", 225),
        ("NbE", 11.25),
        ("18:30", 277.5),
        ("18h30", 277.5),
        ("6:30 pm", 277.5),
        ("12:00 AM", 0),
        ("12 p.m.", 180),
        ("00:00:36", 0.15),
        (datetime.time(18, 30), 277.5),
        (np.timedelta64(90, "m"), 22.5),
        *[(word, nan) for word in ("CALM", "vrb", "MM", "NA", "", " ", None, pd.NA)],
    ],
)
def test_cells_that_say_their_units(cell, degrees):
    assert_degrees(as_radians([cell]), [degrees])


@given(st.integers(0, 15), st.sampled_from([str.lower, str.upper, str.title]), st.text(" \t\xa0", max_size=2))
def test_compass_points(i, case, padding):
    assert_degrees(as_radians([padding + case(POINTS[i]) + padding], "degrees"), [22.5 * i])


@given(st.times())
def test_clock_times(time):
    degrees = 15 * (time.hour + time.minute / 60 + time.second / 3600)
    assert_degrees(as_radians([f"{time:%H:%M:%S}", f"{time:%I:%M:%S %p}"], "hours"), [degrees] * 2)


@given(st.floats(0, 360))
def test_every_spelling_of_a_number_agrees(x):
    for cell in (x, repr(x), f"{x:.17e}", f"{x:.15f}".replace(".", ","), f"{x:.15f}°"):
        assert_degrees(as_radians([cell], "degrees"), [x])
    assert_degrees(as_radians([x / 15], "hours"), [x])
    assert_degrees(as_radians([np.deg2rad(x)], "radians"), [x])


@given(st.text("0123456789.,:°'-+eEnNsShapm _/٣²", max_size=8) | st.text())
def test_any_text_is_parsed_and_only_angles_have_a_value(text):
    kind, value = parse_cell(text)
    assert np.isnan(value) != (kind in ANGLES)


@pytest.mark.parametrize("cell", [999, -999, 9999, 361, np.inf, "9,999", "999°", "about 80", "1_0", "NNS", True])
def test_refusal_names_the_column_the_row_and_the_mend(cell):
    table = pd.DataFrame({"wind": [10, 20], "wave": [99, cell]}, index=["mon", "tue"])
    with pytest.raises(ValueError, match=r"'wave', row tue.*na_values="):
        as_radians(table, "degrees")
    for na_values in (cell, [str(cell)], {"wave": cell}):
        assert_degrees(as_radians(table, "degrees", na_values=na_values), [[10, 99], [20, nan]])


@pytest.mark.parametrize(
    ("data", "units", "message"),
    [
        ([10, 20], None, "units="),
        ([10, 20], "grads", "units must be"),
        ([7.0], "radians", "full turn"),
        (["25:00"], "hours", "full turn"),
        (["12:75"], "hours", "not an angle"),
        (["18:30"], "degrees", "clock time"),
        (["45°", 1.0], "radians", "other cells"),
        (["N", "18:30"], None, "other cells"),
        (["1.5", "1,234"], "degrees", "decimal point"),
        (pd.to_datetime(["2020-01-01 18:00"]), "hours", "is a date"),
        ([[1, 2], [3]], "degrees", "differ in length"),
        ([350, -99, 20], "degrees", "missing-value code"),
        ([23, -9, 2], "hours", "missing-value code"),
    ],
)
def test_refusals(data, units, message):
    with pytest.raises(ValueError, match=message):
        as_radians(data, units)


def test_negative_angles_and_rounded_turns_are_legitimate():
    for degrees in ([-99, -170, 20, 179], [-90, 270], [-99], [360.001]):
        assert_degrees(as_radians(degrees, "degrees"), degrees)
    assert_degrees(as_radians([6.2832, -3.1416], "radians"), np.rad2deg([6.2832, -3.1416]))


def test_doubts_are_warnings_at_the_callers_line():
    with pytest.warns(UserWarning, match="missing-value code") as caught:
        as_radians([10, -99, 30, -99], "degrees")
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match='units="radians"'):
        as_radians(np.linspace(0, 6, 20), "degrees")


def test_codes_match_single_precision_but_not_compass_points():
    assert_degrees(as_radians(np.float32([999.9, 90]), "degrees", na_values=999.9), [nan, 90])
    assert_degrees(as_radians(["N", "0"], "degrees", na_values=0), [0, nan])


@pytest.mark.parametrize("dtype", ["Int64", "Float32", "string", "category", object])
def test_pandas_keeps_its_labels(dtype):
    series = pd.Series([90, None, 270], index=list("xyz"), name="wind", dtype="Int64").astype(dtype)
    expected = pd.Series([np.pi / 2, nan, -np.pi / 2], index=list("xyz"), name="wind")
    pd.testing.assert_series_equal(as_radians(series, "degrees"), expected)
    pd.testing.assert_frame_equal(as_radians(series.to_frame(), "degrees"), expected.to_frame())


def test_xarray_keeps_its_labels():
    coords = {"day": [5, 6], "site": ["a", "b"]}
    array = xr.DataArray([[90, 0], [999, 270]], coords, name="wind", attrs={"units": "deg", "height": 4})
    with pytest.raises(ValueError, match="'a', row 6"):
        as_radians(array, "degrees")
    expected = array.copy(data=[[np.pi / 2, 0], [nan, -np.pi / 2]]).assign_attrs(units="radians")
    xr.testing.assert_identical(as_radians(array, "degrees", na_values=999), expected)
    dataset = as_radians(array.to_dataset(), "degrees", na_values={"wind": 999})
    xr.testing.assert_identical(dataset, expected.to_dataset())


def test_masks_are_kept_and_the_input_is_untouched():
    masked = np.ma.masked_equal([[90.0, 999.0], [0.0, 45.0]], 999)
    result = as_radians(masked, "degrees")
    assert result.mask.tolist() == [[False, True], [False, False]]
    assert_degrees(result.data, [[90, nan], [0, 45]])
    assert_degrees(as_radians(list(masked), "degrees"), [[90, nan], [0, 45]])
    assert masked.data.tolist() == [[90, 999], [0, 45]]


@pytest.mark.parametrize("shape", [(), (0,), (0, 2), (2, 3, 4)])
def test_shapes(shape):
    assert_degrees(as_radians(np.full(shape, 90), "degrees"), np.full(shape, 90))
