"""``linear=`` and ``"transition ~ ..."``, from a table to every answer."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import pymc_torus as tor
from pymc_torus import _provenance
from pymc_torus._analysis.crps import _linear_score
from pymc_torus._command.main import main
from tests import simulate

QUIET = {"progressbar": False}
SEEDED = QUIET | {"random_seed": 1}
MEANS, SLOPE = np.array([0.4, 3.0]), 1.5
MOVES = {"formula": ["turn ~ 1", "transition ~ water"], "linear": {"step": "gamma"}, "components": 2, "serial": True}


def track(rows=500):
    """The turns of the two states are alike, so only the steps tell them apart."""
    rng, labels = np.random.default_rng(0), [0]
    water = stats.zscore(rng.normal(size=rows))
    for x in water[1:]:
        leaves = rng.random() < special.expit(-1 + SLOPE * x if labels[-1] else -2)
        labels.append(labels[-1] ^ int(leaves))
    step = rng.gamma(3, MEANS[labels] / 3) * (rng.random(rows) > 0.1 * (1 - np.array(labels)))
    table = pd.DataFrame({"turn": rng.vonmises(0, 1, rows), "step": step, "water": water})
    table.loc[5::20, "turn"] = table.loc[8::20, "step"] = np.nan
    return table, np.array(labels)


def winds(rows, lag=0.0):
    """Weibull speeds of shape 2 that are highest from 1 radian, with calms that have no direction."""
    rng, z = np.random.default_rng(1), [0.0]
    for noise in rng.normal(size=rows - 1):
        z.append(lag * z[-1] + np.sqrt(1 - lag**2) * noise)
    wind, above = rng.vonmises(2, 0.3, rows), special.ndtr(-np.array(z)) / 0.95
    speed = 5 * np.exp(0.4 * np.cos(wind - 1)) / special.gamma(1.5) * np.sqrt(-np.log(above.clip(max=1))) + 0.0
    table = pd.DataFrame({"wind": np.where(speed > 0, wind, np.nan), "speed": speed})
    table.loc[3::25, "wind"] = table.loc[7::25, "speed"] = np.nan
    return table.set_index(pd.date_range("2024", periods=rows, freq="h", name="time"))


@pytest.fixture(scope="module")
def moves():
    return simulate.fit(tor.build_model(track()[0], **MOVES), 150, tune=50, sweeps=4, compute_convergence_checks=False)


@pytest.mark.slow
def test_states_are_found_from_the_steps_and_labelled_alike_in_each_chain(moves):
    table, labels = track()
    simulate.assert_recovers(moves, "step_mean", MEANS)
    simulate.assert_recovers(moves, "step_zero", [0.1, 0.0])
    slopes = moves["posterior"]["transition_water"].values[..., 0, :].reshape(-1, 2, 2)
    assert (np.abs(slopes.mean(axis=0) - [[0, 0], [SLOPE, 0]]) <= 4 * slopes.std(axis=0)).all()
    assert slopes[:, 1, 0].min() > 0
    assert [label for label in tor.summary(moves).index if "water" in label] == [
        "transition_water[0, 0, 1]",
        "transition_water[1, 0, 0]",
    ]
    is_right = tor.classify(moves, **QUIET).values.argmax(axis=1) == labels
    assert min(is_right.mean(), is_right[table["turn"].isna()].mean()) > 0.85

    means = tor.describe(moves, "component").query("quantity == 'mean'")
    assert (np.abs(means["mean"] - MEANS * [0.9, 1]) < 4 * means["sd"]).all()
    whole = tor.describe(moves).query("quantity == 'mean'").iloc[0]
    assert whole["data"] == pytest.approx(table["step"].mean())
    assert whole["low"] < whole["data"] < whole["high"]
    assert tor.contrast(moves, "water", {"water": [-1, 1]}).query("quantity == 'mean'")["prob_positive"].item() < 0.01
    assert tor.check(moves)["passed"].all()


@pytest.mark.slow
def test_the_figure_of_shares_is_of_the_stationary_distribution(moves):
    (panel,) = tor.plot_effects(moves, "water").ravel()
    x, share = panel.lines[1].get_data()
    base, slopes = (moves["posterior"][name].values for name in ("transition_Intercept", "transition_water"))
    into, out = (
        special.expit(special.logit(base[..., k, 1 - k, None]) + slopes[..., k, 0, 1 - k, None] * x) for k in range(2)
    )
    np.testing.assert_allclose(share, (into / (into + out)).mean(axis=(0, 1)), atol=0.02)  # it has fewer draws
    assert np.diff(tor.plot_effects(moves, "water", columns=["step"])[0, 0].lines[0].get_ydata()).max() < 0
    plt.close("all")


@pytest.mark.slow
def test_a_reopened_result_gives_the_same_answers(moves, tmp_path):
    table = track()[0]
    coming = pd.DataFrame({"water": [3.0, 3.0]}, [500, 501])
    analyses = [
        lambda idata: tor.impute(idata, draws=3, **SEEDED),
        lambda idata: tor.log_predictive(idata, table[:50], draws=3, **QUIET),
        lambda idata: tor.forecast(idata, 2, coming, draws=3, **SEEDED),
        lambda idata: tor.compute_log_likelihood(idata.isel(draw=[0]), extend_inferencedata=False, **QUIET)["theta"],
    ]
    expected, file = [analysis(moves) for analysis in analyses], tor.save(moves, tmp_path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_provenance, "_models", {})
        reopened = tor.load(file)
        for analysis, values in zip(analyses, expected, strict=True):
            np.testing.assert_allclose(analysis(reopened), values)
    assert expected[0]["angle"].values.tolist() == expected[2]["angle"].values.tolist() == ["turn", "step"]


@pytest.mark.slow
def test_auto_splits_on_a_linear_column():
    model = tor.build_model(track(300)[0][["turn", "step"]], linear={"step": "gamma"}, components="auto")
    idata = simulate.fit(model, 100, tune=50, compute_convergence_checks=False)
    means = tor.describe(idata, "component").query("quantity == 'mean'")[:2]
    assert (np.abs(means["mean"] - MEANS * [0.9, 1]) < 4 * means["sd"]).all()


@pytest.fixture(scope="module")
def mast():
    return simulate.fit(tor.build_model(winds(95), linear={"speed": "weibull"}), 200, tune=100)


@pytest.mark.slow
def test_with_no_components_a_speed_depends_on_the_direction(mast):
    simulate.assert_recovers(mast, "speed_peak", 1.0, angle=True)
    simulate.assert_recovers(mast, "speed_shape", 2.0)
    simulate.assert_recovers(mast, "speed_zero", 0.05)
    assert tor.check(mast)["passed"].all()

    # A speed follows its row's direction, whether that is given or drawn.
    given_, blank = pd.DataFrame({"wind": [1.0, 1 + np.pi]}), pd.DataFrame({"wind": np.full(50, np.nan)})
    high, low = tor.predict(mast, given_, **SEEDED).sel(angle="speed").mean(("chain", "draw")).values
    wind, speed = tor.predict(mast, blank, **SEEDED).values.reshape(-1, 2).T
    assert high > 1.5 * low
    means = tor.describe(mast, at={"wind": [1.0, 1 + np.pi]})
    assert means["quantity"].tolist() == ["mean", "mean"]
    assert (np.abs(means["mean"] - 0.95 * 5 * np.exp([0.4, -0.4])) < 4 * means["sd"]).all()
    assert tor.contrast(mast, "wind", {"wind": [1.0, 1 + np.pi]})["mean"].item() == pytest.approx(
        means["mean"].diff()[1]
    )
    x, y = tor.plot_effects(mast, "wind")[0, 0].lines[0].get_data()
    assert abs(x[y.argmax()] - tor.summary(mast, "speed_peak")["mean"].item()) < np.diff(x)[0]
    plt.close("all")
    assert speed[np.cos(wind - 1) > 0.9].mean() > 1.5 * speed[np.cos(wind - 1) < -0.9].mean()


@pytest.mark.slow
def test_scores_take_each_column_on_its_own_scale(mast):
    rows = winds(95).dropna()[:20]
    drawn = tor.predict(mast, rows[["wind"]], draws=30, **SEEDED)
    x = drawn.sel(angle="speed").values.reshape(-1, 20)
    expected = np.abs(x - rows["speed"].values).mean(axis=0) - np.abs(x[:, None] - x).mean(axis=(0, 1)) / 2
    np.testing.assert_allclose(tor.crps(rows[::-1], drawn)[::-1], np.column_stack([0 * expected, expected]), atol=1e-12)
    np.testing.assert_allclose(tor.crps(rows["speed"], drawn), expected)
    np.testing.assert_allclose(tor.crps(rows["speed"].values, drawn.sel(angle="speed")), expected)

    # The joint density of one direction and any speed, with the mass at 0, is that of the direction alone.
    speeds = np.linspace(0, 40, 801)
    scores = tor.log_predictive(mast, pd.DataFrame({"wind": 1.0, "speed": [np.nan, *speeds]}), draws=5, **QUIET)
    alone, calm, *others = np.exp(scores.values)
    assert calm + 0.05 * sum(others) == pytest.approx(alone, rel=1e-3)
    with pytest.raises(ValueError, match=r"'speed' is negative in 1 row\(s\), the first being row 1"):
        tor.predict(mast, pd.DataFrame({"speed": [1.0, -999.0]}))


@given(st.integers(0, 2**32 - 1), st.floats(1e-3, 1e3))
def test_the_linear_crps_scales_with_the_units(seed, scale):
    truth, *draws = np.random.default_rng(seed).normal(size=(8, 3))
    np.testing.assert_allclose(
        _linear_score(scale * truth, scale * np.array(draws)), scale * _linear_score(truth, np.array(draws))
    )


@pytest.mark.slow
def test_a_memory_is_asked_for_found_and_forecast():
    table, linear = winds(400, lag=0.8), {"speed": "weibull"}
    plain = tor.check(
        simulate.fit(tor.build_model(table, linear=linear), 50, tune=50, compute_convergence_checks=False)
    )
    assert plain.loc[~plain["passed"], ["check", "angle"]].values.tolist() == [["serial", "speed"]]

    idata = simulate.fit(
        tor.build_model(table, linear=linear, serial=True), 100, tune=100, compute_convergence_checks=False
    )
    simulate.assert_recovers(idata, "speed_lag", 0.8)
    assert tor.check(idata)["passed"].all()
    gale, lull = (
        tor.forecast(idata, 20, table[:5].assign(wind=1.0, speed=x), **SEEDED)
        .sel(angle="speed")
        .mean(("chain", "draw"))
        for x in (15.0, 1.0)
    )
    assert gale[0] > 3 * lull[0]
    assert 0.8 < gale[-1] / lull[-1] < 1.25


@pytest.mark.slow
def test_cross_validation_shows_that_a_linear_column_helps_with_the_angles():
    table, labels = track(120)
    table = table.assign(turn=table["turn"] / 3 + 3 * labels)[["turn", "step"]]
    models = {"alone": {"components": 2}, "with steps": {"components": 2, "linear": {"step": "gamma"}}}
    scores = tor.cross_validate(table, models, folds=2, draws=30, tune=10, chains=1, **SEEDED)
    assert scores.loc["alone", "difference"] > 2 * scores.loc["alone", "difference_se"]


@pytest.mark.slow
def test_the_command(tmp_path, capsys):
    track(200)[0].to_csv(file := tmp_path / "track.csv", index=False)
    words = ["fit", file, "--units", "radians", "--formula", "turn ~ 1", "--formula", "transition ~ water", "--serial"]
    words += ["--linear", "step:gamma", "--components", 2, "--draws", 30, "--chains", 1, "--seed", 1, "--no-progress"]
    assert main(list(map(str, [*words, "--out", tmp_path / "out"]))) == 0
    assert "step (10 missing) is gamma, with a mass at 0" in capsys.readouterr().out
    means = pd.read_csv(tmp_path / "out" / "describe.csv").dropna(subset="component").query("quantity == 'mean'")
    assert (np.abs(means["mean"] - MEANS * [0.9, 1]) < 4 * means["sd"]).all()
    assert (tmp_path / "out" / "effects_water.png").exists()

    assert (
        main(list(map(str, ["predict", tmp_path / "out", file, "--out", tmp_path / "new.csv", "--no-progress"]))) == 0
    )
    filled, steps = pd.read_csv(tmp_path / "new.csv"), track(200)[0]["step"]
    np.testing.assert_allclose(filled["step"][steps.notna()], steps.dropna())
    assert (filled["step_low"] < filled["step_high"]).equals(steps.isna())


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"step": [1.0, 2.0, -3.0, 4.0]}, {}, r"'step' is negative in 1 row\(s\), the first being row c, with -3"),
        ({"step": [1.0, np.inf, 3.0, 4.0]}, {}, "infinite"),
        ({"step": ["1", "2", "calm", "4"]}, {}, "row c has 'calm'"),
        ({"step": [0.0, 0.0, 3.0, 3.0]}, {}, "fewer than two distinct positive values"),
        ({}, {"linear": {"steps": "gamma"}}, "Is it 'step'"),
        ({}, {"linear": {"step": "poisson"}}, "must be one of normal, lognormal, gamma, weibull"),
        ({}, {"linear": ["step"]}, "must be a dict"),
        ({"mu": [1.0, 2, 3, 4]}, {"linear": {"mu": "normal"}}, "Rename that column"),
        ({"weight": [1.0, 2, 3, 4]}, {"linear": {"weight": "normal"}}, "Rename that column"),
        ({}, {"formula": "turn ~ step"}, "no term can use it"),
        ({}, {"formula": "turn + step ~ water"}, "step needs a formula of its own"),
        ({}, {"formula": "step ~ angle(turn)", "components": 2}, "the components tie step to the angles"),
        ({}, {"formula": "transition ~ water", "components": 2}, "is for a hidden Markov model"),
        ({}, {"formula": "transition ~ water", "components": "auto", "serial": True}, "a given number of states"),
    ],
)
def test_bad_input(change, options, message):
    table = pd.DataFrame(
        {"turn": [0.1, 0.5, 2, 3], "step": [1.0, 2, 3, 4], "water": [1, 3, 2, 5]} | change, list("abcd")
    )
    with pytest.raises(ValueError, match=message):
        tor.build_model(table, **{"linear": {"step": "gamma"}} | options)
