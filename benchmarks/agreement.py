"""Each way to sample the buoys, against reference posterior means and sds. The paper's scheme needs a long run."""

import json
from pathlib import Path
from typing import Any

import common
import numpy as np
import pandas as pd
import pymc as pm

import pymc_torus as tor

REFERENCE = Path(__file__).parents[1] / "tests/reference/posterior.json"


def compare(family: str, route: str, paper_sweeps: int, seed: int) -> dict[str, Any]:
    reference = json.loads(REFERENCE.read_text())["gulf_buoys_2020"][family]
    mean, sd = (np.concatenate([part[key] for part in reference.values()]) for key in ("mean", "sd"))
    names = ["mu", "kappa" if family == "tpn" else "lam", "corr"]
    options = {"chains": 4, "cores": 1, "random_seed": seed, "progressbar": False, "compute_convergence_checks": False}
    with tor.build_model(tor.datasets.load_gulf_buoys(), family):
        if route == "paper":
            idata = tor.sample(tune=50, scheme="paper", sweeps=paper_sweeps, **options)
        else:
            idata = tor.sample(**options) if route == "tor.sample" else pm.sample(var_names=names, **options)
    table = tor.summary(idata, names)
    return {
        "family": family,
        "route": route,
        "mean error, sds": (np.abs(table["mean"] - mean) / sd).max(),
        "sd error": np.abs(table.sd / sd - 1).max(),
        "ESS": table.ess_bulk.min(),
        "R-hat": table.r_hat.max(),
    }


def main() -> None:
    parser = common.parser(__doc__, workers=True)
    parser.add_argument("--paper-sweeps", type=int, default=200, help="for each of 4 × 1,000 draws")
    args = parser.parse_args()
    cases = [(family, route) for route in ("paper", "tor.sample", "pm.sample") for family in ("tpn", "ctpn")]
    with common.executor(args) as pool:
        runs = [pool.submit(compare, *case, args.paper_sweeps, args.seed) for case in cases]
        print(pd.DataFrame(run.result() for run in runs).round(3).to_string(index=False))


if __name__ == "__main__":
    main()
