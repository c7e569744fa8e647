"""How the time grows with the rows, in a hidden Markov model with gamma steps, zeros, gaps and varying transitions.

Each fit is one chain with a fixed number of sweeps a draw, and its time includes building the model and the search.
"""

import time

import common
import numpy as np
import pandas as pd
from scipy import special

import pymc_torus as tor


def track(rows: int, rng: np.random.Generator) -> pd.DataFrame:
    water, states = rng.normal(size=rows), [0]
    for x, level in zip(water[1:], rng.random(rows - 1), strict=True):
        states.append(states[-1] ^ int(level < special.expit(x - 1 if states[-1] else -2)))
    step = rng.gamma(1.5, np.take([0.4, 3.0], states) / 1.5) * (rng.random(rows) > 0.02)
    table = pd.DataFrame({"turn": rng.vonmises(np.take([np.pi, 0], states), 1), "step": step})
    hours = pd.Index(np.cumsum(rng.choice([1, 2, 7], rows, p=[0.95, 0.04, 0.01])), name="hour")
    return table.mask(rng.random(table.shape) < 0.05).assign(water=water).set_index(hours)


def seconds(table: pd.DataFrame, draws: int, seed: int) -> float:
    begun = time.process_time()
    model = tor.build_model(table, formula="transition ~ water", linear={"step": "gamma"}, components=2, serial=True)
    quiet = {"progressbar": False, "compute_convergence_checks": False, "check_fit": False}
    tor.sample(draws, tune=0, chains=1, sweeps=6, model=model, random_seed=seed, **quiet)
    return time.process_time() - begun


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[2000, 20_000])
    parser.add_argument("--draws", type=int, default=500)
    args = parser.parse_args()
    rng = np.random.default_rng(args.seed)
    seconds(track(100, rng), 10, args.seed)  # loads or compiles the kernels
    for rows in args.rows:
        print(f"{rows:,} rows: {seconds(track(rows, rng), args.draws, args.seed):.1f} CPU s", flush=True)


if __name__ == "__main__":
    main()
