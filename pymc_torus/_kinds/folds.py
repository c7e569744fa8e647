"""Folds for the cross-validation of rows that are independent."""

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
