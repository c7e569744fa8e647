"""The text of a formula: what it may say, and that none of it is ever run."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pymc_torus as tor
from pymc_torus import _provenance
from pymc_torus._formula.parse import parse
from tests.formulas.made_up import prior_as_result


@pytest.mark.parametrize(
    ("text", "targets", "terms"),
    [
        ("a + `b c` ~ x", ("a", "b c"), ["Intercept", "x"]),
        ("~ g * x", (), ["Intercept", "g", "x", "g:x"]),
        ("~ (a + b)**2 + I(x**2)", (), ["Intercept", "a", "b", "I(x ** 2)", "a:b"]),
        ("x", (), ["Intercept", "x"]),
        ("46097 ~ (1 | a / b) + x", ("46097",), ["Intercept", "x", "1|a", "1|a:b"]),
        ("y ~ (x | g) + yearly(2):g", ("y",), ["Intercept", "yearly(2):g", "1|g", "x|g"]),
    ],
)
def test_targets_and_terms(text, targets, terms):
    formula = parse(text)
    assert (formula.targets, [term.name for term in formula.terms]) == (targets, terms)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y ~ wind speed", "from 'speed' on"),  # formulae alone would drop the rest
        ("y ~ x + 1 | g", r"brackets, as in \(1 \| subject\)"),
        ("y ~ g + x**2", r"I\(x\*\*2\)"),  # formulae alone would fit x
        ("y ~ x^2", r"I\(x\*\*2\)"),
        ("y ~ (x || g)", r"write \(x \| g\)"),
        ("y ~ g[a]", "one level of g"),
        ("y ~ `open", "could not be read"),
        ("y ~ x ~ z", "one ~"),
        ("y ~", "one ~"),
        ("y z ~ x", "left side"),
        ("y ~ 2", "is a number"),
        ("y ~ cycle(x)", r"cycle\(x, period, k=1\)"),
        ("y ~ yearly(k=0)", "positive number"),
        ("y ~ yearly(1.5)", "whole number"),
        ("y ~ bs(x, df=2)", "at least the degree"),
        ("y ~ angle(x + 1)", "column of angles"),
        ("y ~ log(yearly())", "inside another"),
        ("y ~ (1 | bs(x))", "cannot name groups"),
        ("y ~ print(x)", "cannot call print"),
        ("y ~ np.load('x.npy')", "cannot call load"),
    ],
)
def test_a_bad_formula_names_its_fault(text, message):
    with pytest.raises(ValueError, match=message):
        parse(text)


@given(st.lists(st.sampled_from([*"xy~+-*:/|()`,=12.' ", "bs", "log", "cycle", "C", "yearly", "**"]), max_size=12))
def test_any_text_is_parsed_or_refused_in_words(pieces):
    try:
        formula = parse("".join(pieces))
    except ValueError as error:
        assert "cannot be used" in str(error)
    else:
        assert all(term.name for term in formula.terms)


def test_loading_runs_no_function_that_the_file_names(tmp_path, monkeypatch):
    table = pd.DataFrame({"y": np.linspace(0, 1, 6), "x": np.arange(6.0)})
    idata = prior_as_result(tor.build_model(table, formula="y ~ x"))
    spec = json.loads(idata["posterior"].attrs["torus_spec"])
    spec["design"]["formulas"] = [f"y ~ np.save('{tmp_path / 'ran'}', x)"]
    idata["posterior"].attrs["torus_spec"] = json.dumps(spec)
    path = tor.save(idata, tmp_path / "fit.nc")
    monkeypatch.setattr(_provenance, "_models", {})
    with pytest.raises(ValueError, match="cannot call save"):
        tor.describe(tor.load(path))
    assert [file.name for file in tmp_path.iterdir()] == ["fit.nc"]
