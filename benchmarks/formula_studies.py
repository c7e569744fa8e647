"""Whether the answers from a formula can be trusted, on simulated studies.

coverage     Two groups of 8 to 40 angles, at κ from 0.5 to 50, half of them across the seam at ±π. How often does the
             contrast's 94% interval hold the true difference?
rayleigh     One group, with and without a formula. How often does "a preferred direction" agree with Rayleigh's test?
calibration  Simulation-based calibration of a mixed model under its default priors. If the sampler is right, the rank
             of each true value among its posterior draws is uniform.
"""

import warnings
from functools import cache, partial
from typing import Any

import common
import numpy as np
import pandas as pd
import pymc as pm
from scipy import stats

import pymc_torus as tor
from pymc_torus._analysis.answers.estimates import NO_DIRECTION

KEPT, BINS, THINNING = 49, 10, 6
SUBJECTS, ROWS_EACH = 8, 5
MIXED = "~ treatment + dose + (1 | subject)"


def fit(model: pm.Model, draws: int, rng: np.random.Generator) -> Any:
    options = {"check_fit": False, "compute_convergence_checks": False, "progressbar": False}
    return tor.sample(draws, tune=300, chains=1, cores=1, model=model, random_seed=rng, **options)


def projected_normal(rng: np.random.Generator, mu: Any, kappa: Any, n: int) -> np.ndarray:
    return np.angle(np.exp(1j * mu) * (kappa + rng.normal(size=n) + 1j * rng.normal(size=n)))


def two_groups(seed: np.random.SeedSequence) -> dict[str, float]:
    """The groups differ by up to three of their own sds, and in κ by up to a factor of 1.5."""
    rng = np.random.default_rng(seed)
    kappa, n, at_the_seam = np.exp(rng.uniform(np.log(0.5), np.log(50))), int(rng.integers(8, 41)), rng.random() < 0.5
    difference = rng.uniform(-1, 1) * min(3 / kappa, np.pi / 2)
    middle = np.pi if at_the_seam else rng.uniform(-np.pi, np.pi)
    side = np.repeat([-0.5, 0.5], n)
    angles = projected_normal(rng, middle + side * difference, kappa * 1.5 ** (side * rng.uniform(-1, 1)), 2 * n)
    table = pd.DataFrame({"angle": angles, "group": np.where(side < 0, "a", "b")})
    found = tor.contrast(fit(tor.build_model(table, formula="angle ~ group"), 600, rng), "group").iloc[0]
    covers = (difference - found["low"]) % (2 * np.pi) <= found["high"] - found["low"]
    return {"kappa": kappa, "seam": at_the_seam, "covers": covers}


def coverage(pool: Any, seeds: list[np.random.SeedSequence]) -> None:
    studies = pd.DataFrame(pool.map(two_groups, seeds))
    print(f"{studies['covers'].mean():.1%} of {len(studies)} intervals cover.")
    for by in (pd.cut(studies["kappa"], [0.5, 2, 10, 50]), "seam"):
        print(studies.groupby(by, observed=True)["covers"].agg(["mean", "size"]).round(3))


def one_group(seed: np.random.SeedSequence) -> dict[str, Any]:
    """Rayleigh's statistic has a mean from 1 to 7, so that many studies lie near its threshold of 3."""
    rng = np.random.default_rng(seed)
    n = int(rng.choice([12, 20, 40, 100]))
    angles = projected_normal(rng, 0.0, tor.kappa_from_resultant_length(np.sqrt(rng.uniform(0, 6) / n)), n)
    resultant = abs(np.exp(1j * angles).sum())
    p = np.exp(np.sqrt(1 + 4 * n + 4 * (n * n - resultant**2)) - 1 - 2 * n)  # Zar's approximation
    other = projected_normal(rng, rng.uniform(-np.pi, np.pi), 2.0, n)
    table = pd.DataFrame({"angle": np.append(angles, other), "group": np.repeat(["a", "b"], n)})
    alone = tor.describe(fit(tor.build_model(angles), 600, rng))
    beside = tor.describe(fit(tor.build_model(table, formula="angle ~ group"), 600, rng), "group")
    return {"p": p, "alone": alone["note"][0] != NO_DIRECTION, "in a formula": beside["note"][0] != NO_DIRECTION}


def rayleigh(pool: Any, seeds: list[np.random.SeedSequence]) -> None:
    studies = pd.DataFrame(pool.map(one_group, seeds))
    verdicts = studies.drop(columns="p")
    print("Agreement with the test at 5%:", verdicts.eq(studies["p"] < 0.05, axis=0).mean().round(3).to_dict())
    bands = verdicts.groupby(pd.cut(studies["p"], [0, 0.01, 0.025, 0.05, 0.1, 0.2, 1]), observed=True)
    print(bands.mean().assign(studies=bands.size()).round(2))


@cache
def covariates() -> pd.DataFrame:
    rng, subject = np.random.default_rng(0), np.repeat(range(SUBJECTS), ROWS_EACH)
    return pd.DataFrame(
        {"subject": subject, "treatment": rng.choice(list("abc"), subject.size), "dose": rng.gamma(3, 20, subject.size)}
    )


def mixed_model(angles: np.ndarray) -> pm.Model:
    return tor.build_model(covariates().join(pd.DataFrame(angles).add_prefix("y")), formula=MIXED)


def features(draws: Any) -> pd.DataFrame:
    """A row for each draw. ``draws`` maps the names of variables to arrays whose first axis runs over the draws."""
    columns = {"kappa": draws["kappa"][:, 0], "sigma": draws["1|subject_sigma"][:, 0]}
    columns |= {"subject": draws["1|subject"][:, 0, 0, 0, 0], "last subject": draws["1|subject"][:, -1, -1, 0, 1]}
    for name in ("Intercept", "treatment", "dose"):
        columns |= {f"{name} x": draws[name][:, 0, 0, 0], f"{name} y": draws[name][:, -1, -1, 1]}
    if "corr" in draws:
        columns |= {f"corr {j}{k}": draws["corr"][:, j, k] for j, k in [(1, 0), (2, 0), (2, 1)]}
    return pd.DataFrame(columns)


def ranks(seed: np.random.SeedSequence, truth: np.ndarray, angles: np.ndarray) -> np.ndarray:
    rng = np.random.default_rng(seed)
    with warnings.catch_warnings(action="ignore"):  # the prior's tail gives some columns that are all but constant
        model = mixed_model(np.where(rng.random(angles.shape) < 0.1, np.nan, angles))
        posterior = fit(model, KEPT * THINNING, rng)["posterior"]
    drawn = features({name: x.values[0, ::THINNING] for name, x in posterior.data_vars.items()})
    return (drawn.to_numpy() < truth).sum(axis=0)


def calibration(pool: Any, seeds: list[np.random.SeedSequence], angles: int) -> None:
    model = mixed_model(np.random.default_rng(0).normal(size=(len(covariates()), angles)))
    names = [name for name in model.named_vars if name != "theta_radii"]
    variables = [model[name] for name in names]
    prior = dict(zip(names, pm.draw(variables, len(seeds), random_seed=angles, mode="FAST_COMPILE"), strict=True))
    truths = features(prior)
    found = np.array(list(pool.map(ranks, seeds, truths.to_numpy(), prior["theta"])))
    counts = [np.bincount(column * BINS // (KEPT + 1), minlength=BINS) for column in found.T]
    p_values = pd.Series(stats.chisquare(counts, axis=1).pvalue, truths.columns)
    print(f"{angles} angle(s), {len(seeds)} replicates. p-values for uniform ranks:\n{p_values.round(3).to_string()}")
    print(f"The outer 4% of the ranks take {np.isin(found, [0, KEPT]).mean():.1%} of the truths.")
    if p_values.min() < 0.01 / p_values.size:
        raise SystemExit("The ranks are not uniform.")


def main() -> None:
    parser = common.parser(__doc__, workers=True)
    parser.add_argument("study", choices=["coverage", "rayleigh", "calibration"])
    parser.add_argument("--studies", type=int, default=200)
    parser.add_argument("--angles", type=int, default=1, choices=[1, 3], help="of the calibration")
    args = parser.parse_args()
    studies = {"coverage": coverage, "rayleigh": rayleigh, "calibration": partial(calibration, angles=args.angles)}
    with common.executor(args) as pool:
        studies[args.study](pool, np.random.SeedSequence(args.seed).spawn(args.studies))


if __name__ == "__main__":
    main()
