import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import pymc_torus as tor
from pymc_torus._analysis import predict
from tests import simulate
from tests.simulate import CORR3, corr2


@pytest.fixture(scope="module")
def fitted():
    rng = np.random.default_rng(1)
    angles = simulate.with_gaps(rng, simulate.tpn(rng, 400, [3, 1, -1], [1, 0.5, 2], CORR3), 0.1)
    table = pd.DataFrame(angles, columns=["wind", "wave", "swell"], index=pd.date_range("2020", periods=400))
    return table, simulate.fit(tor.build_model(table), 200)


@pytest.mark.parametrize("family", ["tpn", "ctpn"])
@pytest.mark.parametrize("known", [0.8, -2.3])
def test_draws_follow_the_exact_conditional_density(family, known):
    def dist(maker, *name, **options):
        if family == "tpn":
            return maker(tor.TPN)(*name, [1, 3], [2.0, 0.7], corr2(-0.8), **options)
        return maker(tor.CTPN)(*name, [tor.WrappedCauchy.dist(1, 0.6), pm.VonMises.dist(3, 1)], corr2(0.8), **options)

    with pm.Model() as model:
        dist(lambda cls: cls, "theta", observed=[[0.0, 1.0]])
    idata = simulate.fit(model, 20, keep_radii=True)
    drawn = tor.predict(idata, np.tile([known, np.nan], (200, 1)), random_seed=1, progressbar=False).values
    grid = np.linspace(-np.pi, np.pi, 2001)
    density = np.exp(pm.logp(dist(lambda cls: cls.dist), np.column_stack([np.full(2001, known), grid])).eval())
    cdf = np.cumsum([0, *(density[1:] + density[:-1])])
    assert stats.kstest(drawn[..., 1].ravel(), lambda x: np.interp(x, grid, cdf / cdf[-1])).pvalue > 1e-3
    assert (drawn[..., 0] == known).all()


def test_intervals_cover_at_their_nominal_rate(fitted):
    new = pd.DataFrame(
        simulate.tpn(np.random.default_rng(2), 1000, [3, 1, -1], [1, 0.5, 2], CORR3), columns=fitted[0].columns
    )
    drawn = tor.predict(fitted[1], new[["swell", "wind"]], random_seed=1, progressbar=False).sel(angle="wave").values
    centre = np.angle(np.exp(1j * drawn).mean(axis=(0, 1)))
    for mass in (0.5, 0.9):
        covered = np.abs(simulate.wrap(new.wave - centre)) < np.quantile(
            np.abs(simulate.wrap(drawn - centre)), mass, axis=(0, 1)
        )
        # The new rows' binomial error, and as much again for the 400 rows that were fitted.
        assert abs(covered.mean() - mass) < 3 * np.sqrt(mass * (1 - mass) * (1 / 1000 + 1 / 400))


def test_impute_keeps_labels_and_known_cells(fitted):
    table, idata = fitted
    filled = tor.impute(idata, draws=10, random_seed=1, progressbar=False)
    assert filled.dims == ("chain", "draw", "row", "angle")
    assert filled.shape == (2, 10, 400, 3)
    assert filled.get_index("row").equals(table.index)
    np.testing.assert_array_equal(filled.values[1, 3][table.notna()], table.values[table.notna()])
    assert (filled.std(("chain", "draw")).values[table.isna()] > 0).all()
    assert filled.equals(tor.impute(idata, draws=10, random_seed=1, progressbar=False))


def test_refusals(fitted, monkeypatch):
    with pytest.raises(ValueError, match="no angle 'gust'"):
        tor.predict(fitted[1], pd.DataFrame({"gust": [1.0]}))
    with pytest.raises(ValueError, match=r"shape \(rows, 3\)"):
        tor.predict(fitted[1], np.zeros((4, 2)))
    monkeypatch.setattr(predict, "physical_memory", lambda: 1e6)
    with pytest.raises(ValueError, match="draws="):
        tor.impute(fitted[1])
