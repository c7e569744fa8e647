"""What each release promised still holds. The files beside this one are the record: add to them, but change none.

Those in this folder are of the first release, version 0.1.0, and those in ``620904d`` are of that commit. A manual's
page is the Python blocks of the page of that name. One whose code had not changed is not frozen a second time.
"""

import functools
import inspect
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import pymc_torus as tor
from pymc_torus._command.options import parse

HERE = Path(__file__).parent
RELEASES = {"0.1.0": HERE, "620904d": HERE / "620904d"}
SIGNATURES = [
    pytest.param(*line.split("(", 1), id=f"{release}-{line.partition('(')[0]}")
    for release, folder in RELEASES.items()
    for line in (folder / "signatures.txt").read_text(encoding="utf-8").splitlines()
]
PAGES = [
    pytest.param(page, id=f"{release}-{page.stem}")
    for release, folder in RELEASES.items()
    for page in sorted((folder / "manual").iterdir())
]
POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


def breaks(released, today):
    """The ways in which a call that suited ``released`` could now fail, or mean something else."""
    old, new = inspect.signature(released).parameters, inspect.signature(today).parameters
    old_order, new_order = ([name for name, p in own.items() if p.kind in POSITIONAL] for own in (old, new))
    found = [] if new_order[: len(old_order)] == old_order else ["the order changed"]
    for name, was in old.items():
        if name not in new or new[name].kind != was.kind:
            found.append(f"{name} is gone, or of another kind")
        elif was.default is not was.empty and new[name].default != was.default:
            found.append(f"{name} has another default")
    added = [p for name, p in new.items() if name not in old and p.kind not in VARIADIC]
    return found + [f"{p.name} is new and required" for p in added if p.default is p.empty]


@pytest.mark.parametrize(("name", "parameters"), SIGNATURES)
def test_released_signature(name, parameters):
    released = eval(f"lambda {parameters.removesuffix(')')}: None")
    assert breaks(released, functools.reduce(getattr, name.split("."), tor)) == []


@pytest.mark.parametrize(
    "changed",
    [
        lambda b, a=1, *, c=2: None,
        lambda a, b=1, *, c=3: None,
        lambda a, *, b=1, c=2: None,
        lambda a, b=1, *, c=2, d: None,
        lambda a, d=0, b=1, *, c=2: None,
        lambda a, b=1: None,
    ],
)
def test_a_broken_signature_would_be_noticed(changed):
    assert breaks(lambda a, b=1, *, c=2: None, changed)


@pytest.mark.parametrize("name", ["ConvergenceWarning", "FitWarning"])
def test_a_warning_is_still_a_user_warning(name):
    assert issubclass(getattr(tor, name), UserWarning)


FLAGS = [  # as typed, the name it is parsed to, its value, and its default
    ("a.csv b.csv", "files", ["a.csv", "b.csv"], []),
    ("--units degrees", "units", "degrees", None),
    ("--units radians", "units", "radians", None),
    ("--units hours", "units", "hours", None),
    ("--columns a,b", "columns", ["a", "b"], None),
    ("--family ctpn", "family", "ctpn", "tpn"),
    ("--out results", "out", Path("results"), None),
    ("--seed 0", "seed", 0, None),
    ("--draws 10", "draws", 10, 1000),
    ("--chains 1", "chains", 1, 4),
    ("--compass", "compass", True, False),
    ("--no-progress", "progress", False, True),
    ("--na-values=-999,X", "na_values", ["-999", "X"], None),
    ("--encoding cp1251", "encoding", "cp1251", None),
    ("--header", "header", True, None),
    ("--no-header", "header", False, None),
    ("--sheet winds", "sheet", "winds", None),
    # Since 620904d.
    ("--family tpn", "family", "tpn", "tpn"),
    ("--serial", "serial", True, False),
    ("--phase", "phase", True, None),
    ("--no-phase", "phase", False, None),
    ("--components 3", "components", 3, None),
    ("--components auto", "components", "auto", None),
    ("--axial", "axial", True, False),
    ("--axial a,b", "axial", ["a", "b"], False),
    ("--member a.csv", "member", "a.csv", None),
    ("--series site,animal", "series", ["site", "animal"], None),
    ("--counts n", "counts", "n", None),
    ("--turn 16", "turn", 16.0, None),
    ("--vectors from", "vectors", "from", None),
    ("--vectors towards", "vectors", "towards", None),
    ("--uv a,b --uv c,d", "uv", [["a", "b"], ["c", "d"]], None),
    ("--language de", "language", "de", None),
    ("--keep-calms", "keep_calms", True, False),
]
ONLY_OF_FIT = ("family", "draws", "chains", "compass", "serial", "phase", "components", "axial")
PREDICT_FLAGS = [
    *(flag for flag in FLAGS if flag[1] not in ONLY_OF_FIT),
    ("", "result", Path("results"), Path("results")),
    ("--steps 24", "steps", 24, None),
    ("--prob 0.5", "prob", 0.5, 0.94),
]


@pytest.mark.parametrize(("typed", "name", "value", "default"), FLAGS)
def test_released_flag(typed, name, value, default):
    assert getattr(parse(["fit", *typed.split()]), name) == value
    assert getattr(parse(["fit"]), name) == default


@pytest.mark.parametrize(("typed", "name", "value", "default"), PREDICT_FLAGS)
def test_released_flag_of_predict(typed, name, value, default):
    assert getattr(parse(["predict", "results", *typed.split()]), name) == value
    assert getattr(parse(["predict", "results"]), name) == default


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES)
def test_the_released_manuals_examples_run(page, tmp_path, monkeypatch):
    sample = tor.sample
    brief = {"draws": 30, "tune": 30, "chains": 1, "progressbar": False}
    monkeypatch.setattr(tor, "sample", lambda *_, **options: sample(**(options | brief)))
    monkeypatch.chdir(tmp_path)
    namespace = {}
    exec(compile(page.read_text(encoding="utf-8"), page.name, "exec"), namespace)
    plt.close("all")
    assert namespace["tor"] is tor
