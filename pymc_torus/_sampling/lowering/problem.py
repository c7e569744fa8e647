"""A model laid out for the kernels, and the translation between PyMC's points and position vectors."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pymc as pm
from pymc.blocking import PointType
from pymc.logprob.transforms import CircularTransform
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor import TensorVariable
from pytensor.tensor.sharedvar import TensorSharedVariable

from pymc_torus._distributions.checks import value_of
from pymc_torus._kernels.density.importance import rough_total
from pymc_torus._kernels.density.row import Rows, as_rows
from pymc_torus._kernels.matrix_prior import Matrices, new_matrices
from pymc_torus._kernels.moves.radii import write_log_radii
from pymc_torus._kernels.runtime.jit import bind
from pymc_torus._kernels.table.block import Block, Column, new_block
from pymc_torus._kernels.target import Target, log_density
from pymc_torus._sampling.lowering.graph import Columns, build_graph
from pymc_torus._sampling.lowering.structure import Likelihood
from pymc_torus._sampling.tape.engine import Engine, Slots


class Problem:
    """The posterior of ``variables`` and the likelihoods' radii, with every other variable held fixed."""

    def __init__(
        self,
        model: pm.Model,
        variables: Sequence[TensorVariable],
        likelihoods: Sequence[Likelihood],
        point: PointType,
        compile_kwargs: dict[str, Any],
        *,
        fill_missing: bool = False,
    ) -> None:
        """With ``fill_missing`` the blocks have no gaps, and the caller must keep drawing the missing cells."""
        graph = build_graph(model, variables, likelihoods)
        allocate = Slots()
        moving = {model.rvs_to_values[rv]: allocate(point[model.rvs_to_values[rv].name].shape) for rv in variables}
        self.size = allocate.size
        # pm.set_data replaces a shared variable's array, which is how a stale layout is noticed.
        shared = [
            var
            for var in graph_inputs([*model.basic_RVs, *model.potentials, *model.rvs_to_values.values()])
            if isinstance(var, TensorSharedVariable)
        ]
        self._data = [(var, var.get_value(borrow=True)) for var in shared]
        self.slots = {var.name: slots for var, slots in moving.items()}
        self.radii_names = [model.rvs_to_values[likelihood.radii].name for likelihood in likelihoods]

        matrix_slots = {}
        for rv, stand_in in graph.matrices.items():
            d = model.rvs_to_transforms[rv].d
            matrix_slots[stand_in] = allocate((*moving[model.rvs_to_values[rv]].shape[:-1], d, d))
        needed = set(graph_inputs(graph.outputs))
        held = {var: allocate(np.shape(point[var.name])) for var in model.value_vars if var in needed - set(moving)}
        self.held = {var.name: slots for var, slots in held.items()}

        inputs = moving | matrix_slots | held
        start = _starting_values(inputs, matrix_slots, allocate.size, point)
        varying = [var for var in moving | matrix_slots if var in needed]
        self._engine = Engine(inputs, start, varying, graph.outputs, compile_kwargs)

        blocks, self.dimension, remaining = [], self.size, iter(self._engine.slots[1:])
        for columns in graph.columns:
            blocks.append(_lay_out(columns, remaining, self.dimension, fill_missing))
            self.dimension += int(np.count_nonzero(blocks[-1].cells))
        self.periodic = np.zeros(self.dimension, dtype=bool)
        for rv in variables:
            self.periodic[moving[model.rvs_to_values[rv]]] = isinstance(model.rvs_to_transforms[rv], CircularTransform)
        matrices = _matrix_table(
            [(rv, moving[model.rvs_to_values[rv]], matrix_slots[stand_in]) for rv, stand_in in graph.matrices.items()]
        )
        self.correlations = np.zeros(self.dimension, dtype=bool)  # the coordinates that are partial correlations
        for d, first in zip(matrices.size, matrices.start, strict=True):
            self.correlations[first : first + d * (d - 1) // 2] = True
        self.target = Target(self._engine.tape, matrices, tuple(blocks), self.periodic[: self.size].copy(), np.zeros(1))
        self.gradient = np.zeros(self.dimension)
        self._written: dict[str, np.ndarray] = {}  # the log radii that the blocks hold
        self._log_density = bind(log_density, self.target, self.gradient, self.gradient)
        self._rough_total = bind(rough_total, as_rows(np.zeros((1, 1)), np.zeros(1), np.eye(1)))

    def is_stale(self) -> bool:
        return any(var.get_value(borrow=True) is not value for var, value in self._data)

    def read(self, point: PointType, *, fresh: bool = True) -> np.ndarray:
        """Take in the radii and the fixed variables, and return the position. ``fresh`` starts a chain."""
        x = np.zeros(self.dimension)
        for name, slots in self.slots.items():
            x[slots] = point[name]
        for name, slots in self.held.items():
            self.target.tape.values[slots] = point[name]
        for name, block in zip(self.radii_names, self.target.blocks, strict=True):
            if fresh or not np.array_equal(point[name], self._written[name]):
                block.radii[:, : block.order.size] = np.exp(point[name].reshape(-1, len(block.radii))[block.order].T)
        return x

    def write(self, x: np.ndarray, point: PointType, rng: np.random.Generator) -> PointType:
        """A copy of ``point`` with the position and the radii put in."""
        point = dict(point)
        for name, slots in self.slots.items():
            point[name] = np.asarray(x[slots], dtype=point[name].dtype)
        for name, block in zip(self.radii_names, self.target.blocks, strict=True):
            log_radii = np.empty(point[name].shape)
            rows = log_radii.reshape(-1, len(block.radii))
            write_log_radii(block.radii, block.order, block.scratch[0], rows)
            if block.empty.size:
                rows[block.empty] = np.log(rng.rayleigh(size=(block.empty.size, rows.shape[1])))
            point[name], self._written[name] = log_radii, log_radii.copy()
        return point

    def log_density(self, x: np.ndarray) -> float:
        """Given the radii. This also fills ``gradient`` and loads the blocks' workspace."""
        return self._log_density(self.target, np.ascontiguousarray(x), self.gradient)

    def load(self, x: np.ndarray) -> tuple[float, list[Rows]]:
        """The terms of the log density that do not involve the radii, and each block's latent rows."""
        logp = self.log_density(x)
        if not np.isfinite(logp):
            return -np.inf, []
        return logp - self.target.normals[0], [latent_rows(block) for block in self.target.blocks]

    def log_marginal(self, x: np.ndarray) -> float:
        """The log posterior with the radii integrated out, approximately. It guides proposals only."""
        logp, blocks = self.load(x)
        return logp + sum(map(self._rough_total, blocks))

    def difference(self, x: np.ndarray, origin: np.ndarray) -> np.ndarray:
        """x − origin, the short way round for angles."""
        offset = x - origin
        return offset - 2 * np.pi * np.rint(offset / (2 * np.pi)) * self.periodic

    def save_radii(self) -> list[np.ndarray]:
        """In single precision: these only restart the search for modes."""
        return [block.radii.astype(np.float32) for block in self.target.blocks]

    def restore_radii(self, saved: Sequence[np.ndarray]) -> None:
        for block, radii in zip(self.target.blocks, saved, strict=True):
            block.radii[:] = radii


def latent_rows(block: Block) -> Rows:
    """A loaded block as the row-by-row kernels take it."""
    angles = np.where(block.seen, np.arctan2(block.latent[1], block.latent[0]), np.nan)
    kappa = block.concentration * (block.kind == Column.PROJECTED)[:, None]
    return as_rows(angles.T, kappa.T, block.corr)


def _starting_values(
    inputs: dict[Variable, np.ndarray], matrices: dict[Variable, np.ndarray], size: int, point: PointType
) -> np.ndarray:
    values = np.zeros(size)
    for var, slots in inputs.items():
        values[slots] = np.eye(slots.shape[-1]) if var in matrices else point[var.name]
    return values


def _lay_out(columns: Sequence[Columns], outputs: Iterator[np.ndarray], first_scale: int, fill_missing: bool) -> Block:
    """Build a block, taking the slots of its parameters from ``outputs``."""
    cov_slots = next(outputs)
    d = cov_slots.shape[-1]
    angles = np.concatenate([group.angles for group in columns], axis=-1)
    kind, slots = np.zeros(d, dtype=int), np.zeros((2, *angles.shape), dtype=np.uint32)
    for group in columns:
        kind[group.at] = group.kind
        for parameter in slots:
            given = next(outputs)
            try:
                parameter[..., group.at] = given
            except ValueError:
                raise ValueError(
                    f"A parameter has shape {given.shape}, but the observed angles have shape {angles.shape}. "
                    "Give it one row for each row of angles."
                ) from None
    angles = np.nan_to_num(angles) if fill_missing else angles
    return new_block(angles.reshape(-1, d), kind, slots.reshape(2, -1, d), cov_slots.reshape(d, d), first_scale)


def _matrix_table(variables: Sequence[tuple[TensorVariable, np.ndarray, np.ndarray]]) -> Matrices:
    """From each matrix variable, its slots in the position vector and its slots as a matrix."""
    entries: list[Any] = []
    for rv, coordinates, slots in variables:
        batch, d = slots.shape[:-2], slots.shape[-1]
        shape, scale = (value_of(param) for param in rv.owner.op.dist_params(rv.owner))
        shape, scale = np.broadcast_to(shape, batch), np.broadcast_to(scale, (*batch, d, d))
        for i in np.ndindex(batch):
            start = coordinates[i][0] if coordinates.size else 0
            covariance = coordinates.shape[-1] > d * (d - 1) // 2
            entries.append((d, start, slots[i][0, 0], shape[i], scale[i] if covariance else None))
    return new_matrices(entries)
