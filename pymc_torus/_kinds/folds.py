"""Ways to split a table's observed cells into folds, for cross-validation."""

import numpy as np


def deal_cells(seen: np.ndarray, folds: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Split the observed cells at random, in even shares.

    Cells are dealt out a row at a time, so that each is predicted from all the rest of its row, and the score hardly
    depends on the deal. With few folds that could leave a pair of angles never seen together, so then they are not.
    """
    keys = rng.random(seen.shape) + rng.permutation(len(seen))[:, None] * (folds > seen.shape[1])
    labels = np.full(seen.shape, -1)
    labels[seen] = keys[seen].argsort().argsort() % folds
    return [labels == k for k in range(folds)]


def stretches_of_time(seen: np.ndarray, order: np.ndarray, folds: int) -> list[np.ndarray]:
    """Runs of consecutive rows, with as many in each. ``order`` lists the rows in time."""
    rows = order[seen[order].any(axis=1)]
    if folds > rows.size:
        raise ValueError(f"A serial model's folds are stretches of time, so there can be at most {rows.size}.")
    return [seen & np.isin(np.arange(len(seen)), part)[:, None] for part in np.array_split(rows, folds)]
