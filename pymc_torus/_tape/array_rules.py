"""Operations that combine the elements of arrays, in terms of scalar ones."""

import operator
from collections.abc import Sequence

import numpy as np

from pymc_torus._kernels.runtime.tape import Code
from pymc_torus._tape.recorder import Traced, UntraceableError
from pymc_torus._tape.scalar_rules import SCALAR_RULES, Rule

# Substitution takes n² operations, and beyond this n LAPACK repays a call into Python.
_LARGEST_SOLVE = 200


def reduce(rule: Rule, x: Traced, axes: Sequence[int] | None) -> Traced:
    """Combine in pairs, which takes a logarithmic number of array operations. The axes must not be empty."""
    axes = range(x.slots.ndim) if axes is None else np.atleast_1d(axes).astype(int).tolist()
    slots = np.moveaxis(x.slots, list(axes), range(len(axes)))
    slots = slots.reshape(np.prod(slots.shape[: len(axes)], dtype=int), *slots.shape[len(axes) :])
    while len(slots) > 1:
        half = len(slots) // 2
        combined = rule(Traced(x.recorder, slots[:half]), Traced(x.recorder, slots[half : 2 * half]))
        slots = np.concatenate([combined.slots, slots[2 * half :]])
    return Traced(x.recorder, slots[0])


def accumulate(rule: Rule, x: Traced, axis: int | None) -> Traced:
    if axis is None:
        return accumulate(rule, Traced(x.recorder, x.slots.ravel()), 0)
    slots = np.moveaxis(x.slots, axis, 0).copy()
    for i in range(1, len(slots)):
        slots[i] = rule(Traced(x.recorder, slots[i - 1]), Traced(x.recorder, slots[i])).slots
    return Traced(x.recorder, np.moveaxis(slots, 0, axis))


def matmul(a: Traced, b: Traced) -> Traced:
    product = a[..., None] * b[..., None, :, :]
    if not product.slots.size:
        return a.recorder.lift(product.slots.sum(axis=-2))
    return reduce(operator.add, product, [-2])


def _less_largest(x: Traced, axes: Sequence[int] | None) -> Traced:
    return x - _reduce_keeping_axes(SCALAR_RULES["Maximum"], x, axes)


def _reduce_keeping_axes(rule: Rule, x: Traced, axes: Sequence[int] | None) -> Traced:
    slots = reduce(rule, x, axes).slots
    return Traced(x.recorder, slots if axes is None else np.expand_dims(slots, np.atleast_1d(axes).tolist()))


def softmax(x: Traced, axes: Sequence[int] | None) -> Traced:
    weights = _less_largest(x, axes).apply(Code.EXP)
    return weights / _reduce_keeping_axes(operator.add, weights, axes)


def log_softmax(x: Traced, axes: Sequence[int] | None) -> Traced:
    shifted = _less_largest(x, axes)
    return shifted - _reduce_keeping_axes(operator.add, shifted.apply(Code.EXP), axes).apply(Code.LOG)


def solve_triangular(a: Traced, b: Traced, *, lower: bool, unit_diagonal: bool) -> Traced:
    """Solve a x = b by substitution, for a of shape (..., n, n) and b of shape (..., n, columns)."""
    if not lower:
        upside_down = solve_triangular(a[..., ::-1, ::-1], b[..., ::-1, :], lower=True, unit_diagonal=unit_diagonal)
        return upside_down[..., ::-1, :]
    n = a.slots.shape[-1]
    if n > _LARGEST_SOLVE:
        raise UntraceableError(f"SolveTriangular with more than {_LARGEST_SOLVE} rows")
    batch = np.broadcast_shapes(a.slots.shape[:-2], b.slots.shape[:-2])
    x = Traced(b.recorder, np.broadcast_to(b.slots, (*batch, *b.slots.shape[-2:])).copy())
    for i in range(n):
        if not unit_diagonal:
            x.slots[..., i, :] = (x[..., i, :] / a[..., i, i, None]).slots
        x.slots[..., i + 1 :, :] = (x[..., i + 1 :, :] - a[..., i + 1 :, i, None] * x[..., i, None, :]).slots
    return x


def add_at(add: Rule, x: Traced, positions: np.ndarray, increments: Traced) -> Traced:
    """Add to the elements of ``x`` at these flat positions, which may repeat."""
    slots = x.slots.flatten()
    remaining = np.broadcast_to(increments.slots, positions.shape).ravel()
    positions = positions.ravel()
    while positions.size:
        distinct, first = np.unique(positions, return_index=True)
        slots[distinct] = add(Traced(x.recorder, slots[distinct]), Traced(x.recorder, remaining[first])).slots
        positions = np.delete(positions, first)
        remaining = np.delete(remaining, first)
    return Traced(x.recorder, slots.reshape(x.slots.shape))
