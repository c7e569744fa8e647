"""A Markov chain on a clock, as PyTensor ops. ``steps`` lead to each time from the one before; 0 starts a series."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import grad_not_implemented, grad_undefined
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from pymc_torus._compat import runs_in_python
from pymc_torus._kernels.mixture.markov import NO_ROW, Markov, draw_states, filter_states, new_markov, smooth_states
from pymc_torus._kernels.runtime.random import new_stream


def stationary(transition: TensorVariable) -> TensorVariable:
    """By the elimination of Grassmann, Taksar and Heyman, which never subtracts, and so keeps tiny probabilities."""
    inflows = []
    for last in range(transition.type.shape[-1] - 1, 0, -1):
        inflows.append(transition[:last, last] / transition[last, :last].sum())
        transition = transition[:last, :last] + inflows[-1][:, None] * transition[last, :last]
    mass = pt.ones(1)
    for inflow in reversed(inflows):
        mass = pt.concatenate([mass, (mass * inflow).sum(keepdims=True)])
    return pt.specify_shape(mass / mass.sum(), (len(inflows) + 1,))


def _chain(rows: np.ndarray, transition: np.ndarray, initial: np.ndarray, steps: np.ndarray) -> Markov:
    markov = new_markov(rows, steps, initial.size)
    markov.transition[:] = transition
    markov.initial[:] = initial
    return markov


@runs_in_python
class ChainStatesRV(RandomVariable):
    name = "markov_states"
    signature = "(k,k),(k),(n)->(n)"
    dtype = "int64"

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, transition: Any, initial: Any, steps: Any, size: Any) -> np.ndarray:
        markov = _chain(np.full(steps.size, NO_ROW), transition, initial, steps)
        filter_states(markov, np.zeros((initial.size, 0)))
        draw_states(markov, new_stream(rng))
        return markov.states


def _pull_back_power(transition: np.ndarray, length: int, by_power: np.ndarray) -> np.ndarray:
    """The derivative in a matrix, from that in its power: a corner of the power of a block triangular matrix."""
    blocks = np.block([[transition.T, by_power], [np.zeros(transition.shape), transition.T]])
    return np.linalg.matrix_power(blocks, length)[: len(transition), len(transition) :]


@runs_in_python
class ChainLogLikelihood(Op):
    """From the log density of each time's row under each state, the transition matrix, the initial one and the steps.

    With ``gradient`` the derivatives in the first three follow as further outputs.
    """

    __props__ = ("gradient",)

    def __init__(self, gradient: bool = False) -> None:
        self.gradient = gradient

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor(x).astype("float64") for x in inputs[:3]]
        outputs = [pt.dscalar(), *(x.type() for x in tensors if self.gradient)]
        return Apply(self, [*tensors, pt.as_tensor(inputs[3])], outputs)

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: Any) -> None:
        log_densities, transition, initial, steps = inputs
        markov = _chain(np.arange(steps.size), transition, initial, steps)
        best = log_densities.max(axis=1)
        results = [-np.inf, np.zeros(log_densities.shape), np.zeros(transition.shape), np.zeros(initial.shape)]
        if np.isfinite(best).all() and filter_states(markov, odds := np.exp(log_densities.T - best, order="C")):
            results[0] = best.sum() + np.log(markov.evidence).sum()
            if self.gradient:
                by_powers = np.zeros(markov.powers.shape)
                smooth_states(markov, results[3], by_powers, odds)
                results[1] = markov.belief
                results[2] = sum(map(_pull_back_power, [transition] * len(by_powers), markov.lengths, by_powers))
        for out, result in zip(outputs, results, strict=False):
            out[0] = np.asarray(result)

    def L_op(self, inputs: Any, outputs: Any, cotangents: Any) -> list[TensorVariable]:
        if self.gradient:
            return [grad_not_implemented(self, i, x, "no second derivatives") for i, x in enumerate(inputs)]
        _, *gradients = ChainLogLikelihood(gradient=True)(*inputs)
        return [*(cotangents[0] * gradient for gradient in gradients), grad_undefined(self, 3, inputs[3])]

    pullback = L_op
