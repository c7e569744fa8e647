"""A block of coordinates, and the log posterior as a function of them alone.

Only the operations of the tape and the parts of the likelihood that depend on the block are run. So a sweep over all
the components costs about what one gradient of the whole model does, and whatever ties them together is still honoured.
Between moves the tape's values are always those of the current position.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from pymc_torus._kernels.matrix_prior import build_matrix, pull_back_matrix
from pymc_torus._kernels.mixture.information import Information, new_information
from pymc_torus._kernels.runtime.jit import call_python, inner, kernel
from pymc_torus._kernels.runtime.routines import call, unpack
from pymc_torus._kernels.runtime.tape import Tape, carry_back, compute
from pymc_torus._kernels.target import DENSITY, EVALUATION, POSITION, RESCALE, STATE, Target, blank_target

NO_MIXTURE = 0


class Block(NamedTuple):
    target: Target
    coordinates: np.ndarray  # in the position vector
    operations: np.ndarray  # of the tape, in order
    matrices: np.ndarray
    likelihoods: np.ndarray  # as in the target, but a mixture has a row for each part
    # The metric is the precision, plus J'FJ if this is a component's block: its information F, through the Jacobian J.
    precision: np.ndarray
    mixture: int  # an address, or NO_MIXTURE
    component: int
    jacobian: np.ndarray
    information: Information
    step_size: np.ndarray  # (1,)
    # If the coordinates are those of a Dirichlet vector that labels are drawn from; otherwise empty.
    concentration_slots: np.ndarray
    counts: np.ndarray
    # Workspace.
    full_grad: np.ndarray  # as long as the position
    factor: np.ndarray  # the metric's Cholesky factor
    product: np.ndarray  # FJ
    origin: np.ndarray
    grad: np.ndarray
    momentum: np.ndarray
    direction: np.ndarray


def new_block(target: Target, dimension: int, coordinates: np.ndarray, **given: object) -> Block:
    """With a unit metric and no dependents, but for the fields that are ``given``."""
    size, none = coordinates.size, np.zeros(0, dtype=np.int64)
    jacobian = np.asarray(given.get("jacobian", np.zeros((0, size))))
    block = Block(
        target=target,
        coordinates=np.array(coordinates, dtype=np.int64),
        operations=none,
        matrices=none,
        likelihoods=np.zeros((0, 4), dtype=np.int64),
        precision=np.eye(size),
        mixture=NO_MIXTURE,
        component=0,
        jacobian=jacobian,
        information=new_information(0),
        step_size=np.ones(1),
        concentration_slots=none,
        counts=np.zeros(0),
        full_grad=np.zeros(dimension),
        factor=np.eye(size),
        product=np.zeros(jacobian.shape),
        **{name: np.zeros(size + 1) for name in ("origin", "grad", "momentum", "direction")},
    )
    return block._replace(**given)  # type: ignore[arg-type]


BLOCK = numba.typeof(new_block(blank_target(), 0, np.zeros(0)))


@inner
def _forward(tape: Tape, operations: np.ndarray) -> None:
    values = tape.values
    first = np.uint64(values.size - tape.codes.size)
    for operation in operations:
        i = np.uint64(operation)
        values[first + i] = compute(tape, i)
        tape.adjoint[first + i] = 0.0
    if tape.forward_call:
        for slot in range(values.size):
            tape.adjoint[slot] = 0.0
        call_python(tape.forward_call)


@inner
def _backward(tape: Tape, operations: np.ndarray) -> None:
    """What reaches the slots outside the block is never read."""
    adjoint, first = tape.adjoint, np.uint64(tape.values.size - tape.codes.size)
    for at in range(operations.size - 1, -1, -1):
        i = np.uint64(operations[at])
        carry_back(tape, i, adjoint[first + i])
    if tape.backward_call:
        call_python(tape.backward_call)


@kernel
def load_block(address: int, x: np.ndarray) -> float:
    """Bring the tape up to date with the block's coordinates, and return the log prior up to a constant."""
    block = unpack(address, BLOCK)
    tape, matrices, logp = block.target.tape, block.target.matrices, 0.0
    for i in block.coordinates:
        if i < block.target.periodic.size:
            tape.values[i], tape.adjoint[i] = x[i], 0.0
    for g in block.matrices:
        logp += build_matrix(matrices, g, x, tape.values)
        for slot in range(matrices.slot[g], matrices.slot[g] + matrices.size[g] ** 2):
            tape.adjoint[slot] = 0.0
    _forward(tape, block.operations)
    return logp + tape.values[tape.log_prior]


@kernel
def evaluate_block(address: int, x: np.ndarray) -> float:
    """The log posterior given the latent state, up to a constant, or −inf. Fills the block's ``grad``."""
    block = unpack(address, BLOCK)
    tape, logp = block.target.tape, load_block(address, x)
    for addresses in block.likelihoods:
        if math.isfinite(logp):
            arguments = (x, tape.values, tape.adjoint, block.full_grad)
            logp += call(addresses[DENSITY], addresses[STATE], arguments, EVALUATION)
    if not math.isfinite(logp):
        return -np.inf
    tape.adjoint[tape.log_prior] += 1.0
    _backward(tape, block.operations)
    for i in block.coordinates:
        if i < block.target.periodic.size:
            block.full_grad[i] = tape.adjoint[i]
    for g in block.matrices:
        pull_back_matrix(block.target.matrices, g, tape.values, tape.adjoint, block.full_grad)
    for at in range(block.coordinates.size):
        block.grad[at] = block.full_grad[block.coordinates[at]]
    return logp


@inner
def remember(block: Block, x: np.ndarray) -> None:
    for at in range(block.coordinates.size):
        block.origin[at] = x[block.coordinates[at]]


@inner
def recall(block: Block, x: np.ndarray) -> None:
    for at in range(block.coordinates.size):
        x[block.coordinates[at]] = block.origin[at]


@inner
def keep(block: Block, x: np.ndarray) -> None:
    """Accept the position: wrap its angles, and move the column scales of any plain tables into their radii."""
    periodic = block.target.periodic
    for addresses in block.likelihoods:
        call(addresses[RESCALE], addresses[STATE], x, POSITION)
    for i in block.coordinates:
        if i >= periodic.size:
            x[i] = 0.0
        elif periodic[i]:
            x[i] -= 2.0 * math.pi * np.rint(x[i] / (2.0 * math.pi))
