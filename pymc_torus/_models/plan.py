"""All that a ready-made model is built from, and the place where a prior of the user's replaces ours."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pymc as pm
from pymc.distributions.shape_utils import change_dist_size
from pymc.util import check_dist_not_registered
from pytensor.tensor import TensorVariable

from pymc_torus._distributions.checks import known_shape
from pymc_torus._distributions.core import register
from pymc_torus._formula.design import Design
from pymc_torus._recipe.spec import ModelSpec
from pymc_torus._table.observations import Observations


def length(dim: str) -> int:
    """Of a dim of the model in context."""
    return len(pm.modelcontext(None).coords[dim])


@dataclass(frozen=True)
class Plan:
    spec: ModelSpec
    rows: Observations
    design: Design | None = None
    priors: Mapping[str, Any] = field(default_factory=dict)  # the user's, as ``build_model`` takes them
    replaceable: list[str] = field(default_factory=list)  # the names that have been offered to ``priors`` so far

    def own_prior(self, name: str, dims: tuple[str, ...]) -> TensorVariable | None:
        """Add a variable with the user's prior to the model in context, if the user gave one."""
        self.replaceable.append(name)
        if name not in self.priors:
            return None
        given = self.priors[name]
        if callable(given):
            return given(name, dims=dims)
        n_core = getattr(getattr(getattr(given, "owner", None), "op", None), "ndim_supp", None)
        if n_core is None:
            raise ValueError(
                f"The prior of {name!r} must be a distribution such as pm.Normal.dist(0, 1), not {given!r}."
            )
        check_dist_not_registered(given)
        shape = tuple(map(length, dims))
        try:
            dist = change_dist_size(given, shape[: len(shape) - n_core])
            own = [size or 1 for size in known_shape(given)]
            suits = known_shape(dist) == shape and np.broadcast_shapes(own, shape) == shape
        except ValueError:
            suits = False
        if not suits:
            raise ValueError(f"The prior of {name!r} must suit its shape, {shape}, whose dims are {dims}.")
        return register(dist, name, dims)

    def prior(self, default: Callable[..., Any], name: str, *args: Any, dims: tuple[str, ...], **kwargs: Any) -> Any:
        """Add a variable with the user's prior, or else as ``default(name, ...)``."""
        own = self.own_prior(name, dims)
        return default(name, *args, dims=dims, **kwargs) if own is None else own
