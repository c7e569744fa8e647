"""Results in format 1 still open, on either stack.

Version 0.1.0 wrote each ``FAMILY_STACK.nc`` and its summary, ``FAMILY_STACK.csv``, with

    pymc-torus fit simulated.csv --units degrees --family FAMILY --draws 60 --chains 2 --seed 1 --out DIR
"""

from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pymc_torus as tor
from pymc_torus._compat import PYMC6, get_group, groups

HERE = Path(__file__).parent
RESULTS = ["tpn_pymc5", "ctpn_pymc5", "tpn_pymc6", "ctpn_pymc6"]
OPENERS = {"arviz": az.from_netcdf, "load": tor.load}


@pytest.fixture(params=OPENERS)
def open_result(request):
    return OPENERS[request.param]


@pytest.fixture(scope="module")
def angles():
    return tor.read_angles(HERE / "simulated.csv", units="degrees")


@pytest.mark.parametrize("name", RESULTS)
def test_it_opens_whole(name, open_result, angles):
    idata = open_result(HERE / f"{name}.nc")
    with xr.open_datatree(HERE / f"{name}.nc", engine="h5netcdf") as stored:
        assert {"posterior", "sample_stats", "observed_data"} <= set(stored.children) <= set(groups(idata))
        for group in stored.children:
            xr.testing.assert_equal(get_group(idata, group), stored[group].to_dataset())
        assert stored["posterior"].attrs["torus_format_version"] == 1
    np.testing.assert_allclose(get_group(idata, "observed_data")["theta"], angles)


@pytest.mark.parametrize("name", RESULTS)
def test_it_has_the_same_summary(name, open_result):
    then = pd.read_csv(HERE / f"{name}.csv", index_col="parameter").drop(columns="units")
    if name.endswith("pymc6") != PYMC6:  # the two versions of ArviZ take other quantiles for the tails
        then = then.drop(columns="ess_tail")
    now = tor.summary(open_result(HERE / f"{name}.nc"), units="degrees", signed=False)
    pd.testing.assert_frame_equal(now.loc[then.index, then.columns], then, check_names=False, rtol=1e-9)


@pytest.mark.parametrize("name", RESULTS)
def test_a_rebuilt_model_scores_it(name, angles):
    model = tor.build_model(angles, name.split("_")[0])
    scores = tor.compute_log_likelihood(az.from_netcdf(HERE / f"{name}.nc"), model=model, extend_inferencedata=False)
    assert scores["theta"].shape == (2, 60, 40)
    assert scores["theta"].mean() > -np.log(2 * np.pi) * angles.count(axis=1).mean()  # better than uniform
