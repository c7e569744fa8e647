"""The elk and the ozone, against the figures of other packages. docs/validation.md has the sources."""

import numpy as np
import pandas as pd
import pytest

import pymc_torus as tor
from pymc_torus._command.main import main
from tests import simulate
from tests.real_data import real_file

pytestmark = [pytest.mark.slow, pytest.mark.compiled]


def test_the_elk_have_movehmms_two_behaviours():
    options = {"linear": {"step_km": "gamma"}, "components": 2, "serial": True, "series": "id"}
    model = tor.build_model(
        pd.read_csv(real_file("elk.csv")), formula=["turn_rad ~ 1", "transition ~ dist_water"], **options
    )
    table = tor.summary(simulate.fit(model, 500, tune=200))
    np.testing.assert_allclose(table.loc[["step_km_mean[0]", "step_km_mean[1]"], "mean"], [0.355, 3.36], rtol=0.1)
    _, _, low, high, *_ = table.loc["transition_dist_water[1, 0, 0]"]
    assert 0 < low < 1.08 < high
    assert table["r_hat"].max() < 1.05


def test_ozone_comes_from_where_least_squares_says(tmp_path):
    words = ["fit", real_file("ozone.csv"), "--units", "degrees", "--linear", "ozone:normal", "--out", tmp_path]
    assert main([*map(str, words), "--draws", "500", "--cores", "1", "--seed", "1", "--no-progress"]) == 0
    peak = pd.read_csv(tmp_path / "summary.csv", index_col=0).loc["ozone_peak"]
    assert abs(peak["mean"] - 68.9) < peak["sd"] / 2
    assert (tmp_path / "means_wind_deg.png").exists()
