"""Arrays whose arithmetic is written down, element by element, as a tape."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pymc_torus._kernels.runtime.tape import Code, Tape

# About 200 MB of tape. A longer graph is better served by PyTensor's compiled loops.
_MAX_SLOTS = 4_000_000
_TOO_LONG = f"a graph of more than {_MAX_SLOTS:,} numbers"
_LARGEST_EXACT_INTEGER = 2**53  # in a double
_SHORTEST_RUN = 16  # that repays the setting up of its loops


class UntraceableError(Exception):
    """The graph has an operation that a tape cannot hold, or is too long for one. The message names it."""


class Traced:
    """An array of slots. NumPy's broadcasting applies, and plain numbers become constants."""

    __array_ufunc__ = None

    def __init__(self, recorder: "Recorder", slots: Any) -> None:
        self.recorder, self.slots = recorder, np.asarray(slots, dtype=np.int64)

    def apply(self, code: Code, other: Any = None) -> "Traced":
        return self.recorder.emit(code, self, self if other is None else other)

    def __getitem__(self, index: Any) -> "Traced":
        return Traced(self.recorder, self.slots[index])

    def __add__(self, other: Any) -> "Traced":
        return self.apply(Code.ADD, other)

    def __mul__(self, other: Any) -> "Traced":
        return self.apply(Code.MULTIPLY, other)

    def __sub__(self, other: Any) -> "Traced":
        return self.apply(Code.SUBTRACT, other)

    def __truediv__(self, other: Any) -> "Traced":
        return self.apply(Code.DIVIDE, other)

    def __neg__(self) -> "Traced":
        return self * -1.0

    def __rsub__(self, other: Any) -> "Traced":
        return self.recorder.emit(Code.SUBTRACT, other, self)

    def __rtruediv__(self, other: Any) -> "Traced":
        return self.recorder.emit(Code.DIVIDE, other, self)


def _fold_multiples(codes: np.ndarray, operands: np.ndarray, values: np.ndarray, is_constant: np.ndarray) -> np.ndarray:
    """Make each sum take in those of its terms that are constant multiples, and return the factors as partials.

    That halves the tape of a regression, and changes no value.
    """
    sums = np.flatnonzero(codes == Code.ADD)
    factors = np.zeros(operands.shape)
    factors[sums] = 1.0
    for side in range(2):
        terms = operands[sums, side]
        has_constant = (codes[terms] == Code.MULTIPLY) & is_constant[operands[terms]].any(axis=1)
        left, right = operands[terms[has_constant]].T
        factors[sums[has_constant], side] = values[np.where(is_constant[left], left, right)]
        operands[sums[has_constant], side] = np.where(is_constant[left], right, left)
    codes[sums] = Code.COMBINE
    return factors


def _find_runs(is_suitable: np.ndarray, operands: np.ndarray, batches: np.ndarray) -> np.ndarray:
    """The tape's ``runs``. Operations of one batch were emitted together, and so do not use each other."""
    strides = np.diff(operands, axis=0)
    is_regular = is_suitable[:-1] & (np.diff(batches) == 0) & np.isin(strides, (0, 1)).all(axis=1)
    kinds = np.where(is_regular, strides @ [1, 2], -1)  # of the step from each operation to the next
    edges = np.flatnonzero(np.diff(kinds, prepend=-1, append=-1))
    starts, stops = edges[:-1], edges[1:]
    chosen = (kinds[starts] >= 0) & (stops - starts >= _SHORTEST_RUN)
    return np.array([*zip(starts[chosen], stops[chosen], strict=True), (batches.size, batches.size)], dtype=np.int64)


class Recorder:
    """Hands out slots. The first ``inputs`` of them are left for the caller to fill.

    ``row_orders`` are the orders in which kernels will read the rows of tables. They affect only the speed.
    """

    def __init__(self, inputs: int, row_orders: Sequence[np.ndarray] = ()) -> None:
        self.inputs = self.size = inputs
        self._row_orders = {order.size: order for order in row_orders}
        self._constants: list[tuple[int, np.ndarray]] = []
        self._operations: list[tuple[int, Code, np.ndarray]] = []

    def _reserve(self, count: int) -> int:
        self.size += count
        if self.size > _MAX_SLOTS:
            raise UntraceableError(_TOO_LONG)
        return self.size - count

    def lift(self, x: Any) -> Traced:
        """``x`` itself if it is traced; otherwise slots that hold its values."""
        if isinstance(x, Traced):
            return x
        x = np.asarray(x)
        if x.dtype.kind not in "biuf":
            raise TypeError("a slot holds one real number")
        if x.dtype.kind in "iu" and (np.abs(x.astype(float)) >= _LARGEST_EXACT_INTEGER).any():
            raise TypeError("a slot cannot hold so large an integer")
        values, inverse = np.unique(x.astype(float), return_inverse=True)
        start = self._reserve(values.size)
        self._constants.append((start, values))
        return Traced(self, start + inverse.reshape(x.shape))

    def emit(self, code: Code, left: Any, right: Any) -> Traced:
        """Elements with the same operands share a slot, so that what is the same in every row stays so."""
        a, b = self.lift(left).slots, self.lift(right).slots
        if np.broadcast(a, b).size > 4 * _MAX_SLOTS:
            raise UntraceableError(_TOO_LONG)
        keys = np.asarray(a * _MAX_SLOTS + b)
        visits = self._visits(keys.shape)
        pairs, first, inverse = np.unique(keys.ravel()[visits], return_index=True, return_inverse=True)
        order, slots = np.argsort(first), np.empty(keys.size, dtype=np.int64)
        start = self._reserve(pairs.size)
        self._operations.append((start, code, np.stack(np.divmod(pairs[order], _MAX_SLOTS), axis=1)))
        slots[visits] = start + np.argsort(order)[inverse]
        return Traced(self, slots.reshape(keys.shape))

    def _visits(self, shape: tuple[int, ...]) -> np.ndarray:
        """The flat positions along the longest axis first, which makes runs of an operation on a table's columns."""
        positions = np.arange(math.prod(shape)).reshape(shape).transpose(np.argsort(shape, kind="stable"))
        order = self._row_orders.get(max(shape, default=-1))
        return (positions if order is None else positions[..., order]).ravel()

    def finish(self, outputs: list[Traced]) -> tuple[Tape, list[np.ndarray]]:
        """A tape of the operations that the outputs need, and their slots. The first is the log prior."""
        values, is_constant = np.zeros(self.size), np.zeros(self.size, dtype=bool)
        for start, constants in self._constants:
            values[start : start + constants.size] = constants
            is_constant[start : start + constants.size] = True
        codes = np.zeros(self.size, dtype=np.uint8)
        operands = np.zeros((self.size, 2), dtype=np.int64)
        for start, code, pairs in self._operations:
            codes[start : start + len(pairs)], operands[start : start + len(pairs)] = code, pairs
        partials = _fold_multiples(codes, operands, values, is_constant)

        needed = np.zeros(self.size, dtype=bool)
        needed[: self.inputs] = True
        for output in outputs:
            needed[output.slots] = True
        for start, _, pairs in reversed(self._operations):
            at = slice(start, start + len(pairs))
            needed[operands[at][needed[at]]] = True

        results = np.flatnonzero(needed & (codes > 0))
        order = np.concatenate([np.flatnonzero(needed & (codes == 0)), results])
        renumber = np.zeros(self.size, dtype=np.int64)
        renumber[order] = np.arange(order.size)
        slots = [renumber[output.slots] for output in outputs]
        batches = np.searchsorted([start for start, _, _ in self._operations], results, side="right")
        codes, operands, partials = codes[results], renumber[operands[results]], partials[results]
        tape = Tape(
            values=values[order],
            adjoint=np.zeros(order.size),
            codes=codes,
            operands=operands.astype(np.uint32),
            partials=np.ascontiguousarray(partials.T),
            runs=_find_runs((codes == Code.COMBINE) & np.isfinite(partials).all(axis=1), operands, batches),
            log_prior=int(slots[0]),
            forward_call=0,
            backward_call=0,
        )
        return tape, slots
