"""The command line and the worker pool that the studies share."""

import argparse
import logging
import multiprocessing
import os
import platform
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pymc as pm


def parser(description: str | None, *, workers: bool = False) -> argparse.ArgumentParser:
    logging.getLogger("pymc").setLevel(logging.ERROR)
    print(f"Python {platform.python_version()}, PyMC {pm.__version__}, {platform.machine()}")
    result = argparse.ArgumentParser(description=description)
    result.add_argument("--seed", type=int, default=1)
    if workers:
        result.add_argument("--workers", type=int, default=multiprocessing.cpu_count())
        result.add_argument("--dask", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    return result


def local_file(name: str) -> Path | None:
    """A data file that no loader can fetch, if it is in the folder that PYMC_TORUS_DATA names."""
    path = Path(os.environ.get("PYMC_TORUS_DATA", ".")) / name
    if not path.is_file():
        print(f"Skipping what needs {name}, which is not in PYMC_TORUS_DATA. docs/validation.md has its source.")
    return path if path.is_file() else None


@contextmanager
def executor(args: argparse.Namespace) -> Iterator[Executor]:
    if args.dask:
        from dask.distributed import Client

        with Client(args.dask) as client:
            yield client.get_executor()
    else:
        with ProcessPoolExecutor(args.workers) as pool:
            yield pool
