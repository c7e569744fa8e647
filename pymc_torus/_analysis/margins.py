"""Each angle's own distribution in each row and component, under some draws; and its averages over rows."""

import math
from itertools import islice
from typing import NamedTuple

import numpy as np

from pymc_torus._analysis.harmonics import moments_about_mode, padded
from pymc_torus._distributions.univariate.family import Family
from pymc_torus._kinds.draws import Draws
from pymc_torus._kinds.likelihood import Likelihood

# Posterior sds between a resultant length and 0 at which Rayleigh's test gives about p = 0.05. That depends on how
# much of the prior lies near 0: more if it is even in the length, less if it is even over the plane of the vector.
_CLEAR_IF_POLAR, _CLEAR_IN_THE_PLANE = 2.05, 2.85


def has_direction(lengths: np.ndarray, is_polar: bool) -> np.ndarray:
    """From draws of resultant lengths along the first axis. ``is_polar`` says that each is that of a single μ and κ."""
    return lengths.mean(axis=0) > (_CLEAR_IF_POLAR if is_polar else _CLEAR_IN_THE_PLANE) * lengths.std(axis=0)


class Piece(NamedTuple):
    """One angle in some components. The arrays are (draws, distinct rows, those components)."""

    column: int
    components: slice
    family: Family
    mode: np.ndarray
    params: list[np.ndarray]


def _places_by_row(shape: tuple[int, ...], rows: tuple[int, ...]) -> np.ndarray:
    """The flat positions in an array of parameters, as (rows or 1, components or 1, columns or 1)."""
    places = np.arange(math.prod(shape)).reshape((1,) * (len(rows) + 2 - len(shape)) + shape)
    if math.prod(places.shape[:-2]) > 1:
        places = np.broadcast_to(places, (*rows, *places.shape[-2:]))
    return places.reshape(-1, *places.shape[-2:])


class Margins:
    """Rows whose parameters are the same are computed once."""

    def __init__(self, likelihood: Likelihood, draws: Draws, rows: tuple[int, ...]) -> None:
        """``rows`` is the shape of the rows whose covariates ``draws`` has."""
        weight, self._margins = likelihood.margins(draws)
        graphs = [x for own in self._margins for x in (own.family.mode(*own.params), *own.params)]
        self._function = draws.function([weight[..., None], *graphs])
        self.angles, self.components = len(likelihood.schema.angles), self._margins[-1].components.stop

        probes = [self._function(draw) for draw in draws.spread(2).numbers]
        places = [_places_by_row(x.shape, rows) for x in probes[0]]
        keys = [
            x.ravel()[own].reshape(len(own), -1) for outputs in probes for x, own in zip(outputs, places, strict=True)
        ]
        varying = [own for own in keys if len(own) > 1] or [np.zeros((math.prod(rows), 1))]
        _, self._chosen, self._which = np.unique(np.hstack(varying), axis=0, return_index=True, return_inverse=True)
        self._places = [own[self._chosen] if len(own) > 1 else own for own in places]
        self.size = self._chosen.size * self.components * self.angles  # of one draw's parameters

    def evaluate(self, numbers: np.ndarray) -> tuple[np.ndarray, list[Piece]]:
        """Under the draws with these numbers: the weights, (draws, distinct rows, components), and the pieces."""
        values = [np.empty((numbers.size, *own.shape)) for own in self._places]
        for i, draw in enumerate(numbers.tolist()):
            for array, x, own in zip(values, self._function(draw), self._places, strict=True):
                array[i] = x.take(own)
        arrays = iter(values)
        leading = (numbers.size, self._chosen.size)
        weight, pieces = np.broadcast_to(next(arrays)[..., 0], (*leading, self.components)), []
        for family, components, at, params in self._margins:
            columns, count = range(self.angles)[at], len(range(self.components)[components])
            shape = (*leading, count, len(columns))
            mode, *given = (np.broadcast_to(next(arrays), shape) for _ in range(1 + len(params)))
            for i, column in enumerate(columns):
                pieces.append(Piece(column, components, family, mode[..., i], [x[..., i] for x in given]))
        return weight, pieces

    def shares(self, members: np.ndarray) -> np.ndarray:
        """(distinct rows, sets): each set's shares. ``members`` is boolean, (sets, rows)."""
        counts = np.array([np.bincount(self._which.ravel()[own], minlength=self._chosen.size) for own in members])
        return (counts / counts.sum(axis=1, keepdims=True)).T

    def averaged(self, numbers: np.ndarray, members: np.ndarray, count: int | None, by_component: bool) -> np.ndarray:
        """The first ``count`` moments, or all, as (draws, sets, components or 1, angles, harmonics).

        ``members``, (angles, sets, rows), says over which rows each angle of each set is averaged.
        """
        weight, pieces = self.evaluate(numbers)
        shares, by_angle = [self.shares(own) for own in members], []
        for j in range(self.angles):
            parts = []
            for piece in (piece for piece in pieces if piece.column == j):
                own = weight[..., piece.components]
                turn, power, moments = np.exp(1j * piece.mode), own.astype(complex), []
                for about_mode in islice(moments_about_mode(piece.family, piece.params, own.shape), count):
                    power *= turn
                    terms = power * about_mode
                    moments.append(shares[j].T @ (terms if by_component else terms.sum(axis=-1, keepdims=True)))
                totals = shares[j].T @ own if by_component else np.ones(1)
                parts += list(np.moveaxis(np.stack(moments, axis=-1) / np.maximum(totals, 1e-300)[..., None], 2, 0))
            together = padded(parts)
            by_angle.append(np.moveaxis(together if by_component else together.sum(axis=0, keepdims=True), 0, 2))
        return np.moveaxis(padded(by_angle), 0, 3)
