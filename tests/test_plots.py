import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytest

import pymc_torus as tor
from tests import simulate

NAMES = ["cost $a_{$", "wave"]  # as mathematics, the first would not parse


@pytest.fixture(scope="module")
def idata():
    angles = simulate.tpn(np.random.default_rng(1), 150, [np.pi, -np.pi / 2], 2.0, simulate.corr2(-0.6))
    return simulate.fit(tor.build_model(pd.DataFrame(angles, columns=NAMES)), 100)


@pytest.fixture(autouse=True)
def _render_and_close():
    yield
    for number in plt.get_fignums():
        plt.figure(number).canvas.draw()
    plt.close("all")


def test_pairs(idata):
    axes = tor.plot_pairs(idata, units="degrees", compass=True)
    x, density = axes[1, 1].lines[0].get_data()
    assert x[density.argmax()] == pytest.approx(270, abs=10)
    assert np.trapezoid(density, x) == pytest.approx(1, abs=1e-6)
    assert axes[1, 0].get_ylabel() == "wave"
    assert [label.get_text() for label in axes[1, 0].get_xticklabels()] == list("NESWN")
    assert len(axes[1, 0].collections[-1].get_offsets()) == 150


def test_roses_on_given_axes(idata):
    _, given = plt.subplots(1, 2, subplot_kw={"projection": "polar"})
    axes = tor.plot_rose(idata, compass=True, ax=given)
    assert list(axes) == list(given)
    assert (axes[1].get_theta_direction(), axes[1].get_theta_offset()) == (-1, np.pi / 2)
    assert sum(bar.get_height() ** 2 * bar.get_width() for bar in axes[1].patches) == pytest.approx(1)
    with pytest.raises(ValueError, match="polar axes"):
        tor.plot_rose(idata, ax=plt.subplots(1, 2)[1])


def test_heatmap(idata):
    assert tor.plot_corr(idata).images[0].get_array()[0, 0] == pytest.approx(
        idata["posterior"]["corr"][..., 1, 0].mean().item()
    )


def test_a_matrix_without_dims_is_labelled_by_the_angles():
    with pm.Model(coords={"angle": ["wind", "wave"]}) as model:
        mu, corr = tor.CircularUniform("mu", dims="angle"), tor.TruncatedLKJ("corr", 2, 1)
        tor.TPN("theta", mu, 1, corr, observed=np.random.default_rng(1).normal(size=(20, 2)))
    ax = tor.plot_corr(simulate.fit(model, 5))
    assert [label.get_text() for label in (*ax.get_xticklabels(), *ax.get_yticklabels())] == ["wind", "wave"]


def test_predictive_check(idata):
    _, wave, pairs = tor.plot_ppc(idata, random_seed=1)
    *replicated, observed = (line.get_ydata() for line in wave.lines)
    assert (np.abs(observed - np.mean(replicated, axis=0)) < 4 * np.std(replicated, axis=0) + 0.02).all()
    assert pairs.lines[0].get_xdata()[0] < 0


def test_traces_do_not_break_at_the_cut(idata):
    assert np.ptp(idata["posterior"]["mu"].values[..., 0]) > 6
    axes = tor.plot_trace(idata, "mu", units="degrees")
    assert axes.shape == (2, 2)
    assert np.ptp(axes[0, 1].lines[0].get_ydata()) < 30
    assert np.ptp(axes[0, 0].lines[0].get_xdata()) < 40


def test_a_regression_is_drawn_as_its_average_over_the_rows():
    x = np.linspace(-1, 1, 40)[:, None]
    angles = simulate.tpn(np.random.default_rng(1), 40, x, 2.0, np.eye(2))
    with pm.Model() as model:
        tor.TPN("theta", pm.Normal("slope") * x, 2, np.eye(2), observed=angles)
    fitted = simulate.fit(model, 50)
    assert tor.plot_ppc(fitted, random_seed=1).size == 3
    assert not tor.plot_pairs(angles)[0, 0].lines
    grid, root = tor.plot_rose(fitted)[0].lines[0].get_data()
    slopes = fitted["posterior"]["slope"].values.ravel()
    densities = pm.logp(tor.ProjectedNormal.dist((x * slopes).ravel(), 2.0), grid[::30, None]).eval()
    np.testing.assert_allclose(root[::30] ** 2, np.exp(densities).mean(axis=1), atol=1e-4)
    assert tor.plot_pairs(fitted)[0, 0].lines
