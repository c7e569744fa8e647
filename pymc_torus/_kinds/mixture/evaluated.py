"""A mixture on one table, draw by draw."""

from collections.abc import Sequence

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from pymc_torus._kinds.draws import Draws
from pymc_torus._kinds.linear import LinearColumns
from pymc_torus._kinds.mixture.components import Batch, ComponentPlan
from pymc_torus._kinds.mixture.densities import Densities


class Evaluated:
    """``load`` a draw, and then ask for its densities. The graphs must be in the form that ``draws`` takes."""

    def __init__(
        self,
        draws: Draws,
        batches: Sequence[Batch],
        vectors: Sequence[TensorVariable],
        angles: np.ndarray,
        linear: LinearColumns | None = None,
    ) -> None:
        """``vectors`` are the graphs of the weights, or of the transitions and the initial distribution."""
        plan = ComponentPlan(batches, angles, linear)
        self._function = draws.function([pt.as_tensor(x).astype("float64") for x in [*plan.outputs, *vectors]])
        self._planned = len(plan.outputs)
        examples = self._function(draws.numbers[0])[: self._planned]
        ends = np.cumsum([example.size for example in examples])
        slots = [np.arange(end - x.size, end).reshape(x.shape) for x, end in zip(examples, ends, strict=True)]
        self.layout, self.order = plan.lay_out(iter(slots))
        self.values = np.zeros(ends[-1])
        self._densities = Densities(self.layout)
        self._shape = (self._densities.count, len(angles))

    def load(self, draw: int) -> list[np.ndarray]:
        """Returns the values of the vectors."""
        outputs = self._function(draw)
        np.concatenate(outputs[: self._planned], axis=None, out=self.values)
        return outputs[self._planned :]

    def log_densities(self, log_weights: np.ndarray, margin: float, *, precise: bool = False) -> np.ndarray:
        """As ``Densities.all``, with the rows in the table's order. An empty row has 0."""
        out = np.zeros(self._shape)
        log_weights = np.broadcast_to(log_weights, self._shape)[:, self.order]
        out[:, self.order] = self._densities.all(self.values, log_weights, margin, precise=precise)
        return out
