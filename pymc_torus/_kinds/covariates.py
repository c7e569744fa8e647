"""Parameters that vary by row, for other rows than those whose covariates the model now holds."""

from collections.abc import Sequence

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor import TensorVariable
from pytensor.tensor.sharedvar import TensorSharedVariable

from pymc_torus._distributions.checks import known_shape


def varies(param: TensorVariable) -> bool:
    """Of a parameter whose first axis runs over the rows."""
    return known_shape(param)[0] != 1


def replace_data(graphs: Sequence[Variable], data: dict[str, np.ndarray]) -> list[TensorVariable]:
    """``graphs`` with these values for the ``pm.Data`` of these names; themselves, if that changes nothing."""
    replaced = {}
    for var in graph_inputs(graphs) if data else ():
        if isinstance(var, TensorSharedVariable) and var.name in data:
            value = np.asarray(data[var.name], dtype=var.dtype)
            value = value if var.ndim else value.reshape(())  # a result keeps a scalar as an array of one
            if not np.array_equal(var.get_value(borrow=True), value, equal_nan=True):
                replaced[var] = pytensor.shared(value, var.name, shape=var.type.shape)
    return clone_replace(list(graphs), replaced) if replaced else list(graphs)


def check_rows(params: Sequence[TensorVariable], rows: int) -> None:
    for param in params:
        if (own := known_shape(param)[0]) not in (1, rows):
            raise ValueError(
                f"The model's parameters vary over {own} rows, but the angles have {rows}. "
                "Set the covariates of the new rows with pm.set_data first."
            )


def through_the_future(
    param: TensorVariable, rows: int, steps: int, fitted_data: dict[str, np.ndarray], after_fitted: bool
) -> TensorVariable:
    """A parameter for a history's rows and then the coming ones.

    The covariates must be set for all of those or, after the fitted table, for the coming ones alone.
    """
    (fitted,), now = replace_data([param], fitted_data), known_shape(param)[0]
    if now == rows + steps or not (varies(param) or varies(fitted)):
        return param
    if after_fitted and fitted is not param and now == steps and known_shape(fitted)[0] == rows:
        return pt.concatenate([fitted, param])
    raise ValueError(
        f"The model's parameters vary by row, so a forecast needs the covariates of the {steps} coming rows. Keep them "
        f"in pm.Data, and with pm.set_data set those of the history's {rows} rows and then the coming ones: "
        f"{rows + steps} in all. To go on from the fitted table, the coming ones are enough."
    )
