"""What a forecast needs of the past: the parameters of its rows and the coming ones, and how far back to look."""

from collections.abc import Sequence

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor import TensorVariable
from pytensor.tensor.sharedvar import TensorSharedVariable

from pymc_torus._clock import FIRST
from pymc_torus._distributions.checks import known_shape
from pymc_torus._distributions.serial.law import by_column, longest_memory, radial_reach
from pymc_torus._kinds.serial.stretch import PROBES, DrawnParameters, varies

# Rows further back than this many memories, or than this many reaches of the radii, change nothing that draws can show.
_MEMORIES, _REACHES = 8, 8
_CELLS_AT_LEAST = 16


def check_rows(params: Sequence[TensorVariable], rows: int) -> None:
    for param in params:
        if (own := known_shape(param)[0]) not in (1, rows):
            raise ValueError(
                f"The model's parameters vary over {own} rows, but the angles have {rows}. "
                "Set the covariates of the new rows with pm.set_data first."
            )


def _as_fitted(param: TensorVariable, fitted_data: dict[str, np.ndarray]) -> TensorVariable:
    """``param`` with its covariates as they were in the fit; itself, if they have not been changed."""
    restored = {}
    for var in graph_inputs([param]):
        if isinstance(var, TensorSharedVariable) and var.name in fitted_data:
            value = np.asarray(fitted_data[var.name], dtype=var.dtype)
            value = value if var.ndim else value.reshape(())  # a result keeps a scalar as an array of one
            if not np.array_equal(var.get_value(), value):
                restored[var] = pytensor.shared(value, shape=var.type.shape)
    return clone_replace(param, restored) if restored else param


def through_the_future(
    param: TensorVariable, rows: int, steps: int, fitted_data: dict[str, np.ndarray], after_fitted: bool
) -> TensorVariable:
    """A parameter for a history's rows and then the coming ones.

    The covariates must be set for all of those or, after the fitted table, for the coming ones alone.
    """
    fitted, now = _as_fitted(param, fitted_data), known_shape(param)[0]
    if now == rows + steps or not (varies(param) or varies(fitted)):
        return param
    if after_fitted and fitted is not param and now == steps and known_shape(fitted)[0] == rows:
        return pt.concatenate([fitted, param])
    raise ValueError(
        f"The model's parameters vary by row, so a forecast needs the covariates of the {steps} coming rows. Keep them "
        f"in pm.Data, and with pm.set_data set those of the history's {rows} rows and then the coming ones: "
        f"{rows + steps} in all. To go on from the fitted table, the coming ones are enough."
    )


class Horizon:
    """How far back the rows before some row bear on it, under nearly all the draws."""

    def __init__(self, params: DrawnParameters) -> None:
        numbers = params.draws.spread(PROBES).numbers
        means, laws = params.draws.function(params.link.mean(*params.of_link)), [params.law(i)[0] for i in numbers]
        centres = [by_column(*np.broadcast_arrays(*means(i), laws[0][0, :1])[:2]) for i in numbers]
        self._memory = max(map(longest_memory, laws))
        self._reach = max(map(radial_reach, laws, centres))

    def start(self, seen: np.ndarray, steps: np.ndarray) -> int:
        """The first row that bears on what follows these rows, which are in time order."""
        age = np.cumsum(steps[::-1])[::-1] - steps
        later_cells = np.cumsum(seen[::-1], axis=0)[::-1] - seen
        hidden = (later_cells >= _CELLS_AT_LEAST + _REACHES * self._reach).all(axis=1)
        forgotten = np.flatnonzero(hidden | (age > _CELLS_AT_LEAST + _MEMORIES * self._memory))
        return int(max(forgotten.max(initial=0), np.flatnonzero(steps == FIRST).max(initial=0)))
