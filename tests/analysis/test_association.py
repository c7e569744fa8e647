import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import pymc_torus as tor
from pymc_torus._kernels.density.log_density import log_density
from pymc_torus._kernels.density.row import as_rows
from tests import simulate
from tests.simulate import corr2


def test_mean_resultant_length():
    kappa = np.array([0.49, 1.1, 2.45])
    np.testing.assert_allclose(tor.mean_resultant_length(kappa), [0.3, 0.6, 0.9], atol=0.005)
    cosines = np.cos(simulate.tpn(np.random.default_rng(0), 100_000, 0, kappa, np.eye(3)))
    assert (np.abs(tor.mean_resultant_length(kappa) - cosines.mean(axis=0)) < 4 * cosines.std(axis=0) / 316).all()


@settings(max_examples=30)
@given(st.floats(0, 300))
def test_its_inverse(kappa):
    assert tor.kappa_from_resultant_length(tor.mean_resultant_length(kappa)) == pytest.approx(
        kappa, rel=1e-7, abs=1e-12
    )


@pytest.mark.parametrize(("kappa", "rho"), [([0.49, 2.45], 0.9), ([1.1, 1.1], -0.6), ([0, 12], 0.5), ([0.3, 0], -0.8)])
def test_rivests_coefficient_against_the_density(kappa, rho):
    axis = np.linspace(-np.pi, np.pi, 200, endpoint=False)
    a, b = np.meshgrid(axis, axis)
    rows = as_rows(np.dstack([a, b]), np.array(kappa), 0.0, corr2(rho))
    mass = np.exp(log_density(rows, rows.angles[:0], False).logp).reshape(a.shape) * (2 * np.pi / 200) ** 2
    xi = (abs((mass * np.exp(1j * (a - b))).sum()) - abs((mass * np.exp(1j * (a + b))).sum())) / 2
    expected = xi / max((mass * np.sin(x) ** 2).sum() for x in (a, b))
    assert tor.circular_corr(kappa, 3 * corr2(rho))[0, 1] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("rho", [-1, 0, 0.3, 0.999])
def test_the_copulas_coefficient_has_a_closed_form(rho):
    assert tor.circular_corr(0, corr2(rho))[1, 0] == pytest.approx(
        np.pi / 4 * rho * special.hyp2f1(0.5, 0.5, 2, rho**2), abs=2e-6
    )


def test_over_draws_with_labels():
    corr = xr.DataArray([[corr2(0.2), corr2(-0.7)]], dims=["chain", "draw", "angle", "other"])
    result = tor.circular_corr(xr.DataArray([[[1, 2], [3, 0.5]]], dims=corr.dims[:3]), corr)
    assert result.dims == corr.dims
    np.testing.assert_allclose(result[0, 1], tor.circular_corr([3, 0.5], corr2(-0.7)))


@given(st.integers(0, 1000), st.floats(-4, 4))
def test_the_sample_coefficient_of_a_rotation_and_a_reflection(seed, turn):
    x = np.random.default_rng(seed).uniform(-np.pi, np.pi, 50)
    assert tor.sample_circular_corr(x, x + turn) == pytest.approx(1)
    assert tor.sample_circular_corr(x, turn - x) == pytest.approx(-1)


def test_the_sample_coefficient_estimates_rivests():
    rng, kappa = np.random.default_rng(0), [0.5, 1.1, 2.0]
    table = pd.DataFrame(simulate.with_gaps(rng, simulate.tpn(rng, 50_000, [3, 1, 2], kappa, simulate.CORR3), 0.1))
    np.testing.assert_allclose(
        tor.sample_circular_corr(table), tor.circular_corr(kappa, simulate.CORR3), atol=4 / np.sqrt(40_000)
    )
