"""Design matrices span what the formula says, in coordinates that favour no level, unit or origin."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pymc_torus as tor
from pymc_torus._formula.design import Design
from pymc_torus._formula.parse import parse_all
from pymc_torus._models.build import describe_for
from pymc_torus._models.vector_prior import SphericalT
from pymc_torus._table.route import match_rows

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "y": RNG.normal(size=60),
        "a": RNG.choice(list("pqr"), 60),
        "b": RNG.choice([1, 2], 60),
        "x": RNG.gamma(3, 10, 60),
        "w": RNG.uniform(-3, 3, 60),
    },
    pd.date_range("2031", periods=60, freq="151h", name="time"),
)


def designed(formula, table=TABLE):
    formulas = parse_all(formula)
    rows = describe_for(formulas, table)
    return Design.of(formulas, ("",), rows), rows


def matrix(design, rows):
    return np.column_stack([np.ones(len(rows)), *(design.matrix(effect, rows) for effect in design.effects())])


A, B, X = (
    pd.get_dummies(TABLE["a"]).to_numpy(float),
    pd.get_dummies(TABLE["b"]).to_numpy(float),
    TABLE[["x"]].to_numpy(),
)
CELLS = (A[:, :, None] * B[:, None]).reshape(60, -1)
HOUR = 2 * np.pi * TABLE.index.hour.to_numpy()[:, None] / 24 * [1, 2]


@pytest.mark.parametrize(
    ("right", "columns"),
    [
        ("a + x", [A, X]),
        ("0 + a", [A]),
        ("a * C(b)", [CELLS]),
        ("a:C(b)", [CELLS]),
        ("a / C(b)", [CELLS]),
        ("a * x", [A, A * X]),
        ("a:x", [X**0, A * X]),  # the lines meet at 0, so x must not be centred
        ("log(x) + I(x > 30)", [X**0, np.log(X), X > 30]),
        ("bs(x, df=3)", [X**0, X, X**2, X**3]),
        ("daily(2)", [X**0, np.cos(HOUR), np.sin(HOUR)]),
        ("cycle(x, 7)", [X**0, np.cos(2 * np.pi * X / 7), np.sin(2 * np.pi * X / 7)]),
        ("angle(w)", [X**0, np.cos(TABLE[["w"]]), np.sin(TABLE[["w"]])]),
    ],
)
def test_the_span_is_the_formulas(right, columns):
    ours, wanted = matrix(*designed(f"y ~ {right}")), np.hstack(columns).astype(float)
    wanted /= np.linalg.norm(wanted, axis=0)
    rank = np.linalg.matrix_rank(wanted, tol=1e-9)
    assert ours.shape[1] == rank == np.linalg.matrix_rank(np.hstack([ours, wanted]), tol=1e-9)


@settings(max_examples=10)
@given(st.permutations(["p", "q", "r"]), st.floats(0.001, 1000), st.sampled_from([-1, 1]), st.floats(-1e4, 1e4))
def test_the_priors_covariance_does_not_depend_on_levels_units_or_origins(names, scale, sign, shift):
    formula = "y ~ a * x + bs(x, df=5) + angle(w, 2) + yearly(2)"
    other = TABLE.assign(a=TABLE["a"].map(dict(zip("pqr", names, strict=True))), x=sign * scale * (TABLE["x"] + shift))
    other = other.assign(w=(other["w"] + shift) % (2 * np.pi)).shift(freq="40D")
    first, second = matrix(*designed(formula)), matrix(*designed(formula, other))
    np.testing.assert_allclose(first @ first.T, second @ second.T, atol=1e-6)


def test_new_rows_are_coded_as_the_fitted_ones_were():
    design, rows = designed("y ~ a * x + bs(x) + yearly() + C(b)")
    some = match_rows(rows.schema, TABLE.iloc[[5, 3]].astype({"b": str}).reset_index().drop(columns="y"))
    np.testing.assert_allclose(matrix(design, some), matrix(design, rows)[[5, 3]])
    with pytest.warns(UserWarning, match="held at the nearer end"):
        matrix(design, match_rows(rows.schema, TABLE.head(1).assign(x=1e3)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(columns="x"), "needs 'x', but the table has no such column"),
        (lambda t: t.assign(a="s"), "level 's', which the model was not fitted to.*p, q, r"),
        (lambda t: t.assign(x=t["x"].mask(t["b"] == 1)), r"'x' is missing in \d+ row.*dropna"),
        (lambda t: t.assign(x="high"), "fitted as a number, but now holds 'high'"),
        (lambda t: t.assign(x=0.0), r"log\(x\) is not a finite number"),
        (lambda t: t.reset_index(drop=True), r"daily\(\) takes the rows' dates from the index"),
        (lambda t: t.tz_localize("Asia/Tokyo"), "have a time zone, unlike the fitted ones"),
        (lambda t: t.rename(columns={"y": "why"}), "no angle 'why'"),
    ],
)
def test_new_rows_that_cannot_be_used(change, message):
    design, rows = designed("y ~ a + log(x) + daily()")
    with pytest.raises(ValueError, match=message):
        design.data(match_rows(rows.schema, change(TABLE)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formula": "y ~ X"}, "names 'X', but the table has no such column. Is it 'x'"),
        ({"formula": "z ~ x"}, "left side names 'z'"),
        ({"formula": "y ~ 0 + x"}, "no intercept"),
        ({"formula": "y ~ y"}, "both sides"),
        ({"formula": "y ~ w + angle(w)"}, "is an angle in angle"),
        ({"formula": ["y ~ x", "y ~ a"]}, "more than one formula for y"),
        ({"formula": ["y ~ x", "kappa ~ a"]}, "needs link='turn'"),
        ({"formula": "y ~ a", "components": 2}, "Write 'weight ~ a'"),
        ({"formula": ["y ~ 1", "weight ~ a"]}, "Give components="),
        ({"formula": ["y ~ 1", "weight ~ x"], "components": "auto"}, "give the number of components"),
        ({"formula": "y ~ I(x > 0)"}, "the same in every row"),
        ({"formula": "y ~ x", "priors": {"slope": pm.Normal.dist()}}, "priors are: Intercept, x"),
        ({"formula": "y ~ x", "priors": {"x": pm.Normal.dist(np.zeros(3))}}, r"its shape, \(1, 1, 2\)"),
    ],
    ids=lambda value: str(value) if isinstance(value, str) else "",
)
def test_models_that_cannot_be_built(options, message):
    with pytest.raises(ValueError, match=message):
        tor.build_model(TABLE, **options)


def test_a_number_with_a_stray_word_is_not_taken_for_a_factor():
    with pytest.raises(ValueError, match="looks like numbers, but holds text, such as 'n/a'"):
        designed("y ~ x", TABLE.assign(x=[*TABLE["x"].astype(str)[1:], "n/a"]))


def test_a_model_of_time_does_not_ignore_dates_or_identifiers_in_silence():
    with pytest.raises(ValueError, match="'time' looks like times, but is not the clock"):
        tor.build_model(TABLE.reset_index(), formula="y ~ x", serial=True)
    with pytest.warns(UserWarning, match="pass series='a'"):
        designed("y ~ x")[1].clock()


def test_the_spherical_prior_is_a_multivariate_t():
    dist, value = SphericalT.dist(2.0, 0.5, np.zeros((3, 2))), RNG.normal(size=(3, 2))
    reference = stats.multivariate_t(np.zeros(6), 0.25 * np.eye(6), 2)
    assert pm.logp(dist, value).eval() == pytest.approx(reference.logpdf(value.ravel()))
    drawn = pm.draw(SphericalT.dist(2.0, 0.5, np.zeros((3, 2)), size=4000), random_seed=1)
    assert stats.kstest((drawn**2).sum(axis=(1, 2)) / (6 * 0.25), stats.f(6, 2).cdf).pvalue > 1e-3
