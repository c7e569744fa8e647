"""What the kernels assume of numba."""

import pickle
from functools import partial
from typing import NamedTuple

import numba
import numpy as np
import pytest

from pymc_torus._kernels.runtime import jit, routines
from pymc_torus._kernels.runtime.routines import Pinned, call, unpack


class State(NamedTuple):
    table: np.ndarray
    flag: bool
    total: np.ndarray


STATE, ARGUMENTS = numba.typeof(State(np.zeros((1, 1)), True, np.zeros(1))), numba.types.UniTuple(numba.int64, 2)


def test_a_routine_sees_and_changes_its_pinned_state():
    @numba.cfunc("float64(int64, int64)")
    def add(state, arguments):
        own = unpack(state, STATE)
        own.total[0] += own.table[unpack(arguments, ARGUMENTS)] * own.flag
        return own.total[0]

    pinned = Pinned(State(np.arange(6.0).reshape(2, 3), True, np.ones(1)), STATE)
    assert numba.njit(lambda f, state: call(f, state, (1, 2), ARGUMENTS))(add.address, pinned.address) == 6
    assert pinned.state.total[0] == 6
    with pytest.raises(TypeError, match="its routines expect"):
        Pinned(State(np.zeros(3), True, np.ones(1)), STATE)


def test_pinning_a_state_leaves_its_class_out_of_the_cache():
    """Every later fit would import this module, and fail in a project that has another package named ``tests``."""
    Pinned(State(np.zeros((2, 3)), True, np.ones(1)), STATE)
    assert routines._pack.signatures
    assert __name__.encode() not in pickle.dumps(routines._pack.signatures)


@pytest.mark.parametrize("internals", [jit._LIBRARY_INTERNALS, ("_renamed_in_a_later_numba",)])
def test_kernels_compile_with_or_without_numbas_internals(internals, monkeypatch):
    patched, emit_as = [], jit._emit_as
    monkeypatch.setattr(jit, "_emit_as", lambda *arguments: patched.append(emit_as(*arguments)))
    present = internals == jit._LIBRARY_INTERNALS
    monkeypatch.setattr(jit, "_LIBRARY_INTERNALS", internals)
    compile_kernel = partial(numba.njit, pipeline_class=jit._SelfContained, no_cfunc_wrapper=True)
    double = compile_kernel(no_cpython_wrapper=True)(lambda x: 2 * x)
    assert compile_kernel(lambda x: double(x + 1))(20) == 42
    assert len(patched) == 2 * present
