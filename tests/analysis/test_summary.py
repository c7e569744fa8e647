import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import pymc_torus as tor
from pymc_torus._compat import from_groups
from tests import simulate


def result(**variables):
    return from_groups(
        {"posterior": xr.Dataset({name: (("chain", "draw"), draws) for name, draws in variables.items()})}
    )


DRAWS = np.random.default_rng(0).normal(0, 0.1, (4, 300)) + np.array([[0], [0], [0], [0.1]])


@settings(max_examples=20)
@given(st.sampled_from([np.pi, -3.1]) | st.floats(-np.pi, np.pi))
def test_rotation_changes_only_the_location(turn):
    plain, turned = (tor.summary(result(mu=simulate.wrap(DRAWS + by)), angles=["mu"]).iloc[0] for by in (0, turn))
    assert -np.pi <= turned["mean"] < np.pi
    assert simulate.wrap(turned["mean"] - plain["mean"] - turn) == pytest.approx(0, abs=1e-9)
    np.testing.assert_allclose(turned.iloc[2:4] - turned["mean"], plain.iloc[2:4] - plain["mean"], atol=1e-9)
    np.testing.assert_allclose(turned[["sd", "ess_bulk", "r_hat"]], plain[["sd", "ess_bulk", "r_hat"]], rtol=1e-4)


def test_without_a_model_only_draws_that_wrap_are_angles():
    idata = result(mu=simulate.wrap(DRAWS + np.pi), wide=40 * DRAWS)
    np.testing.assert_allclose(tor.summary(idata).sd, np.array([1, 40]) * DRAWS.std(ddof=1))
    with pytest.raises(ValueError, match="model= or angles="):
        tor.summary(idata, units="degrees")


def test_recenter_serves_arviz_and_leaves_the_original():
    idata = result(mu=simulate.wrap(DRAWS + np.pi))
    assert az.rhat(tor.recenter(idata))["mu"].item() == pytest.approx(az.rhat(result(mu=DRAWS))["mu"].item(), rel=1e-4)
    assert idata["posterior"]["mu"].std() > 2


def test_after_plain_pm_sample_it_knows_the_angles_and_lists_each_correlation_once():
    angles = simulate.tpn(np.random.default_rng(0), 80, [-1, 0, 2], 2.0, simulate.CORR3)
    idata = pm.sample(100, tune=50, chains=2, cores=1, model=tor.build_model(angles), random_seed=1, progressbar=False)
    radians, degrees = tor.summary(idata), tor.summary(idata, units="degrees", signed=False)
    expected = [f"{name}[{j}]" for name in ("mu", "kappa") for j in range(3)] + [
        "corr[1, 0]",
        "corr[2, 0]",
        "corr[2, 1]",
    ]
    assert sorted(radians.index) == sorted(expected)
    np.testing.assert_allclose(degrees["mean"][:3], np.degrees(radians["mean"][:3]) % 360)
    np.testing.assert_allclose(degrees.iloc[3:], radians.iloc[3:])
    assert len(tor.summary(idata, "cov")) == 6
    assert tor.impute(idata, progressbar=False).shape == (2, 100, 80, 3)
