"""The only module that knows PyMC 5 (ArviZ 0.23) from PyMC 6 (ArviZ 1), or leans on their internals."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import FrameType
from typing import Any

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.backends.ndarray import NDArray
from pymc.pytensorf import normalize_rng_param as normalize_rng
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import generate_fallback_impl, register_funcify_and_cache_key
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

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


def runs_in_python(op_class: Any) -> Any:
    """Let the numba backend call an op's ``perform`` without warning of it: the work inside is compiled."""
    if issubclass(op_class, RandomVariable):  # PyTensor offers no hook on the path that these take
        warnings.filterwarnings("ignore", f"Numba will use object mode to run {op_class.name}_rv")
        return op_class

    @register_funcify_and_cache_key(op_class)
    def funcify(op: Op, node: Apply, **_: Any) -> tuple[Any, None]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Numba will use object mode")
            return generate_fallback_impl(op, node), None

    return op_class


def perform(node: Apply, inputs: Sequence[Any]) -> list[Any]:
    """Evaluate one node on arrays, compiling nothing."""
    storage = {v: [value] for v, value in zip(node.inputs, inputs, strict=True)}
    storage |= {v: [None] for v in node.outputs}
    node.op.make_thunk(node, storage, {v: [v in node.inputs] for v in storage}, [], impl="py")()
    return [storage[v][0] for v in node.outputs]


def mended(model: pm.Model) -> pm.Model:
    """PyMC 5.28's ``sample_posterior_predictive`` lists each observed variable again, which breaks ``logp``."""
    list.__setitem__(model.observed_RVs, slice(None), dict.fromkeys(model.observed_RVs))  # its own method refuses
    return model


def _sampling_frames() -> Iterator[FrameType]:
    """The calls in PyMC's sampling loop that led here, the innermost first."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        if frame.f_globals.get("__name__") == "pymc.sampling.mcmc":
            yield frame
        frame = frame.f_back


def sampling_request() -> dict[str, Any]:
    """The arguments of the ``pm.sample`` call under way, such as ``model`` and ``nuts_sampler``.

    PyMC shows a step's ``competence`` one variable and nothing else, so these are read from its callers.
    """
    names = ("model", "nuts_sampler", "draws", "tune", "chains", "var_names")
    request: dict[str, Any] = {}
    for frame in _sampling_frames():
        request |= {name: frame.f_locals[name] for name in names if name in frame.f_locals}
    return request


def earlier_chain_was_interrupted() -> bool:
    """On one core, PyMC answers Ctrl-C by going on to the next chain. A callback may stop a chain on purpose."""
    for frame in _sampling_frames():
        if frame.f_code.co_name == "_sample_many" and (call := frame.f_locals).get("callback") is None:
            earlier = call["traces"][: call["i"]]
            return any(isinstance(trace, NDArray) and len(trace) < call["draws"] for trace in earlier)
    return False


class _ArrayTrace(NDArray):
    def __copy__(self) -> NDArray:  # PyMC copies it for each chain
        return NDArray(
            model=self.model, vars=self.vars, fn=self.fn, var_shapes=self.var_shapes, var_dtypes=self.var_dtypes
        )


def array_trace(model: pm.Model, variables: Sequence[Any], record: Any, point: dict[str, Any]) -> NDArray:
    """PyMC's in-memory trace, with ``record`` in place of the function that it would compile for each chain."""
    shapes = {var.name: value.shape for var, value in zip(variables, record(*point.values()), strict=True)}
    dtypes = {var.name: var.dtype for var in variables}
    return _ArrayTrace(model=model, vars=variables, fn=record, var_shapes=shapes, var_dtypes=dtypes)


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


def arviz_summary(draws: xr.Dataset, prob: float) -> pd.DataFrame:
    """ArviZ's unrounded summary with highest-density intervals, under the same column names on both stacks."""
    options = {"ci_prob": prob, "ci_kind": "hdi"} if PYMC6 else {"hdi_prob": prob}
    table = pd.DataFrame(az.summary(draws, round_to="none", **options))
    low, high = (f"hdi_{100 * p:g}%" for p in ((1 - prob) / 2, (1 + prob) / 2))
    table = table.rename(columns=dict(zip(table.columns[2:4], (low, high), strict=True)))
    return table[["mean", "sd", low, high, "mcse_mean", "mcse_sd", "ess_bulk", "ess_tail", "r_hat"]].astype(float)


def is_result(x: Any) -> bool:
    return isinstance(x, xr.DataTree if PYMC6 else az.InferenceData)


def arviz_trace(draws: xr.Dataset, axes: np.ndarray) -> None:
    """ArviZ's densities and traces of the variable ``value``, a row of ``axes`` for each ``parameter``."""
    if not PYMC6:
        with az.rc_context({"plot.max_subplots": None}):
            colours = {"color": [f"C{chain}" for chain in range(draws.sizes["chain"])]}
            az.plot_trace(
                draws, compact=False, axes=axes, chain_prop=colours, trace_kwargs={"linewidth": 0.5}, show=False
            )
        return
    plain = dict.fromkeys(["credible_interval", "point_estimate", "point_estimate_text", "remove_axis", "title"], False)
    plots = [
        (az.plot_dist, plain, ["draw"]),
        (az.plot_trace, {"title": False, "trace": {"width": 0.5, "alpha": 0.6}}, None),
    ]
    for column, (plot, visuals, sample_dims) in zip(axes.T, plots, strict=True):
        layout = xr.Dataset(
            {"figure": np.array(column[0].figure), "plot": ("parameter", column)}, {"parameter": draws["parameter"]}
        )
        collection = az.PlotCollection(draws, xr.DataTree(layout), aes={"color": ["chain"]}, backend="matplotlib")
        plot(from_groups({"posterior": draws}), plot_collection=collection, visuals=visuals, sample_dims=sample_dims)


def write_netcdf(idata: Any, path: Path) -> None:
    """One file that ``arviz.from_netcdf`` opens on either stack."""
    xr.DataTree.from_dict({name: get_group(idata, name) for name in groups(idata)}).to_netcdf(path, engine="h5netcdf")
