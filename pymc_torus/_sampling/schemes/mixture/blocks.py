"""A mixture's blocks, laid out for the kernels, and what a chain learns of each."""

import numpy as np

from pymc_torus._kernels.mixture.climb import aim, climb
from pymc_torus._kernels.mixture.metric import METRIC, component_metric, load_metric, new_metric
from pymc_torus._kernels.moves.hamiltonian import Path
from pymc_torus._kernels.runtime.routines import Pinned
from pymc_torus._kernels.sweep import BLOCK, Block
from pymc_torus._kernels.table.wiring import Marginal
from pymc_torus._kernels.target import Target
from pymc_torus._kinds.mixture.term import MixtureTerm
from pymc_torus._sampling.schemes.sweeper import Sweeper
from pymc_torus._sampling.tuning.metric import curvature, inverse_root

# A component may become quite another, so a step adapts only below this one. It suits one coordinate and the usual
# target, and the usual power of the dimension makes it suit more.
_LARGEST_STEP, _USUAL_ACCEPTANCE = 1.3, 0.8
_LENGTH, _MAX_STEPS = 2.6, 16  # past a quarter period the parameters overshoot, which the labels then follow


class PinnedBlock:
    """A block at an address, whose metric is a mean curvature."""

    needs_measuring = True

    def __init__(self, sweeper: Sweeper, target: Target, length: float = _LENGTH) -> None:
        self.problem, self._work = sweeper.problem, sweeper.work
        self.target, self.coordinates = target, target.coordinates.astype(np.intp)
        size = self.coordinates.size
        step = _LARGEST_STEP * np.sqrt((1 - sweeper.target_accept) / (1 - _USUAL_ACCEPTANCE)) / size**0.25
        factor = np.zeros((self.problem.dimension, size))
        self.path = Path(factor, np.array([step]), length, _MAX_STEPS, step)
        self.learnt = {"step_size": self.path.step_size, "factor": factor}  # all that a saved chain needs
        self._total, self._count = np.zeros(0), 0  # of the curvatures
        self.pin()

    def pin(self, state: Pinned | None = None, **routines: int) -> None:
        self.state = state
        self._pinned = Pinned(Block(self.target, self.path, state.address if state else 0, **routines), BLOCK)
        self.address = self._pinned.address

    def measure(self, x: np.ndarray, *, afresh: bool = True) -> None:
        """Fit the metric to the curvature at ``x`` alone, or to its mean with those since the last fresh one."""
        total, count = self._curvature(x)
        self._total, self._count = (total, count) if afresh else (self._total + total, self._count + count)
        if self._count:
            self._set_metric(inverse_root(self._total / self._count))

    def _curvature(self, x: np.ndarray) -> tuple[np.ndarray, int]:
        """With what it is to be divided by."""
        return curvature(self.problem, x, self.coordinates, self.target), 1

    def _set_metric(self, factor: np.ndarray) -> None:
        self.path.factor[self.coordinates] = factor

    def load(self) -> None:
        """Bring the path's factor up to date with the latent state."""

    def aim(self, x: np.ndarray) -> None:
        aim(self.address, self._work, x)

    def climb(self, x: np.ndarray, *, remeasure: bool = True) -> None:
        if remeasure and self.needs_measuring:
            self.measure(x)
        self.load()
        climb(self.address, self._work, x)

    def log_volume(self) -> float:
        """Of a normal with this metric, up to a constant."""
        self.load()
        return np.linalg.slogdet(self.path.factor[self.coordinates])[1]


class ComponentBlock(PinnedBlock):
    """One whose metric is that of ``_kernels/mixture/metric.py``. Only what its formula leaves out is measured."""

    def __init__(self, sweeper: Sweeper, target: Target, term: MixtureTerm, k: int) -> None:
        super().__init__(sweeper, target)
        self.term, self.k, own = term, k, term.mixture.layout.components
        has_formula = not own.varies[k].any() and (own.marginal[k] != Marginal.VON_MISES).all()
        self.needs_measuring = not has_formula or own.density_slots.size > 0
        d = own.marginal.shape[1] if has_formula else 0
        self.metric = new_metric(term.state.address, k, self.problem.values, target.coordinates, self.path.factor, d)
        del self.learnt["factor"]
        self.learnt |= {name: getattr(self.metric, name) for name in ("prior", "jacobian", "per_row")}
        self.pin(state := Pinned(self.metric, METRIC), metric=component_metric())
        self._metric_address = state.address

    def _curvature(self, x: np.ndarray) -> tuple[np.ndarray, int]:
        hessian, rows = super()._curvature(x)[0], self.term.sizes[self.k]
        self.load()
        root = np.tril(self.metric.root)
        return (hessian - root @ root.T + rows * self.metric.per_row) * (rows > 0), rows

    def _set_metric(self, factor: np.ndarray) -> None:
        self.metric.per_row[:] = np.linalg.inv(factor).T @ np.linalg.inv(factor)

    def load(self) -> None:
        load_metric(self._metric_address)
