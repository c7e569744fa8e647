"""A Markov chain on a clock, as PyTensor ops. ``steps`` lead to each time from the one before; 0 starts a series.

The transition matrix is (K, K), or (times, K, K) with the one that leads to each time. Likewise the initial
distribution is (K,), or (times, K) with the one that each time would have if a series started there.
"""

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
    inflows, leading = [], transition.type.shape[:-2]
    for last in range(transition.type.shape[-1] - 1, 0, -1):
        outflow = transition[..., last, :last]
        inflows.append(transition[..., :last, last] / outflow.sum(axis=-1, keepdims=True))
        transition = transition[..., :last, :last] + inflows[-1][..., None] * outflow[..., None, :]
    mass = pt.ones_like(transition[..., 0, :]) if leading else pt.ones(1)
    for inflow in reversed(inflows):
        mass = pt.concatenate([mass, (mass * inflow).sum(axis=-1, keepdims=True)], axis=-1)
    return pt.specify_shape(mass / mass.sum(axis=-1, keepdims=True), (*leading, len(inflows) + 1))


def new_chain(rows: np.ndarray, transition: np.ndarray, initial: np.ndarray, steps: np.ndarray) -> Markov:
    size = steps.size if transition.ndim > 2 or initial.ndim > 1 else 1
    markov = new_markov(rows, steps, initial.shape[-1], np.arange(size), size, size)
    markov.transition[:] = transition
    markov.initial[:] = initial
    return markov


@runs_in_python
class ChainStatesRV(RandomVariable):
    name = "markov_states"
    signature = "(n,k,k),(n,k),(n)->(n)"
    dtype = "int64"

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, transition: Any, initial: Any, steps: Any, size: Any) -> np.ndarray:
        markov = new_chain(np.full(steps.size, NO_ROW), transition, initial, steps)
        filter_states(markov, np.zeros((initial.shape[-1], 0)))
        draw_states(markov, new_stream(rng))
        return markov.states


def _pull_back_power(transition: np.ndarray, length: int, by_power: np.ndarray) -> np.ndarray:
    """The derivative in a matrix, from that in its power: a corner of the power of a block triangular matrix."""
    blocks = np.block([[transition.T, by_power], [np.zeros(transition.shape), transition.T]])
    return np.linalg.matrix_power(blocks, length)[: len(transition), len(transition) :]


def _gradients(markov: Markov, odds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of a filtered chain's log likelihood, in its matrices and in its initial distributions."""
    in_matrices, in_initials, in_powers = (
        np.zeros(x.shape) for x in (markov.transition, markov.initial, markov.powers)
    )
    smooth_states(markov, in_initials, in_powers, odds)
    for g in np.flatnonzero(markov.lengths > 1):
        in_powers[g] = _pull_back_power(markov.transition[markov.gap_source[g]], markov.lengths[g], in_powers[g])
    np.add.at(in_matrices, markov.gap_source, in_powers)
    return in_matrices, in_initials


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
        markov = new_chain(np.arange(steps.size), transition, initial, steps)
        best = log_densities.max(axis=1)
        results = [-np.inf, np.zeros(log_densities.shape), np.zeros(transition.shape), np.zeros(initial.shape)]
        if np.isfinite(best).all() and filter_states(markov, odds := np.exp(log_densities.T - best, order="C")):
            results[0] = best.sum() + np.log(markov.evidence).sum()
            if self.gradient:
                gradients = zip(_gradients(markov, odds), (transition, initial), strict=True)
                results[1:] = markov.belief, *(own if own.ndim == x.ndim else own.sum(axis=0) for own, x in gradients)
        for out, result in zip(outputs, results, strict=False):
            out[0] = np.asarray(result)

    def L_op(self, inputs: Any, outputs: Any, cotangents: Any) -> list[TensorVariable]:
        if self.gradient:
            return [grad_not_implemented(self, i, x, "no second derivatives") for i, x in enumerate(inputs)]
        _, *gradients = ChainLogLikelihood(gradient=True)(*inputs)
        return [*(cotangents[0] * gradient for gradient in gradients), grad_undefined(self, 3, inputs[3])]

    pullback = L_op
