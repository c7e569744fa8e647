"""Runs the sweep kernel on a problem, and holds its settings."""

from typing import Any, NamedTuple

import numpy as np

from pymc_torus._kernels.moves.hamiltonian import Path
from pymc_torus._kernels.moves.workspace import new_move_work
from pymc_torus._kernels.runtime.jit import bind
from pymc_torus._kernels.runtime.random import new_stream
from pymc_torus._kernels.step_size import Adaptation
from pymc_torus._kernels.sweep import Moves, run_sweeps
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.tuning.metric import curvature, inverse_root

# Cells visited in one call of the kernel, which Ctrl-C cannot interrupt: some tenths of a second at worst.
_CELLS_PER_CALL = 100_000
_ANGLES_PER_TURN = 6
# To draw, a path of most of a half period makes the parameters overshoot their mean given the radii. To climb
# to a mode, a quarter period sheds the most energy, and costs less.
DRAWING: dict[str, Any] = {"thorough": True, "length": 2.7, "max_steps": 32}
CLIMBING: dict[str, Any] = {"thorough": False, "length": 1.6, "max_steps": 6}


class Run(NamedTuple):
    positions: np.ndarray  # (sweeps, dimension)
    gradients: np.ndarray
    acceptance: float
    leapfrogs: int
    divergences: int


class Sweeper:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self.rng, self.stream = problem, rng, new_stream(rng)
        self.target_accept = 0.8
        path = Path(np.ones((1, problem.dimension)), np.array([0.5]), DRAWING["length"], DRAWING["max_steps"])
        self.moves = Moves(thorough=True, flips=np.zeros((0, 3), dtype=np.int64), flips_per_sweep=0, path=path)
        self._work = new_move_work(problem.dimension)
        example = (self._work, self.stream, problem.gradient, path.factor, path.factor)
        self._run_sweeps = bind(run_sweeps, problem.target, self.moves, Adaptation(0.0, 0.0), *example)
        cells = sum(term.cells for term in problem.terms) + problem.values.size
        self._batch = max(1, _CELLS_PER_CALL // (cells + problem.dimension**2 // 50 + 1))

    @property
    def path(self) -> Path:
        return self.moves.path

    def configure(self, **changes: Any) -> None:
        """Set any fields of the moves, or of their path."""
        path = self.path._replace(**{name: changes.pop(name) for name in Path._fields if name in changes})
        self.moves = self.moves._replace(path=path, **changes)

    def run(self, x: np.ndarray, sweeps: int, gain: float = 0.0) -> Run:
        """Move ``x`` and the latent state in place. ``gain`` is the rate at which the step size adapts."""
        positions, gradients = np.empty((2, sweeps, x.size))
        arguments = (self.problem.target, self.moves, Adaptation(gain, self.target_accept), self._work, self.stream, x)
        acceptance, leapfrogs, divergences = 0.0, 0, 0
        for start in range(0, sweeps, self._batch):
            part = slice(start, start + self._batch)
            accepted, steps, diverged = self._run_sweeps(*arguments, positions[part], gradients[part])
            acceptance += accepted / sweeps
            leapfrogs += steps
            divergences += diverged
        return Run(positions, gradients, acceptance, leapfrogs, divergences)

    def turn_angles(self, x: np.ndarray) -> None:
        """Propose a uniform new value for each of a few angles. With few rows, an angle can be sharp in one
        part of the posterior and diffuse in another, and no one step size suits both."""
        logp = self.problem.log_density(x)
        for i in self.rng.permutation(np.flatnonzero(self.problem.periodic))[:_ANGLES_PER_TURN]:
            old, x[i] = x[i], self.rng.uniform(-np.pi, np.pi)
            proposed = self.problem.log_density(x)
            x[i], logp = (x[i], proposed) if np.log(self.rng.random()) < proposed - logp else (old, logp)

    def fit_metric(self, x: np.ndarray, points: int) -> None:
        """Set the metric from the mean curvature at some points along the chain."""
        total = curvature(self.problem, x)
        for count in range(1, points):
            self.configure(factor=inverse_root(total / count))
            self.run(x, 3, gain=0.3)
            total += curvature(self.problem, x)
        self.configure(factor=inverse_root(total / points))

    def restart_metric(self, x: np.ndarray) -> None:
        """Fit the metric here, and undo any collapse of the step size under the old one."""
        self.fit_metric(x, 1)
        self.path.step_size[0] = max(self.path.step_size[0], 0.1)

    def burn_in(self, x: np.ndarray) -> None:
        """Climb from anywhere to a mode, with the metric following, until the marginal density stops rising."""
        best, stalled = -np.inf, 0
        for _ in range(100):
            self.restart_metric(x)
            self.run(x, max(8, x.size // 12), gain=1.0)  # costs about as much as the metric did
            score = self.problem.log_marginal(x)
            stalled = stalled + 1 if score < best + 1 else 0
            best = max(best, score)
            if stalled == 2:
                return
