"""A chain's whole state, apart from the problem that it runs on, so that another step can take it up."""

import io
import pickle
from typing import Any

import numpy as np
from pymc.blocking import PointType

from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.schemes.chain import Chain


class _Saver(pickle.Pickler):
    """Leaves out the problem, which holds addresses, and the generator, which PyMC saves."""

    def __init__(self, file: io.BytesIO, chain: Chain) -> None:
        super().__init__(file, protocol=4)  # under the next, arrays can come back read-only
        self._names = {id(chain.problem): "problem", id(chain.rng): "rng"}

    def persistent_id(self, obj: Any) -> str | None:
        return self._names.get(id(obj))


class _Loader(pickle.Unpickler):
    def __init__(self, saved: bytes, problem: Problem, rng: np.random.Generator) -> None:
        super().__init__(io.BytesIO(saved))
        self._objects = {"problem": problem, "rng": rng}

    def persistent_load(self, pid: str) -> Any:
        return self._objects[pid]


def save_chain(chain: Chain, point: PointType) -> bytes:
    """``point`` is the last that the chain wrote."""
    file = io.BytesIO()
    _Saver(file, chain).dump((chain, chain.problem.save_latent_state(), point))
    return file.getvalue()


def resume_chain(saved: bytes, problem: Problem, rng: np.random.Generator, point: PointType) -> tuple[Chain, PointType]:
    """The chain, and the point for it to read next, which is ``point`` but for any placeholders."""
    chain, latent_state, last = _Loader(saved, problem, rng).load()
    if not have_same_shapes(last, point):
        raise ValueError(
            "This sampling_state was saved for other variables, or for data of another size. Restore it on a step "
            "for the same model and data, or call reset_tuning() to start a new chain."
        )
    x = problem.read(point, fresh=True)
    problem.restore_latent_state(latent_state)
    # A point holds the radii's logarithms, so reading it would round them. Terms do not read what they wrote last.
    rewritten = problem.write(x, point, np.random.default_rng(0))
    latents = [name for name in point if name not in problem.slots and rewritten[name] is not point[name]]
    is_unchanged = all(np.array_equal(point[name], last[name]) for name in latents)
    return chain, rewritten if is_unchanged else point


def have_same_shapes(a: PointType, b: PointType) -> bool:
    return a.keys() == b.keys() and all(np.shape(a[name]) == np.shape(b[name]) for name in a)
