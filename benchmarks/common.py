"""The command line and the worker pool that the studies share."""

import argparse
import logging
import multiprocessing
import platform
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pymc as pm


def parser(description: str | None, *, data: bool = False, workers: bool = False) -> argparse.ArgumentParser:
    logging.getLogger("pymc").setLevel(logging.ERROR)
    print(f"Python {platform.python_version()}, PyMC {pm.__version__}, {platform.machine()}")
    result = argparse.ArgumentParser(description=description)
    result.add_argument("--seed", type=int, default=1)
    if data:
        result.add_argument("data", type=Path, help="the folder that holds the real data")
    if workers:
        result.add_argument("--workers", type=int, default=multiprocessing.cpu_count())
        result.add_argument("--dask", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    return result


@contextmanager
def executor(args: argparse.Namespace) -> Iterator[Executor]:
    if args.dask:
        from dask.distributed import Client

        with Client(args.dask) as client:
            yield client.get_executor()
    else:
        with ProcessPoolExecutor(args.workers) as pool:
            yield pool
