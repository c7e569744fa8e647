"""Axial data: modelled doubled, and shown as axes everywhere."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import pymc_torus as tor
from tests import simulate

RNG = np.random.default_rng(1)
DOUBLED = simulate.tpn(RNG, 200, [np.pi, 1.0], 2.0, simulate.corr2(0.7))
# An axis at 90°, where its range is cut, written down by either end; and an ordinary direction.
TABLE = pd.DataFrame({"strike": DOUBLED[:, 0] / 2 + np.pi * RNG.integers(2, size=200), "dip": DOUBLED[:, 1]})


@pytest.fixture(scope="module")
def idata():
    return simulate.fit(tor.build_model(TABLE, axial=["strike"]), 300)


def test_the_summary_is_that_of_the_doubled_angles_halved(idata):
    plain = simulate.fit(tor.build_model(pd.DataFrame(DOUBLED, columns=TABLE.columns)), 300, random_seed=2)
    doubled, axial = (tor.summary(fit, signed=False) for fit in (plain, idata))
    assert list(axial.index) == list(doubled.index)
    assert axial.loc["mu[strike]", "mean"] == pytest.approx(np.pi / 2, abs=0.1)
    axial.loc["mu[strike]", ["mean", "sd", "mcse_mean", "mcse_sd"]] *= 2
    simulate.assert_same_posterior(doubled, axial)
    assert tor.recenter(idata)["posterior"]["mu"].sel(angle="strike").std() < 0.1


def test_predictions_and_scores_do_not_mind_which_end_is_given(idata):
    rows = TABLE.head(5)
    turned = rows.assign(strike=rows["strike"] + np.pi)
    np.testing.assert_allclose(*(tor.log_predictive(idata, table, progressbar=False) for table in (rows, turned)))
    drawn = tor.predict(idata, rows[["dip"]], random_seed=1, progressbar=False).sel(angle="strike")
    assert np.abs(drawn).max() <= np.pi / 2
    assert np.cos(2 * drawn).mean() < -0.5
    half_turn = pd.DataFrame({"strike": np.linspace(0, np.pi, 90, endpoint=False)})
    assert np.pi * np.exp(tor.log_predictive(idata, half_turn, progressbar=False)).mean() == pytest.approx(1)


def test_figures(idata):
    x, density = tor.plot_pairs(idata, units="degrees", compass=True)[0, 0].lines[0].get_data()
    assert (x.min(), x.max()) == pytest.approx((0, 180))
    assert x[density.argmax()] == pytest.approx(90, abs=6)
    heights = np.array([bar.get_height() for bar in tor.plot_rose(idata)[0].patches])
    np.testing.assert_allclose(heights[:18], heights[18:])
    assert np.ptp(tor.plot_trace(idata, "mu", units="degrees")[0, 1].lines[0].get_ydata()) < 15
    plt.close("all")


def test_an_unknown_column_is_named():
    with pytest.raises(ValueError, match="axial names 'trend', but the angles are: strike, dip"):
        tor.build_model(TABLE, axial=["trend"])
