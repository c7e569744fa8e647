"""What PyMC's sampling needs from us beyond its documented interface."""

from collections.abc import Sequence
from typing import Any

import pymc as pm
from pymc.backends.ndarray import NDArray


def mended(model: pm.Model) -> pm.Model:
    """PyMC 5.28's ``sample_posterior_predictive`` lists each observed variable again, which breaks ``logp``."""
    list.__setitem__(model.observed_RVs, slice(None), dict.fromkeys(model.observed_RVs))  # its own method refuses
    return model


def step_method_lists() -> list[list[type]]:
    """The lists that ``pm.sample`` may choose from.

    They are one list until a package rebinds ``pm.STEP_METHODS``, as pymc-bart 0.11 does. PyMC 5 then reads the new
    list, and PyMC 6 the old one.
    """
    return [pm.step_methods.STEP_METHODS, vars(pm).get("STEP_METHODS", pm.step_methods.STEP_METHODS)]


class _ArrayTrace(NDArray):
    def __copy__(self) -> NDArray:  # PyMC copies it for each chain
        return NDArray(
            model=self.model, vars=self.vars, fn=self.fn, var_shapes=self.var_shapes, var_dtypes=self.var_dtypes
        )


def array_trace(model: pm.Model, variables: Sequence[Any], record: Any, point: dict[str, Any]) -> NDArray:
    """PyMC's in-memory trace, with ``record`` in place of the function that it would compile for each chain."""
    shapes = {var.name: value.shape for var, value in zip(variables, record(*point.values()), strict=True)}
    dtypes = {var.name: var.dtype for var in variables}
    return _ArrayTrace(model=model, vars=variables, fn=record, var_shapes=shapes, var_dtypes=dtypes)
