"""A graph's values and gradients, from the tape."""

import numpy as np
import pytensor.tensor as pt
from pytensor.compile.mode import Mode

from pymc_torus._kernels.runtime.tape import backward, forward
from pymc_torus._tape.engine import Slots
from pymc_torus._tape.stabilise import stabilised
from pymc_torus._tape.tracing import trace

AS_WRITTEN = Mode(linker="py", optimizer=None)


def on_tape(inputs, total):
    """The scalar ``total`` and its gradients, as a function of arrays shaped like the values of ``inputs``."""
    allocate = Slots()
    slots = {var: allocate(np.shape(value)) for var, value in inputs.items()}
    tape, _ = trace(slots, allocate.size, stabilised([pt.as_tensor(total)]))

    def evaluate(*values):
        for own, value in zip(slots.values(), values, strict=True):
            tape.values[own] = value
        forward(tape)
        tape.adjoint[tape.log_prior] = 1.0
        backward(tape)
        return tape.values[tape.log_prior], [tape.adjoint[own] for own in slots.values()]

    return evaluate
