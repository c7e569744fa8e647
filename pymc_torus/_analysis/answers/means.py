"""Each case's shares of the components, and its means of the linear columns, under the draws."""

from typing import NamedTuple

import numpy as np

from pymc_torus._analysis.answers.question import Case, Question

_NUMBERS = 20_000_000  # of draws × rows × components, where rows differ; but so many draws at least
_FEWEST_DRAWS = 200


class Means(NamedTuple):
    shares: np.ndarray  # (cases, draws, components)
    linear: np.ndarray  # (cases, draws, linear columns), in the case's component if it has one; zeros count


def find_means(question: Question, cases: list[Case]) -> Means:
    """With nothing set, a column is averaged over the rows that have it. Each row keeps its own angles."""
    likelihood, count = question.likelihood, question.components
    numbers = question.fitted.draws.spread(max(_NUMBERS // (len(question.rows) * count), _FEWEST_DRAWS)).numbers
    found = Means(*(np.empty((len(cases), numbers.size, size)) for size in (count, len(likelihood.linear))))
    for positions in question.batches(cases):
        own = [cases[i] for i in positions]
        draws, members = question.setting(own)
        by_column = [members] * len(likelihood.linear)
        if not own[0].setting:
            by_column = [members & ~np.isnan(values) for values in question.rows.linear.T]
            by_column = [np.where(known.any(axis=1, keepdims=True), known, members) for known in by_column]
        shares = [rows / rows.sum(axis=1, keepdims=True) for rows in (members, *by_column)]
        chosen = np.array([np.ones(count) if case.component is None else np.eye(count)[case.component] for case in own])
        laws = likelihood.linear.rewritten(draws.symbolic).laws
        function = draws.function([likelihood.margins(draws)[0], *(law.expectation for law in laws)])
        for i, draw in enumerate(numbers.tolist()):
            weight, *means = function(draw)
            weight = np.maximum(np.atleast_2d(weight), 1e-300)
            found.shares[positions, i] = _average(shares[0], weight)
            for j, (rows, mean) in enumerate(zip(shares[1:], means, strict=True)):
                total, mass = ((_average(rows, x) * chosen).sum(axis=1) for x in (weight * mean, weight))
                found.linear[positions, i, j] = total / mass
    return found


def _average(shares: np.ndarray, values: np.ndarray) -> np.ndarray:
    """``shares`` is (cases, rows), and ``values`` (rows or 1, components)."""
    return shares @ values if len(values) > 1 else values
