"""The rewrites by which PyTensor makes a graph numerically stable, such as log(sigmoid(x)) to −softplus(−x)."""

from collections.abc import Sequence

from pymc.pytensorf import rewrite_pregrad
from pytensor.compile import optdb
from pytensor.graph.basic import Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.db import RewriteDatabase, RewriteDatabaseQuery
from pytensor.graph.rewriting.utils import rewrite_graph

# PyTensor applies these later, among rewrites that bring in operations which the tape lacks. They avert overflow
# too, as in exp(x) · exp(−x).
_LATE_REWRITES = [
    "local_div_exp_to_mul_exp",
    "local_exp_log_nan_switch",
    "local_log_sqrt",
    "local_mul_exp_to_exp_add",
    "local_mul_pow_to_pow_add",
]


def _registered(names: list[str], database: RewriteDatabase) -> list[str]:
    """A query reserves any name that it does not find, and the module that registers it later would then fail."""
    return [name for name in names if name in database]


def stabilised(outputs: Sequence[Variable]) -> list[Variable]:
    """Stable copies of ``outputs``, with the same inputs. Operations on named dims become plain ones."""
    graph = FunctionGraph(outputs=list(outputs), clone=True, copy_inputs=False, copy_orphans=False)
    rewrite_graph(graph, include=_registered(["lower_xtensor"], optdb))
    rewrite_pregrad(graph)
    late = optdb["specialize"]
    late.query(RewriteDatabaseQuery(include=_registered(_LATE_REWRITES, late))).rewrite(graph)
    return list(graph.outputs)
