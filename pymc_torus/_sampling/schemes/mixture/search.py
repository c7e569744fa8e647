"""The search for a mixture's start, which needs no starting values.

The rows begin with the components that suit them best at the initial values; if those are alike, all in one. Then
components are split, dissolved into their neighbours, moved, swapped or started afresh. Each change is fitted by
itself, and kept if it raises the posterior mass of the mode. So a sparse prior on the weights stops the splitting where
it should.

With linear columns, components overlap so much that one split often gains nothing where many at once do. So the search
first tries a crowd of components, and goes on from there if that is better.
"""

from collections.abc import Collection

import numpy as np

from pymc_torus._sampling.schemes.mixture.fitting import Fitter

_LOCAL_ITERATIONS, _GLOBAL_ITERATIONS = 12, 8
_REAL_GAIN = 5.0  # in nats; less may be the noise of a fit
# The search ends after this many changes in a row with no real gain, and so many more for each component in use.
_PATIENCE, _PATIENCE_EACH = 24, 4
_MOST_ROUNDS = 30
_NEIGHBOURHOOD_SHARES = (0.03, 0.6)  # of a component's rows, on a log scale
_NEIGHBOUR_SHARE = 0.1  # of a dissolved component's rows, that makes another worth fitting again
_MOST_SWAPPED = 8  # with more components than this, priors hardly ever tell them apart
_FEWEST_TO_SPLIT = 4
_MOST_IN_A_CROWD, _ROWS_EACH_IN_A_CROWD, _CROWD_ITERATIONS = 20, 100, 200
_ARC, _FARTHEST = 0.25, 4.0  # the radians for each sd of a linear column, and the sds beyond which its values are alike


class Search:
    def __init__(self, fitter: Fitter, rng: np.random.Generator) -> None:
        self._fitter, self._term, self._rng = fitter, fitter.term, rng
        cells, linear = self._term.mixture.layout.cells, self._term.mixture.layout.linear
        # A linear column is laid along an arc. Distances are in units of each column's spread, so any short one serves.
        on_an_arc = np.nan_to_num(np.exp(1j * _ARC * linear.clip(-_FARTHEST, _FARTHEST)))
        self._points = np.vstack([(cells.cos + 1j * cells.sin)[:, : self._term.rows], on_an_arc])  # 0 where missing
        self._score, self._failures = -np.inf, 0

    def run(self) -> None:
        fitter, term, everyone = self._fitter, self._term, range(self._term.count)
        fitter.assign(term.densities.bounds(fitter.problem.values, np.arange(term.count)).argmax(axis=0))
        fitter.restart(everyone)
        fitter.fit(everyone, _GLOBAL_ITERATIONS)
        if term.mixture.layout.linear.size:
            self._try_crowd(min(term.count, _MOST_IN_A_CROWD, term.rows // _ROWS_EACH_IN_A_CROWD))
        for _ in range(_MOST_ROUNDS):
            self._score = fitter.score()
            self._round()
            fitter.fit(np.flatnonzero(term.sizes).tolist(), _GLOBAL_ITERATIONS)
            if self._failures >= _PATIENCE + _PATIENCE_EACH * np.count_nonzero(term.sizes):
                break

    def _round(self) -> None:
        term, rng = self._term, self._rng
        for k in np.argsort(-term.sizes)[: np.count_nonzero(term.sizes)]:
            if not term.sizes.all():
                self._try_split(k)
            elif term.count > 1:
                self._try_move(self._choose_dispensable())
        for _ in range(np.count_nonzero(term.sizes) // 2):
            self._try_dissolving(self._choose_dispensable())
        self._try_afresh(rng.choice(term.labels))
        if 1 < term.count <= _MOST_SWAPPED:
            first = int(rng.choice(np.flatnonzero(term.sizes)))
            self._try_swap(first, int(rng.choice(np.delete(np.arange(term.count), first))))

    def _try(
        self,
        labels: np.ndarray,
        restarted: Collection[int],
        followers: Collection[int] = (),
        offsets: np.ndarray | float = 0.0,
        iterations: int = _LOCAL_ITERATIONS,
    ) -> None:
        fitter, involved = self._fitter, {*restarted, *followers}
        saved = fitter.save(involved)
        fitter.assign(labels)
        fitter.restart(restarted, offsets)
        fitter.fit(involved, iterations)
        score = fitter.score()
        self._failures = 0 if score > self._score + _REAL_GAIN else self._failures + 1
        if score > self._score:
            self._score = score
        else:
            fitter.restore(saved)

    def _distances(self, points: np.ndarray, seed: int) -> np.ndarray:
        """From one of some rows to each, over the cells that both have, in units of each column's spread."""
        seen = points != 0
        spread = 1.0 - np.abs(points.sum(axis=1)) / np.maximum(seen.sum(axis=1), 1)
        shared = seen & seen[:, seed, None]
        squares = shared * np.abs(points - points[:, seed, None]) ** 2 / np.maximum(spread[:, None], 1e-12)
        return np.where(shared.any(axis=0), squares.sum(axis=0) / np.maximum(shared.sum(axis=0), 1), 4.0)

    def _split(self, labels: np.ndarray, k: int, new: int) -> np.ndarray:
        """Half the time between two far rows. Otherwise one row's neighbours, to find a peak in a broad component."""
        rng, rows = self._rng, np.flatnonzero(labels == k)
        points = self._points[:, rows]
        distances = self._distances(points, int(rng.integers(rows.size))) + 1e-9 * rng.random(rows.size)
        if rng.random() < 0.5:
            leaving = distances < self._distances(points, rng.choice(rows.size, p=distances / distances.sum()))
        else:
            leaving = distances <= np.quantile(distances, np.exp(rng.uniform(*np.log(_NEIGHBOURHOOD_SHARES))))
        labels = labels.copy()
        labels[rows[leaving]] = new
        return labels

    def _dissolve(self, k: int) -> tuple[np.ndarray, list[int]]:
        """Labels with each row of ``k`` in its next best component, and the components that gain many."""
        term, labels = self._term, self._term.labels.copy()
        rows = np.flatnonzero(labels == k)
        odds = term.sizes[:, None] * self._fitter.densities[:, rows]
        odds[k] = -1.0
        labels[rows] = odds.argmax(axis=0)
        gains = np.bincount(labels[rows], minlength=term.count)
        return labels, np.flatnonzero(gains >= min(_NEIGHBOUR_SHARE * rows.size, float(gains.max()))).tolist()

    def _choose_dispensable(self) -> int:
        """A component in use, most often one whose rows the others could nearly explain."""
        sizes, densities = self._term.sizes, self._fitter.densities
        used, total = np.flatnonzero(sizes), sizes @ densities
        kept = np.maximum(1.0 - sizes[used, None] * densities[used] / total, 1e-3)
        losses = -np.log(kept).sum(axis=1) - sizes[used]
        chances = 1.0 / (2.0 + losses.argsort().argsort())
        return int(self._rng.choice(used, p=chances / chances.sum()))

    def _try_split(self, k: int) -> None:
        if self._term.sizes[k] < _FEWEST_TO_SPLIT:
            self._failures += 1
            return
        new = int(self._rng.choice(np.flatnonzero(self._term.sizes == 0)))
        self._try(self._split(self._term.labels, k, new), [k, new])

    def _try_crowd(self, count: int) -> None:
        labels, self._score = self._term.labels, self._fitter.score()
        spare = np.flatnonzero(self._term.sizes == 0)[: max(count - np.count_nonzero(self._term.sizes), 0)]
        for new in spare:
            labels = self._split(labels, int(np.bincount(labels).argmax()), new)
        if spare.size > 1:
            self._try(labels, np.unique(labels).tolist(), iterations=_CROWD_ITERATIONS)

    def _try_dissolving(self, k: int) -> None:
        if np.count_nonzero(self._term.sizes) > 1:
            labels, neighbours = self._dissolve(k)
            self._try(labels, [k], neighbours)

    def _try_move(self, k: int) -> None:
        labels, neighbours = self._dissolve(k)
        host = self._rng.choice(labels)  # in proportion to its rows
        self._try(self._split(labels, host, k), [k, host], neighbours)

    def _try_afresh(self, k: int) -> None:
        """A diffuse component has modes of its own, in its correlations' signs, its locations and its phases."""
        reach = np.where(self._fitter.problem.periodic, np.pi, 1.0)
        self._try(self._term.labels, [k], offsets=self._rng.uniform(-reach, reach))

    def _try_swap(self, first: int, second: int) -> None:
        order = np.arange(self._term.count)
        order[[first, second]] = second, first
        self._try(order[self._term.labels], [first, second])
