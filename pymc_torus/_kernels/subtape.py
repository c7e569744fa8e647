"""The part of a tape that depends on some of its inputs: finding it, and running it alone."""

import numpy as np

from pymc_torus._kernels.runtime.jit import kernel
from pymc_torus._kernels.runtime.routines import routine, unpack
from pymc_torus._kernels.runtime.tape import carry_back, compute
from pymc_torus._kernels.target import PASS


@kernel
def mark_ancestors(operands: np.ndarray, mask: np.ndarray) -> None:
    """``mask`` has an entry for each slot."""
    first = mask.size - len(operands)
    for i in range(len(operands) - 1, -1, -1):
        if mask[first + i]:
            mask[operands[i, 0]] = mask[operands[i, 1]] = True


@kernel
def mark_descendants(operands: np.ndarray, mask: np.ndarray) -> None:
    first = mask.size - len(operands)
    for i in range(len(operands)):
        mask[first + i] |= mask[operands[i, 0]] or mask[operands[i, 1]]


@routine
def partial_pass(state: int, arguments: int) -> float:
    """The tape's ``forward`` or ``backward`` on some slots. The adjoints that reach the others are never read."""
    tape, slots, is_forward = unpack(arguments, PASS)
    first = np.uint64(tape.values.size - tape.codes.size)
    if is_forward:
        for slot in slots:
            tape.adjoint[slot] = 0.0
            if slot >= first:
                tape.values[slot] = compute(tape, slot - first)
    else:
        for slot in slots[::-1]:
            if slot >= first:
                carry_back(tape, slot - first, tape.adjoint[slot])
    return 0.0
