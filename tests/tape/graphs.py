"""Random graphs of the operations that the tape supports. Every variable in them is a 2 by 3 matrix."""

import operator

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import i0e

SHAPE = (2, 3)
_FUNCTIONS = """exp exp2 expm1 log log2 log10 log1p log1mexp sqrt reciprocal sin cos tan arcsin arccos arctan deg2rad
rad2deg sinh cosh tanh arcsinh arctanh sigmoid softplus erf erfc erfcx i0 i1 floor ceil trunc"""
_TRIANGLE = np.array([[2.0, 0.5, -1.0], [0.25, 1.0, 3.0], [-2.0, 0.75, 0.5]])
_GROUPS = np.array([0, 2, 0])


def real(x):
    """Left to itself, PyTensor takes the logarithm of an 8-bit integer in half precision."""
    return x.astype("float64")


def number(x):
    """PyTensor refuses to subtract or negate booleans."""
    return x.astype("int8") if x.dtype == "bool" else x


def truth(x):
    return x.astype("bool")


def _apart(x):
    """Without ties, where PyTensor gives a maximum's whole gradient to each of the largest."""
    return x * np.array([[1.0, 1.1, 1.2], [1.3, 1.4, 1.5]]) + np.array([[1, 2, 3], [4, 5, 6]]) / 7


def _finite(x):
    """For the functions whose value at infinity depends on PyTensor's backend."""
    return pt.clip(x, -1e300, 1e300)


def _spread(x):
    return pt.broadcast_to(x, SHAPE)


def _on_reals(function):
    return lambda a, b, c: function(real(a))


OPERATIONS = (
    {name: _on_reals(getattr(pt, name)) for name in _FUNCTIONS.split()}
    | {
        "i0e": _on_reals(i0e),
        "gammaln": _on_reals(lambda x: pt.gammaln(_finite(x))),
        "ive": _on_reals(lambda x: pt.ive(1, pt.clip(x, -1e8, 1e8))),  # SciPy gives up beyond
        "add": lambda a, b, c: a + b,
        "add three": pt.add,
        "subtract": lambda a, b, c: number(a) - number(b),
        "multiply": lambda a, b, c: a * b,
        "times 100": lambda a, b, c: a * 100,
        "divide": lambda a, b, c: a / real(b),
        "negate": lambda a, b, c: -number(a),
        "square": lambda a, b, c: pt.sqr(number(a)),
        "power": lambda a, b, c: real(a) ** b,
        "cube": lambda a, b, c: number(a) ** 3,
        "modulo": lambda a, b, c: real(a) % b,
        "arctan2": lambda a, b, c: pt.arctan2(real(a), b),
        "abs": lambda a, b, c: abs(a),
        "sign": lambda a, b, c: pt.sign(number(a)),
        "maximum": lambda a, b, c: pt.maximum(a, b),
        "minimum": lambda a, b, c: pt.minimum(a, b),
        "clip": lambda a, b, c: pt.clip(real(a), -0.3, pt.switch(b > 0, real(b), 0.7)),
        **{name: lambda a, b, c, name=name: getattr(pt, name)(a, b) for name in ["lt", "le", "gt", "ge", "eq", "neq"]},
        **{
            name: lambda a, b, c, name=name: getattr(operator, name)(truth(a), truth(b))
            for name in ["and_", "or_", "xor"]
        },
        "not": lambda a, b, c: ~truth(a),
        "add booleans": lambda a, b, c: (a > 0) + (b > 0),
        "isnan": lambda a, b, c: pt.isnan(real(a)),
        "isinf": lambda a, b, c: pt.isinf(real(a)),
        "to integer": lambda a, b, c: pt.switch(abs(real(a)) < 1000, a, 0).astype("int16"),
        "switch": pt.switch,
        "guarded root": lambda a, b, c: pt.sqrt(pt.switch(a > 0, real(a), 0)),
        "guarded log": lambda a, b, c: pt.switch(a > 0, pt.log(real(a)), b),
        "sum": lambda a, b, c: _spread(a.sum(axis=0)),
        "sum of all": lambda a, b, c: _spread(a.sum()),
        "sum of none": lambda a, b, c: b + a[:0].sum(axis=0),
        "product": lambda a, b, c: _spread(real(a).prod(axis=0)),
        "mean": lambda a, b, c: _spread(a.mean(axis=-1, keepdims=True)),
        "max": lambda a, b, c: _spread(_apart(a).max(axis=1, keepdims=True)),
        "min": lambda a, b, c: _spread(_apart(a).min(axis=0)),
        "all": lambda a, b, c: _spread(a[:1].all(axis=0)),
        "any": lambda a, b, c: _spread(a.any(axis=0)),
        "cumsum": lambda a, b, c: pt.cumsum(a * np.int64(1), axis=-1),
        "flat cumsum": lambda a, b, c: pt.cumsum(real(a)).reshape(SHAPE),
        "cumprod": lambda a, b, c: pt.cumprod(real(a), axis=0),
        "softmax": lambda a, b, c: pt.special.softmax(real(a), axis=-1),
        "softmax of all": lambda a, b, c: pt.special.softmax(real(a), axis=None),
        "log softmax": lambda a, b, c: pt.special.log_softmax(_finite(real(a)), axis=0),
        "logsumexp": lambda a, b, c: _spread(pt.logsumexp(real(a), axis=0)),
        "logaddexp": lambda a, b, c: pt.logaddexp(real(a), real(b)),
        "dot": lambda a, b, c: pt.dot(a[:, :2], b),
        "empty dot": lambda a, b, c: c + pt.dot(a[:, :0], b[:0]),
        "batched dot": lambda a, b, c: (real(a)[:, :, None] @ real(b)[:, None, :1])[..., 0],
        "solve": lambda a, b, c: pt.linalg.solve_triangular(
            _TRIANGLE, real(a), lower=True, b_ndim=1, check_finite=False
        ),
        "solve upper": lambda a, b, c: (
            pt.linalg.solve_triangular(_TRIANGLE * pt.exp(pt.tanh(real(b[0]))), real(a).T, check_finite=False).T
        ),
        "reverse": lambda a, b, c: a[::-1, ::-1],
        "index": lambda a, b, c: a[:, _GROUPS],
        "transpose": lambda a, b, c: a.T.reshape(SHAPE),
        "join": lambda a, b, c: pt.concatenate([a[:, :1], b[:, 1:]], axis=1),
        "stack": lambda a, b, c: _spread(pt.stack([a[0, 0], b[1, 1], c[0, 2]])),
        "set": lambda a, b, c: real(a)[0].set(b[1]),
        "increment": lambda a, b, c: real(a)[:, 1:].inc(b[0, 0]),
        "increment twice": lambda a, b, c: real(a)[:, _GROUPS].inc(real(b)),
        "increment rows": lambda a, b, c: real(a)[[1, 1]].inc(real(b)),
    }
)


def matrix(dtype="float64"):
    return pt.tensor(dtype=dtype, shape=SHAPE)


def random_steps(rng, inputs, names):
    """For each operation named, its operands, which are inputs or earlier results, and its result."""
    pool = list(inputs)
    for name in names:
        recent = np.arange(1, len(pool) + 1) ** 2.0  # so that the graph is deep
        operands = [pool[i] for i in rng.choice(len(pool), 3, p=recent / recent.sum())]
        pool.append(pt.specify_shape(OPERATIONS[name](*operands), SHAPE))
        yield name, operands, pool[-1]
