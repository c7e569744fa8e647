"""The recursions against dense linear algebra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from pymc_torus._distributions.serial.law import by_column, directions
from pymc_torus._kernels.runtime.random import new_stream
from pymc_torus._kernels.serial.draws import complete_pairs, new_completion
from pymc_torus._kernels.serial.dynamics import new_dynamics
from pymc_torus._kernels.serial.marginal import log_marginal
from pymc_torus._kernels.serial.particles import filter_particles, new_particles
from pymc_torus._kernels.serial.propagation import filter_sites, new_propagation
from pymc_torus._kernels.serial.series import apply_precision, new_series, without_empty_rows
from tests.serial import reference

STEPS = np.array([0, 1, 1, 3, 0, 1])
LIMIT = 4.3


def random_law(rng, d):
    signs = rng.choice([-1, 1], d)
    corr = (0.7 * np.eye(d) + 0.3) * np.outer(signs, signs)
    return reference.law_of(corr, 0.8 * corr + rng.uniform(-0.04, 0.04, (d, d)) / d, rng.uniform(0.01, 0.2, d))


def kalman(law, steps, residuals):
    series = new_series(~np.isnan(residuals), steps)
    series.gains.dynamics.law[:] = law
    known = np.nan_to_num(residuals, nan=0.0)
    residual = by_column(known.real, known.imag)
    pull = np.zeros(residual.shape)
    log_det = apply_precision(series, residual, pull)
    logp = -0.5 * (log_det + (residual * pull).sum()) - (~np.isnan(residuals)).sum() * np.log(2 * np.pi)
    return logp, series, pull[0].T + 1j * pull[1].T


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([1, 2, 3, 9]), st.sampled_from([0.0, 0.03, 0.5]))
def test_the_filter_and_its_gradient(seed, d, missing):
    rng = np.random.default_rng(seed)
    law, n = random_law(rng, d), 120 // (d + 1)
    steps = np.append(0, rng.choice([1, 0, 2, 7, 10**9], n - 1, p=[0.9, 0.02, 0.03, 0.03, 0.02]))
    residuals = np.where(rng.random((n, d)) < missing, np.nan, reference.draw_pairs(rng, law, steps))
    logp, series, pull = kalman(law, steps, residuals)
    assert logp == pytest.approx(reference.log_normal(residuals, law, steps), abs=1e-8)

    turn, push = (
        1e-6 * rng.normal(size=law.shape),
        1e-6 * rng.normal(size=(n, d)) * np.exp(2j * rng.normal(size=(n, d))),
    )
    up, down = (reference.log_normal(residuals + s * push, law + s * turn, steps) for s in (1, -1))
    slope = (series.gains.dynamics.by_law * turn).sum() - (pull.conj() * push).real.sum()
    assert slope == pytest.approx((up - down) / 2, rel=1e-4, abs=1e-10)


def test_the_covariances_of_a_long_record_are_computed_once():
    """Winds at every step, waves at every sixth, and a gap of years in each thousand rows."""
    residuals = np.where(np.arange(60_000)[:, None] % [1, 6], np.nan, 0j)
    steps = np.where(np.arange(60_000) % 1002, 1, 10**6)
    _, series, _ = kalman(reference.example_law(2), np.append(0, steps[1:]), residuals)
    assert series.gains.taken[0] < 100
    assert len(series.gains.dynamics.powers) < 40


@pytest.mark.parametrize(
    "law",
    [
        reference.law_of(np.eye(2), np.eye(2), np.zeros(2)),
        reference.law_of(np.eye(2), np.array([[0.6, 0.6], [-0.6, 0.6]]), np.zeros(2)),  # only |G| fails
        reference.law_of(np.eye(2), np.zeros((2, 2)), np.array([-0.1, 0])),
        np.full((3, 2, 2), np.nan),
    ],
)
def test_an_invalid_law_is_refused(law):
    assert np.isnan(kalman(law, STEPS, np.zeros((6, 2), complex))[0])


def test_empty_rows_become_gaps():
    seen = np.array([0, 1, 0, 1, 0, 0, 1, 1], dtype=bool)[:, None]
    rows, steps = without_empty_rows(seen, np.array([0, 1, 2, 3, 1, 0, 4, 1]))
    assert (rows.tolist(), steps.tolist()) == ([1, 3, 6, 7], [0, 5, 0, 1])


@pytest.fixture(scope="module")
def case():
    """Six rows of two angles with gaps, and the radii's posterior by importance sampling."""
    rng, law = np.random.default_rng(0), reference.example_law(2)
    centre = np.array([0.8, 1.2 * np.exp(0.7j)]) * np.ones((6, 1))
    angles = np.angle(centre + reference.draw_pairs(rng, law, STEPS))
    angles[1, 0] = angles[2] = angles[5, 1] = np.nan
    return angles, centre, law, reference.weighted_radii(rng, angles, centre, law, STEPS)


def propagate(angles, centre, law, steps=STEPS):
    dynamics, power = new_dynamics(law.shape[-1], steps)
    dynamics.law[:] = law
    inputs = (dynamics, new_propagation(power, law.shape[-1]), directions(angles), by_column(centre.real, centre.imag))
    rough = filter_sites(*inputs, True)
    by_angle, by_centre = np.zeros(inputs[2].shape[1:]), np.zeros(inputs[2].shape)
    logp = log_marginal(*inputs, by_angle, by_centre)
    return logp, rough, (by_angle.T, by_centre[0].T + 1j * by_centre[1].T, dynamics.by_law)


def test_expectation_propagation_and_its_gradient(case):
    angles, centre, law, (_, weights) = case
    logp, rough, (by_angle, by_centre, by_law) = propagate(angles, centre, law)
    assert logp == pytest.approx(reference.log_mean(weights)[0], abs=0.03)
    assert rough == pytest.approx(logp, abs=0.1)

    rng = np.random.default_rng(1)
    for index, gradient in enumerate([by_angle, by_centre, by_law]):
        push = 1e-5 * rng.normal(size=gradient.shape) * (np.exp(0.6j) if index == 1 else 1)
        push *= law != 0 if index == 2 else 1  # the noise cannot go below 0
        up, down = (
            propagate(*(x + s * push if i == index else x for i, x in enumerate([angles, centre, law])))[0]
            for s in (1, -1)
        )
        assert (gradient.conj() * push).real.sum() == pytest.approx((up - down) / 2, rel=1e-4)


def test_the_particle_filter_gives_the_density_of_the_angles(case):
    angles, centre, law, (_, weights) = case
    dynamics, power = new_dynamics(2, STEPS)
    dynamics.law[:] = law
    stream, rows, totals = new_stream(np.random.default_rng(0)), np.zeros(6), []
    inputs = (directions(angles), by_column(centre.real, centre.imag), np.zeros((2, 6), dtype=bool))
    for _ in range(2000):  # the estimate is unbiased with any number of particles
        assert filter_particles(stream, dynamics, power, new_particles(8, 2), *inputs, rows, np.zeros((2, 6)))
        totals.append(rows.sum())
    (found, found_error), (expected, error) = reference.log_mean(np.array(totals)), reference.log_mean(weights)
    assert abs(found - expected) < LIMIT * np.hypot(found_error, error) < 0.05
    assert rows[2] == 0


def test_missing_pairs_are_drawn_given_both_sides(case):
    angles, centre, law, (radii, weights) = case
    seen, shares = ~np.isnan(angles).ravel(), np.exp(weights - weights.max())
    known = (radii * np.exp(1j * angles) - centre).reshape(len(radii), -1)[:, seen]

    work, stream, out = (
        new_completion(~np.isnan(angles), STEPS),
        new_stream(np.random.default_rng(0)),
        np.zeros((2, 2, 6)),
    )
    inputs, drawn = (law, by_column(angles)[0], by_column(centre.real, centre.imag)), []
    for _ in range(8000):
        assert complete_pairs(stream, work, *inputs, 10, out)
        drawn.append((out - inputs[2]).transpose(0, 2, 1).reshape(2, -1)[:, ~seen])

    for part, (x, cov) in enumerate(zip((known.real, known.imag), reference.covariances(law, STEPS), strict=True)):
        regression = np.linalg.solve(cov[np.ix_(seen, seen)], cov[np.ix_(seen, ~seen)])
        means = x @ regression
        second = (
            cov[np.ix_(~seen, ~seen)]
            - cov[np.ix_(~seen, seen)] @ regression
            + (means.T * shares) @ means / shares.sum()
        )
        own = np.array(drawn)[:, part]
        products = own[:, :, None] * own[:, None]
        assert (abs(own.mean(0) - np.average(means, axis=0, weights=shares)) < LIMIT * stats.sem(own)).all()
        assert (abs(products.mean(0) - second) < LIMIT * stats.sem(products)).all()
