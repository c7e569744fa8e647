"""Which coordinates a mixture claims for blocks of its own, and what depends on each such group."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import softmax

from pymc_torus._kernels.mixture.mixture import WEIGHTS, part_density
from pymc_torus._kernels.subtape import mark_ancestors, mark_descendants, partial_pass
from pymc_torus._kernels.target import DENSITY, STATE, Target
from pymc_torus._kinds.mixture.term import MixtureTerm
from pymc_torus._kinds.term import Term

if TYPE_CHECKING:
    from pymc_torus._sampling.lowering.problem import Problem

_LARGEST_GROUP = 200  # coordinates, beyond which a dense metric costs more than it saves
_PROBE_WIDTH = 0.1


class Factor(NamedTuple):
    """Of the likelihood: a mixture's weights or one of its components, or a whole term of another kind."""

    term: Term
    part: int | None
    addresses: np.ndarray  # as in a target
    coordinates: np.ndarray  # a mask of those that it depends on


class Conjugate(NamedTuple):
    """A Dirichlet vector from which some of a mixture's labels are drawn."""

    target: Target
    concentration_slots: np.ndarray


class Groups(NamedTuple):
    """Those of one mixture. It claims the first two, and the rest are in the general block too."""

    components: dict[int, Target]  # the coordinates that one component alone depends on
    conjugates: dict[int, Conjugate]  # by the vector's number in the term
    shared: list[tuple[Target, set[int]]]  # the others that bear on components, and which those are
    weights: list[Target]  # the others that bear on the weights
    # What components share can be pinned by what each has of its own, as a centre is by offsets. This has both.
    tied: list[Target]


class Grouping:
    """It must live as long as its targets, whose factors have their states here."""

    def __init__(self, problem: "Problem", x: np.ndarray) -> None:
        """``x`` is the model's initial position."""
        self._problem, self._tape = problem, problem.target.tape
        matrices = problem.target.matrices
        self._matrices = [
            (np.arange(start - d * bool(nu), start + d * (d - 1) // 2), np.arange(slot, slot + d * d))
            for d, start, slot, nu in zip(matrices.size, matrices.start, matrices.slot, matrices.nu, strict=True)
        ]
        self._states: list[np.ndarray] = []
        mixtures = [term for term in problem.terms if isinstance(term, MixtureTerm)]
        self._factors = list(self._find_factors())
        self.claimed = np.zeros(problem.dimension, dtype=bool)
        claims = [self._claim(term, x) for term in mixtures]
        self.groups = {term: self._complete(term, *own) for term, own in zip(mixtures, claims, strict=True)}
        self.general = self._target(np.flatnonzero(~self.claimed))

    def _find_factors(self) -> Iterator[Factor]:
        problem, scale = self._problem, self._problem.size
        for term, outputs, whole in zip(problem.terms, problem.output_slots, problem.target.likelihoods, strict=True):
            if isinstance(term, MixtureTerm):
                for part in term.parts:
                    self._states.append(np.array([term.state.address, part]))
                    addresses = whole.copy()
                    addresses[[STATE, DENSITY]] = self._states[-1].ctypes.data, part_density()
                    yield Factor(term, part, addresses, self._above(term.slots_of(part)))
            else:
                above = self._above(np.concatenate(outputs, axis=None))
                above[scale : scale + term.scales] = True
                scale += term.scales
                yield Factor(term, None, whole, above)

    def _above(self, slots: np.ndarray) -> np.ndarray:
        """A mask of the coordinates that these slots depend on. Nothing is known of a graph that PyTensor runs."""
        mask = np.full(self._tape.values.size, bool(self._tape.forward_call))
        mask[slots] = True
        mark_ancestors(self._tape.operands, mask)
        above = np.zeros(self._problem.dimension, dtype=bool)
        above[: self._problem.size] = mask[: self._problem.size]
        for coordinates, own in self._matrices:
            above[coordinates] = mask[own].any()
        return above

    def _target(self, coordinates: np.ndarray, factors: Sequence[Factor] | None = None) -> Target:
        """The posterior as a function of some coordinates. Given ``factors``, it leaves the likelihood's others out."""
        mask = np.zeros(self._tape.values.size, dtype=bool)
        mask[coordinates[coordinates < self._problem.size]] = True
        built = [g for g, (own, _) in enumerate(self._matrices) if mask[own].any()]
        for g in built:
            mask[self._matrices[g][1]] = True
        mark_descendants(self._tape.operands, mask)
        addresses = [own.addresses for own in factors or self._factors if own.coordinates[coordinates].any()]
        return self._problem.target._replace(
            likelihoods=np.array(addresses, dtype=np.int64).reshape(-1, 4),
            coordinates=coordinates.astype(np.uint32),
            built=np.array(built, dtype=np.int64),
            slots=np.flatnonzero(mask).astype(np.uint32),
            partial_pass=0 if self._tape.forward_call else partial_pass(),
        )

    def _conjugates(self, term: MixtureTerm, x: np.ndarray) -> Iterator[tuple[int, Conjugate]]:
        """They are known by their values, once they have been moved to where no two are alike."""
        problem, x, rng = self._problem, x.copy(), np.random.default_rng(0)
        found = [(problem.slots[name], slots) for name, slots in term.dirichlets if name in problem.slots]
        found = [(own, slots) for own, slots in found if own.shape[-1] == term.count - 1 > 0]
        for coordinates, _ in found:
            x[coordinates] += rng.uniform(-_PROBE_WIDTH, _PROBE_WIDTH, coordinates.shape)
        problem.load_parameters(x)
        vectors = problem.values[term.mixture.weights.slots]
        for coordinates, slots in found:
            slots = np.broadcast_to(slots, (*coordinates.shape[:-1], term.count))
            for at in np.ndindex(coordinates.shape[:-1]):
                logs = np.append(x[coordinates[at]], -x[coordinates[at]].sum())
                for vector in np.flatnonzero(np.isclose(vectors, softmax(logs), rtol=1e-9, atol=0).all(axis=1))[:1]:
                    yield int(vector), Conjugate(self._target(coordinates[at]), slots[at].astype(np.int64))

    def _claim(self, term: MixtureTerm, x: np.ndarray) -> tuple[dict[int, Target], dict[int, Conjugate]]:
        conjugates = dict(self._conjugates(term, x))
        for conjugate in conjugates.values():
            self.claimed[conjugate.target.coordinates] = True
        components, has_one_use = {}, sum(factor.coordinates for factor in self._factors) == 1
        for k, above in self._components(term).items():
            if (own := above & has_one_use & ~self.claimed).any():
                components[k] = self._target(np.flatnonzero(own))
                self.claimed |= own
        return components, conjugates

    def _components(self, term: MixtureTerm) -> dict[int, np.ndarray]:
        return {own.part or 0: own.coordinates for own in self._factors if own.term is term and own.part != WEIGHTS}

    def _complete(self, term: MixtureTerm, components: dict[int, Target], conjugates: dict[int, Conjugate]) -> Groups:
        """The shared and the weights' groups serve the search for a start, which heeds this term alone."""
        factors, above = [factor for factor in self._factors if factor.term is term], self._components(term)
        on_components = np.any(list(above.values()), axis=0)
        on_weights = next(factor.coordinates for factor in factors if factor.part == WEIGHTS) & ~on_components
        shared = [
            (self._target(own, factors), {k for k, mask in above.items() if mask[own].any()})
            for own in _in_groups(on_components & ~self.claimed)
        ]
        weights = [self._target(own, factors) for own in _in_groups(on_weights & ~self.claimed)]
        is_tied = shared and components and on_components.sum() <= _LARGEST_GROUP
        tied = [self._target(np.flatnonzero(on_components))] if is_tied else []
        return Groups(components, conjugates, shared, weights, tied)


def _in_groups(mask: np.ndarray) -> list[np.ndarray]:
    coordinates = np.flatnonzero(mask)
    return [coordinates[at : at + _LARGEST_GROUP] for at in range(0, coordinates.size, _LARGEST_GROUP)]
