"""The CPU time of read_angles on long files, as a ratio to pandas.read_csv with the dates parsed.

python benchmarks/reading.py [ROWS]
"""

import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from pymc_torus._data.read import read_angles

REPEATS = 3


def write_files(folder: Path, rows: int) -> Iterator[tuple[str, Path, Callable[[], object]]]:
    """Each kind of file, with the call by which pandas reads it."""
    rng = np.random.default_rng(0)
    times = pd.date_range("2000-01-01", periods=rows, freq="10min", name="time")
    exact = pd.DataFrame(rng.uniform(0, 360, (rows, 3)), times, ["wind", "wave", "current"])
    exact = exact.mask(rng.random(exact.shape) < 0.05)
    path = folder / "table"
    with_dates = partial(pd.read_csv, path, parse_dates=["time"])

    exact.round(1).to_csv(path)
    yield "CSV, one decimal", path, with_dates
    exact.round(1).to_csv(path, lineterminator="\r\n")
    yield "CSV, Windows line ends", path, with_dates
    exact.to_csv(path)
    yield "CSV, 17 digits", path, with_dates
    exact.round(1).to_csv(path, sep=";", decimal=",", date_format="%d/%m/%Y %H:%M")
    yield "CSV, decimal commas, day first", path, partial(with_dates, sep=";", decimal=",", dayfirst=True)

    parts = {"YY": times.year, "MM": times.month, "DD": times.day, "hh": times.hour, "mm": times.minute}
    buoy = pd.DataFrame(parts | {"WDIR": rng.integers(0, 360, rows), "WSPD": rng.integers(0, 200, rows) / 10})
    buoy.assign(MWD=rng.integers(0, 360, rows)).to_csv(path, sep=" ", index=False)

    def buoy_with_dates() -> object:
        table = pd.read_csv(path, sep=r"\s+")
        return pd.to_datetime(table[list(parts)].set_axis(["year", "month", "day", "hour", "minute"], axis=1))

    yield "NDBC", path, buoy_with_dates


def cpu_seconds(read: Callable[[], object]) -> float:
    seconds = []
    for _ in range(REPEATS):
        start = time.process_time()
        read()
        seconds.append(time.process_time() - start)
    return min(seconds)


def peak_megabytes(read: Callable[[], object]) -> float:
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main(rows: int) -> None:
    warnings.simplefilter("error", UserWarning)
    print(f"{rows:,} rows; the least CPU time of {REPEATS} runs, and the peak of the memory that Python traces")
    print("| File | read_angles | pandas | Ratio | Memory |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, path, peer in write_files(Path(folder), rows):
            read = partial(read_angles, path, "degrees")
            ours = cpu_seconds(read)
            theirs = cpu_seconds(peer)
            print(f"| {name} | {ours:.2f} s | {theirs:.2f} s | {ours / theirs:.1f} | {peak_megabytes(read):.0f} MB |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
