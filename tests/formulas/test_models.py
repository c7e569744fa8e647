"""A formula's model has the density that the manual gives, and new rows take their own covariates."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import pymc_torus as tor
from pymc_torus import _provenance
from tests import simulate
from tests.formulas.made_up import prior_as_result

QUIET = {"progressbar": False}
SEEDED = {"progressbar": False, "random_seed": 1}
RNG = np.random.default_rng(0)
X = np.linspace(-1, 1, 12) / np.linspace(-1, 1, 12).std()  # as the design has it
TABLE = pd.DataFrame({"u": RNG.normal(size=12), "v": RNG.normal(size=12), "x": 50 + 7 * X, "g": list("abc") * 4})
INTERCEPT, SLOPE = np.array([[1.0, 0.5], [-0.3, 2.0]]), np.array([[0.2, -0.9], [1.1, 0.4]])
VECTORS = (INTERCEPT + X[:, None, None] * SLOPE) @ [1, 1j]
GIVEN = {"Intercept": INTERCEPT[:, None], "x": SLOPE[:, None], "cov": simulate.corr2(0.6)}


def scores(model, table=TABLE, **given):
    return tor.log_predictive(prior_as_result(model, **given), table, **QUIET).values


@pytest.mark.parametrize("family", ["tpn", "ctpn"])
def test_the_vector_link(family):
    mu, kappa = np.angle(VECTORS), np.abs(VECTORS)
    cauchy = tor.WrappedCauchy.dist(mu, kappa / (1 + np.sqrt(1 + kappa**2)))
    dist = tor.TPN.dist(mu, kappa, GIVEN["cov"]) if family == "tpn" else tor.CTPN.dist(cauchy, GIVEN["cov"])
    model = tor.build_model(TABLE, family, formula="u + v ~ x")
    np.testing.assert_allclose(
        scores(model, TABLE[::-1], **GIVEN)[::-1], pm.logp(dist, TABLE[["u", "v"]].values).eval()
    )


def test_with_a_phase_the_angles_follow_each_other_at_one_offset():
    """The latent frame does not turn with μ, so this is a linear model of two complex normals."""
    model, phase = tor.build_model(TABLE, formula="u + v ~ x", phase=True), 0.7
    idata = prior_as_result(model, 400, phase_free=[phase], **GIVEN | {"cov": simulate.corr2(0.9)})
    drawn = tor.predict(idata, TABLE[["x"]], **SEEDED).values[0]
    frame = np.angle(np.exp(1j * TABLE[["u", "v"]].values).sum(axis=0)) - [0, phase]
    noise = simulate.latent(RNG, 20_000, 0.0, simulate.corr2(0.9)) * np.exp(1j * frame)
    expected = np.angle(VECTORS + noise[:, None])
    ours, theirs = (np.exp(1j * (x[..., 0] - x[..., 1])) for x in (drawn, expected))
    assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) < 3.5 * theirs.std(axis=0) / np.sqrt(400)).all()


@pytest.mark.parametrize("formula", [None, "u + v ~ x"])
def test_the_phase_is_summarised_as_an_angle(formula):
    model = tor.build_model(TABLE[["u", "v", "x"][: 2 + bool(formula)]], formula=formula, phase=True)
    found = tor.summary(prior_as_result(model, 8, phase_free=[-np.pi / 2]), "phase", units="degrees")
    assert found.loc["phase[v]", "mean"] % 360 == pytest.approx(270)


def test_the_turn_link_and_formulas_for_single_angles():
    model = tor.build_model(TABLE, formula=["v ~ x", "u ~ 1", "kappa ~ x"], link="turn")
    given = {"mu": [0.3, 1.0], "kappa": [2.0, 3.0], "v_x": [[1.5]], "kappa_x": [[0.2], [-0.4]], "cov": np.eye(2)}
    dist = tor.TPN.dist([0.3, 1.0] + X[:, None] * [1.5, 0], [2.0, 3.0] * np.exp(X[:, None] * [0.2, -0.4]), np.eye(2))
    np.testing.assert_allclose(scores(model, **given), pm.logp(dist, TABLE[["v", "u"]].values).eval())


def test_a_new_group_gets_one_fresh_effect_for_all_its_rows():
    """With κ = 30 the noise is 0.033 rad, and a group's sd of 3 across the mean vector is 0.1 rad."""
    model = tor.build_model(TABLE, formula="u ~ (1 | g)")
    given = {"Intercept": [[[30.0, 0.0]]], "1|g_sigma": [3.0], "1|g_offset": np.zeros((3, 1, 1, 2))}
    new = pd.DataFrame({"g": ["a", "new", "new", "other"]})
    drawn = tor.predict(prior_as_result(model, 1000, **given), new, **SEEDED).values[0, :, :, 0]
    expected = np.diag([0, 0.01, 0.01, 0.01]) + np.eye(4) / 900
    expected[1, 2] = expected[2, 1] = 0.01
    error = np.sqrt((expected**2 + np.outer(np.diag(expected), np.diag(expected))) / 1000)
    assert (np.abs(np.cov(drawn.T) - expected) < 4 * error + 0.03 * expected).all()  # the arctangent bends by 2%


@pytest.mark.parametrize("right", ["g", "x"])
def test_a_formula_moves_a_mixtures_weights(right):
    model = tor.build_model(TABLE, formula=["u ~ 1", f"weight ~ {right}"], components=2)
    if right == "g":
        given, second = {"weight_by_level": [[0.9, 0.1], [0.5, 0.5], [0.2, 0.8]]}, np.tile([0.1, 0.5, 0.8], 4)
    else:
        given, second = {"weight_Intercept": [0.75, 0.25], "weight_x": [[-0.5], [1.0]]}, 1 / (1 + 3 * np.exp(-1.5 * X))
    shares = tor.classify(prior_as_result(model, 1, **given), TABLE[[right]], **QUIET)
    heavier_first = np.column_stack([1 - second, second])
    np.testing.assert_allclose(shares, heavier_first)


def test_a_prior_is_replaced_by_name_and_the_result_still_loads(tmp_path, monkeypatch):
    model = tor.build_model(
        TABLE, formula="u + v ~ x", priors={"x": pm.Normal.dist(5, 0.01), "corr": tor.TruncatedLKJ.dist(2, 2)}
    )
    idata = prior_as_result(model)
    assert np.abs(idata["posterior"]["x"] - 5).max() < 0.05 and "cov" not in idata["posterior"]
    before, path = tor.log_predictive(idata, TABLE, **QUIET), tor.save(idata, tmp_path)
    monkeypatch.setattr(_provenance, "_models", {})
    np.testing.assert_allclose(tor.log_predictive(tor.load(path), TABLE, **QUIET), before)


HOURS = pd.date_range("2031", periods=16, freq="h", name="time")
SERIES = TABLE.set_axis(HOURS[:12])
SHARP = {"Intercept": [[[200.0, 0.0]]], "cov": [[1.0]], "cov_change": [[-0.5]], "noise": [0.1]}


@pytest.mark.slow
def test_a_forecast_takes_cycles_from_the_clock():
    model = tor.build_model(SERIES[["u"]].mul(0), formula="~ daily()", serial=True)
    idata = prior_as_result(model, **SHARP | {"Intercept": [[[0.0, 0.0]]], "daily()": [200 * np.eye(2)]})
    history = pd.DataFrame({"u": 2 * np.pi * np.arange(5) / 24}, HOURS[:5])
    drawn = tor.forecast(idata, 3, history, **SEEDED)
    np.testing.assert_allclose(drawn.mean(("chain", "draw"))[:, 0], 2 * np.pi * np.arange(5, 8) / 24, atol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("with_the_past", [False, True])
def test_a_forecast_takes_covariates_from_the_coming_rows(with_the_past):
    table = SERIES.assign(u=np.arctan(X / 2))[["u", "x"]]
    idata = prior_as_result(tor.build_model(table, formula="u ~ x", serial=True), **SHARP, x=[[[0.0, 100.0]]])
    coming = pd.DataFrame({"x": 50 + 7 * np.array([-2.0, 0.0, 2.0])}, HOURS[12:15])
    drawn = tor.forecast(idata, 3, pd.concat([table, coming]) if with_the_past else coming, **SEEDED)
    np.testing.assert_allclose(drawn.mean(("chain", "draw"))[:, 0], [-np.pi / 4, 0, np.pi / 4], atol=0.02)
    assert pd.Index(drawn["time"].values).equals(HOURS[12:15])
    with pytest.raises(ValueError, match="needs x for each of the 3 coming rows, but has them for 0"):
        tor.forecast(idata, 3)
    with pytest.raises(ValueError, match="needs the covariates of 2031-01-01 12:00"):
        tor.forecast(idata, 3, coming.shift(freq="D"))


@pytest.mark.slow
def test_cross_validation_sets_a_formula_beside_a_plain_model():
    rng, group = np.random.default_rng(1), np.repeat(["a", "b"], 20)
    table = pd.DataFrame({"y": (90 * (group == "b") + rng.normal(0, 10, 40)) % 360, "group": group, "remark": "none"})
    models = {"plain": "tpn", "groups": {"formula": "y ~ group", "units": "degrees"}}
    found = tor.cross_validate(table, models, folds=2, draws=100, tune=100, **SEEDED)["crps"]
    # The CRPS of a right forecast is (1 − ρ²) / 2: 0.015 for an sd of 10°, and 0.26 for the two groups as one.
    assert found["groups"] < 0.03 and 0.2 < found["plain"] < 0.32
