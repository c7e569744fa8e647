"""What each hand-written part of the kernels' runtime buys, beside the library's way to do the same in numba."""

import math
import time
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from pymc_torus._kernels.runtime import elementary, linalg
from pymc_torus._kernels.runtime.lanes import WIDTH, load, spread, store
from pymc_torus._kernels.runtime.random import fill_uniform, new_stream

ROWS, ANGLES, REPEATS = 384, 6, 2000  # about the buoys' table
jit = numba.njit(fastmath={"reassoc", "contract", "nsz", "arcp"}, error_model="numpy")


def mapped(function: Callable[[float], float]) -> Any:
    @jit
    def run(x: np.ndarray, out: np.ndarray) -> None:
        for _ in range(REPEATS):
            for i in range(x.size):
                out[i] = function(x[i])

    return run


@jit
def own_cos_sin(x: float) -> float:
    cos, sin = elementary.cos_sin(x)
    return cos + sin


@jit
def own_uniform(stream: np.ndarray, out: np.ndarray) -> None:
    for _ in range(REPEATS):
        fill_uniform(stream, out)


@jit
def library_uniform(rng: np.random.Generator, out: np.ndarray) -> None:
    for _ in range(REPEATS):
        for i in range(out.size):
            out[i] = rng.random()


@jit
def own_inverse(matrix: np.ndarray) -> float:
    total = 0.0
    for _ in range(REPEATS):
        total += linalg.invert(matrix, len(matrix))
    return total


@jit
def library_inverse(matrix: np.ndarray) -> float:
    total = 0.0
    for _ in range(REPEATS):
        total += np.linalg.slogdet(matrix)[1]
        matrix = np.linalg.inv(matrix)
    return total


@jit
def product_in_lanes(matrix: np.ndarray, x: np.ndarray, run: int, out: np.ndarray) -> None:
    """The matrix times each row's vector, in runs of rows as the patterns of gaps make them."""
    for _ in range(REPEATS):
        for start in range(0, ROWS, run):
            for j in range(len(matrix)):
                for i in range(start, start + run, WIDTH):
                    total = spread(0.0)
                    for m in range(len(matrix)):
                        total += matrix[j, m] * load(x, (m, i))
                    store(out, (j, i), total)


@jit
def product_in_loops(matrix: np.ndarray, x: np.ndarray, run: int, out: np.ndarray) -> None:
    for _ in range(REPEATS):
        for start in range(0, ROWS, run):
            for j in range(len(matrix)):
                total = out[j, start : start + run]
                for i in range(run):
                    total[i] = 0.0
                for m in range(len(matrix)):
                    weight, row = matrix[j, m], x[m, start : start + run]
                    for i in range(run):
                        total[i] += weight * row[i]


def seconds(function: Any, *arguments: Any) -> float:
    """The best of several runs; the first also compiles."""
    times = []
    for _ in range(6):
        start = time.process_time()
        function(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    rng = np.random.default_rng(1)
    x, out = rng.random((ANGLES, ROWS)), np.zeros((ANGLES, ROWS))
    vectors = (x[0], out[0])
    cases = {
        "log": [(mapped(elementary.log), *vectors), (mapped(jit(lambda x: math.log(x))), *vectors)],
        "cos and sin": [(mapped(own_cos_sin), *vectors), (mapped(jit(lambda x: math.cos(x) + math.sin(x))), *vectors)],
        "uniform numbers": [(own_uniform, new_stream(rng), out[0]), (library_uniform, rng, out[0])],
    }
    for d in (2, 6, 30):
        cases[f"inverse, d = {d}"] = [(inverse, np.eye(d) + 0.5) for inverse in (own_inverse, library_inverse)]
    for run in (8, 24, ROWS):
        products = (product_in_lanes, product_in_loops)
        cases[f"lanes, runs of {run} rows"] = [(product, np.eye(ANGLES) + 0.5, x, run, out) for product in products]
    for name, (own, library) in cases.items():
        print(f"{name}: {seconds(*library) / seconds(*own):.1f} times as fast")


if __name__ == "__main__":
    main()
