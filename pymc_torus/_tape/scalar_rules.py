"""PyTensor's scalar operations in terms of the tape's. A slot is a double, whatever dtype it stands for."""

import functools
import math
import operator
from collections.abc import Callable

import numpy as np

from pymc_torus._kernels.runtime.tape import Code
from pymc_torus._tape.recorder import Traced, UntraceableError

Rule = Callable[..., Traced]


def _direct(code: Code) -> Rule:
    return lambda a, b=None: a.apply(code, b)


def _fold(rule: Rule) -> Rule:
    return lambda *terms: functools.reduce(rule, terms)


def _not(a: Traced) -> Traced:
    return a.apply(Code.EQUAL, 0.0)


def _is_true(a: Traced) -> Traced:
    return _not(_not(a))


def switch(condition: Traced, a: Traced, b: Traced) -> Traced:
    return a.apply(Code.KEEP_IF, condition) + b.apply(Code.KEEP_IF, _not(condition))


def _minimum(a: Traced, b: Traced) -> Traced:
    return -((-a).apply(Code.MAXIMUM, -b))


def _clip(a: Traced, low: Traced, high: Traced) -> Traced:
    return switch(a.apply(Code.LESS, low), low, switch(high.apply(Code.LESS, a), high, a))


def _sign(a: Traced) -> Traced:
    sign = (-a).apply(Code.LESS, 0.0) - a.apply(Code.LESS, 0.0)
    return switch(a.apply(Code.EQUAL, a), sign, a)  # NaN stays NaN


def _ceil(a: Traced) -> Traced:
    return -((-a).apply(Code.FLOOR))


def _truncate(a: Traced) -> Traced:
    return switch(a.apply(Code.LESS, 0.0), _ceil(a), a.apply(Code.FLOOR))


def _cosine_from_sine(a: Traced) -> Traced:
    """√(1 − a²), accurate near ±1."""
    return ((1.0 - a) * (a + 1.0)).apply(Code.SQRT)


def _log1mexp(a: Traced) -> Traced:
    far_from_zero = (-a.apply(Code.EXP)).apply(Code.LOG1P)
    near_zero = (-a.apply(Code.EXPM1)).apply(Code.LOG)
    return switch(a.apply(Code.LESS, -math.log(2.0)), far_from_zero, near_zero)


def _bessel(scaled: Code) -> Rule:
    return lambda a: a.apply(scaled) * a.apply(Code.ABSOLUTE).apply(Code.EXP)


# Keyed by class name: the classes move between modules from one PyTensor version to the next.
SCALAR_RULES: dict[str, Rule] = {
    "Add": _fold(operator.add),
    "Mul": _fold(operator.mul),
    "Sub": operator.sub,
    "TrueDiv": operator.truediv,
    "Neg": operator.neg,
    "Sqr": lambda a: a * a,
    "Reciprocal": lambda a: 1.0 / a,
    "Pow": _direct(Code.POWER),
    "Sqrt": _direct(Code.SQRT),
    "Exp": _direct(Code.EXP),
    "Exp2": lambda a: a.recorder.lift(2.0).apply(Code.POWER, a),
    "Expm1": _direct(Code.EXPM1),
    "Log": _direct(Code.LOG),
    "Log2": lambda a: a.apply(Code.LOG) / math.log(2.0),
    "Log10": lambda a: a.apply(Code.LOG) / math.log(10.0),
    "Log1p": _direct(Code.LOG1P),
    "Log1mexp": _log1mexp,
    "Sin": _direct(Code.SIN),
    "Cos": _direct(Code.COS),
    "Tan": lambda a: a.apply(Code.SIN) / a.apply(Code.COS),
    "ArcSin": lambda a: a.apply(Code.ARCTAN2, _cosine_from_sine(a)),
    "ArcCos": lambda a: _cosine_from_sine(a).apply(Code.ARCTAN2, a),
    "ArcTan": lambda a: a.apply(Code.ARCTAN2, 1.0),
    "ArcTan2": _direct(Code.ARCTAN2),
    "Deg2Rad": lambda a: a * (math.pi / 180.0),
    "Rad2Deg": lambda a: a * (180.0 / math.pi),
    "Sinh": lambda a: (a.apply(Code.EXPM1) - (-a).apply(Code.EXPM1)) * 0.5,
    "Cosh": lambda a: (a.apply(Code.EXP) + (-a).apply(Code.EXP)) * 0.5,
    "Tanh": _direct(Code.TANH),
    "ArcSinh": _direct(Code.ARCSINH),
    "ArcTanh": lambda a: (a.apply(Code.LOG1P) - (-a).apply(Code.LOG1P)) * 0.5,
    "Sigmoid": _direct(Code.SIGMOID),
    "Softplus": _direct(Code.SOFTPLUS),
    "Erf": _direct(Code.ERF),
    "Erfc": _direct(Code.ERFC),
    "Erfcx": _direct(Code.ERFCX),
    "GammaLn": _direct(Code.LOG_GAMMA),
    "I0": _bessel(Code.SCALED_I0),
    "I1": _bessel(Code.SCALED_I1),
    "I0e": _direct(Code.SCALED_I0),
    "I1e": _direct(Code.SCALED_I1),
    "Floor": _direct(Code.FLOOR),
    "Ceil": _ceil,
    "Trunc": _truncate,
    "Mod": _direct(Code.MODULO),
    "Sign": _sign,
    "Abs": _direct(Code.ABSOLUTE),
    "Maximum": _fold(_direct(Code.MAXIMUM)),
    "ScalarMaximum": _fold(_direct(Code.MAXIMUM)),
    "Minimum": _fold(_minimum),
    "ScalarMinimum": _fold(_minimum),
    "Clip": _clip,
    "LT": _direct(Code.LESS),
    "LE": _direct(Code.LESS_EQUAL),
    "GT": lambda a, b: b.apply(Code.LESS, a),
    "GE": lambda a, b: b.apply(Code.LESS_EQUAL, a),
    "EQ": _direct(Code.EQUAL),
    "NEQ": lambda a, b: _not(a.apply(Code.EQUAL, b)),
    "IsNan": lambda a: _not(a.apply(Code.EQUAL, a)),
    "IsInf": lambda a: a.apply(Code.ABSOLUTE).apply(Code.EQUAL, np.inf),
    "Switch": switch,
    "Identity": lambda a: a,
}
# For operands of 0 and 1. On integers the first four are bitwise, which the tape cannot do.
_BOOLEAN_RULES: dict[str, Rule] = {
    "AND": _fold(operator.mul),
    "OR": SCALAR_RULES["Maximum"],
    "XOR": SCALAR_RULES["NEQ"],
    "Invert": _not,
    "Add": SCALAR_RULES["Maximum"],
}
# These can leave the range of their operands' integer type.
_OVERFLOWING = {"Add", "Mul", "Sub", "Neg", "Sqr", "Abs", "Pow"}


def _wrap_around(a: Traced, dtype: str) -> Traced:
    """Integer overflow. It is easily met, because PyTensor stores a constant such as 100 in 8 bits."""
    if np.dtype(dtype).itemsize == 8:
        if np.dtype(dtype).kind == "u":
            raise UntraceableError("arithmetic in uint64")
        return a
    limits = np.iinfo(dtype)
    return (a - limits.min).apply(Code.MODULO, limits.max - limits.min + 1) + limits.min


def cast(a: Traced, source: str, target: str) -> Traced:
    if np.can_cast(source, target) and np.dtype(target).kind != "c":
        return a
    if target == "bool":
        return _is_true(a)
    if np.dtype(target).kind in "iu":
        return _wrap_around(_truncate(a), target)
    raise UntraceableError(f"a cast to {target}")


def scalar_rule(name: str, dtype: str) -> Rule:
    """The rule for the operation of this class name, whose result has ``dtype``."""
    if dtype == "bool" and name in _BOOLEAN_RULES:
        return _BOOLEAN_RULES[name]
    if name not in SCALAR_RULES:
        raise UntraceableError(name)
    rule = SCALAR_RULES[name]
    if name in _OVERFLOWING and np.dtype(dtype).kind in "iu":
        return lambda *operands: _wrap_around(rule(*operands), dtype)
    return rule
