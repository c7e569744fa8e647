"""Example data, fetched from their publishers on first use and kept in a cache folder."""

import os
import warnings
from pathlib import Path

import pandas as pd

from pymc_torus._data.times import time_index
from pymc_torus._data.units import as_radians

__all__ = ["load_gulf_buoys"]

_URL = (
    "https://raw.githubusercontent.com/GianlucaMastrantonio/toroidal_projected_normal/"
    "720372dcec1341845b7bb3aae1bed9d9eef72c6b/real%20data/data/data%20wind.Rdata"
)
_SHA256 = "0808c70f61236c884b01024a83392076412b3aebd348e08914a41df248866b49"
_CACHED_NAME = "gulf_buoys_2020.Rdata"
_PUBLISHED_NAME = "data wind.Rdata"
_COLUMNS = {
    "Wind2": "PTAT2_wind",
    "Wind3": "42035_wind",
    "Wind4": "42019_wind",
    "Wave4": "42019_wave",
    "Wind5": "42020_wind",
    "Wave5": "42020_wave",
}


def load_gulf_buoys() -> pd.DataFrame:
    """Wind and wave directions at four stations in the Gulf of Mexico, daily at 18:00 through 2020.

    The measurements are by NOAA's National Data Buoy Center. This table of them was published by Kato,
    Mastrantonio and Ishikawa with their paper on the toroidal projected normal, under the MIT licence, at
    https://github.com/GianlucaMastrantonio/toroidal_projected_normal.

    The first call downloads the file (6 kB) into the user's cache folder, or into the folder that the
    environment variable ``PYMC_TORUS_DATA`` names. Every call checks its SHA-256.

    Returns
    -------
    pandas.DataFrame
        366 days by 6 angles, named ``<station>_wind`` and ``<station>_wave``: where the wind or the waves come
        from, in radians clockwise from north, in [−π, π). 399 cells are NaN.

    Raises
    ------
    OSError
        If the file is not in the folder and cannot be downloaded. The message says where to put it.

    Examples
    --------
    >>> load_gulf_buoys().shape  # doctest: +SKIP
    (366, 6)
    """
    import rdata  # slow to import, like pooch, and needed only here

    path = _fetch()
    with warnings.catch_warnings():
        # rdata has no converter for R's times, and gives their seconds since 1970.
        warnings.filterwarnings("ignore", "Missing constructor for R class", UserWarning)
        table = rdata.read_rda(path)["data_subset_model"]
    angles = pd.DataFrame({name: table[source] for source, name in _COLUMNS.items()})
    angles.index = time_index(pd.to_datetime(table["datetime"].to_numpy(), unit="s"), "time")
    return as_radians(angles, "degrees")


def _fetch() -> Path:
    import pooch

    folder = Path(os.environ.get("PYMC_TORUS_DATA") or pooch.os_cache("pymc_torus")).expanduser().absolute()
    present = [path for path in (folder / _CACHED_NAME, folder / _PUBLISHED_NAME) if path.is_file()]
    for path in present:
        if pooch.file_hash(str(path)) == _SHA256:
            return path
    try:
        return Path(pooch.retrieve(_URL, f"sha256:{_SHA256}", fname=_CACHED_NAME, path=folder))
    except (OSError, ValueError) as error:  # the errors of requests are OSErrors; a wrong checksum is a ValueError
        cause = "the download has the wrong checksum" if isinstance(error, ValueError) else type(error).__name__
        damaged = "".join(f"{path} is not the published file: its checksum differs. " for path in present)
        raise OSError(
            f"{damaged}The buoy data could not be fetched ({cause}). Download {_URL} and put it in {folder} as "
            f"{_CACHED_NAME!r} or {_PUBLISHED_NAME!r}, or set PYMC_TORUS_DATA to a folder that holds it."
        ) from error
