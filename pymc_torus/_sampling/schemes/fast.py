"""One chain of the fast scheme: how it starts, tunes and draws."""

from itertools import cycle

import numpy as np

from pymc_torus._machine import single_thread
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.modes.jumps import Jump, attempt_jumps, count_particles, plan_jumps
from pymc_torus._sampling.modes.mode import GLANCE, LOOK, WINDOW, Mode, highest_first, measure, survey, within
from pymc_torus._sampling.modes.pool import MAJOR, Findings, Pool, is_among, merge, new_pool
from pymc_torus._sampling.modes.search import find_modes
from pymc_torus._sampling.modes.sharing import SharedResults
from pymc_torus._sampling.schemes.start import climb_from, scatter
from pymc_torus._sampling.schemes.sweeper import CLIMBING, DRAWING, Run, Sweeper
from pymc_torus._sampling.schemes.turns import plan_turns
from pymc_torus._sampling.tuning.climbing import COSTLY_METRIC, burn_in, fit_metric
from pymc_torus._sampling.tuning.tuner import Tuner

_METRIC_POINTS = 8  # at one, the curvature in a scale that only its prior holds can be out by half
_SECOND_SEARCH = 200  # the draw by which other steps' variables should have settled
_SWEEPS_PER_TUNING_DRAW = 4  # or one, where jumps or other steps come between the draws and should have their turn
_SWEEPS_PER_MADE_UP_DRAW = 2  # of those that make up for too short a tuning
# A draw is made in runs of so many sweeps, so only a posterior that mixes slowly has several. It pays for turning its
# angles between them, and for shorter steps in the later ones, which reach the narrow parts that it is likely to have.
_SWEEPS_PER_RUN, _STEP_FRACTIONS = 8, (1.0, 1.0, 0.4, 0.15)


class FastChain:
    def __init__(self, problem: Problem, rng: np.random.Generator, sweeps: int | None, target_accept: float) -> None:
        self.problem, self.rng, self.sweeps = problem, rng, sweeps
        self.sweeper = Sweeper(problem, rng, target_accept)
        self.tuner = Tuner(self.sweeper)
        self.tuning_draws = 0
        self.origin = np.zeros(0)  # the model's initial position
        self.modes: list[Mode] = []
        self.major_modes = self.searches = self.found_by = 0
        self.jumps: list[Jump] = []
        self.particles = 1

    def start(self, x: np.ndarray, disperse: bool, pool: Pool | None = None) -> None:
        """Climb from ``x``, and then look at the searches of the ``pool``; by default, at some of its own."""
        pool = pool or new_pool(self.problem, x, self.rng, SharedResults())
        self.origin = pool.origin
        scatter(self.problem, x, self.rng, widely=disperse)
        climb_from(self.sweeper, x)
        own = survey(self.sweeper, x, *GLANCE)
        findings = pool.findings(self.problem)
        self.searches, self.found_by = len(findings.searches), findings.found_by
        if self.problem.held:
            findings = self._surveyed_again(findings)
        if self._adds_to(findings, own):
            found = find_modes(self.sweeper, own.enter(self.sweeper), self.origin)
            findings = merge(self.problem, [*findings.searches, found])
            if not self.problem.held:
                self.searches, self.found_by = len(findings.searches), findings.found_by
        self._settle(x, findings.modes, own)

    def _surveyed_again(self, findings: Findings) -> Findings:
        """With other steps' variables as this chain has them, and not as the searches had."""
        modes = []
        for mode in findings.modes:
            x = mode.enter(self.sweeper)
            if np.isfinite(self.problem.log_density(x)):
                burn_in(self.sweeper, x)
                modes.append(survey(self.sweeper, x, *LOOK))
        return merge(self.problem, [modes])

    def _adds_to(self, findings: Findings, own: Mode) -> bool:
        """Whether the chain's own start has led to a major mode that the searches missed."""
        if findings.modes and own.score < findings.modes[0].score - MAJOR:
            return False
        return not is_among(self.problem, own, findings.modes)

    def _settle(self, x: np.ndarray, modes: list[Mode], own: Mode | None = None) -> None:
        """Plan the jumps, and move to a major mode. Chains choose theirs at random, so that R-hat tests the jumps."""
        sweeper = self.sweeper
        sweeper.configure(**DRAWING)
        self.modes = modes if len(modes) == 1 else highest_first([measure(sweeper, mode) for mode in modes])
        major = within(self.modes, WINDOW if self.problem.entrywise else MAJOR)  # many angles make heights rough
        self.major_modes = len(major)
        home = major[self.rng.integers(len(major))]
        # Where it can, a chain keeps the place that it reached by itself, so that chains start apart.
        x[:] = (own if own and home.holds(self.problem, own.draws[-1]) else home).enter(sweeper)
        home.lend_metric(sweeper)
        if len(self.modes) == 1 and self.problem.dimension <= COSTLY_METRIC:  # several have had long surveys
            fit_metric(sweeper, x, _METRIC_POINTS)
        sweeper.turns = plan_turns(self.problem, x)
        self.jumps = plan_jumps(self.problem, self.modes)
        self.particles = count_particles(sweeper, x) if self.jumps else 1
        self.tuner = Tuner(sweeper)

    def _search_again(self, x: np.ndarray) -> None:
        self.sweeper.configure(**CLIMBING)
        self.sweeper.turns = []
        burn_in(self.sweeper, x)
        self._settle(x, find_modes(self.sweeper, x, self.origin))

    def _jump(self, x: np.ndarray) -> int:
        return attempt_jumps(self.sweeper, self.jumps, self.particles, x) if self.jumps else 0

    def is_tuned(self) -> bool:
        """Whether there is nothing left to learn, and no other step's variables to keep up with."""
        return self.tuner.is_settled() and not self.problem.held

    def tune(self, x: np.ndarray) -> dict[str, float]:
        self.tuning_draws += 1
        if self.tuning_draws == _SECOND_SEARCH and self.problem.held:
            with single_thread():
                self._search_again(x)
        taken = self._jump(x)
        run = self.tuner.run(x, 1 if self.problem.held or self.jumps else _SWEEPS_PER_TUNING_DRAW)
        return self._statistics([run], taken)

    def finish_tuning(self, x: np.ndarray) -> None:
        while not self.tuner.has_seen_enough():
            self._jump(x)
            self.tuner.run(x, _SWEEPS_PER_MADE_UP_DRAW)
        self.sweeps = self.sweeps or self.tuner.sweeps_per_draw(self.modes)
        self.tuner.add_a_step()
        self.tuner.choose_flips(x)
        self.tuner = Tuner(self.sweeper)  # its history would only weigh down every saved state

    def draw(self, x: np.ndarray) -> dict[str, float]:
        taken = self._jump(x)
        sweeps, path = self.sweeps or 1, self.sweeper.path
        tuned = path.step_size[0]
        shortest = min(tuned, path.length / path.max_steps)  # any less would cut the paths short
        runs = []
        for done, fraction in zip(range(0, sweeps, _SWEEPS_PER_RUN), cycle(_STEP_FRACTIONS)):
            if done:
                self.sweeper.turn_angles(x)
            path.step_size[0] = max(tuned * fraction, shortest)
            runs.append(self.sweeper.run(x, min(_SWEEPS_PER_RUN, sweeps - done)))
        path.step_size[0] = tuned
        return self._statistics(runs, taken)

    def _statistics(self, runs: list[Run], jumps: int) -> dict[str, float]:
        sweeps, accepted, leapfrogs, divergences = 0, 0.0, 0, 0
        for run in runs:
            sweeps += len(run.positions)
            accepted += run.acceptance * len(run.positions)
            leapfrogs += run.leapfrogs
            divergences += run.divergences
        return {
            "acceptance_rate": accepted / sweeps,
            "diverging": divergences > 0,
            "n_steps": leapfrogs,
            "step_size": float(self.sweeper.path.step_size[0]),  # NumPy's own is slow to pickle
            "sweeps": sweeps,
            "modes": len(self.modes),
            "major_modes": self.major_modes,
            "jumps": jumps,
            "searches": self.searches,
            "found_by": self.found_by,
        }
