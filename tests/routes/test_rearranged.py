"""Labels decide, however the user has rearranged a result, a table or a mask."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pymc_torus as tor
from pymc_torus._compat import from_groups, get_group, groups
from tests.routes.cases import HOURS, QUIET, SEEDED, series, true_result

TABLE = pd.DataFrame(series(30), HOURS[:30], ["wind", "wave"])


def scores(idata, rows):
    return tor.log_predictive(idata, rows, **QUIET).values


def with_angles(idata, angles):
    datasets = {name: get_group(idata, name) for name in groups(idata)}
    return from_groups({name: x.sel(angle=angles) if "angle" in x.dims else x for name, x in datasets.items()})


def test_a_result_with_its_angles_reordered_gives_the_same_scores():
    idata = true_result(TABLE)
    np.testing.assert_allclose(scores(with_angles(idata, ["wave", "wind"]), TABLE), scores(idata, TABLE))


def test_a_result_that_lacks_an_angle_is_refused():
    with pytest.raises(ValueError, match="cut along 'angle'"):
        scores(with_angles(true_result(TABLE), ["wave"]), TABLE)


def test_default_names_are_names():
    table = pd.DataFrame(TABLE.values)
    idata = true_result(table)
    np.testing.assert_allclose(scores(idata, table[[1, 0]]), scores(idata, table))


def test_names_that_the_model_never_had_are_taken_in_order_with_a_warning():
    idata = true_result(TABLE.values)
    with pytest.warns(UserWarning, match="does not know the names"):
        np.testing.assert_allclose(scores(idata, TABLE), scores(idata, TABLE.values))


def test_a_data_array_may_be_transposed_or_cut_to_one_angle():
    idata, array = true_result(TABLE), xr.DataArray(TABLE, dims=["time", "angle"])
    np.testing.assert_allclose(scores(idata, array.T), scores(idata, TABLE))
    one, expected = (tor.predict(idata, rows, **SEEDED) for rows in (array.sel(angle="wave"), TABLE[["wave"]]))
    np.testing.assert_allclose(one, expected)


def test_a_forecast_is_not_scored_against_another_series():
    tracks = pd.concat({"a": TABLE, "b": -TABLE}, names=["track"])
    idata = true_result(tracks.drop(HOURS[27:30], level="time"), serial=True)
    drawn = tor.forecast(idata, 3, series="a", **SEEDED)
    assert np.array_equal(tor.crps(tracks.loc[["a"]].tail(3), drawn), tor.crps(TABLE.tail(3), drawn))
    with pytest.raises(ValueError, match="of series a, but the observed angles have rows of b"):
        tor.crps(tracks.tail(3), drawn)


@pytest.mark.slow
def test_masks_of_folds_are_matched_by_label():
    mask = pd.DataFrame({"wind": np.arange(30) < 8, "wave": False}, TABLE.index)
    options = {"draws": 20, "tune": 20, "chains": 1, **SEEDED}
    straight, turned = (
        tor.cross_validate(TABLE, ["tpn"], folds=[own], **options) for own in (mask, mask.iloc[::-1, ::-1])
    )
    pd.testing.assert_frame_equal(turned, straight)
