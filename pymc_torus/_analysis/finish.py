"""What is done to a result before anyone reads it."""

from typing import Any

import pymc as pm

from pymc_torus._kinds.registry import likelihoods_of
from pymc_torus._models.stored import store_model
from pymc_torus._provenance import ALIGNED, Description, stamp


def finish(idata: Any, model: pm.Model) -> Description:
    """Align the labels of any components, and record in the result what it needs to stand without ``model``."""
    for likelihood in likelihoods_of(model):
        if likelihood.has_components:
            likelihood.align(idata)
            idata["posterior"].attrs[ALIGNED] = 1
    store_model(idata, model)
    return stamp(idata, model)
