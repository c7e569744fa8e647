"""Series whose angles are only weakly related: R-hat and divergences on real and simulated ones, and the wait.

A fit is sound if its largest R-hat is at most 1.01, and at most one draw in 1,000 diverges. `real` fits four stretches
of wind and waves at NOAA buoy 46026 on several seeds, `simulated` fits made-up series of two to four angles, `walks`
times two unrelated random walks of 200 rows, and `gulf` fits the paper's six buoys with a phase.
"""

import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import common
import numpy as np
import pandas as pd
import pymc as pm

import pymc_torus as tor

R_HAT, DIVERGENCES = 1.01, 1 / 1000
Case = tuple[str, Any, int]  # its name, its angles, and the seed of its fit


def walks(rng: np.random.Generator, rows: int, d: int) -> np.ndarray:
    return np.angle(np.exp(1j * rng.normal(0, 0.3, (rows, d)).cumsum(axis=0)))


def simulate(number: int) -> Case:
    """Every fifth is random walks. The rest are serial TPNs, of which half have no correlation and half up to 0.2."""
    rng, d = np.random.default_rng(number), 2 + number % 3
    rows = int(rng.choice([200, 300, 500]))
    if number % 5 == 0:
        return f"{number}: {d} walks of {rows} rows", walks(rng, rows, d), number
    loadings = rng.uniform(-0.45, 0.45, d) * (number % 2)
    corr, memory = np.outer(loadings, loadings) + np.diag(1 - loadings**2), np.exp(rng.uniform(np.log(2), np.log(50)))
    mu, kappa, noise = rng.uniform(-np.pi, np.pi, d), rng.uniform(0.3, 3, d), rng.uniform(0, 0.15, d)
    truth = tor.SerialTPN.dist(mu, kappa, corr, np.exp(-1 / memory), noise, times=range(rows))
    return f"{number}: {d} angles, {rows} rows, memory {memory:.0f}", pm.draw(truth, random_seed=number), number


def real(folder: Path, seeds: range) -> Iterator[Case]:
    tables = {
        year: tor.read_angles(folder / f"stretch_46026_{year}.csv", units="degrees") for year in (2011, 2013, 2015)
    }
    tables[2017] = tor.read_angles(folder / "ndbc_46026_2017.txt").iloc[:6570]
    return ((f"46026 in {year}", angles, seed) for seed in seeds for year, angles in tables.items())


def fit(case: Case, cores: int, **options: Any) -> dict[str, Any]:
    name, angles, seed = case
    model, start = tor.build_model(angles, serial=True, **options), time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", tor.ConvergenceWarning)
        idata = tor.sample(model=model, cores=cores, random_seed=seed, progressbar=False, check_fit=False)
    seconds, table, stats = time.perf_counter() - start, tor.summary(idata), idata["sample_stats"]
    result = {"case": name, "seed": seed, "seconds": round(seconds, 1), "r_hat": round(table["r_hat"].max(), 4)}
    result |= {"ess": int(table["ess_bulk"].min()), "divergences": int(stats["diverging"].sum())}
    result |= {key: round(float(stats[key].mean()), 2) for key in ("sweeps", "modes", "jumps")}
    result["warnings"] = sum(issubclass(warning.category, tor.ConvergenceWarning) for warning in caught)
    result["sound"] = bool(table["r_hat"].max() <= R_HAT and stats["diverging"].mean() <= DIVERGENCES)
    print(*(f"{key}={value}" for key, value in result.items()), flush=True)
    return result


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("study", choices=["real", "simulated", "walks", "gulf"])
    parser.add_argument("--data", type=Path, help="the folder that holds the files")
    parser.add_argument("--first", type=int, default=1, help="the first seed, or the number of the first series")
    parser.add_argument("--count", type=int, help="of seeds or series; by default 50 simulated series, or 5 seeds")
    parser.add_argument("--cores", type=int, default=2)
    args = parser.parse_args()
    numbers = range(args.first, args.first + (args.count or (50 if args.study == "simulated" else 5)))
    options = {"phase": True} if args.study == "gulf" else {}
    if args.study == "real":
        cases = real(args.data, numbers)
    elif args.study == "simulated":
        cases = map(simulate, numbers)
    elif args.study == "walks":
        fit(("to warm up", walks(np.random.default_rng(0), 200, 2), 0), args.cores)
        cases = (("two walks", walks(np.random.default_rng(seed), 200, 2), seed) for seed in numbers)
    else:
        angles = tor.read_angles(args.data / "gulf_buoys_2020.csv", units="degrees")
        cases = (("six buoys", angles, seed) for seed in numbers)
    results = pd.DataFrame([fit(case, args.cores, **options) for case in cases])
    print(f"{results['sound'].sum()} of {len(results)} are sound, and {(results['warnings'] > 0).sum()} warn.")
    print(results[["seconds", "r_hat", "ess", "divergences"]].agg(["min", "median", "max"]).to_string())


if __name__ == "__main__":
    main()
