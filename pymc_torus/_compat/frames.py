"""What a step can learn of the ``pm.sample`` call only by reading that call's local variables.

PyMC shows ``competence`` one variable and nothing else, and tells a step neither what is recorded nor that a chain
was interrupted. Any release may rename what is read here, so whatever is absent or of another type counts as unknown.
No draw depends on it:

- Without the model, the one in context is used. If there is none, NUTS samples the same posterior.
- Without ``nuts_sampler``, PyMC refuses to put an external sampler beside ``TorusStep``, and says so.
- Without the lengths, plain ``pm.sample`` does not warn that the radii will fill the memory.
- Without the earlier chains, Ctrl-C on one core stops one chain at a time, as with PyMC's own steps.
"""

import inspect
from collections.abc import Collection, Iterator, Mapping
from numbers import Integral
from typing import Any

import pymc as pm
from pymc.backends.ndarray import NDArray

_SAMPLING_MODULE = "pymc.sampling.mcmc"
_CHAIN_LOOP = "_sample_many"
_CHOICE = {"model": pm.Model, "nuts_sampler": str}
_LENGTHS = {"draws": Integral, "tune": Integral | None, "chains": Integral, "var_names": Collection | None}
_PROGRESS = {"traces": list, "i": Integral, "draws": Integral, "callback": type(None)}


def _sampling_calls() -> Iterator[tuple[str, Mapping[str, Any]]]:
    """The name and the local variables of each call in PyMC's sampling loop that led here, the innermost first."""
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_globals.get("__name__") == _SAMPLING_MODULE:
            yield frame.f_code.co_name, frame.f_locals
        frame = frame.f_back


def _read(variables: Mapping[str, Any], types: Mapping[str, Any]) -> dict[str, Any]:
    return {name: variables[name] for name in types if name in variables and isinstance(variables[name], types[name])}


def sampling_request() -> dict[str, Any]:
    """Those of its ``model`` and ``nuts_sampler`` that are known; and either all four of its lengths, or none."""
    request: dict[str, Any] = {}
    for _, variables in _sampling_calls():
        request = _read(variables, _CHOICE) | request
        lengths = _read(variables, _LENGTHS)
        if len(lengths) == len(_LENGTHS):
            request = lengths | request
    return request


def earlier_chain_was_interrupted() -> bool:
    """On one core, PyMC answers Ctrl-C by going on to the next chain. A callback may stop a chain on purpose."""
    for function, variables in _sampling_calls():
        progress = _read(variables, _PROGRESS)
        if function == _CHAIN_LOOP and len(progress) == len(_PROGRESS):
            earlier = progress["traces"][: progress["i"]]
            return any(isinstance(trace, NDArray) and len(trace) < progress["draws"] for trace in earlier)
    return False
