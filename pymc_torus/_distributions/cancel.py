"""A rewrite that spares samplers the marginal density.

The angles contribute their marginal density to a model, and the radii their density given the angles.
Where one sum holds both, row for row, the two are replaced by the joint, which is exact and closed form. The
sum keeps its value, so nothing depends on whether this rewrite runs.
"""

from collections.abc import Iterator

import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.compile import optdb
from pytensor.graph.basic import Variable, equal_computations
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.basic import GraphRewriter
from pytensor.tensor.basic import MakeVector
from pytensor.tensor.elemwise import Elemwise
from pytensor.tensor.math import Sum
from pytensor.tensor.shape import SpecifyShape

from pymc_torus._distributions.density import LogDensity

Path = tuple[int, ...]


def _summands(var: Variable) -> list[int]:
    """The inputs of ``var``'s node whose totals are counted exactly once in its total."""
    op = var.owner.op
    if isinstance(op, Sum | SpecifyShape):
        return [0]
    if isinstance(op, MakeVector):
        return list(range(len(var.owner.inputs)))
    if isinstance(op, Elemwise) and isinstance(op.scalar_op, ps.Add):
        return [i for i, x in enumerate(var.owner.inputs) if x.type.broadcastable == var.type.broadcastable]
    return []


def _densities(var: Variable, path: Path = ()) -> Iterator[tuple[Path, Variable]]:
    if var.owner is None:
        return
    if isinstance(var.owner.op, LogDensity) and not var.owner.op.gradient:
        yield path, var
    for i in _summands(var):
        yield from _densities(var.owner.inputs[i], (*path, i))


def _replace(var: Variable, path: Path, new: Variable) -> Variable:
    """Rebuild along one path only: other users of the replaced term keep it."""
    if not path:
        return new
    inputs = list(var.owner.inputs)
    inputs[path[0]] = _replace(inputs[path[0]], path[1:], new)
    return var.owner.op(*inputs)


def join_densities(total: Variable) -> Variable:
    """The scalar ``total`` with each marginal and conditional pair replaced by the joint."""
    found = list(_densities(total))
    marginals = {path: var.owner.inputs for path, var in found if var.owner.op.kind == "marginal"}
    for path, var in found:
        inputs = var.owner.inputs
        if var.owner.op.kind == "conditional":
            twin = next((p for p, other in marginals.items() if equal_computations(other, inputs[:-1])), None)
            if twin is not None:
                del marginals[twin]
                total = _replace(total, path, LogDensity("joint")(*inputs))
                total = _replace(total, twin, pt.zeros_like(inputs[0][..., 0]))
    return total


class _JoinDensities(GraphRewriter):
    def apply(self, fgraph: FunctionGraph) -> None:
        if not any(isinstance(node.op, LogDensity) and node.op.kind == "conditional" for node in fgraph.apply_nodes):
            return
        for node in reversed(fgraph.toposort()):
            total = node.outputs[0]
            if node in fgraph.apply_nodes and getattr(total.type, "ndim", None) == 0:
                joined = join_densities(total)
                if joined is not total:
                    fgraph.replace(total, joined, reason="join_torus_densities")


# PyMC and nutpie canonicalise before they differentiate, and whole-graph rewrites come first there.
optdb["canonicalize"].register("join_torus_densities", _JoinDensities(), "fast_run", "fast_compile")
