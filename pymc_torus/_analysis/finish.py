"""What is done to a result before anyone reads it."""

from typing import Any

import pymc as pm

from pymc_torus._analysis.alignment import align
from pymc_torus._models.stored import store_model
from pymc_torus._provenance import Description, stamp


def finish(idata: Any, model: pm.Model) -> Description:
    """Align the labels of any components, and record in the result what it needs to stand without ``model``."""
    align(idata, model)
    store_model(idata, model)
    return stamp(idata, model)
