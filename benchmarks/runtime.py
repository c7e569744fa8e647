"""What each hand-written part of the kernels buys, beside a library's way or another kernel's way to do the same."""

import math
import time
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from pymc_torus._kernels.entries.radii import new_strip, pass_over_radii
from pymc_torus._kernels.independent.gaps import integrate_gaps
from pymc_torus._kernels.independent.table import IndependentTable, new_table
from pymc_torus._kernels.moves.radii import SLICE, update_radii
from pymc_torus._kernels.runtime import elementary
from pymc_torus._kernels.runtime.lanes import WIDTH, load, spread, store
from pymc_torus._kernels.runtime.padded import SEEN, eliminate, invert_pair, new_pair
from pymc_torus._kernels.runtime.random import fill_uniform, new_stream
from pymc_torus._kernels.serial.filter import _backwards, _forwards, fill_pull
from pymc_torus._kernels.serial.radii import _scan
from pymc_torus._kernels.serial.series import new_series, refresh_radii
from pymc_torus._kernels.serial.two_angles import scan_two
from pymc_torus._kernels.table.columns import load_angles, load_residuals
from pymc_torus._kernels.table.correlation import load_correlation, load_pattern

ROWS, ANGLES, REPEATS = 384, 6, 2000  # about the buoys' table
HOURS = 8760
Case = tuple[Any, ...]  # a function and its arguments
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
        total += eliminate(matrix, None, SEEN, len(matrix))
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


def repeated(function: Any, times: int = REPEATS) -> Any:
    @jit
    def run(*arguments: Any) -> None:
        for _ in range(times):
            function(*arguments)

    return run


@jit
def invert_each(pair: np.ndarray) -> float:
    return eliminate(pair[0], None, SEEN, pair.shape[1]) + eliminate(pair[1], None, SEEN, pair.shape[1])


@jit
def load_each_pattern(precision: np.ndarray, seen: np.ndarray, out: np.ndarray) -> None:
    for pattern in range(seen.shape[1]):
        load_pattern(precision, seen, pattern, out)


@jit
def filter_any(gains: Any, work: Any, residual: np.ndarray, pull: np.ndarray) -> None:
    _forwards(gains.step, gains.memo.matrices, residual, work.ahead, residual.shape[1])
    _backwards(gains.step, gains.memo.matrices, residual, work, pull, residual.shape[1])


def loaded_table(rng: np.random.Generator, d: int, missing: float) -> IndependentTable:
    angles = np.where(rng.random((ROWS, d)) < missing, np.nan, rng.normal(size=(ROWS, d)))
    values = np.concatenate([np.zeros(d), np.ones(d), (np.eye(d) + 0.5).ravel()])  # μ, κ and cov
    slots = np.broadcast_to(np.arange(2 * d).reshape(2, 1, d), (2, ROWS, d))
    table, _ = new_table(angles, np.zeros(d), slots, 2 * d + np.arange(d * d).reshape(d, d), 0)
    cells, wiring, radii, work = table.columns
    repeated(load_angles, 1)(cells, wiring, work, values)
    repeated(load_residuals, 1)(wiring, radii, work, np.zeros(d))
    repeated(load_correlation, 1)(table.correlation, values)
    return table


def table_twins(rng: np.random.Generator) -> dict[str, list[Case]]:
    cases: dict[str, list[Case]] = {}
    stream = new_stream(rng)
    paired, each = repeated(invert_pair), repeated(invert_each)
    by_gaps, by_patterns = repeated(integrate_gaps, 100), repeated(load_each_pattern, 100)
    by_residuals, by_forms = repeated(pass_over_radii, 100), repeated(update_radii, 100)
    for d in (ANGLES, 28):
        pair = new_pair(d)
        pair[..., :d] = np.eye(d) + 0.5
        cases[f"two inverses at once, d = {d}"] = [
            (paired, pair, np.arange(d, dtype=np.uint32)),
            (each, pair),
        ]

        table = loaded_table(rng, d, missing=0.05)
        correlation, patterns = table.correlation, table.patterns
        cases[f"gaps, d = {d}"] = [
            (by_gaps, correlation.precision, patterns, table.gaps, table.columns.work.residual),
            (by_patterns, correlation.precision, patterns.seen, correlation.pattern_precision),
        ]

        table, twin = (loaded_table(rng, d, missing=0.0) for _ in range(2))
        cells, _, radii, work = table.columns
        rows = (work.angle, work.residual, radii, cells.seen)
        cases[f"radii from residuals, d = {d}"] = [
            (by_residuals, table.correlation.precision, *rows, new_strip(), stream, 1.0),
            (by_forms, twin.columns, twin.patterns, twin.correlation, twin.tile, stream, np.array([SLICE])),
        ]
    return cases


def serial_twins(rng: np.random.Generator) -> dict[str, list[Case]]:
    """A year of two angles, with about fifty gaps."""
    seen, angles, stream = rng.random((HOURS, 2)) > 0.003, rng.normal(size=(2, HOURS)), new_stream(rng)
    series, corr = new_series(seen, np.arange(HOURS).clip(max=1)), 0.6 * np.eye(2) + 0.4
    gains, work = series.gains, series.radii
    gains.dynamics.law[:] = corr, 0.9 * corr, 0.05 * np.eye(2)
    direction = np.ascontiguousarray(np.array([np.cos(angles), np.sin(angles)]) * seen.T)
    radii, residual, pull = np.ones((2, HOURS)), direction.copy(), np.zeros(direction.shape)
    refresh_radii(series, stream, 20, direction, radii, residual, pull)

    def afresh(scan: Any, *arguments: Any) -> Case:
        """A pass leaves the pulls out of date, so each starts from the same state."""
        once = repeated(scan, 1)
        return (lambda: once(*arguments, direction, radii.copy(), residual.copy(), pull),)

    steps, matrices = (gains.step, work.step), (gains.memo.matrices, work.memo.matrices)
    return {
        "two angles, filter": [
            (repeated(f, 20), gains, series.filter, residual, pull) for f in (fill_pull, filter_any)
        ],
        "two angles, radii": [
            afresh(scan_two, steps, matrices, (stream, work.normals, work.uniforms)),
            afresh(_scan, gains, work, stream),
        ],
    }


def times_as_fast(own: Case, other: Case) -> float:
    """The median over runs that alternate; the first also compiles."""
    seconds = np.zeros((15, 2))
    for run in seconds:
        for at, (function, *arguments) in enumerate((own, other)):
            start = time.process_time()
            function(*arguments)
            run[at] = time.process_time() - start
    return float(np.median(seconds[:, 1] / seconds[:, 0]))


def main() -> None:
    rng = np.random.default_rng(1)
    x, out = rng.random((ANGLES, ROWS)), np.zeros((ANGLES, ROWS))
    vectors = (x[0], out[0])
    cases: dict[str, list[Case]] = {
        "log": [(mapped(elementary.log), *vectors), (mapped(jit(lambda x: math.log(x))), *vectors)],
        "cos and sin": [(mapped(own_cos_sin), *vectors), (mapped(jit(lambda x: math.cos(x) + math.sin(x))), *vectors)],
        "uniform numbers": [(own_uniform, new_stream(rng), out[0]), (library_uniform, rng, out[0])],
    }
    for d in (2, 6, 30):
        padded = new_pair(d)[0]
        padded[:, :d] = np.eye(d) + 0.5
        cases[f"inverse, d = {d}"] = [(own_inverse, padded), (library_inverse, np.eye(d) + 0.5)]
    for run in (8, 24, ROWS):
        products = (product_in_lanes, product_in_loops)
        cases[f"lanes, runs of {run} rows"] = [(product, np.eye(ANGLES) + 0.5, x, run, out) for product in products]
    for name, (own, other) in (cases | table_twins(rng) | serial_twins(rng)).items():
        print(f"{name}: {times_as_fast(own, other):.1f} times as fast")


if __name__ == "__main__":
    main()
