"""``pymc-torus fit``: read, fit, report, save."""

import argparse
import warnings
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pymc as pm

from pymc_torus._analysis.summary import summary
from pymc_torus._circle import TURN
from pymc_torus._command.output import publish, staging, write_figures, write_fit
from pymc_torus._data.read import load_table
from pymc_torus._data.table import Table
from pymc_torus._distributions.ctpn import CTPN
from pymc_torus._distributions.tpn import TPN
from pymc_torus._distributions.univariate.wrapped_cauchy import WrappedCauchy
from pymc_torus._models.build import build_model
from pymc_torus._sampling.sample import sample

_CONCENTRATION = {"tpn": "kappa", "ctpn": "lam"}


def _simulate(family: str, seed: int | None) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """A table with a tenth of its cells missing, and the true values in the order of the summary."""
    mu, corr = np.array([0.5, 2.0, 3.0]), np.array([[1.0, 0.7, -0.4], [0.7, 1.0, -0.3], [-0.4, -0.3, 1.0]])
    concentration = np.array([1.0, 2.0, 1.5] if family == "tpn" else [0.5, 0.8, 0.65])
    dist = (
        TPN.dist(mu, concentration, corr, size=300)
        if family == "tpn"
        else CTPN.dist(WrappedCauchy.dist(mu, concentration), corr, size=300)
    )
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(pm.draw(dist, random_seed=rng, mode="FAST_COMPILE"), columns=["a", "b", "c"])
    return table.mask(rng.random(table.shape) < 0.1), {
        "mu": mu,
        "rest": np.concatenate([concentration, corr[np.tril_indices(3, -1)]]),
    }


def _describe(table: Table) -> None:
    angles = table.frame
    print(f"{len(angles):,} rows of {angles.shape[1]} angles, in {table.units}.")
    print("Columns used:", ", ".join(f"{name} ({count:,} missing)" for name, count in angles.isna().sum().items()))
    if table.left_out:
        print("Columns left:", ", ".join(f"{name} ({reason})" for name, reason in table.left_out.items()))


def fit(args: argparse.Namespace) -> None:
    truth = None
    if args.files:
        options = {name: getattr(args, name) for name in ("na_values", "encoding", "header", "sheet")}
        table = load_table(args.files, args.units, args.columns, **options)
        if table.frame.isna().all(axis=None):
            raise ValueError("Every cell of the chosen columns is missing, so there is nothing to fit.")
    else:
        if args.columns:
            raise ValueError("--columns needs a file to read.")
        print("No file was given, so this fits a simulated table. The true values stand beside the estimates.")
        angles, truth = _simulate(args.family, args.seed)
        table = Table(angles, args.units or "radians", {})
    _describe(table)
    units = table.units
    model = build_model(table.frame, args.family)

    with staging(args.out) if args.out else nullcontext() as stage:
        print(
            f"Fitting the {args.family.upper()}. A first run also compiles the sampler, for about a minute.", flush=True
        )
        with warnings.catch_warnings(record=True) as doubts:
            idata = sample(
                args.draws,
                chains=args.chains,
                model=model,
                random_seed=args.seed,
                progressbar=args.progress and "combined",
            )
        if (idata["posterior"].sizes["chain"], idata["posterior"].sizes["draw"]) != (args.chains, args.draws):
            raise KeyboardInterrupt  # PyMC catches it, and returns what it has
        estimates = summary(idata, ["mu", _CONCENTRATION[args.family], "corr"], units=units, signed=units == "radians")
        if truth:
            estimates.insert(0, "true", [*truth["mu"] * TURN[units] / (2 * np.pi), *truth["rest"]])
        shown = estimates.drop(columns=["mcse_mean", "mcse_sd"]).round(3)
        print(f"\nMean directions (mu) are in {units}.")
        print(shown.to_string(formatters=dict.fromkeys(["ess_bulk", "ess_tail"], "{:.0f}".format)))
        for doubt in doubts:  # below the table, where they will be seen
            warnings.showwarning(doubt.message, doubt.category, doubt.filename, doubt.lineno)
        if stage is not None:
            estimates["units"] = np.where(estimates.index.str.startswith("mu["), units, "")
            write_fit(idata, estimates, table.units, stage)
            try:
                write_figures(idata, units, args.compass, args.seed, stage)
            finally:  # the fit is worth keeping even without its figures
                print(f"\nSaved in {publish(stage, args.out)}")
