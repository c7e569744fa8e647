"""The wait for components="auto" with every default, warm, and how the time grows with the rows.

It takes under six minutes on two cores. Run it on a machine that is doing nothing else.
"""

import time
import warnings
from typing import Any

import common
import numpy as np
import pandas as pd

import pymc_torus as tor


def seconds(angles: pd.DataFrame, components: Any, seed: int, **options: Any) -> float:
    start = time.perf_counter()
    tor.sample(model=tor.build_model(angles, components=components), random_seed=seed, **options)
    return time.perf_counter() - start


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--cases", nargs="+", default=["tim8", "rows", "ILE"], choices=["tim8", "rows", "ILE"])
    args = parser.parse_args()
    warnings.simplefilter("ignore", tor.ConvergenceWarning)
    tim8, rng = tor.datasets.load_tim8(), np.random.default_rng(args.seed)
    seconds(tim8, 2, args.seed, draws=20, tune=0, chains=1, progressbar=False)  # loads or compiles the kernels
    for name in args.cases:
        if name != "rows":
            angles = tim8 if name == "tim8" else tor.datasets.load_isoleucine()
            taken = seconds(angles, "auto", args.seed, draws=args.draws, tune=args.draws, cores=2)
            print(f"{name}: {taken:.0f} s", flush=True)
            continue
        for rows in (4900, 49_000):  # tim8's rows, resampled and shaken
            angles = tim8.sample(rows, replace=True, random_state=rng, ignore_index=True) + rng.normal(
                0, 0.05, (rows, 2)
            )
            options = {"draws": args.draws // 5, "tune": 0, "chains": 1, "sweeps": 6, "progressbar": False}
            print(
                f"{rows} rows, 5 components, one short chain: {seconds(angles, 5, args.seed, **options):.1f} s",
                flush=True,
            )


if __name__ == "__main__":
    main()
