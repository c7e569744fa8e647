"""Whether the labels of a result's components mean the same in every draw, and making them so.

A result says which draws were aligned by a checksum of them. So one that has been joined to another, or sliced, is
aligned afresh.
"""

import zlib
from typing import Any

import pymc as pm

from pymc_torus._compat import get_group
from pymc_torus._kinds.registry import likelihoods_of

_ALIGNED, _CHECKSUM = "torus_aligned", "torus_aligned_draws"


def _checksum(idata: Any) -> int:
    posterior, total = get_group(idata, "posterior"), 0
    for name in sorted(map(str, posterior.data_vars)):
        total = zlib.crc32(posterior[name].values.tobytes(), total)
    return total


def needs_aligning(idata: Any, model: pm.Model) -> bool:
    if not any(likelihood.has_components for likelihood in likelihoods_of(model)):
        return False
    posterior = get_group(idata, "posterior")
    return {"chain", "draw"} <= set(posterior.dims) and posterior.attrs.get(_CHECKSUM) != _checksum(idata)


def align(idata: Any, model: pm.Model) -> None:
    """In place."""
    if needs_aligning(idata, model):
        for likelihood in likelihoods_of(model):
            likelihood.align(idata)
        idata["posterior"].attrs.update({_ALIGNED: 1, _CHECKSUM: _checksum(idata)})
