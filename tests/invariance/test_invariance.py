"""Each change meets every kind of model, option and index that it suits."""

import functools
from collections import Counter
from itertools import combinations, cycle, product

import numpy as np
import pytest

import pymc_torus as tor
from pymc_torus._table import route
from tests.invariance.analyses import ANALYSES
from tests.invariance.cases import CASES, INDEXES, KINDS, OPTIONS, Case, is_allowed
from tests.invariance.changes import CHANGES, Study

_ROUNDING = 1e-5  # the command writes six decimals
_ERRORS = 5  # standard errors. Of some thousands of values, one would go so far in one run of a thousand


def _suited(case, group):
    return tuple(name for name, change in CHANGES.items() if change.group == group and change.suits(case))


def _trials():
    """For each group of changes, few cases that have every level between them. No case is left out."""
    groups, used = list(dict.fromkeys(change.group for change in CHANGES.values())), Counter()
    for group in groups:
        meetings = {case: set(product(_suited(case, group), case.levels)) for case in CASES}
        wanted = set().union(*meetings.values())
        while wanted:
            case = max(CASES, key=lambda case: len(meetings[case] & wanted) / (1 + used[case]))
            wanted -= meetings[case]
            used[case] += 1
            yield case, _suited(case, group)
    yield from ((case, _suited(case, group)) for case, group in zip(CASES, cycle(groups)) if not used[case])


_QUICK = {
    "independent-dates-ctpn-phase-axial-series-gaps-formula": ["form"],
    "independent-zoned-axial-gaps-degrees-linear": ["form"],
    "serial-levels-series-gaps-degrees": ["command"],
    "mixture-levels-axial-gaps": ["order"],
    "markov-none-series-gaps": ["order"],
}
QUICK = [(case, _suited(case, group)) for case in CASES for group in _QUICK.get(str(case), [])]
TRIALS = [
    pytest.param(case, names, id=f"{case}:{'+'.join(names)}", marks=[] if (case, names) in QUICK else pytest.mark.slow)
    for case, names in dict.fromkeys([*QUICK, *_trials()])
]


def _analyses(case):
    return {name: analysis for name, analysis in ANALYSES.items() if analysis.suits(case)}


@functools.cache
def _expected(case):
    study = Study(case, folder=None)
    idata = study.fit()
    return {name: analysis.run(study, idata) for name, analysis in _analyses(case).items()}


def differences(case, changes, folder):
    """The analyses whose results change, each with its largest difference."""
    expected, study, found = _expected(case), Study(case, folder), {}
    for name in changes:
        CHANGES[name].apply(study)
    reorders = any(CHANGES[name].reorders for name in changes)
    idata = study.fit()
    for name, analysis in _analyses(case).items():
        values, variance, accuracy = expected[name]
        allowed = _ROUNDING + accuracy
        if study.by_command:
            if analysis.by_command is None:
                continue
            values, new = values / abs(values), analysis.by_command(study, idata)
        else:
            new, new_variance, _ = analysis.run(study, idata)
            allowed = allowed + reorders * _ERRORS * np.sqrt(variance + new_variance)
        assert new.shape == values.shape, name
        if not (abs(new - values) <= allowed).all():
            found[name] = float(abs(new - values).max())
    return found


@pytest.mark.parametrize(("case", "changes"), TRIALS)
def test_results_do_not_change(case, changes, tmp_path):
    found = differences(case, changes, tmp_path)
    assert not found, f"{found}; and alone: { {name: differences(case, [name], tmp_path) for name in changes} }"


def test_numbers_stay_the_names_of_angles_beside_other_columns():
    study = Study(Case("independent", "none", ("series",)), folder=None)
    CHANGES["names"].apply(study)
    assert tor.build_model(study.given("fitted"), **study.case.arguments(study.names)).coords["angle"] == (2, 0, 1)


def test_the_cases_have_every_pair():
    def pairs(cases):
        return {frozenset(pair) for case in cases for pair in combinations(case.levels, 2)}

    chosen = [options for count in range(3) for options in combinations(OPTIONS, count)]
    chosen = [(*options, *(other for name in options for other in OPTIONS[name].needs)) for options in chosen]
    every = [Case(*parts) for parts in product(KINDS, INDEXES, chosen)]
    possible = [case for case in every if all(is_allowed(case.kind, word) for word in (case.index, *case.options))]
    assert pairs(possible) - pairs(CASES) == set()


def test_the_quick_part_has_every_kind_and_change():
    assert ({case.kind for case, _ in QUICK}, {name for _, names in QUICK for name in names}) == (
        set(KINDS),
        set(CHANGES),
    )


def test_columns_matched_by_position_are_caught(monkeypatch, tmp_path):
    case = Case("mixture", "levels", ("axial", "gaps"))
    _expected(case)
    monkeypatch.setattr(route, "_has_no_names", lambda *_: True)
    assert set(differences(case, ["columns"], tmp_path)) == {"log_predictive", "classify", "predict", "crps"}
