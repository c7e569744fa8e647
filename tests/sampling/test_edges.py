import numpy as np
import pymc as pm
import pytest

import pymc_torus as tor
from tests import simulate
from tests.simulate import CORR3, corr2


def rounded(points):
    return lambda rng, angles: np.round(angles * points / (2 * np.pi)) * 2 * np.pi / points


def without_a_column(rng, angles):
    return np.where([True, False, False], np.nan, angles)


# family, n, concentration, correlation, and what befalls the table
EDGES = {
    "kappa 0": ("tpn", 150, 0.0, CORR3, None),
    "kappa 50": ("tpn", 150, 50.0, CORR3, None),
    "lam 0": ("ctpn", 150, 0.0, CORR3, None),
    "lam 0.99": ("ctpn", 150, 0.99, CORR3, None),
    "rho 0.99": ("tpn", 150, 1.0, corr2(0.99), None),
    "rho -0.99": ("ctpn", 150, 0.5, corr2(-0.99), None),
    "rho 0": ("tpn", 150, 1.0, np.eye(3), None),
    "one angle": ("tpn", 150, 1.0, np.eye(1), None),
    "one angle, copula": ("ctpn", 150, 0.5, np.eye(1), None),
    "half missing": ("ctpn", 200, 0.5, CORR3, lambda rng, angles: simulate.with_gaps(rng, angles, 0.5)),
    "a missing column": ("tpn", 150, 1.0, CORR3, without_a_column),
    "ten degrees": ("tpn", 150, 1.5, CORR3, rounded(36)),
    "compass points": ("ctpn", 150, 0.4, CORR3, rounded(16)),
}


@pytest.mark.parametrize("name", EDGES)
@pytest.mark.slow
def test_chains_mix_and_cover_the_truth(name):
    (family, n, concentration, corr, befall), rng = EDGES[name], np.random.default_rng(1)
    angles = getattr(simulate, family)(rng, n, 3.0, concentration, corr)
    angles = befall(rng, angles) if befall else angles
    idata = simulate.fit(tor.build_model(angles, family), 1000, tune=1000, chains=4)
    table = tor.summary(idata, ["kappa" if family == "tpn" else "lam", "corr"])
    truth = np.concatenate([np.full(len(corr), concentration), corr[np.tril_indices(len(corr), -1)]])
    assert tor.summary(idata).r_hat.max() <= 1.01
    assert table.ess_bulk.min() > 400
    assert (np.abs(table["mean"] - truth) < 4 * table.sd).all()


@pytest.mark.parametrize("family", ["tpn", "ctpn"])
@pytest.mark.slow
def test_fewer_rows_than_angles(family):
    """The TPN gets firmer priors than the paper's, under which it mixes slowly here: see docs/limits.md."""
    angles = simulate.tpn(np.random.default_rng(1), 3, 3.0, 1.0, np.eye(5))
    with pm.Model() as firm:
        mu, kappa = tor.CircularUniform("mu", shape=5), pm.HalfNormal("kappa", 2, shape=5)
        tor.TPN("theta", mu, kappa, tor.TruncatedLKJ("corr", 5, 2), observed=angles)
    table = tor.summary(simulate.fit(firm if family == "tpn" else tor.build_model(angles, family), 3000, tune=1000))
    assert table.r_hat.max() <= 1.01  # which sound chains exceed about one time in eight at a third of this length
    assert table.ess_bulk.min() > 600


def test_with_no_data_the_posterior_is_the_prior():
    with pm.Model() as model:
        tor.TPN(
            "theta", 0, pm.Exponential("kappa", 1), tor.TruncatedLKJ("corr", 2, 2), observed=np.full((3, 2), np.nan)
        )
    table = tor.summary(simulate.fit(model, 1000))
    assert (np.abs(table["mean"] - [1, 0]) < 4 * table.mcse_mean).all()
    assert (np.abs(table.sd - [1, 5**-0.5]) < 4 * table.mcse_sd).all()


@pytest.mark.parametrize("family", ["tpn", "ctpn"])
@pytest.mark.slow
def test_degenerate_columns_warn_and_do_not_hang(family):
    column = np.random.default_rng(1).normal(size=30)
    with pytest.warns(UserWarning, match="column 2 is constant; columns 0 and 1 are identical"):
        model = tor.build_model(np.column_stack([column, column, np.ones(30)]), family)
    assert np.isfinite(simulate.fit(model, 20, tune=20, chains=1)["posterior"]["corr"]).all()


def test_a_start_far_from_the_posterior():
    angles = simulate.tpn(np.random.default_rng(1), 200, 3.0, 1.0, CORR3)
    simulate.assert_recovers(
        simulate.fit(tor.build_model(angles), 200, initvals={"kappa_raw": np.full(3, 316.0)}), "kappa", 1.0
    )
