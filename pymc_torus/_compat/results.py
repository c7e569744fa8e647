"""Results, which are an InferenceData under PyMC 5 and a DataTree under PyMC 6."""

import io
from typing import Any

import xarray as xr

from pymc_torus._compat.version import PYMC6

if not PYMC6:
    import arviz as az


def is_result(x: Any) -> bool:
    return isinstance(x, xr.DataTree if PYMC6 else az.InferenceData)


def groups(idata: Any) -> list[str]:
    if not hasattr(idata, "children" if PYMC6 else "groups"):
        raise TypeError(f"Expected the result of sample() or of arviz.from_netcdf, not a {type(idata).__name__}.")
    return list(idata.children if PYMC6 else idata.groups())


def get_group(idata: Any, name: str) -> xr.Dataset:
    if name not in groups(idata):
        raise ValueError(f"The result has no {name!r} group. It has: {', '.join(groups(idata))}.")
    return idata[name].to_dataset() if PYMC6 else idata[name]


def set_group(idata: Any, name: str, dataset: xr.Dataset) -> None:
    if PYMC6:
        idata[name] = dataset
    elif name in idata.groups():
        setattr(idata, name, dataset)
    else:
        idata.add_groups({name: dataset})


def from_groups(datasets: dict[str, xr.Dataset]) -> Any:
    return xr.DataTree.from_dict(datasets) if PYMC6 else az.InferenceData(**datasets)


def shallow_copy(idata: Any) -> Any:
    """A result whose groups, variables and attributes can be replaced without touching those of ``idata``."""
    return from_groups({name: get_group(idata, name).copy() for name in groups(idata)})


def netcdf_bytes(idata: Any) -> memoryview:
    """A file that ``arviz.from_netcdf`` opens on either stack.

    It is made in memory, because HDF5 ends the whole process if a write to disk fails.
    """
    file = io.BytesIO()
    xr.DataTree.from_dict({name: get_group(idata, name) for name in groups(idata)}).to_netcdf(file, engine="h5netcdf")
    return file.getbuffer()
