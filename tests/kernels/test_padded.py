"""The matrices that are worked on eight entries at a time, against NumPy."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pymc_torus._kernels.runtime.lanes import aligned_zeros
from pymc_torus._kernels.runtime.padded import MISSING, SEEN, eliminate, invert_pair, new_pair

eliminate_rows = numba.njit(lambda rows, columns: invert_pair(rows, columns))
eliminate_cells = numba.njit(lambda matrix, seen, cells: eliminate(matrix, seen, cells, len(matrix)))


@given(st.integers(0, 2**32), st.integers(1, 26), st.floats(0.1, 1), st.sampled_from([1e-30, 1.0, 1e30]))
def test_elimination_of_some_rows(seed, d, share, scale):
    rng = np.random.default_rng(seed)
    roots = rng.normal(size=(2, d, d + 3))
    matrices = scale * roots @ roots.transpose(0, 2, 1)
    chosen = np.sort(rng.permutation(d)[: int(np.ceil(share * d))])
    rows = new_pair(d)
    rows[:, : chosen.size, :d] = matrices[:, chosen]
    log_det = eliminate_rows(rows, chosen.astype(np.uint32))

    block = matrices[:, chosen][..., chosen]
    expected, found = np.linalg.solve(block, matrices[:, chosen]), rows[:, : chosen.size, :d].copy()
    expected[..., chosen] = np.linalg.inv(block / scale)
    found[..., chosen] *= scale
    np.testing.assert_allclose(found, expected, atol=1e-9)
    assert log_det == pytest.approx(np.linalg.slogdet(block)[1].sum())
    assert not rows[..., d:].any()


@given(st.integers(0, 2**32), st.integers(1, 26), st.floats(0, 1), st.sampled_from([1e-30, 1.0, 1e30]))
def test_the_precision_of_the_seen_cells_from_either_side(seed, d, share, scale):
    rng = np.random.default_rng(seed)
    root, seen = rng.normal(size=(d, d + 3)), rng.random(d) < share
    cov, expected = root @ root.T, np.zeros(new_pair(d)[0].shape)
    expected[np.ix_(seen, seen)] = np.linalg.inv(cov[np.ix_(seen, seen)])
    for cells, matrix in [(SEEN, scale * cov), (MISSING, np.linalg.inv(cov) / scale)]:
        found = new_pair(d)[0]
        found[:, :d] = matrix
        log_det = eliminate_cells(found, seen.astype(float), cells)
        np.testing.assert_allclose(found * scale, expected, atol=1e-9)
        assert log_det == pytest.approx(np.linalg.slogdet(matrix[np.ix_(seen == cells, seen == cells)])[1])


@pytest.mark.parametrize("part", [0, 1])
@pytest.mark.parametrize("entry", [1.0, 1.5, np.nan])
def test_either_matrix_must_be_positive_definite(part, entry):
    rows = new_pair(2)
    rows[:, :, :2] = np.eye(2)
    rows[part, 0, 1] = rows[part, 1, 0] = entry
    assert np.isnan(eliminate_cells(rows[part].copy(), None, SEEN))
    assert np.isnan(eliminate_rows(rows, np.arange(2, dtype=np.uint32)))


@pytest.mark.parametrize("shape", [(3,), (2, 5, 16), (2, 0, 8)])
def test_aligned_zeros(shape):
    arrays = [aligned_zeros(*shape) for _ in range(20)]
    assert all(x.shape == shape and x.flags.c_contiguous and not x.any() for x in arrays)
    assert all(x.ctypes.data % 64 == 0 for x in arrays if x.size)
