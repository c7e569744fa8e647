"""The phase has modes of its own, and the search finds the best."""

import numpy as np
import pytest

import pymc_torus as tor
from tests import simulate
from tests.real_data import fetched

FAMILIES = pytest.mark.parametrize("family", ["tpn", "ctpn"])


def assert_chains_agree(idata):
    """Each chain's means are within a posterior sd of the first's, which is 5 Monte Carlo errors of the difference."""
    for name in ("mu", "phase", "corr"):
        draws = idata["posterior"][name].values
        offsets = simulate.wrap(draws - draws[0, 0])
        means = offsets.mean(axis=1)
        assert (np.abs(means - means[0]) <= offsets.std(axis=1).mean(axis=0) + 1e-9).all(), name


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2))])
@pytest.mark.slow
def test_any_phases_and_signs_are_recovered(seed):
    rng = np.random.default_rng(seed)
    mu, phase = rng.uniform(-np.pi, np.pi, (2, 4))
    phase[0] = 0.0
    sides = rng.choice([-1, 1], 4)
    corr = (0.7 + 0.3 * np.eye(4)) * np.outer(sides, sides)
    pairs = simulate.latent(rng, 300, 0.8 * np.exp(1j * phase), corr)
    angles = simulate.with_gaps(rng, simulate.wrap(mu - phase + np.angle(pairs)), 0.05)
    idata = simulate.fit(tor.build_model(angles, phase=True), 100, tune=10)
    simulate.assert_recovers(idata, "mu", mu, angle=True)
    simulate.assert_recovers(idata, "phase", phase, angle=True)
    simulate.assert_recovers(idata, "corr", corr)


@pytest.mark.slow
@FAMILIES
def test_sixteen_chains_agree_on_tim8(tim8, family):
    assert_chains_agree(simulate.fit(tor.build_model(tim8, family, phase=True), 100, tune=10, chains=16))


@pytest.mark.slow
@pytest.mark.parametrize("station", ["44014", "46026"])
def test_the_winds_location_is_its_mean_direction(station):
    angles = fetched(tor.datasets.load_buoy_year, station)
    idata = simulate.fit(tor.build_model(angles, phase=True), 100, tune=10, chains=4)
    assert_chains_agree(idata)
    mean_direction = np.angle(np.nansum(np.exp(1j * angles["WDIR"].to_numpy())))
    assert abs(simulate.wrap(tor.summary(idata, ["mu"])["mean"].iloc[0] - mean_direction)) < np.radians(10)
