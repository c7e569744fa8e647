"""One chain of the fast scheme: what it learns while tuning, and how it draws."""

from collections import deque
from itertools import cycle

import numpy as np

from pymc_torus._kernels.matrix_prior import scale_correlations
from pymc_torus._machine import single_thread
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.modes.guesses import Guesser, all_flips
from pymc_torus._sampling.modes.jumps import Jump, attempt_jumps, count_particles, plan_jumps
from pymc_torus._sampling.modes.search import COSTLY_METRIC, Mode, find_modes, survey
from pymc_torus._sampling.schemes.start import jitter
from pymc_torus._sampling.schemes.sweeper import CLIMBING, DRAWING, Run, Sweeper
from pymc_torus._sampling.tuning.autocorrelation import autocorrelation_time
from pymc_torus._sampling.tuning.metric import refine

_FIRST_WINDOW = 100  # tuning sweeps before the metric is first refined; later windows double
_LAST_WINDOW = 400
_SETTLED = 2.0  # the metric is good enough when no variance is out by more than this factor, beyond noise
_MIN_TUNING = 400  # sweeps; fewer than this are made up before the first draw
_SECOND_SEARCH = 200  # the draw by which other steps' variables should have settled
_MAX_SWEEPS = 32
# Only a posterior that mixes slowly has several legs in a draw. It pays for turning its angles between them, and
# for shorter steps in the later ones, which reach into the necks that it is likely to have.
_SWEEPS_PER_LEG, _STEP_FRACTIONS = 8, (1.0, 1.0, 0.4, 0.15)


class FastChain:
    def __init__(self, problem: Problem, rng: np.random.Generator, sweeps: int | None, target_accept: float) -> None:
        self.problem, self.rng, self.sweeper, self.sweeps = problem, rng, Sweeper(problem, rng), sweeps
        self.sweeper.target_accept = target_accept
        self.modes: list[Mode] = []
        self.jumps: list[Jump] = []
        self.particles, self.tuned, self.window, self.settled = 1, 0, _FIRST_WINDOW, False
        self.positions: deque[np.ndarray] = deque(maxlen=1000)
        self.gradients: list[np.ndarray] = []

    def start(self, x: np.ndarray, disperse: bool) -> None:
        # Even an undispersed start is moved a little: at ρ = 0 the density has a kink.
        jitter(self.problem, x, self.rng, 1.0 if disperse else 0.01)
        for view in self.problem.views if self.problem.dimension > COSTLY_METRIC else []:
            starts = [x, *Guesser(self.problem, view, x).plain_starts()]  # these spare a long climb
            x[:] = max(starts, key=self.problem.log_marginal)
        self._search(x)

    def _search(self, x: np.ndarray) -> None:
        sweeper, problem = self.sweeper, self.problem
        sweeper.configure(flips_per_sweep=0, **CLIMBING)
        sweeper.burn_in(x)
        self.modes = find_modes(sweeper, x)
        sweeper.configure(**DRAWING)
        if len(self.modes) > 1:  # a jump is only as good as the two centres
            length = int(np.clip(10 * problem.size, 400, 3000))
            self.modes = [self._measure(mode, length) for mode in self.modes]
            self.modes.sort(key=lambda mode: -mode.score)
        x[:] = self.modes[0].enter(sweeper)
        self.jumps = plan_jumps(problem, self.modes)
        self.particles = count_particles(sweeper, x) if self.jumps else 1
        self.positions.clear()
        self.gradients, self.window = [], _FIRST_WINDOW

    def _measure(self, mode: Mode, length: int) -> Mode:
        """A longer survey, unless the chain slips out of the mode by itself during it."""
        longer = survey(self.sweeper, mode.enter(self.sweeper), length, 4)
        return longer if longer.holds(self.problem, mode.centre) and (longer.spread < 3 * mode.spread).all() else mode

    def _jump(self, x: np.ndarray) -> int:
        return attempt_jumps(self.sweeper, self.jumps, self.particles, x) if self.jumps else 0

    def _adapt(self, x: np.ndarray, sweeps: int) -> tuple[list[Run], int]:
        taken = self._jump(x)
        run = self.sweeper.run(x, sweeps, gain=max(0.02, 2 / (len(self.gradients) + self.window // 10)))
        self.positions.extend(run.positions)
        self.gradients.extend(run.gradients)
        if len(self.gradients) >= self.window:
            with single_thread():
                factor, change = refine(self.sweeper.path.factor, np.array(self.gradients))
            self.sweeper.configure(factor=factor)
            self.sweeper.run(x, 20, gain=0.15)  # tuning may end here, and the step size must suit the metric
            self.settled = change < _SETTLED and self.window > _FIRST_WINDOW
            self.gradients, self.window = [], min(2 * self.window, _LAST_WINDOW)
        return [run], taken

    def is_tuned(self) -> bool:
        """Whether there is nothing left to learn, and no other step's variables to keep up with."""
        return self.settled and len(self.gradients) >= _FIRST_WINDOW and not self.problem.held

    def tune(self, x: np.ndarray) -> dict[str, float]:
        self.tuned += 1
        if self.tuned == _SECOND_SEARCH and self.problem.held:
            with single_thread():
                self._search(x)
        return self._statistics(*self._adapt(x, 1 if self.problem.held or self.jumps else 4))

    def finish_tuning(self, x: np.ndarray) -> None:
        while len(self.positions) < _MIN_TUNING:
            self._adapt(x, 2)
        if self.sweeps is None:  # enough to make draws nearly independent, within a mode
            offsets = np.array(
                [self.problem.difference(np.array(self.positions), m.centre) / m.spread for m in self.modes]
            )
            nearest = (offsets**2).sum(axis=2).argmin(axis=0)
            times = autocorrelation_time(offsets[nearest, np.arange(nearest.size), : self.problem.size])
            self.sweeps = int(np.clip(np.ceil(0.65 * times.max(initial=1.0)), 2, _MAX_SWEEPS))
        self._choose_flips(x)

    def _choose_flips(self, x: np.ndarray) -> None:
        """Keep the changes of sign that stand a chance with the radii as they are."""
        problem, flips = self.problem, all_flips(self.problem)
        odds = np.zeros(len(flips))
        for _ in range(4):
            self.sweeper.run(x, 2)
            logp = problem.log_density(x)
            for i, flip in enumerate(flips):
                proposal = x.copy()
                if np.isfinite(gain := scale_correlations(problem.target.matrices, *flip, -1.0, proposal)):
                    odds[i] += np.exp(min(gain + problem.log_density(proposal) - logp, 0.0))
        kept = np.array(flips, dtype=np.int64).reshape(-1, 3)[odds > 0.01]
        self.sweeper.configure(flips=kept, flips_per_sweep=min(-(-len(kept) // 3), 4))

    def draw(self, x: np.ndarray) -> dict[str, float]:
        taken, runs, sweeps = self._jump(x), [], self.sweeps or 1
        path = self.sweeper.path
        step_size, tuned = path.step_size, path.step_size[0]
        shortest = min(tuned, path.length / path.max_steps)  # any less would cut the paths short
        for done, fraction in zip(range(0, sweeps, _SWEEPS_PER_LEG), cycle(_STEP_FRACTIONS)):
            if done:
                self.sweeper.turn_angles(x)
            step_size[0] = max(tuned * fraction, shortest)
            runs.append(self.sweeper.run(x, min(_SWEEPS_PER_LEG, sweeps - done)))
        step_size[0] = tuned
        return self._statistics(runs, taken)

    def _statistics(self, runs: list[Run], jumps: int) -> dict[str, float]:
        sweeps = sum(len(run.positions) for run in runs)
        return {
            "acceptance_rate": sum(run.acceptance * len(run.positions) for run in runs) / sweeps,
            "diverging": any(run.divergences for run in runs),
            "n_steps": sum(run.leapfrogs for run in runs),
            "step_size": self.sweeper.path.step_size[0],
            "sweeps": sweeps,
            "modes": len(self.modes),
            "jumps": jumps,
        }
