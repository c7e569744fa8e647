"""Data that carry their units are converted by them or refused."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pymc_torus._data.carried import in_radians
from pymc_torus._data.units import as_radians
from tests.data.angles import assert_degrees

pint = pytest.importorskip("pint")
u = pytest.importorskip("astropy.units")
table = pytest.importorskip("astropy.table")
Quantity = pint.get_application_registry().Quantity

DEGREES = np.array([90.0, np.nan, -45.0])


def labelled(values, units):
    return xr.DataArray(values, {"day": [4, 5, 6]}, name="wind", attrs={"units": units, "height": 4})


def with_attribute(data, units):
    data.attrs["units"] = units
    return data


CARRIERS = {
    "attribute": labelled(DEGREES, "degrees_true"),
    "attribute, tens": labelled(DEGREES / 10, "10s deg"),
    "attribute, radians": labelled(np.deg2rad(DEGREES), "rad"),
    "attribute, hours": labelled(DEGREES / 15, "hours"),
    "series": with_attribute(pd.Series(DEGREES), "deg"),
    "pint": Quantity(DEGREES, "degree"),
    "pint, turns": Quantity(DEGREES / 360, "turn"),
    "pint, prefixed": Quantity(np.deg2rad(DEGREES) * 1e6, "microradian"),
    "pint, masked": Quantity(np.ma.masked_equal([90, 999, -45], 999), "degree"),
    "pint in xarray": xr.DataArray(Quantity(DEGREES, "degree")),
    "astropy": DEGREES * u.deg,
    "astropy, hour angle": DEGREES / 15 * u.hourangle,
    "astropy, rare": DEGREES * 3.6e6 * u.mas,
    "astropy, column": table.MaskedColumn([90, 999, -45], mask=[False, True, False], unit="deg"),
    "list": [90 * u.deg, np.nan, Quantity(-np.pi / 4, "radian")],
}


@pytest.mark.parametrize("name", CARRIERS)
@pytest.mark.parametrize("convert", [in_radians, as_radians])
def test_units_are_honoured_once(name, convert):
    radians = convert(CARRIERS[name])
    assert_degrees(radians, DEGREES)
    assert_degrees(in_radians(radians), DEGREES)


@pytest.mark.parametrize("convert", [in_radians, as_radians])
def test_each_column_has_its_own_units(convert):
    frame = with_attribute(pd.DataFrame({"a": DEGREES, "b": DEGREES / 15}), {"a": "deg", "b": "h"})
    for data in (frame, table.QTable({"a": DEGREES * u.deg, "b": np.deg2rad(DEGREES) * u.rad})):
        radians = convert(data)
        assert list(radians) == ["a", "b"]
        assert_degrees(in_radians(radians), np.c_[DEGREES, DEGREES])


@pytest.mark.parametrize("convert", [in_radians, as_radians])
def test_pint_pandas(convert):
    pytest.importorskip("pint_pandas")
    frame = pd.DataFrame({"wind": pd.Series(DEGREES, list("xyz"), dtype="pint[degree]")})
    radians = convert(frame)
    assert list(radians.index) == list("xyz")
    assert_degrees(radians["wind"], DEGREES)


def test_labels_are_kept_and_the_input_is_untouched():
    array = labelled(DEGREES, "degrees")
    xr.testing.assert_identical(in_radians(array), labelled(np.deg2rad(DEGREES), "radians"))
    xr.testing.assert_identical(array, labelled(DEGREES, "degrees"))


@pytest.mark.parametrize(
    "data", [1.0, None, [1, 2], np.ones(2), pd.DataFrame({"units": [1], "m_as": [2]}), xr.DataArray([1.0]), "x"]
)
def test_data_without_units_are_returned_as_they_are(data):
    assert in_radians(data) is data


@pytest.mark.parametrize(
    "data", [labelled(DEGREES, "degC"), labelled(DEGREES, "m s-1"), Quantity(5, "percent"), 3 * u.m, u.deg / u.s * 2]
)
@pytest.mark.parametrize("convert", [in_radians, as_radians])
def test_other_units_are_refused(data, convert):
    with pytest.raises(ValueError, match="not those of an angle"):
        convert(data)


def test_a_second_conversion_is_refused():
    with pytest.raises(ValueError, match="in radians, not degrees"):
        as_radians(as_radians(xr.DataArray([90.0]), "degrees"), "degrees")
    with pytest.raises(ValueError, match="in degrees, not radians"):
        as_radians(2 * u.deg, "radians")


@pytest.mark.parametrize("convert", [in_radians, as_radians])
def test_an_attribute_that_outlived_a_conversion_is_refused(convert):
    stale = labelled(np.deg2rad(DEGREES), "degrees")
    with pytest.raises(ValueError, match="deg2rad"):
        convert(stale)
    assert_degrees(as_radians(stale, "degrees"), np.deg2rad(DEGREES))


def test_a_list_that_is_only_partly_in_units_is_refused():
    with pytest.raises(ValueError, match="others do not"):
        in_radians([90 * u.deg, 1.0])
