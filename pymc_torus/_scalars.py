"""A posterior as a list of scalar parameters, with angles recentred so that no cut runs through their draws."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import xarray as xr

from pymc_torus._circle import mean_direction, wrap
from pymc_torus._compat import get_group, groups
from pymc_torus._distributions.core import RADII_SUFFIX
from pymc_torus._provenance import Description, describe

_NEAR_THE_CUT = 0.05


class Scalar(NamedTuple):
    variable: str
    at: tuple[str, ...]  # its coordinate labels
    draws: np.ndarray  # (chain, draw)
    is_angle: bool
    is_pair: bool  # an off-diagonal entry of a symmetric matrix
    period: float = 2 * np.pi  # half a turn for an axis

    @property
    def label(self) -> str:
        return f"{self.variable}[{', '.join(self.at)}]" if self.at else self.variable


def _wraps_around(draws: xr.DataArray) -> bool:
    """Confined to [−π, π] and reaching both ends, which hardly anything but an angle is."""
    low, high = draws.min(("chain", "draw")), draws.max(("chain", "draw"))
    confined = bool((low >= -np.pi).all() and (high <= np.pi).all())
    return confined and bool(((low < _NEAR_THE_CUT - np.pi) & (high > np.pi - _NEAR_THE_CUT)).any())


def as_names(names: str | Sequence[str], dataset: xr.Dataset) -> list[str]:
    names = [names] if isinstance(names, str) else list(names)
    for name in names:
        if name not in dataset.data_vars:
            raise ValueError(
                f"The posterior has no variable {name!r}. It has: {', '.join(map(str, dataset.data_vars))}."
            )
    return names


def identify_angles(
    idata: Any, model: pm.Model | None, angles: Sequence[str] | None, *, guess: bool = True
) -> Description:
    """Which variables are angles. Without a model or a record of one, those whose draws wrap around."""
    posterior, description = get_group(idata, "posterior"), describe(idata, model)
    if description is None:
        if angles is None and not guess:
            raise ValueError("This result does not record which variables are angles. Pass model= or angles=.")
        names = [str(name) for name in posterior.data_vars]
        radii = [name for name in names if name.endswith(RADII_SUFFIX)]
        description = Description(
            [name for name in names if name not in radii and _wraps_around(posterior[name])], radii, {}
        )
    named = [name for name in as_names(angles or [], posterior) if name not in description.angles]
    return description._replace(angles=[*description.angles, *named], differences=(*description.differences, *named))


def column_names(idata: Any, description: Description) -> list[str]:
    """Those of the observed angles, if there is one such table, for a matrix that has no dims of its own."""
    observed = get_group(idata, "observed_data") if "observed_data" in groups(idata) else {}
    tables = [observed[name] for name in description.angles if name in observed and observed[name].ndim]
    labels = tables[0][tables[0].dims[-1]].values if len(tables) == 1 else np.zeros(0)
    named = get_group(idata, "posterior").coords.get("angle")
    if labels.dtype.kind == "i" and named is not None and named.shape == labels.shape:
        labels = named.values
    return [f"angle {label}" if isinstance(label, np.integer) else str(label) for label in labels]


def recentre(draws: xr.DataArray, periods: Sequence[float] | None, like: xr.DataArray | None = None) -> xr.DataArray:
    """The same angles, each within half a period of the mean direction of all its draws, or of those of ``like``.

    ``periods`` run along the last dim, and by default are a whole turn.
    """
    factors = 2 * np.pi / np.array(periods or [2 * np.pi])
    centre = mean_direction(factors * (draws if like is None else like).values, axis=(0, 1))
    offset = factors * draws.values - centre
    return draws.copy(data=draws.values + np.round((wrap(offset) - offset) / (2 * np.pi)) * (2 * np.pi) / factors)


def scalars(idata: Any, description: Description, var_names: str | Sequence[str] | None = None) -> list[Scalar]:
    """Of a symmetric matrix each entry appears once, and a unit diagonal not at all.

    Nor does what is held at 0: the first phase, and a term's effect on staying in a state.
    """
    posterior = get_group(idata, "posterior")
    default = [name for name in posterior.data_vars if name not in description.auxiliary]
    result = []
    for name in as_names(default if var_names is None else var_names, posterior):
        is_angle = name in description.angles
        periods = description.periods.get(name, [2 * np.pi])
        draws = posterior[name].transpose("chain", "draw", ...)
        draws = recentre(draws, periods) if is_angle else draws
        values = np.asarray(draws.values, dtype=float)
        labels = [
            draws[dim].values if len(set(draws.dims)) == draws.ndim else range(length)
            for dim, length in zip(draws.dims[2:], draws.shape[2:], strict=True)
        ]
        symmetric = (
            values.ndim > 3
            and values.shape[-1] == values.shape[-2]
            and np.allclose(values, values.mT, rtol=1e-9, atol=0)
        )
        unit = symmetric and np.allclose(np.diagonal(values, axis1=-2, axis2=-1), 1.0, rtol=1e-9)
        for index in np.ndindex(values.shape[2:]):
            held = ((is_angle and name == "phase") or "next_component" in draws.dims[4:]) and not values[
                (..., *index)
            ].any()
            if not held and (not symmetric or index[-1] < index[-2] + (not unit)):
                text = tuple(str(axis[i]) for axis, i in zip(labels, index, strict=True))
                is_pair = bool(symmetric and index[-1] != index[-2])
                period = periods[index[-1]] if len(periods) > 1 else periods[0]
                result.append(Scalar(name, text, values[(..., *index)], is_angle, is_pair, period))
    return result


def as_dataset(parameters: Sequence[Scalar]) -> xr.Dataset:
    """One variable with a dimension over the parameters, which ArviZ goes through quickest."""
    draws = np.stack([parameter.draws for parameter in parameters], axis=-1)
    return xr.Dataset({"value": (("chain", "draw", "parameter"), draws)}, coords={"parameter": range(len(parameters))})
