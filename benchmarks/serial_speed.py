"""The serial model's speed on hourly wind and waves.

year      Wall time of tor.sample with its defaults on two cores, once the kernels are loaded, and of one forecast.
peer      Effective draws a CPU second beside nutpie, on --peer-rows simulated rows. Real stretches that are short
          enough for nutpie have tied modes, which it does not cross.
scaling   CPU time of a sweep, and memory, with the year's rows and with ten copies of them.
"""

import resource
import time
import warnings
from typing import Any

import common
import numpy as np
import pandas as pd
import pymc as pm
from serial_peer import hand_written
from threadpoolctl import threadpool_limits

import pymc_torus as tor

QUIET: dict[str, Any] = {"progressbar": False, "compute_convergence_checks": False}


def quality(idata: Any) -> tuple[pd.DataFrame, str]:
    table = tor.summary(idata, ["mu", "kappa", "corr", "memory", "noise"], angles=["mu"])
    return table, f"least ESS {table.ess_bulk.min():.0f}, largest R-hat {table.r_hat.max():.3f}"


def year(angles: pd.DataFrame, seed: int, draws: int, cores: int) -> None:
    start = time.perf_counter()
    idata = tor.sample(draws, model=tor.build_model(angles, serial=True), cores=cores, random_seed=seed, **QUIET)
    print(f"{len(angles)} rows: {time.perf_counter() - start:.1f} s, {quality(idata)[1]}", flush=True)
    start = time.perf_counter()
    tor.forecast(idata, 24, history=angles.iloc[:5000], progressbar=False)
    print(f"A forecast of 24 steps from a new history, {4 * draws} draws: {time.perf_counter() - start:.2f} s")


def peer(rows: int, seed: int, draws: int) -> None:
    import nutpie

    law = tor.SerialTPN.dist(
        [0.5, 1.0], [1.0, 1.5], [[1, 0.6], [0.6, 1]], lag=0.9, noise=0.03, times=pd.RangeIndex(rows)
    )
    stretch = pd.DataFrame(pm.draw(law, random_seed=seed, mode="FAST_COMPILE"))
    start = time.process_time()
    ours = tor.sample(
        draws, model=tor.build_model(stretch, serial=True, phase=False), cores=1, random_seed=seed, **QUIET
    )
    results = {"pymc_torus": (ours, time.process_time() - start)}

    recentred = tor.recenter(ours)["posterior"]
    centre = {
        name: np.median(recentred[name], axis=(0, 1)) for name in ("mu", "kappa_raw", "cov", "cov_change", "noise")
    }
    names = ["mu", "kappa", "corr", "memory", "noise"]
    compiled = nutpie.compile_pymc_model(hand_written(stretch.to_numpy(), centre), jitter_rvs=set(), var_names=names)
    start = time.process_time()
    theirs = nutpie.sample(compiled, draws=draws, tune=draws, chains=2, cores=1, seed=seed, progress_bar=False)
    results["nutpie"] = (theirs, time.process_time() - start)

    speeds = []
    for name, (idata, seconds) in results.items():
        table, text = quality(idata)
        speeds.append(table.ess_bulk.min() / seconds)
        print(f"{name}, {len(stretch)} rows: {seconds:.1f} CPU s, {text}, {speeds[-1]:.2f} a second")
        print(table[["mean", "sd", "ess_bulk"]].round(3).T.to_string())
    print(f"Ratio {speeds[0] / speeds[1]:.0f}. Our time includes building the graphs; nutpie's leaves out compiling.")


def scaling(angles: pd.DataFrame, seed: int) -> None:
    for copies in (1, 10):
        table = pd.concat([angles.shift(366 * k, freq="D") for k in range(copies)])
        start = time.process_time()
        idata = tor.sample(
            100, tune=100, chains=1, model=tor.build_model(table, serial=True), random_seed=seed, **QUIET
        )
        seconds, stats = time.process_time() - start, idata["sample_stats"]
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
        sweeps = stats["sweeps"].values.mean()
        print(f"{len(table)} rows, 100 draws of {sweeps:.0f} sweeps: {seconds:.1f} CPU s, peak {memory:.0f} MB")


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("parts", nargs="*", default=["year", "peer", "scaling"])
    parser.add_argument("--buoy", default="44014")
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--peer-rows", type=int, default=500)
    args = parser.parse_args()
    angles = tor.datasets.load_buoy_year(args.buoy)
    warm = tor.sample(10, tune=10, chains=1, model=tor.build_model(angles.iloc[:50], serial=True), **QUIET)
    tor.forecast(warm, 1, progressbar=False)
    if "year" in args.parts:
        year(angles, args.seed, args.draws, args.cores)
    if "scaling" in args.parts:
        scaling(angles, args.seed)
    if "peer" in args.parts:
        peer(args.peer_rows, args.seed, args.draws)


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        main()
