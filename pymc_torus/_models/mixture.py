"""The ready-made mixture model."""

import pandas as pd

from pymc_torus._models.spec import ModelSpec


def add_mixture(spec: ModelSpec, table: pd.DataFrame) -> None:
    raise NotImplementedError("This kind of model cannot be built yet.")
