"""The coordinates in which weak relations are moved, and the form in which a jump carries the radii."""

import numpy as np
import pymc as pm
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pymc_torus as tor
from pymc_torus._kernels.serial.relations import Lagged, bend, straighten
from pymc_torus._kernels.serial.standard import convert_radii
from pymc_torus._kernels.serial.table import log_likelihood
from pymc_torus._kinds.serial.notes import peak_notes
from pymc_torus._sampling.convergence import _have_unlike_means
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.lowering.structure import claimable, find_likelihoods
from pymc_torus._sampling.schemes.sweeper import Sweeper
from tests.real_data import real_file


def position(d, seed):
    pairs = d * (d - 1) // 2
    return Lagged(0, pairs, np.zeros((4, d, d))), np.random.default_rng(seed).normal(0, 0.5, pairs + d * d)


def straightened(lagged, x):
    straighten(lagged, x := x.copy())
    return x


@settings(max_examples=30, derandomize=True, deadline=None)
@given(d=st.integers(2, 5), seed=st.integers(0, 1000))
def test_bending_undoes_straightening_and_the_jacobian_is_right(d, seed):
    def numerical(x):
        steps = 1e-6 * np.eye(x.size)
        return -np.linalg.slogdet([straightened(lagged, x + s) - straightened(lagged, x - s) for s in steps])[1]

    (lagged, x), (_, other) = position(d, seed), position(d, seed + 1)
    back = straightened(lagged, x)
    assert bend(lagged, back)
    np.testing.assert_allclose(back, x, atol=1e-9)
    gain = straighten(lagged, x.copy()) - straighten(lagged, other.copy())
    assert gain == pytest.approx(numerical(x) - numerical(other), abs=1e-5)


def opened(family="tpn", rows=12, d=3):
    """Random walks with missing cells and a left-out row, some sweeps from the start."""
    rng = np.random.default_rng(0)
    angles = np.angle(np.exp(1j * rng.normal(0, 0.3, (rows, d)).cumsum(axis=0)))
    angles[3], angles[5:7, 0] = np.nan, np.nan
    model = tor.build_model(angles, family, serial=True, phase=True)
    point = model.initial_point()
    problem = Problem(model, claimable(model)[:-1], find_likelihoods(model), point, {})
    x, sweeper = problem.read(point), Sweeper(problem, rng)
    sweeper.configure(step_size=np.array([0.02]))
    sweeper.run(x, 20)
    return problem, problem.terms[0], x


@pytest.fixture(scope="module")
def series():
    return opened("ctpn")


def test_the_density_without_its_gradient_is_the_same(series):
    problem, term, x = series
    alone = problem.load_parameters(x) + log_likelihood(term.state.address, problem.values)
    assert alone == pytest.approx(problem.log_density(x), abs=1e-9)


def test_the_radii_come_back_from_their_standard_form_with_its_jacobian(series):
    problem, term, x = series
    problem.log_marginal(x)
    radii, seen = term.save(), term.columns.cells.seen > 0

    def standard(radii):
        out = np.zeros(radii.shape)
        return convert_radii(term._sites, term.columns.work.angle, radii, out, True), out

    total, z = standard(radii)
    back = np.ones(radii.shape)
    assert convert_radii(term._sites, term.columns.work.angle, back, z, False) == pytest.approx(total)
    np.testing.assert_allclose(back[seen], radii[seen])
    steps = 1e-6 * np.eye(radii.size)[seen.ravel()].reshape(-1, *radii.shape)
    slopes = [(standard(radii + step)[1] - standard(radii - step)[1])[seen] / 2e-6 for step in steps]
    assert total == pytest.approx(np.log(radii[seen]).sum() - np.linalg.slogdet(slopes)[1], abs=1e-5)


def test_a_lag_of_the_users_own_has_no_such_coordinates():
    with pm.Model() as model:
        tor.SerialTPN("theta", 0, 1, tor.TruncatedLKJ("corr", 2), pm.Uniform("phi"), observed=np.eye(5, 2))
    assert not Problem(model, claimable(model)[:-1], find_likelihoods(model), model.initial_point(), {}).relations


@pytest.mark.slow
def test_a_real_pocket_and_its_mirror_image_are_both_visited():
    angles = tor.read_angles(real_file("stretch_46026_2015.csv"), units="degrees")
    options = {"chains": 2, "cores": 1, "random_seed": 1, "progressbar": False, "check_fit": False}
    idata = tor.sample(250, model=tor.build_model(angles, serial=True), compute_convergence_checks=False, **options)
    positive = idata["posterior"]["corr"].values[..., 0, 1] > 0
    assert (np.count_nonzero(np.diff(positive), axis=1) > 25).all()
    assert not idata["sample_stats"]["diverging"].any()


@pytest.mark.parametrize(("sd", "centres", "noted"), [(0.1, [-0.4, 0.3], True), (0.3, [0], False), (0.1, [0.4], False)])
def test_a_correlation_with_two_peaks_gets_a_note(sd, centres, noted):
    rng, laws = np.random.default_rng(0), np.zeros((400, 3, 2, 2))
    laws[:, 0, 0, 1] = rng.normal(rng.choice(centres, 400), sd)
    assert bool(peak_notes(laws, ["wind", "wave"])) == noted


@pytest.mark.parametrize(("shift", "scale", "apart"), [(0, 1, False), (0, 2, False), (1, 1, True)])
def test_chains_are_in_different_places_only_if_their_means_differ(shift, scale, apart):
    draws = np.random.default_rng(0).normal([[0], [shift]], [[1], [scale]], (2, 200))
    assert _have_unlike_means(draws) == apart
