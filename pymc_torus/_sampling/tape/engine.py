"""A graph as the kernels see it: traced to a tape if possible, else compiled by PyTensor and called back."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import graph_inputs

from pymc_torus._kernels.runtime.jit import bind
from pymc_torus._kernels.runtime.tape import Tape, forward
from pymc_torus._sampling.tape.recorder import UntraceableError
from pymc_torus._sampling.tape.tracing import trace


class Slots:
    """Hands out consecutive slots in the shapes asked for."""

    def __init__(self) -> None:
        self.size = 0

    def __call__(self, shape: Sequence[int]) -> np.ndarray:
        slots = self.size + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self.size += slots.size
        return slots


class Engine:
    """Holds ``tape`` and the outputs' ``slots``. It must outlive the tape, which may hold its address."""

    def __init__(
        self,
        inputs: dict[Variable, np.ndarray],
        start: np.ndarray,
        varying: Sequence[Variable],
        outputs: Sequence[Variable],
        compile_kwargs: dict[str, Any],
    ) -> None:
        """``start`` holds values for the inputs' slots, and ``varying`` lists the inputs that need gradients."""
        try:
            self.tape, self.slots = trace(inputs, start.size, outputs)
        except UntraceableError:
            self._compile(inputs, start, varying, outputs, compile_kwargs)

    def _compile(
        self,
        inputs: dict[Variable, np.ndarray],
        start: np.ndarray,
        varying: Sequence[Variable],
        outputs: Sequence[Variable],
        compile_kwargs: dict[str, Any],
    ) -> None:
        self._inputs, self._varying = inputs, [inputs[var] for var in varying]
        options = {"on_unused_input": "ignore", "trust_input": True} | compile_kwargs
        self._evaluate = pm.compile(list(inputs), list(outputs), **options)
        if varying:
            weights = [output.type() for output in outputs]
            total = sum((output * weight).sum() for output, weight in zip(outputs, weights, strict=True))
            gradients = pytensor.grad(total, varying, disconnected_inputs="ignore")
            self._differentiate = pm.compile([*inputs, *weights], gradients, **options)

        size, self.slots = start.size, []
        for result in self._evaluate(*self._arguments(start)):
            self.slots.append(size + np.arange(result.size).reshape(result.shape))
            size += result.size
        self._calls = (self._forward, self._backward)
        self.tape = Tape(
            values=np.concatenate([start, np.zeros(size - start.size)]),
            adjoint=np.zeros(size),
            codes=np.zeros(0, dtype=np.uint8),
            operands=np.zeros((0, 2), dtype=np.uint32),
            partials=np.zeros((0, 2)),
            log_prior=start.size,
            forward_call=id(self._calls[0]),
            backward_call=id(self._calls[1]) if varying else 0,
        )

    def _arguments(self, values: np.ndarray) -> list[np.ndarray]:
        return [np.asarray(values[slots], dtype=var.type.dtype) for var, slots in self._inputs.items()]

    def _forward(self) -> None:
        values = self.tape.values
        try:
            with np.errstate(all="ignore"):
                results = self._evaluate(*self._arguments(values))
        except np.linalg.LinAlgError:
            values[self.tape.log_prior :] = np.nan
            return
        for slots, result in zip(self.slots, results, strict=True):
            values[slots] = result

    def _backward(self) -> None:
        adjoint = self.tape.adjoint
        weights = [np.asarray(adjoint[slots]) for slots in self.slots]
        with np.errstate(all="ignore"):
            gradients = self._differentiate(*self._arguments(self.tape.values), *weights)
        for slots, gradient in zip(self._varying, gradients, strict=True):
            adjoint[slots] += gradient


class Evaluator:
    """A function of arrays that needs no compilation if its graph can be traced."""

    def __init__(self, inputs: dict[Variable, np.ndarray], outputs: Sequence[Variable]) -> None:
        """``inputs`` gives an example value for each, in the order of the arguments."""
        needed, allocate = set(graph_inputs(outputs)), Slots()
        slots = {var: allocate(np.shape(value)) for var, value in inputs.items() if var in needed}
        start = np.zeros(allocate.size)
        for var, own in slots.items():
            start[own] = inputs[var]
        self._arguments = [(i, slots[var]) for i, var in enumerate(inputs) if var in slots]
        self._engine = Engine(slots, start, [], [pt.zeros(()), *outputs], {})
        self._forward = bind(forward, self._engine.tape)

    def __call__(self, *arguments: np.ndarray) -> list[np.ndarray]:
        tape = self._engine.tape
        for i, slots in self._arguments:
            tape.values[slots] = arguments[i]
        self._forward(tape)
        return [tape.values[slots] for slots in self._engine.slots[1:]]
