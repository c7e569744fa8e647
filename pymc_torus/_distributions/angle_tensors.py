"""Angles as tensors: wrapping, and the default transform of a circular variable."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import CircularTransform
from pytensor.tensor import TensorVariable

_PLATEAU, _EDGE = 11 * np.pi, 2.0


def whole_turns(x: TensorVariable, start: Any = -np.pi) -> TensorVariable:
    """The multiple of 2π that, taken from ``x``, leaves it in [start, start + 2π)."""
    return 2 * np.pi * pt.floor((x - start) / (2 * np.pi))


def wrap_tensor(x: TensorVariable) -> TensorVariable:
    return pt.clip(x - whole_turns(x), -np.pi, np.nextafter(np.pi, 0))


class Tethered(CircularTransform):
    """PyMC's circular transform, with the unconstrained density made proper.

    That density repeats every 2π for ever, so under NUTS a diffuse angle drifts off and wrecks the mass matrix.
    Here it is multiplied by a window that is 1 for some turns either side of 0 and then fades. The window's
    translates by whole turns sum to a constant, so the distribution of the angle is unchanged.
    """

    def __init__(self, ndim_supp: int = 0, tether: bool = True) -> None:
        self.ndim_supp, self.tether = ndim_supp, tether

    def log_jac_det(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        window = -pt.softplus((value - _PLATEAU) / _EDGE) - pt.softplus((-value - _PLATEAU) / _EDGE)
        window = window + 2 * np.log1p(np.exp(-_PLATEAU / _EDGE)) if self.tether else pt.zeros_like(value)
        return window.sum(axis=-1) if self.ndim_supp else window
