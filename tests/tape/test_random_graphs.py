"""The tape against PyTensor, on random graphs."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.compile.mode import Mode

from pymc_torus._kernels.runtime.tape import backward, forward
from pymc_torus._tape.engine import Evaluator, Slots
from pymc_torus._tape.tracing import trace
from tests.tape.compare import AS_WRITTEN
from tests.tape.graphs import OPERATIONS, SHAPE, matrix, random_steps

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

OPTIMISED = Mode(linker="py", optimizer="fast_run").excluding("fusion", "inplace", "BlasOpt", "cxx_only")
EXTREMES = [0.0, 1.0, -1.0, 40.0, -40.0, 900.0, -900.0, np.inf, -np.inf]
# For values only: here a gradient is rounding error times a huge factor, PyTensor's as much as ours.
WILDER = [*EXTREMES, 1e-300, -1e-20, 1e17, -1e300, np.nan]
PERIODIC = {"sin", "cos", "tan", "modulo"}
LARGEST_PHASE = 1e6  # beyond it, the last bits of an earlier step decide the gradient
STEPS = 6
QUICK = -(-len(OPERATIONS) // STEPS)  # so many seeds use every operation
SEEDS = [*range(QUICK), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(QUICK, 4 * QUICK))]


def random_graph(seed):
    names = np.random.default_rng(seed // QUICK).permutation(list(OPERATIONS))
    rng = np.random.default_rng(seed)
    inputs = [matrix("int64"), matrix(), matrix()]
    return rng, inputs, list(random_steps(rng, inputs, np.resize(names, (QUICK, STEPS))[seed % QUICK]))


def random_point(rng, share_of_extremes, extremes=EXTREMES):
    extreme = rng.random((2, *SHAPE)) < share_of_extremes
    reals = np.where(extreme, rng.choice(extremes, extreme.shape), rng.normal(0.3, 1, extreme.shape))
    return [rng.integers(-2, 4, SHAPE), *reals]


def traced(inputs, outputs):
    allocate = Slots()
    slots = {var: allocate(SHAPE) for var in inputs}
    tape, results = trace(slots, allocate.size, outputs)

    def evaluate(point):
        tape.values[: allocate.size] = np.ravel(point)
        forward(tape)
        tape.adjoint[tape.log_prior] = 1.0
        backward(tape)
        return [tape.values[own] for own in results], [tape.adjoint[own] for own in slots.values()]

    return evaluate


@pytest.mark.parametrize("seed", SEEDS)
def test_each_step_has_pytensors_value(seed):
    """PyTensor is given the tape's own operands, so that no step magnifies the rounding of an earlier one."""
    rng, inputs, steps = random_graph(seed)
    variables = [*inputs, *(result for _, _, result in steps)]
    evaluate = traced(inputs, [pt.zeros(()), *variables])
    stand_ins = {var: var.type() for var in variables}
    alone = [OPERATIONS[name](*map(stand_ins.get, operands)) for name, operands, _ in steps]
    reference = pytensor.function(list(stand_ins.values()), alone, mode=AS_WRITTEN, on_unused_input="ignore")
    for share in np.linspace(0, 0.8, 20):
        values = evaluate(random_point(rng, share, WILDER))[0][1:]
        expected = reference(*(value.astype(var.dtype) for value, var in zip(values, variables, strict=True)))
        for (name, _, _), ours, theirs in zip(steps, values[len(inputs) :], expected, strict=True):
            np.testing.assert_allclose(ours, theirs.astype(float), rtol=1e-10, atol=1e-300, err_msg=name)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_gradient_is_pytensors_wherever_that_is_finite(seed):
    rng, inputs, steps = random_graph(seed)
    weighted = [result * rng.normal(size=SHAPE) for _, _, result in steps]
    total = sum(pt.switch(abs(term) < 1e3, term, 0).sum() for term in weighted)  # the rest are untaken branches
    gradients = pytensor.grad(total, inputs[1:], disconnected_inputs="ignore")
    reference = pytensor.function(inputs, gradients, mode=AS_WRITTEN, on_unused_input="ignore")
    phases = [x for name, operands, _ in steps if name in PERIODIC for x in operands]
    evaluate = traced(inputs, [total, *phases])
    names = [name for name, _, _ in steps]
    compared = 0
    for share in np.linspace(0, 0.3, 20):
        point = random_point(rng, share)
        (_, *phase_values), (_, *ours) = evaluate(point)
        if any((np.isfinite(x) & (abs(x) > LARGEST_PHASE)).any() for x in phase_values):
            continue
        theirs = np.array(reference(*point))
        finite = np.isfinite(theirs)
        compared += finite.sum()
        np.testing.assert_allclose(
            np.array(ours)[finite], theirs[finite], rtol=1e-6, atol=1e-8, err_msg=f"{names} at {point}"
        )
    assert compared


@pytest.mark.parametrize("seed", SEEDS)
def test_an_evaluator_gives_what_a_compiled_function_does(seed):
    rng, inputs, steps = random_graph(seed)
    outputs = [result for _, _, result in steps]
    reference = pytensor.function(inputs, outputs, mode=OPTIMISED, on_unused_input="ignore")
    evaluate = Evaluator(dict(zip(inputs, random_point(rng, 0), strict=True)), outputs)
    assert evaluate._compiled is None
    for _ in range(5):
        point = random_point(rng, 0)
        for (name, _, _), ours, theirs in zip(steps, evaluate(*point), reference(*point), strict=True):
            assert ours.dtype == theirs.dtype
            np.testing.assert_allclose(ours.astype(float), theirs.astype(float), rtol=1e-7, atol=1e-10, err_msg=name)
