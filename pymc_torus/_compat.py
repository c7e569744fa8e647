"""The only module that knows PyMC 5 (ArviZ 0.23) from PyMC 6 (ArviZ 1)."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import normalize_rng_param as normalize_rng
from pytensor.tensor import TensorVariable

PYMC6 = int(pm.__version__.split(".")[0]) >= 6


def draw(op: Any, *params: Any, rng: Any, size: Any) -> tuple[Any, TensorVariable]:
    """Apply a PyTensor random op: the generator's next state, and the draws."""
    if PYMC6:
        return op(*params, size=size, rng=normalize_rng(rng), return_next_rng=True)
    next_rng, draws = op(*params, size=size, rng=normalize_rng(rng)).owner.outputs
    return next_rng, draws


def standard_uniform(rng: Any, size: Any) -> tuple[Any, TensorVariable]:
    return draw(pt.random.uniform, 0.0, 1.0, rng=rng, size=size)


def standard_normal(rng: Any, size: Any) -> tuple[Any, TensorVariable]:
    return draw(pt.random.normal, 0.0, 1.0, rng=rng, size=size)
