"""The folder that ``--out`` names. A result appears there whole or not at all, and never replaces another."""

import itertools
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from pymc_torus._compat import write_netcdf
from pymc_torus._plots.correlation import plot_corr
from pymc_torus._plots.pairs import plot_pairs
from pymc_torus._plots.ppc import plot_ppc
from pymc_torus._plots.rose import plot_rose
from pymc_torus._plots.trace import plot_trace

FORMAT_VERSION = 1
_POSTERIOR, _SUMMARY = "posterior.nc", "summary.csv"
_MOST_PAIRED = 8  # angles in the figures that show every pair


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A hidden folder inside ``folder`` to write into. Making it proves that the result can be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
    except OSError as error:
        raise OSError(
            f"Cannot write to {folder} ({error.strerror}). Give --out a folder that you can write to."
        ) from None
    try:
        (stage / "result").mkdir()  # with the usual permissions, which a temporary folder lacks
        yield stage / "result"
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def publish(stage: Path, folder: Path) -> Path:
    """Move the staged files into ``folder``; or, if any name is taken, into a new ``run-N`` inside it."""
    files = sorted(stage.iterdir(), key=lambda file: file.name == _POSTERIOR)  # its presence marks a whole result
    for file in files:
        with file.open("rb+") as opened:
            os.fsync(opened.fileno())
    if not any(os.path.lexists(folder / file.name) for file in files):
        for file in files:
            file.rename(folder / file.name)
        return folder
    free = (folder / f"run-{n}" for n in itertools.count(2) if not os.path.lexists(folder / f"run-{n}"))
    return stage.rename(next(free))


def write_fit(idata: Any, summary: pd.DataFrame, source_units: str, stage: Path) -> None:
    idata["posterior"].attrs.update(
        pymc_torus_version=version("pymc-torus"),
        torus_format_version=FORMAT_VERSION,
        torus_units="radians",
        torus_source_units=source_units,
    )
    write_netcdf(idata, stage / _POSTERIOR)
    # Each label starts with a variable's name, so a column called =A1 cannot become a formula.
    summary.to_csv(
        stage / _SUMMARY,
        index_label="parameter",
        encoding="utf-8-sig" if not "".join(summary.index).isascii() else "utf-8",
    )


def write_figures(idata: Any, units: str, compass: bool, seed: int | None, stage: Path) -> None:
    plt.switch_backend("agg")
    names = list(idata["posterior"]["angle"].values)
    dial: dict[str, Any] = {"units": units, "compass": compass}
    figures: dict[str, Any] = {
        "pairs": lambda: plot_pairs(idata, columns=names[:_MOST_PAIRED], **dial),
        "roses": lambda: plot_rose(idata, **dial),
        "check": lambda: plot_ppc(idata, columns=names[:_MOST_PAIRED], random_seed=seed, **dial),
        "trace": lambda: plot_trace(idata, ["mu", "kappa" if "kappa" in idata["posterior"] else "lam"], **dial),
    }
    for name, plot in (figures | ({"correlations": lambda: plot_corr(idata)} if len(names) > 1 else {})).items():
        figure = np.ravel(plot())[0].figure
        figure.savefig(stage / f"{name}.png", dpi=130)
        plt.close(figure)
