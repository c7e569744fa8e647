"""The relations between the angles of a series, where a ``LaggedCovariance`` is their prior."""

from collections.abc import Sequence

import numpy as np
from pytensor.tensor import TensorVariable

from pymc_torus._distributions.serial.prior import LagChangeRV
from pymc_torus._kernels.serial.relations import Lagged, bend, straighten
from pymc_torus._kinds.term import View

# The pair move makes several evaluations for each pair, so with more pairs than six angles have it costs too much.
_MOST_PAIRS = 15
WEAK = 3.5  # standard errors from 0, within which a correlation's Hamiltonian paths would run into its pocket


class Relations:
    """``partials`` and ``change`` are the places in the position of the prior's two variables."""

    def __init__(self, partials: np.ndarray, change: np.ndarray, views: Sequence[View]) -> None:
        d = len(change)
        self.lagged = Lagged(int(partials[0]), int(change[0, 0]), np.zeros((4, d, d)))
        self.view, self.rows = views[0], sum(view.rows for view in views)
        self.pairs = np.column_stack(np.tril_indices(d, -1))
        j, k = self.pairs.T
        self.partials, self.diagonal = partials, np.diagonal(change)
        self.of_pairs = np.column_stack([partials, change[j, k], change[k, j]])  # each pair's three places

    def straighten(self, x: np.ndarray) -> float:
        return straighten(self.lagged, x)

    def bend(self, x: np.ndarray) -> bool:
        return bend(self.lagged, x)

    def standard_errors(self, x: np.ndarray) -> np.ndarray:
        """How many each pair's correlation is from 0, by Bartlett's formula for two unrelated autoregressions."""
        self.straighten(x := x.copy())
        first, second = np.exp(2 * x[self.diagonal])[self.pairs.T]
        corr = 0.5 * np.sqrt(first * second) * np.sinh(x[self.partials])
        return np.abs(corr) * np.sqrt(self.rows * (first + second) / (1 + first * second))

    def within(self, x: np.ndarray, limit: float) -> np.ndarray:
        """A mask of the pairs that are fewer standard errors than ``limit`` from 0; of none, if those are too many."""
        near = self.standard_errors(x) < limit
        return near & (near.sum() <= _MOST_PAIRS)


def find_relations(
    places: dict[TensorVariable, np.ndarray], matrices: dict[TensorVariable, np.ndarray], views: Sequence[View]
) -> list[Relations]:
    """From each variable's places in the position, and each matrix variable's slots on the tape."""
    found = []
    for rv, change in places.items():
        if isinstance(rv.owner.op, LagChangeRV) and (cov := rv.owner.inputs[-1]) in matrices:
            own = [view for view in views if np.array_equal(view.cov_slots, matrices[cov])]
            if own and len(change) > 1:
                found.append(Relations(places[cov][len(change) :], change, own))
    return found
