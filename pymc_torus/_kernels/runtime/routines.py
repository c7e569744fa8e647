"""Calls by address, through which one compiled sweep serves every kind and number of likelihoods.

A likelihood's state is a named tuple of arrays. ``Pinned`` copies the tuple, not the arrays, to a fixed address, and
its routines ``unpack`` it from there. Each routine takes two addresses, of the state and of its arguments, and returns
a float. So the caller is compiled once, without knowing the state's type, and a routine only when a model needs it.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pymc_torus._kernels.runtime.jit import compile_callback, kernel

_ADDRESS = ir.IntType(64)
_ROUTINE = ir.FunctionType(ir.DoubleType(), [_ADDRESS, _ADDRESS])
_WORDS_PER_ARRAY = 5  # in numba's record of an array, beside two for each axis


@intrinsic
def unpack(_: Any, address: Any, kind: Any) -> Any:
    """The value of the numba type ``kind`` that lies at ``address``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        stored = context.get_value_type(signature.return_type)
        return builder.load(builder.inttoptr(args[0], stored.as_pointer()), align=8, typ=stored)

    return kind.instance_type(types.int64, kind), generate


@intrinsic
def call(_: Any, routine: Any, state: Any, arguments: Any, kind: Any) -> Any:
    """Call the routine at an address. ``arguments`` must have the type ``kind``, as which the routine unpacks them."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = builder.ptrtoint(cgutils.alloca_once_value(builder, args[2]), _ADDRESS)
        return builder.call(builder.inttoptr(args[0], _ROUTINE.as_pointer()), [args[1], place])

    return types.float64(types.int64, types.int64, kind.instance_type, kind), generate


@intrinsic
def _store(_: Any, address: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[1], builder.inttoptr(args[0], args[1].type.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(types.int64, value), generate


@kernel
def _pack(address: int, value: Any) -> None:
    _store(address, value)


def _plain(value: Any) -> Any:
    """With plain tuples for named ones, which numba lays out alike.

    A kernel's cache names the classes of its arguments, and fails to load once any of them cannot be imported.
    """
    return tuple(map(_plain, value)) if isinstance(value, tuple) else value


def _words(value: Any) -> int:
    if isinstance(value, tuple):
        return sum(map(_words, value))
    return _WORDS_PER_ARRAY + 2 * value.ndim if isinstance(value, np.ndarray) else 1


class Pinned:
    """Holds ``state`` at ``address``, for as long as this object lives. Its arrays may be changed in place."""

    def __init__(self, state: tuple[Any, ...], kind: Any) -> None:
        if numba.typeof(state) != kind:
            raise TypeError(f"A state has the type {numba.typeof(state)}, but its routines expect {kind}.")
        self.state = state
        self._memory = np.zeros(2 * _words(state), dtype=np.int64)  # with room to spare, should numba's records grow
        self.address: int = self._memory.ctypes.data
        _pack(self.address, _plain(state))


def routine(function: Callable[[int, int], float]) -> Callable[[], int]:
    """Turn a function of two addresses into one that compiles it, once, and returns its address.

    It cannot allocate, and an exception inside it is printed, not raised: it should return −inf instead.
    """
    compiled = cache(lambda: compile_callback(function, types.float64(types.int64, types.int64)))
    return lambda: compiled().address
