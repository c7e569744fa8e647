"""Time and memory as rows and angles grow, on simulated tables, by default complete ones."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import common
import numpy as np
import pandas as pd
import pymc as pm

import pymc_torus as tor


def simulate(n: int, d: int, family: str, missing: float, seed: int) -> np.ndarray:
    """Correlations of both signs and many sizes, some of them near zero."""
    rng = np.random.default_rng(seed)
    signs, lags = rng.choice([-1, 1], d), np.abs(np.subtract.outer(range(d), range(d)))
    corr, mu = 0.7**lags * np.outer(signs, signs), rng.uniform(-3, 3, d)
    if family == "tpn":
        dist = tor.TPN.dist(mu, rng.uniform(0.5, 2.5, d), corr, size=n)
    else:
        dist = tor.CTPN.dist(tor.WrappedCauchy.dist(mu, rng.uniform(0.3, 0.8, d)), corr, size=n)
    return np.where(rng.random((n, d)) < missing, np.nan, pm.draw(dist, random_seed=rng, mode="FAST_COMPILE"))


def run(n: int, d: int, family: str, draws: int, chains: int, missing: float, seed: int) -> dict[str, Any]:
    model, clock = tor.build_model(simulate(n, d, family, missing, seed), family), []
    start, options = time.process_time(), {"cores": 1, "progressbar": False, "compute_convergence_checks": False}
    idata = tor.sample(
        draws,
        chains=chains,
        model=model,
        random_seed=seed,
        callback=lambda **_: clock.append(time.process_time()),
        **options,
    )
    seconds, table = time.process_time() - start, tor.summary(idata)
    sweeps = idata["sample_stats"]["sweeps"].values[-1, 1:].sum()
    return {
        "family": family,
        "n": n,
        "d": d,
        "chains × draws": f"{chains} × {draws}",
        "ms a sweep": 1000 * (clock[-1] - clock[-draws]) / sweeps,
        "CPU s": seconds,
        "peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        "ESS": table.ess_bulk.min(),
        "R-hat": table.r_hat.max() if chains > 1 else np.nan,
    }


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--family", default="tpn", choices=["tpn", "ctpn"])
    parser.add_argument("--missing", type=float, default=0.0, help="the share of cells")
    parser.add_argument("--rows", type=int, nargs="*", default=[366, 3660, 100_000], help="at d = 6")
    parser.add_argument("--angles", type=int, nargs="*", default=[2, 6, 12, 30], help="at n = 1,000")
    args = parser.parse_args()
    cases = [(n, 6, args.family, 200, 1) for n in args.rows] + [(1000, d, args.family, 1000, 4) for d in args.angles]
    results = []
    for case in cases:
        with ProcessPoolExecutor(1) as process:  # a process each, for its peak memory
            results.append(process.submit(run, *case, args.missing, args.seed).result())
        print(f"n = {case[0]}, d = {case[1]}: {results[-1]['CPU s']:.0f} s", flush=True)
    print(pd.DataFrame(results).round(3).to_string(index=False))


if __name__ == "__main__":
    main()
