"""A result of each kind that commit 620904d saved opens on either stack, and gives with no model= what it gave then.

``saved.py`` says how the files and their answers were made.
"""

import functools
import io
import json

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pymc_torus as tor
from pymc_torus._compat import PYMC6, get_group, groups
from tests.release import saved
from tests.release.saved import CASES, FITTED, RESULTS, STEPS

QUICK = ("serial_dateutil_pymc6", "axial_plain_pymc6")
opened = functools.cache(lambda name: tor.load(RESULTS / f"{name}.nc"))  # its model is then built only once


def each(option=None, quick=QUICK):
    names = [name for name, case in CASES.items() if option is None or option in case.options]
    return pytest.mark.parametrize(
        "name", [pytest.param(name, marks=[pytest.mark.slow] * (name not in quick)) for name in names]
    )


def then(name):
    return json.loads((RESULTS / f"{name}.json").read_text(encoding="utf-8"))


def as_table(lines, **options):
    return pd.read_csv(io.StringIO("\n".join(lines)), **options)


@each(quick=CASES)
def test_it_opens_whole(name):
    idata = opened(name)
    with xr.open_datatree(RESULTS / f"{name}.nc", engine="h5netcdf") as stored:
        assert {"posterior", "sample_stats", "observed_data"} <= set(stored.children) <= set(groups(idata))
        for group in stored.children:
            xr.testing.assert_equal(get_group(idata, group), stored[group].to_dataset())


@each(quick=CASES)
def test_arviz_opens_it_too(name):
    idata = az.from_netcdf(RESULTS / f"{name}.nc")
    xr.testing.assert_equal(get_group(idata, "posterior"), get_group(opened(name), "posterior"))


@each()
def test_it_has_the_same_summary(name):
    was, now = (
        as_table(lines, index_col="parameter") for lines in (then(name)["summary"], saved.summary(opened(name)))
    )
    if name.endswith("pymc6") != PYMC6:  # the two versions of ArviZ take other quantiles for the tails
        was = was.drop(columns="ess_tail")
    assert set(now.index) == set(was.index)
    pd.testing.assert_frame_equal(now.loc[was.index, was.columns], was, rtol=1e-9)


@each()
def test_new_rows_score_the_same(name):
    np.testing.assert_allclose(saved.scores(opened(name), CASES[name]), then(name)["log_predictive"], atol=1e-6)


@each("components")
def test_rows_are_classified_the_same(name):
    for now, was in zip(saved.shares(opened(name), CASES[name]), then(name)["classify"], strict=True):
        np.testing.assert_allclose(now, was, atol=1e-6)


@each("serial")
def test_it_forecasts_the_same(name):
    now, was = saved.forecast(opened(name), CASES[name]), then(name)["forecast"]
    assert now["times"] == was["times"]
    variance = 1 - np.square(was["means"]).sum(axis=0)  # of a cosine and a sine together, in each of 40 draws
    assert (np.linalg.norm(np.subtract(now["means"], was["means"]), axis=0) < 4 * np.sqrt(2 * variance / 40)).all()


@each(quick=["axial_plain_pymc6"])
def test_the_command_gives_the_same_known_cells(name):
    now = as_table(saved.command("predict", RESULTS / f"{name}.nc"))
    if "predict" not in then(name):  # the release could not open it, so the table itself is the record
        given = saved.radians(CASES[name])[:FITTED]
        assert list(now["time"]) == list(map(str, given.index))
        np.testing.assert_allclose(now[given.columns].mask(given.isna().values), given, atol=1e-6)
        return
    was = as_table(then(name)["predict"])
    pd.testing.assert_frame_equal(now.isna(), was.isna())
    for table in (now, was):
        for angle in ("wind", "wave"):
            table.loc[table[f"{angle}_low"].notna(), [angle, f"{angle}_low", f"{angle}_high"]] = np.nan  # drawn
    pd.testing.assert_frame_equal(now, was, rtol=0, atol=2e-6)


@each("serial", quick=[])
def test_the_command_forecasts_the_same_times(name):
    """The release gave only the last series, and zoned dates as nanoseconds, so its times are those of ``forecast``."""
    now, was = as_table(saved.command("predict", RESULTS / f"{name}.nc", "--steps", STEPS)), then(name)
    last = now[now["buoy"] == "east"] if CASES[name].index == "series" else now
    assert list(map(str, last["time"])) == was["forecast"]["times"]
    assert list(last["step"]) == [1, 2, 3]
    if "predict --steps" in was:
        assert set(as_table(was["predict --steps"])) - {"row"} <= set(now)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["serial_dateutil_pymc6", "axial_zone_pymc5"])
def test_it_can_be_saved_again(name, tmp_path, monkeypatch):
    file = tor.save(opened(name), tmp_path)
    monkeypatch.setattr("pymc_torus._provenance._models", {})
    np.testing.assert_allclose(saved.scores(tor.load(file), CASES[name]), then(name)["log_predictive"], atol=1e-6)
