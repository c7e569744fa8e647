"""Joint-distribution tests of a hidden Markov model with a linear column, zeros, gaps and varying transitions.

The steps are constants of the tape, so they stay as they are. The parameters and the states are drawn exactly given
them, by rejection from the prior with a forward algorithm of the test's own. The angles then follow from the states.
"""

from functools import cache

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import special, stats

import pymc_torus as tor
from tests.mixture import test_geweke_transitions as plain
from tests.mixture.test_geweke_transitions import LEAVING, LIMIT, NO_ANGLE, TIMES, K, N, X, redraw, sweep

NO_STEP = np.isin(np.arange(N), [2, 7, 13])  # so rows 1, 12 and 15 have only a step, and row 7 has nothing
STEPS = np.where(NO_STEP, np.nan, np.resize([0.5, 0.0, 1.4, 0.3, 2.5, 0.9, 0.6], N))
PRIORS = {"level": ([-0.5, 0.4], 0.3), "form": ([0.7, 0.7], 0.3), "odds": ([-0.8, -2.2], 0.5)}
PROPOSALS = 400_000
GAPS = [1 if time == 0 else time - TIMES[i - 1][1] for i, (_, time) in enumerate(TIMES)]


def chances(given, row):
    return special.softmax(LEAVING * (given["base"] + X[row] * given["slope"]), axis=-1)


def forward(given):
    """For stacks of parameters: the steps' log likelihood, and the filtered beliefs at every time, gaps included."""
    shape, zero, total, beliefs = np.exp(given["form"]), special.expit(given["odds"]), 0.0, []
    for i, step in enumerate(STEPS):
        matrix = chances(given, i)
        for _ in range(GAPS[i]):
            start = matrix[:, [1, 0], [0, 1]]
            beliefs.append(
                np.einsum("nk,nkm->nm", beliefs[-1], matrix) if TIMES[i][1] else start / start.sum(1)[:, None]
            )
        if not np.isnan(step):
            odds = (1 - zero) * stats.gamma.pdf(step, shape, scale=np.exp(given["level"]) / shape) if step else zero
            evidence = (beliefs[-1] * odds).sum(axis=1, keepdims=True)
            total, beliefs[-1] = total + np.log(evidence[:, 0]), beliefs[-1] * odds / evidence
    return total, beliefs


@cache
def exact_draws():
    """Parameters; the state at every time; and which times are rows, and which the sampler's nodes."""
    rng = np.random.default_rng(2)
    given = {name: rng.normal(mean, sd, (PROPOSALS, K)) for name, (mean, sd) in PRIORS.items()}
    given |= {"base": rng.normal(-1, 0.7, (PROPOSALS, K, 1)), "slope": rng.normal(0.5, 1, (PROPOSALS, K, 1))}
    total, _ = forward(given)
    kept = np.log(rng.random(PROPOSALS)) < total - total.max()
    given, count = {name: values[kept] for name, values in given.items()}, kept.sum()
    row_of, beliefs = np.repeat(np.arange(N), GAPS), forward(given)[1]
    paths = np.zeros((count, row_of.size), dtype=int)
    for t in reversed(range(row_of.size)):
        odds = beliefs[t]
        if t + 1 < row_of.size and TIMES[row_of[t + 1]][1]:
            odds = odds * chances(given, row_of[t + 1])[np.arange(count), :, paths[:, t + 1]]
        paths[:, t] = rng.random(count) < odds[:, 1] / odds.sum(axis=1)
    is_row = np.diff(row_of, append=N) > 0
    assert count >= plain.REPLICATES  # so that no test uses one twice
    return given, paths, is_row, is_row | (np.repeat(GAPS, GAPS) <= 4)


class Joint(plain.Joint):
    used = 0

    def build(self):
        theta = super().build()
        level, form, odds = (pm.Normal(name, mean, sd) for name, (mean, sd) in PRIORS.items())
        tor.Linear(
            "step", "gamma", pt.exp(level), shape=pt.exp(form), zero=pt.sigmoid(odds), given=theta, observed=STEPS
        )

    def laid_out_rows(self):
        return np.concatenate([np.flatnonzero(NO_ANGLE & ~NO_STEP), np.flatnonzero(~NO_ANGLE)])

    def draw_chain(self):
        given, paths, is_row, is_node = exact_draws()
        i = self.used = (self.used + 1) % len(paths)
        return {name: values[i] for name, values in given.items()}, paths[i, is_row], paths[i, is_node]

    def features(self):
        level, form, odds = (self.x[self.slots(name)] for name in PRIORS)
        labels, steps = self.term.labels, np.nan_to_num(STEPS, nan=1.0)[self.order]
        of_rows = [
            labels @ steps,
            labels @ (steps == 0),
            level[labels] @ steps,
            labels @ (NO_ANGLE[self.order] * steps),
        ]
        return np.concatenate([super().features(), level, form, odds, level**2, form**2, odds**2, of_rows])


@pytest.mark.slow
def test_each_move():
    joint = Joint()
    scores = {move.__name__: joint.largest_z(move) for move in (Joint.refresh, Joint.move_blocks, sweep)}
    scores["redraw"] = joint.largest_z(redraw, times=1)
    assert max(scores.values()) < LIMIT, scores


@pytest.mark.slow
@pytest.mark.parametrize("overlooked", [STEPS == 0, NO_ANGLE], ids=["zeros", "rows with no angle"])
def test_steps_that_the_states_overlook_are_caught(overlooked):
    joint = Joint()
    slots = joint.term.mixture.layout.components.density_slots
    slots[1, overlooked[joint.order]] = slots[0, overlooked[joint.order]]
    assert joint.largest_z(Joint.refresh) > LIMIT


@pytest.mark.slow
def test_parameters_that_see_the_step_of_another_row_are_caught():
    joint = Joint()
    slots = joint.term.mixture.layout.components.density_slots
    slots[:] = np.roll(slots, 1, axis=1)
    assert joint.largest_z(Joint.move_blocks) > LIMIT
