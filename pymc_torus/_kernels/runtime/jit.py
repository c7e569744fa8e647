"""How kernels are compiled. Numba's lower-level interfaces are used only here, in ``lanes`` and in ``routines``."""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from llvmlite.binding import Linkage
from numba import types
from numba.core import cgutils
from numba.core.compiler import Compiler
from numba.extending import intrinsic

# Reordered sums let loops vectorise. Infinities and NaN keep their meaning: a rejection relies on them.
_FASTMATH = {"reassoc", "contract", "nsz", "arcp"}
_LIBRARY_INTERNALS = ("_final_module", "_optimize_final_module", "_finalize_final_module")


@cache
def source_digest(module: str) -> str:
    """A hash of a kernel module and of all the kernel modules it imports."""
    source = (Path(__file__).parents[3] / f"{module.replace('.', '/')}.py").read_text(encoding="utf-8")
    imported = re.findall(r"^from (pymc_torus\._kernels\.[\w.]+) import", source, flags=re.MULTILINE)
    return hashlib.sha256("".join([source, *map(source_digest, imported)]).encode()).hexdigest()[:12]


def _emit_as(library: Any, linkage: Linkage, chosen: Callable[[Any], bool]) -> None:
    """Give some of a library's functions another linkage, for as long as its machine code is being written."""
    emit = library._finalize_final_module

    def emit_relinked() -> None:
        functions = [(f, f.linkage) for f in library._final_module.functions if not f.is_declaration and chosen(f)]
        for function, _ in functions:
            function.linkage = linkage
        emit()
        for function, original in functions:  # so that a caller's copies still merge with these
            function.linkage = original

    library._finalize_final_module = emit_relinked


class _SelfContained(Compiler):
    """Makes a kernel call its own copies of its callees, and leaves an inner kernel to be compiled in those copies.

    The copies are optimised with their caller, and so round differently. Numba binds them all to the one that a process
    loaded first, so a seed's draws would depend on what else the process had run. It also optimises and emits every
    layer of calls by itself, which takes a third of a first run. It has no public way to ask for either change. If its
    internals change, kernels compile as usual, and only that guarantee and that time are lost.
    """

    def define_pipelines(self) -> Any:
        with suppress(AttributeError):
            library = self.state.targetctx.codegen().create_library(self.state.func_id.func_qualname)
            library.enable_object_caching()
            if all(hasattr(library, name) for name in _LIBRARY_INTERNALS):
                if self.state.flags.no_cpython_wrapper and self.state.flags.no_cfunc_wrapper:
                    library._optimize_final_module = lambda: None
                    _emit_as(library, Linkage.available_externally, lambda _: True)
                else:
                    _emit_as(library, Linkage.internal, lambda function: function.linkage == Linkage.linkonce_odr)
                self.state.library = library
        return super().define_pipelines()


def _compile(function: Callable[..., Any], decorator: Any = numba.njit, **options: Any) -> Any:
    options = {"fastmath": _FASTMATH, "error_model": "numpy", "no_cfunc_wrapper": True} | options
    options["pipeline_class"] = _SelfContained
    # Numba's cache notices a change to a function's own file, but not to the files of its callees, nor to whether
    # bounds are checked.
    function.__qualname__ += "_" + source_digest(function.__module__) + ("_checked" if numba.config.BOUNDSCHECK else "")
    try:
        return decorator(cache=True, **options)(function)
    except RuntimeError:  # no writable folder for the cache
        return decorator(**options)(function)


def compile_callback(function: Callable[..., Any], signature: Any) -> Any:
    """Compile now, like ``kernel``, to a C function."""
    return _compile(function, partial(numba.cfunc, signature), _nrt=False, no_cfunc_wrapper=False)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that cannot allocate, and so counts no references to its arrays."""
    return _compile(function, _nrt=False)


def inner(function: Callable[..., Any]) -> Any:
    """Like ``kernel``, for a function that only other kernels may call. It compiles faster."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: Callable[..., Any]) -> Any:
    """Like ``inner``, compiled into its callers, so that a size which is constant there unrolls its loops."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def scalar(function: Callable[..., Any]) -> Any:
    """Compile a small function into its callers' loops, with its arithmetic kept in the order written."""
    return _compile(function, _nrt=False, forceinline=True, fastmath={"contract"})


def rounded(function: Callable[..., Any]) -> Any:
    """Like ``scalar``, with each product rounded before it is added, as NumPy's is."""
    return _compile(function, _nrt=False, forceinline=True, fastmath=False)


def allocating(function: Callable[..., Any]) -> Any:
    """Compile a function that makes its own workspace.

    No kernel returns an array or a named tuple to Python. Numba would run Python code to convert it, and a
    Ctrl-C that lands there crashes the process.
    """
    return _compile(function, _nrt=True)


def bind(function: Any, *example: Any) -> Callable[..., Any]:
    """The version of a kernel for arguments of exactly these types.

    Working out the types of a model's nested tuples takes longer than a gradient, and this skips it.
    """
    return function.compile(tuple(map(numba.typeof, example)))


@intrinsic
def float_bits(_: Any, x: Any) -> Any:
    return types.uint64(types.float64), lambda ctx, b, sig, args: b.bitcast(args[0], cgutils.ir.IntType(64))


@intrinsic
def bits_float(_: Any, x: Any) -> Any:
    return types.float64(types.uint64), lambda ctx, b, sig, args: b.bitcast(args[0], cgutils.ir.DoubleType())


@intrinsic
def call_python(_: Any, address: Any) -> Any:
    """Call the Python object whose ``id`` is ``address``. Its exceptions, Ctrl-C included, propagate."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        api = context.get_python_api(builder)
        result = api.call_function_objargs(builder.inttoptr(args[0], api.pyobj), [])
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, result)):
            context.call_conv.return_exc(builder)
        api.decref(result)
        return context.get_dummy_value()

    return types.none(types.int64), generate
