"""A ``pm.Data`` that may hold missing angles."""

import functools
from typing import Any

import numpy as np
import pymc as pm
from pytensor.tensor.sharedvar import TensorSharedVariable

from pymc_torus._data.carried import in_radians
from pymc_torus._distributions.checks import check_observed_angles, value_of


class _Angles(TensorSharedVariable):
    def set_value(self, new_value: Any, borrow: bool = False) -> None:
        check_observed_angles(self.name, new_value)
        super().set_value(value_of(new_value), borrow=False)  # pm.set_data turns NaN into a mask


def _set_data_in_radians(model: pm.Model, name: str, values: Any, coords: Any = None) -> None:
    """Stands in for a model's ``set_data``, which drops the values' units before the variable sees them."""
    if isinstance(model[name], _Angles):
        values = in_radians(values)
    pm.Model.set_data(model, name, values, coords)


def AngleData(name: str, value: Any, **kwargs: Any) -> TensorSharedVariable:
    """Like ``pm.Data``, for observed angles in which NaN or a mask marks a missing cell.

    ``pm.Data`` refuses both. ``pm.set_data`` works on the result, with missing cells too. It also carries
    missing cells into a ``pm.Mixture`` of TPN or CTPN components.

    Parameters
    ----------
    name : str
    value : array_like
        Angles in radians, or with units of their own, as xarray, pint and astropy give them.
    **kwargs
        Passed to ``pm.Data``, such as ``dims``.

    Examples
    --------
    >>> with pm.Model():
    ...     angles = tor.AngleData("angles", [[0.1, np.nan], [0.3, 2.0]])
    ...     theta = tor.TPN("theta", mu=0, kappa=1, cov=np.eye(2), observed=angles)
    """
    check_observed_angles(name, value)
    values = value_of(value)
    data = pm.Data(name, np.nan_to_num(values), **kwargs)
    data.set_value(values)
    data.__class__ = _Angles
    context = pm.modelcontext(kwargs.get("model"))
    for model in {context, context.root}:
        model.set_data = functools.partial(_set_data_in_radians, model)
    return data
