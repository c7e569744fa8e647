"""What is done to a result before anyone reads it."""

from typing import Any

import pymc as pm

from pymc_torus._analysis.alignment import align
from pymc_torus._circle import wrap
from pymc_torus._compat import get_group, set_group
from pymc_torus._models.stored import store_model
from pymc_torus._provenance import Description, stamp


def finish(idata: Any, model: pm.Model) -> Description:
    """Align the labels of any components, and record in the result what it needs to stand without ``model``."""
    align(idata, model)
    store_model(idata, model)
    description = stamp(idata, model)
    posterior = get_group(idata, "posterior")
    # From 171° to −178° is +11°, and whoever asks whether a difference is positive should not get −349°.
    if names := [name for name in description.differences if name in posterior]:
        wrapped = {name: posterior[name].copy(data=wrap(posterior[name].values)) for name in names}
        set_group(idata, "posterior", posterior.assign(wrapped))
    return description
