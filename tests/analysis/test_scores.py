import runpy
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import pymc_torus as tor
from pymc_torus._kinds.folds import deal_cells
from tests import simulate
from tests.real_data import real_file
from tests.simulate import CORR3, corr2

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.mark.parametrize(
    ("distance", "d"), [("cosine", lambda x: 1 - np.cos(x)), ("arc", lambda x: np.abs(simulate.wrap(x)))]
)
def test_crps_is_its_definition(distance, d):
    rng = np.random.default_rng(0)
    draws, observed = rng.normal(3, [0.2, 1, 5], (60, 3)), np.array([-3.0, 0.5, np.nan])
    expected = d(draws - observed).mean(axis=0) - 0.5 * d(draws[:, None] - draws).mean(axis=(0, 1))
    np.testing.assert_allclose(tor.crps(observed, draws, distance), expected)
    labelled = xr.DataArray(draws.reshape(2, 30, 3), dims=["chain", "draw", "angle"], coords={"angle": ["a", "b", "c"]})
    np.testing.assert_allclose(tor.crps(pd.Series(observed[::-1], ["c", "b", "a"]), labelled, distance), expected[::-1])
    with pytest.raises(ValueError, match="draws first"):
        tor.crps(observed, draws.T)


@pytest.mark.parametrize(("split", "expected"), [("tpn", [0.125, 0.126]), ("ctpn", [0.113, 0.117])])
@pytest.mark.slow
def test_crps_on_the_authors_held_out_cells(buoys, split, expected):
    cells = pd.read_csv(real_file("gulf_buoys_holdout.csv")).query("split == @split")
    held, table = np.zeros(buoys.shape, dtype=bool), buoys.copy()
    held[cells.row, cells.column] = True
    if split == "ctpn":
        table.iloc[0] = np.nan
    scores = tor.cross_validate(table, folds=held, draws=500, random_seed=1, progressbar=False)
    np.testing.assert_allclose(scores.crps[["tpn", "ctpn"]], expected, atol=0.003)


@pytest.mark.slow
def test_cross_validation_pairs_models_and_does_not_depend_on_the_executor(monkeypatch):
    distributed = pytest.importorskip("dask.distributed")

    def independent(table):
        with pm.Model() as model:
            tor.TPN(
                "theta", tor.CircularUniform("mu", shape=2), pm.HalfNormal("kappa", shape=2), np.eye(2), observed=table
            )
        return model

    angles = simulate.tpn(np.random.default_rng(1), 60, 1.0, 0.5, corr2(0.9))
    options = {
        "models": {"full": "tpn", "independent": independent},
        "folds": 2,
        "random_seed": 1,
        "progressbar": False,
        "draws": 100,
    }
    here = tor.cross_validate(angles, **options)
    assert list(here.index) == ["full", "independent"]
    assert here.difference["independent"] == pytest.approx(here.crps["independent"] - here.crps["full"])
    assert here.difference["independent"] > 3 * here.difference_se["independent"] > 0
    with ThreadPoolExecutor(2) as threads:
        pd.testing.assert_frame_equal(tor.cross_validate(angles, executor=threads, **options), here)
    cluster = distributed.LocalCluster(
        n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", scheduler_kwargs={"dashboard": False}
    )
    with cluster, distributed.Client(cluster) as client:
        pd.testing.assert_frame_equal(tor.cross_validate(angles, executor=client.get_executor(), **options), here)
        monkeypatch.syspath_prepend(BENCHMARKS)
        script = runpy.run_path(str(BENCHMARKS / "simulation_study.py"))
        runs = [
            script["study"](script["SETTINGS"][17:18], 1, 1, executor) for executor in (None, client.get_executor())
        ]
        pd.testing.assert_frame_equal(*runs)


@given(st.integers(2, 12), st.integers(0, 100))
def test_folds_split_the_observed_cells_evenly_and_spread_each_row(folds, seed):
    rng = np.random.default_rng(seed)
    seen = rng.random((40, 4)) < 0.8
    masks = np.array(deal_cells(seen, folds, rng))
    np.testing.assert_array_equal(masks.sum(axis=0), seen)
    assert np.ptp(masks.sum(axis=(1, 2))) <= 1
    assert (masks.sum(axis=2).max() == 1) == (folds > 4)


def test_a_model_that_sees_the_held_out_cells_is_refused():
    angles = simulate.tpn(np.random.default_rng(1), 20, 1.0, 0.5, corr2(0.9))
    with pytest.raises(ValueError, match="must observe the table it is given"):
        tor.cross_validate(
            angles, {"leaky": lambda table: tor.build_model(angles)}, folds=2, draws=20, progressbar=False
        )


@pytest.mark.slow
def test_loo_agrees_with_refitting():
    rng = np.random.default_rng(1)
    angles = simulate.with_gaps(rng, simulate.tpn(rng, 30, 1.0, 1.0, corr2(0.7)), 0.15)
    whole = tor.build_model(angles)
    loo = az.loo(tor.compute_log_likelihood(simulate.fit(whole, 2000), progressbar=False), pointwise=True)
    for row in range(3):
        without = simulate.fit(tor.build_model(np.delete(angles, row, axis=0)), 2000)
        values = tor.compute_log_likelihood(without, model=whole, extend_inferencedata=False, progressbar=False)[
            "theta"
        ].values[..., row]
        ratios = np.exp(values - values.max())
        error = (
            np.sqrt(2 * 2 / values.size) * ratios.std() / ratios.mean()
        )  # of both estimates, at half the draws' worth
        estimate = (loo.elpd_i if hasattr(loo, "elpd_i") else loo.loo_i).values[row]
        assert abs(estimate - special.logsumexp(values) + np.log(values.size)) <= 4 * error + 1e-9


@pytest.mark.parametrize(("family", "concentration"), [("tpn", 2.0), ("ctpn", 0.75)])
@pytest.mark.slow
def test_loo_picks_the_generating_family(family, concentration):
    rng = np.random.default_rng(1)
    angles = simulate.with_gaps(rng, getattr(simulate, family)(rng, 200, 1.0, concentration, CORR3), 0.1)
    angles[0] = np.nan
    fits = {
        name: tor.compute_log_likelihood(simulate.fit(tor.build_model(angles, name), 250), progressbar=False)
        for name in ("tpn", "ctpn")
    }
    comparison, empty = az.compare(fits), az.loo(fits[family], pointwise=True)
    assert empty.pareto_k[0] < 0.5
    np.testing.assert_allclose(fits[family]["log_likelihood"]["theta"][..., 0], 0, atol=1e-12)
    assert comparison.index[0] == family
    assert np.isfinite(comparison["se"].astype(float)).all()
