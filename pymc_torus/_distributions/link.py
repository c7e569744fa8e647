"""The map between a row's angles and the angles of its latent normal pairs."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from pymc_torus._distributions.matrices import cov_to_corr, is_symmetric
from pymc_torus._distributions.univariate.family import Family


class Latent(NamedTuple):
    """Angles seen from the latent normals. Invalid parameters show as NaN in ``cos_mean`` or ``corr``."""

    angles: TensorVariable  # (..., d), NaN where missing
    cos_mean: TensorVariable  # the same shape
    sin_mean: TensorVariable
    corr: TensorVariable  # (..., d, d), broadcasting against the rows
    log_jacobian: TensorVariable  # (...), of the map from a row's observed angles

    @property
    def rows(self) -> tuple[TensorVariable, ...]:
        """What ``LogDensity`` and ``as_rows`` take."""
        return self.angles, self.cos_mean, self.sin_mean, self.corr


def correlation_form(cov: TensorVariable) -> TensorVariable:
    """NaN where ``cov`` is not symmetric."""
    corr = cov_to_corr(0.5 * (cov + cov.mT))
    return pt.where(is_symmetric(cov)[..., None, None], corr, np.nan)


class Link:
    """Each method takes the distribution's parameters other than ``cov``, whose core shapes ``signature`` lists."""

    signature: str

    def mode(self, *params: TensorVariable) -> TensorVariable:
        raise NotImplementedError

    def locations(self, *params: TensorVariable) -> list[TensorVariable]:
        """The parameters that are angles."""
        raise NotImplementedError

    def mean(self, *params: TensorVariable) -> tuple[TensorVariable, TensorVariable]:
        """That of the latent cosines, which is NaN where a parameter is out of its range, and of the sines."""
        raise NotImplementedError

    def forward(self, angles: TensorVariable, *params: TensorVariable) -> tuple[TensorVariable, TensorVariable]:
        """The latent angles and the log of their derivative, cell by cell."""
        raise NotImplementedError

    def backward(self, latent: TensorVariable, *params: TensorVariable) -> TensorVariable:
        raise NotImplementedError

    def groups(self, params: Sequence[TensorVariable]) -> Iterator[tuple[Family, slice, list[TensorVariable]]]:
        """Each family that single angles have, its columns, and its parameters with a last axis over those columns."""
        raise NotImplementedError

    def cauchy_columns(self) -> list[int]:
        """Those whose marginal is the wrapped Cauchy, which can close in on a repeated value."""
        return []

    def latent(self, value: TensorVariable, params: Any, cov: TensorVariable) -> Latent:
        d = cov.type.shape[-1]
        if value.type.shape[-1:] not in [(d,), (None,)]:
            raise ValueError(f"The value has shape {value.type.shape}, but cov is for {d} angles in a row.")
        value = pt.specify_shape(value, (*[None] * (value.ndim - 1), d))
        missing = pt.isnan(value)
        angles, log_slope = self.forward(pt.where(missing, 0.0, value), *params)
        corr = correlation_form(cov)
        angles, cos_mean, sin_mean, _ = pt.broadcast_arrays(angles, *self.mean(*params), corr[..., 0])
        # A NaN angle would pass for a missing cell, so the fault is moved to the mean.
        sound = ~(pt.isnan(angles) | pt.isinf(angles) | pt.isnan(cos_mean))
        return Latent(
            pt.where(missing, np.nan, pt.where(sound, angles, 0.0)),
            pt.where(sound, cos_mean, np.nan),
            sin_mean,
            pt.atleast_Nd(corr, n=angles.ndim + 1),
            pt.where(sound & ~missing, log_slope, 0.0).sum(-1),
        )


class Phased(Link):
    """Another link, with each latent pair and its mean turned by a phase, which is the last parameter.

    One pair is isotropic, so each angle alone keeps its distribution, and only the dependence changes. This is our
    extension of the paper's model.
    """

    def __init__(self, plain: Link) -> None:
        self.plain = plain
        self.signature = plain.signature + "(d),"

    def groups(self, params: Sequence[TensorVariable]) -> Iterator[tuple[Family, slice, list[TensorVariable]]]:
        return self.plain.groups(params[:-1])

    def cauchy_columns(self) -> list[int]:
        return self.plain.cauchy_columns()

    def mode(self, *params: TensorVariable) -> TensorVariable:
        return self.plain.mode(*params[:-1])

    def locations(self, *params: TensorVariable) -> list[TensorVariable]:
        return [*self.plain.locations(*params[:-1]), params[-1]]

    def mean(self, *params: TensorVariable) -> tuple[TensorVariable, TensorVariable]:
        length, _ = self.plain.mean(*params[:-1])
        return length * pt.cos(params[-1]), length * pt.sin(params[-1])

    def forward(self, angles: TensorVariable, *params: TensorVariable) -> tuple[TensorVariable, TensorVariable]:
        latent, log_slope = self.plain.forward(angles, *params[:-1])
        return latent + params[-1], log_slope

    def backward(self, latent: TensorVariable, *params: TensorVariable) -> TensorVariable:
        return self.plain.backward(latent - params[-1], *params[:-1])
