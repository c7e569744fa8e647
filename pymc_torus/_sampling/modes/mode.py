"""A mode of the posterior, as a short chain in it describes it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.lowering.relations import WEAK
from pymc_torus._sampling.schemes.sweeper import Sweeper
from pymc_torus._sampling.schemes.turns import plan_turns
from pymc_torus._sampling.tuning.climbing import fit_metric, has_costly_metric

WINDOW = 12.0  # nats; a mode further below the best carries no weight that a chain could show
MOST_MODES = 32  # that are kept, the highest first
# Points are in different modes if some coordinate differs by this many standard deviations. A short survey
# underestimates some of them, so the limit rises from the first to the second with the number of coordinates.
_DISTINCT, _DISTINCT_COORDINATES = (4.5, 8.0), (50, 200)
_STIFF = 0.02  # where R has a smaller eigenvalue, one mode's metric is of no use elsewhere
_SETTLING_SWEEPS = 4  # before a survey, and as many again for each point at which its metric is fitted
_SETTLING_GAIN, _SURVEY_GAIN = 0.5, 0.1  # the step size is first found, and then only followed

# The sweeps of a survey, and the points at which it fits the metric: to rank a mode, and to describe it.
SHORT_SURVEY, FULL_SURVEY = (12, 1), (40, 2)
# A jump is only as good as the centres of its two modes, so those get a long survey.
_SWEEPS_PER_COORDINATE, _MEASURING_SWEEPS, _MEASURING_POINTS = 10, (400, 3000), 4
_ENTRYWISE_GAIN = 3  # a sweep with that move goes at least so many times as far
_SERIES_LOSS = 2  # and one in a series' pocket goes less far
_EITHER_SIGN = 3.0  # the spread of a straightened correlation that is as often on one ridge as on the other
_SLIPPED = 3.0  # a long survey that is this many times as wide as the short one has left the mode


@dataclass(eq=False)
class Mode:
    draws: np.ndarray  # a short chain in it, with angles unwrapped
    centre: np.ndarray
    place: np.ndarray  # the centre in the straightened coordinates
    spread: np.ndarray  # in those too
    score: float  # its height: the log marginal density at the best point tried, which is usually the centre
    factor: np.ndarray  # of its metric
    step_size: float
    latent_state: list[Any]  # that of the last draw
    stiff: bool
    is_measured: bool = False  # by a long survey

    def holds(self, problem: Problem, x: np.ndarray) -> np.ndarray:
        limit = np.interp(problem.size, _DISTINCT_COORDINATES, _DISTINCT)
        offsets = problem.difference(problem.straightened(x), self.place)
        return (np.abs(offsets) < limit * self.spread).all(axis=-1)

    def lend_metric(self, sweeper: Sweeper) -> None:
        sweeper.configure(factor=self.factor)
        sweeper.path.step_size[0] = self.step_size

    def enter(self, sweeper: Sweeper) -> np.ndarray:
        """Put the chain here, and return its position."""
        sweeper.problem.restore_latent_state(self.latent_state)
        self.lend_metric(sweeper)
        return self.draws[-1].copy()


def _least_spread(problem: Problem, x: np.ndarray) -> np.ndarray:
    """With many angles, a short survey shows too little of some correlations' spread, and of a common turn's."""
    least = np.zeros(problem.dimension)
    for matrix in problem.entrywise:
        least[matrix.coordinates] = 1 / np.sqrt(1 + 2 * matrix.rows)  # as it is given the radii
    for turn in plan_turns(problem, x):
        least[turn.direction != 0] = np.pi
    return least


def survey(sweeper: Sweeper, x: np.ndarray, sweeps: int, points: int, *, confined: bool = False) -> Mode:
    """Describe the mode that ``x`` is in, with its metric fitted at so many ``points``."""
    problem = sweeper.problem
    if has_costly_metric(problem):
        points -= 1
    # One pair has few modes, which jumps can serve. Several have too many patterns of signs, and count as one mode.
    confined = confined or all(len(relations.pairs) == 1 for relations in problem.relations)
    if points:
        fit_metric(sweeper, x, points)
    sweeper.run(x, _SETTLING_SWEEPS * (1 + points), gain=_SETTLING_GAIN, confined=confined)
    draws = sweeper.run(x, sweeps, gain=_SURVEY_GAIN, confined=confined).positions.copy()
    draws[:, problem.periodic] = np.unwrap(draws[:, problem.periodic], axis=0)
    straight = problem.straightened(draws)
    centre = problem.bent(straight.mean(axis=0))
    centre = x.copy() if centre is None else centre
    # The centre of a bent or two-humped cloud of draws may lie outside it.
    score = max(problem.log_marginal(centre), problem.log_marginal(x))
    factor = sweeper.path.factor
    spread_given_radii = np.linalg.norm(factor, axis=1 if len(factor) > 1 else 0)
    spread = np.maximum(straight.std(axis=0), spread_given_radii)
    spread[problem.claimed] = 1.0  # they stand still, and so tell no modes apart
    for relations in problem.relations:
        weak = relations.partials[relations.within(x, WEAK) & (len(relations.pairs) > 1)]
        spread[weak] = np.maximum(spread[weak], _EITHER_SIGN)
    if problem.entrywise:
        spread = np.maximum(spread, _least_spread(problem, x))
    problem.load_views(x)
    stiff = any(np.linalg.eigvalsh(view.corr)[0] < _STIFF for view in problem.views)
    chain = (factor, sweeper.path.step_size[0], problem.save_latent_state())
    return Mode(draws, centre, problem.straightened(centre), spread, score, *chain, stiff)


def measure(sweeper: Sweeper, mode: Mode) -> Mode:
    """The mode by a long survey, unless the chain slips out of it by itself meanwhile.

    Its height can only rise: where an angle wanders right round the circle, a long survey's centre is far below it.
    """
    if mode.is_measured:
        return mode
    problem = sweeper.problem
    sweeps = int(np.clip(_SWEEPS_PER_COORDINATE * problem.size, *_MEASURING_SWEEPS))
    if problem.relations:
        sweeps *= _SERIES_LOSS
    if problem.entrywise:
        sweeps //= _ENTRYWISE_GAIN
    longer = survey(sweeper, mode.enter(sweeper), sweeps, _MEASURING_POINTS, confined=True)
    stayed = longer.holds(problem, mode.centre) and (longer.spread < _SLIPPED * mode.spread).all()
    kept = longer if stayed or problem.relations else mode  # a series' jumps sort out the draws that strayed
    return replace(kept, score=max(kept.score, mode.score), is_measured=True)


def highest_first(modes: list[Mode]) -> list[Mode]:
    return sorted(modes, key=lambda mode: -mode.score)[:MOST_MODES]


def within(modes: list[Mode], gap: float) -> list[Mode]:
    """Those no more than ``gap`` nats below the first."""
    return [mode for mode in modes if mode.score >= modes[0].score - gap]
