"""How often ``check`` fails a model that is right, and how often it finds each kind of fault.

Each table is simulated with fresh parameters, fitted by one short chain, and checked.

    python benchmarks/checks.py alarms --fits 16
    python benchmarks/checks.py power --fits 16
"""

import itertools
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from common import executor, parser
from numpy.random import Generator
from scipy import signal

import pymc_torus as tor
from pymc_torus._analysis.checks.advice import Advice
from pymc_torus._analysis.checks.report import all_checks, replicate_count, verdicts
from pymc_torus._analysis.checks.subject import Subject
from pymc_torus._circle import wrap
from pymc_torus._table.schema import Column

CHECKS = ["serial", "shape", "direction", "pairs", "axial"]
DRAWS = 150  # and as many to tune
GAPS = 0.2  # the share of cells that are missing
STEP = np.radians(10)


def random_corr(rng: Generator, d: int) -> np.ndarray:
    """One common factor, with loadings of either sign. The absolute values are then positive definite too."""
    loadings = rng.uniform(-0.95, 0.95, d)
    return np.outer(loadings, loadings) + np.diag(1 - loadings**2)


def noise(rng: Generator, n: int, corr: np.ndarray, memory: float = 0.0) -> np.ndarray:
    """Complex latent noise, each of whose rows has correlation ``memory`` with the one before."""
    cosines, sines = rng.standard_normal((2, n, len(corr)))
    fresh = cosines @ np.linalg.cholesky(np.abs(corr)).T + 1j * sines @ np.linalg.cholesky(corr).T
    fresh[1:] *= np.sqrt(1 - memory**2)
    return signal.lfilter([1], [1, -memory], fresh, axis=0)


def random_model(rng: Generator, n: int, d: int, family: str, memory: float = 0.0) -> Callable[[], np.ndarray]:
    """A source of tables. Its mean resultant lengths run from nearly 0 to a standard deviation of 11°."""
    mu, lengths, corr = rng.uniform(-np.pi, np.pi, d), rng.uniform(0.02, 0.98, d), random_corr(rng, d)
    kappa = tor.kappa_from_resultant_length(lengths)

    def simulate() -> np.ndarray:
        latent = noise(rng, n, corr, memory)
        if family == "tpn":
            return mu + np.angle(kappa + latent)
        return mu + 2 * np.arctan((1 - lengths) / (1 + lengths) * np.tan(np.angle(latent) / 2))

    return simulate


def in_peaks(rng: Generator, n: int, apart: float) -> np.ndarray:
    """Two independent angles, of which the first has two equal peaks."""
    angles = np.angle(3 + noise(rng, n, np.eye(2)))
    angles[:, 0] += apart * rng.integers(2, size=n)
    return angles


def out_of_phase(rng: Generator, n: int, kappa: list[float]) -> np.ndarray:
    """The second angle follows the first, although their mean directions are a third of a turn apart."""
    return np.angle(np.multiply(kappa, [1, np.exp(2j * np.pi / 3)]) + noise(rng, n, np.array([[1, 0.8], [0.8, 1]])))


FAULTS = {  # the check that should fail, and the table
    "memory 0.3": ("serial", lambda rng, n: random_model(rng, n, 2, "tpn", 0.3)()),
    "memory 0.5": ("serial", lambda rng, n: random_model(rng, n, 2, "tpn", 0.5)()),
    "memory 0.9": ("serial", lambda rng, n: random_model(rng, n, 2, "tpn", 0.9)()),
    "peaks 90° apart": ("shape", lambda rng, n: in_peaks(rng, n, np.pi / 2)),
    "phase, κ = 0.3 and 1": ("direction", lambda rng, n: out_of_phase(rng, n, [0.3, 1.0])),
    "phase, κ = 1 and 1": ("pairs", lambda rng, n: out_of_phase(rng, n, [1.0, 1.0])),
    "axes": ("axial", lambda rng, n: in_peaks(rng, n, np.pi)),
}


def failed_checks(rng: Generator, angles: np.ndarray, **options: Any) -> dict[str, bool]:
    warnings.simplefilter("ignore")
    model = tor.build_model(wrap(angles), **options)
    settings: dict[str, Any] = {"chains": 1, "cores": 1, "progressbar": False, "compute_convergence_checks": False}
    settings["check_fit"] = False
    table = tor.check(tor.sample(DRAWS, tune=DRAWS, model=model, random_seed=rng, **settings))
    return {name: not table.loc[table["check"] == name, "passed"].all() for name in CHECKS}


def failed_without_a_fit(angles: np.ndarray, simulate: Callable[[], np.ndarray], serial: bool) -> dict[str, bool]:
    """With replicates from the true parameters, which lie further from the data than fitted ones do."""
    names = [str(j) for j in range(angles.shape[1])]
    subject = Subject([angles], list(map(Column, names)), names, Advice(has_time=serial))
    replicates = (np.where(np.isnan(angles), np.nan, simulate()) for _ in range(replicate_count(angles.size)))
    failed = {name for name, verdict in verdicts(subject, all_checks(subject), replicates) if not verdict.passed}
    return {name: name in failed for name in CHECKS}


def false_alarm(seed: int, number: int, n: int, d: int, serial: bool, known: bool) -> dict[str, Any]:
    """Each eight cases go through both families, with and without gaps and rounding."""
    rng, case = np.random.default_rng([seed, n, d, number]), number + d
    family: Any = ("tpn", "ctpn")[case % 2]
    source = random_model(rng, n, d, family, rng.uniform(0, 0.9) if serial else 0.0)

    def simulate() -> np.ndarray:
        return STEP * np.round(source() / STEP) if case // 2 % 2 else source()

    angles = simulate()
    if case // 4 % 2:
        angles[rng.random(angles.shape) < GAPS] = np.nan
    if known:
        failed = failed_without_a_fit(angles, simulate, serial)
    else:
        failed = failed_checks(rng, angles, family=family, serial=serial)
    return {"rows": n, "angles": d, "any": any(failed.values())} | failed


def detection(seed: int, number: int, n: int, fault: str) -> dict[str, Any]:
    rng = np.random.default_rng([seed, n, list(FAULTS).index(fault), number])
    name, simulate = FAULTS[fault]
    failed = failed_checks(rng, simulate(rng, n))
    return {"fault": fault, "check": name, "rows": n, "found": failed[name], "any": any(failed.values())}


def main() -> None:
    arguments = parser(__doc__, workers=True)
    arguments.add_argument("study", choices=["alarms", "power"])
    arguments.add_argument("--fits", type=int, default=16, help="for each number of rows, and of angles or fault")
    arguments.add_argument("--rows", type=int, nargs="+", default=[30, 300, 10_000])
    arguments.add_argument("--angles", type=int, nargs="+", default=[1, 2, 3, 6, 12])
    arguments.add_argument("--serial", action="store_true", help="false alarms of the serial model")
    arguments.add_argument("--known", action="store_true", help="false alarms with known parameters, and no fit")
    args, start = arguments.parse_args(), time.perf_counter()
    task: Callable[..., dict[str, Any]]
    if args.study == "alarms":
        task, cases = false_alarm, [range(args.fits), args.rows, args.angles, [args.serial], [args.known]]
    else:
        task, cases = detection, [range(args.fits), args.rows, FAULTS]
    outcomes = []
    with executor(args) as pool:
        for outcome in pool.map(task, *zip(*itertools.product([args.seed], *cases), strict=True)):
            print(outcome, file=sys.stderr, flush=True)
            outcomes.append(outcome)
    results = pd.DataFrame(outcomes)

    print(f"{len(results)} tables in {time.perf_counter() - start:.0f} s. Of each {args.fits}, those that failed:")
    if args.study == "alarms":
        print(results.groupby(["rows", "angles"]).sum().to_string())
        print(f"Any failure: {results['any'].sum()} of {len(results)}, or {results['any'].mean():.1%}")
    else:
        print(results.groupby(["fault", "check", "rows"], sort=False).sum().unstack().to_string())


if __name__ == "__main__":
    main()
