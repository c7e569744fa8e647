"""The simulation study of the paper's supplement: 36 settings, here with replicates and interval coverage."""

import itertools
from concurrent.futures import Executor
from pathlib import Path
from typing import NamedTuple

import common
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm

import pymc_torus as tor
from pymc_torus._workflow.tasks import run_tasks

MU, LOWER = np.arange(6) * np.pi / 6, np.tril_indices(6, -1)
FULL = np.eye(6)
FULL[LOWER] = FULL.T[LOWER] = [
    -0.2491, 0.4159, -0.4133, 0.2955, -0.2469, 0.8052, -0.3639, 0.1064, -0.2054, -0.3317,
    -0.4327, 0.0461, -0.5939, -0.4140, -0.0489,
]  # fmt: skip
CONCENTRATIONS = {"tpn": (0.49, 1.1, 2.45), "ctpn": (0.3, 0.6, 0.9)}


class Setting(NamedTuple):
    family: str
    concentration: float
    matrix: str
    n: int


SETTINGS = [
    Setting(family, *rest)
    for family, values in CONCENTRATIONS.items()
    for rest in itertools.product(values, ("diagonal", "full"), (20, 50, 100))
]


def fit(setting: tuple[str, float, str, int], replicate: int, seed: int) -> pd.DataFrame:
    """Each parameter's error: its posterior mean and central 95% interval, less the truth."""
    family, concentration, matrix, n = setting
    rng, corr = np.random.default_rng(seed), FULL if matrix == "full" else np.eye(6)
    if family == "tpn":
        dist = tor.TPN.dist(MU, concentration, corr, size=n)
    else:
        dist = tor.CTPN.dist(tor.WrappedCauchy.dist(MU, concentration), corr, size=n)
    model = tor.build_model(pm.draw(dist, random_seed=rng, mode="FAST_COMPILE"), family)
    options = {"chains": 1, "tune": 400, "progressbar": False, "compute_convergence_checks": False}
    posterior = tor.recenter(tor.sample(600, model=model, random_seed=rng, **options))["posterior"]
    mu = posterior["mu"].values[0] - MU
    errors = np.column_stack([
        mu - 2 * np.pi * np.round(mu.mean(axis=0) / (2 * np.pi)),
        posterior["kappa" if family == "tpn" else "lam"].values[0] - concentration,
        (posterior["corr"].values[0] - corr)[:, *LOWER],
    ])  # fmt: skip
    low, high = np.quantile(errors, [0.025, 0.975], axis=0)
    kinds = np.repeat(["mu", "concentration", "corr"], [6, 6, 15])
    table = pd.DataFrame({"parameter": kinds, "mean": errors.mean(axis=0), "low": low, "high": high})
    return table.assign(family=family, level=concentration, matrix=matrix, n=n, replicate=replicate)


def study(settings: list[Setting], replicates: int, seed: int, executor: Executor | None = None) -> pd.DataFrame:
    """The result depends on the seed, and not on the executor."""
    rng = np.random.default_rng(seed)
    tasks = [(tuple(setting), r, int(rng.integers(2**31))) for r in range(replicates) for setting in settings]
    results = pd.concat(run_tasks(fit, tasks, executor, progressbar=False), ignore_index=True)
    return results.assign(covered=(results.low <= 0) & (results.high >= 0))


def draw_figure(results: pd.DataFrame, family: str) -> plt.Figure:
    """The supplement's figures, from the first replicate."""
    first = results.query("replicate == 0 and family == @family")
    figure, axes = plt.subplots(6, 3, figsize=(10, 11), sharey="row", layout="constrained")
    symbols = {"mu": "μ", "concentration": "κ" if family == "tpn" else "λ", "corr": "ρ"}
    for ax, (parameter, matrix, n) in zip(
        axes.flat, itertools.product(symbols, ("diagonal", "full"), (20, 50, 100)), strict=True
    ):
        panel = first[(first.parameter == parameter) & (first.matrix == matrix) & (first.n == n)]
        for k, (level, rows) in enumerate(panel.groupby("level")):
            x = np.arange(1, len(rows) + 1) + 0.25 * (k - 1)
            ax.vlines(x, rows.low, rows.high, color=f"C{k}", lw=1)
            ax.plot(x, rows["mean"], ".", color=f"C{k}", ms=4, label=f"{symbols['concentration']} = {level}")
        ax.axhline(0, color="black", lw=0.6)
        ax.set(title=f"{matrix} Σ, n = {n}", xticks=[], ylabel=f"error in {symbols[parameter]}" if n == 20 else "")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def main() -> None:
    parser = common.parser(__doc__, workers=True)
    parser.add_argument("--replicates", type=int, default=10)
    parser.add_argument("--out", type=Path, default=Path("simulation_study"))
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    with common.executor(args) as pool:
        results = study(SETTINGS, args.replicates, args.seed, pool)
    results.to_csv(args.out / "intervals.csv", index=False)
    for family in CONCENTRATIONS:
        draw_figure(results, family).savefig(args.out / f"study_{family}.png", dpi=90)
    for by in (["family", "n"], ["family", "level"], ["family", "matrix"]):
        print(results.pivot_table("covered", by, "parameter").round(3), end="\n\n")


if __name__ == "__main__":
    main()
