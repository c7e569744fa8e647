"""``crps`` pairs each truth with its own draws, and scores axes as axes."""

import numpy as np
import pandas as pd
import pytest

import pymc_torus as tor
from tests.routes.cases import HOURS, SEEDED, series, true_result


def test_axes_score_the_same_however_they_are_written():
    truth = {"phi": 0, "kappa": 4, "mu": (np.radians(-20), 1), "rho": 0.8}
    doubled = series(150, **truth)
    table = pd.DataFrame({"strike": doubled[:, 0] / 2 % np.pi, "dip": doubled[:, 1]})
    drawn = tor.predict(true_result(table, 60, axial=["strike"], **truth), table[["dip"]], **SEEDED).sel(angle="strike")
    unsigned, signed = (np.asarray(tor.crps(seen, drawn)) for seen in (table["strike"], doubled[:, 0] / 2))
    np.testing.assert_allclose(unsigned, signed, atol=1e-12)
    # Half the variance of the strike given the dip, (1 − ρ²) / (2κ)², which is 0.003. Doubled, it would be 0.011.
    assert unsigned.mean() == pytest.approx(0.36 / 64 / 2, abs=4 * unsigned.std() / np.sqrt(len(table)))


def test_known_cells_score_zero_under_repeated_labels():
    plain = pd.DataFrame(series(60, phi=0), columns=["a", "b"])
    twice = pd.concat([plain[:30], plain[30:].reset_index(drop=True)])
    scores = tor.crps(twice, tor.impute(true_result(twice), **SEEDED))
    assert scores.index.equals(twice.index)
    np.testing.assert_allclose(scores, 0, atol=1e-12)


def test_a_forecast_is_paired_with_the_truth_by_time():
    whole = pd.DataFrame(series(120), HOURS, ["wind", "wave"])
    ahead, truth = tor.forecast(true_result(whole[:96], serial=True), 24, **SEEDED), whole[96:]
    right = np.abs(np.exp(1j * truth) - np.exp(1j * ahead.values).mean(axis=(0, 1))) ** 2 / 2
    pd.testing.assert_frame_equal(tor.crps(truth, ahead), right)
    pd.testing.assert_frame_equal(tor.crps(truth[::-1], ahead), right[::-1])


def test_an_axial_and_a_plain_model_are_ranked_on_one_scale():
    """The held-out axes are written by their other end, so as directions they would score nearly 2."""
    held = np.arange(200)[:, None] >= 100
    strikes = 0.5 + np.random.default_rng(0).normal(0, 0.1, held.shape) - np.pi * held
    options = {"folds": held, "draws": 40, "tune": 40, "chains": 1, **SEEDED}
    table = tor.cross_validate(strikes, {"plain": {}, "axial": {"axial": True}}, **options)
    assert set(table.index) == {"plain", "axial"}
    assert (np.abs(table["crps"] - 0.1**2 / 2) < 4 * table["se"]).all(), table  # doubled, it would be 0.02
    assert (table["se"] < 0.002).all()
