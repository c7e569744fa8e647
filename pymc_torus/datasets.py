"""Example data, fetched from their publishers on first use and kept in a cache folder.

Each file is pinned to a commit, and its SHA-256 is checked on every call. The environment variable
``PYMC_TORUS_DATA`` names another folder; a file that is already there is never downloaded.
"""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from urllib.parse import quote

import pandas as pd

from pymc_torus._data.read import read_angles
from pymc_torus._data.times import time_index
from pymc_torus._data.units import as_radians

__all__ = ["load_buoy_year", "load_gulf_buoys", "load_isoleucine", "load_tim8"]

_HOST = "https://raw.githubusercontent.com"


@dataclass(frozen=True)
class _Source:
    """A file in a GitHub repository."""

    cached_name: str
    repository: str
    commit: str
    path: str
    sha256: str

    @property
    def url(self) -> str:
        return f"{_HOST}/{self.repository}/{self.commit}/{quote(self.path)}"


_GULF_BUOYS = _Source(
    "gulf_buoys_2020.Rdata",
    "GianlucaMastrantonio/toroidal_projected_normal",
    "720372dcec1341845b7bb3aae1bed9d9eef72c6b",
    "real data/data/data wind.Rdata",
    "0808c70f61236c884b01024a83392076412b3aebd348e08914a41df248866b49",
)
_GULF_COLUMNS = {
    "Wind2": "PTAT2_wind",
    "Wind3": "42035_wind",
    "Wind4": "42019_wind",
    "Wave4": "42019_wave",
    "Wind5": "42020_wind",
    "Wave5": "42020_wave",
}
_BUOY_YEARS = {
    station: _Source(
        f"ndbc_{station}_2017.txt",
        "jxfischer/buoy-data-analysis",
        "1a41431eb15f9547fb9040db537313f73212fd6e",
        f"data/{station}/buoy_data_2017.txt",
        sha256,
    )
    for station, sha256 in [
        ("44014", "b847bafcf7a81ae949a6dc880aede17d7ae02f62530fb2876e9ebface457c733"),
        ("46026", "97416d8fc9dabeda9a86f0b4d17dac31f4ade15bffdd8eb2e1ed064829930647"),
    ]
}
_TIM8 = _Source(
    "tim8.rda",
    "cran/BAMBI",
    "50bc7df44fd2e0bd5840e0e7497eeab1e029de0e",
    "data/tim8.rda",
    "c6376d3f8a825202bd86395444280c9e0c1f4869f18edbf162f3539098d8a8f3",
)
_ISOLEUCINE = _Source(
    "ILE.rda",
    "cran/ClusTorus",
    "d9c3107db3c438e49f5a2fd444654660445c1195",
    "data/ILE.rda",
    "6cf49e3bfde603b07c7d27d9b913b1723529a999b872164b4fd4cad5d426468c",
)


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
    >>> tor.datasets.load_gulf_buoys().shape  # doctest: +SKIP
    (366, 6)
    """
    table = _read_r_table(_GULF_BUOYS, "data_subset_model")
    angles = pd.DataFrame({name: table[source] for source, name in _GULF_COLUMNS.items()})
    angles.index = time_index(pd.to_datetime(table["datetime"].to_numpy(), unit="s"), "time")
    return as_radians(angles, "degrees")


def load_buoy_year(station: str | int) -> pd.DataFrame:
    """Hourly wind and wave directions at one buoy through 2017, measured by NOAA's National Data Buoy Center.

    The file (770 kB) is fetched as by :func:`load_gulf_buoys`, from a copy at
    https://github.com/jxfischer/buoy-data-analysis.

    Parameters
    ----------
    station : {"44014", "46026"}
        Off Virginia Beach, or off San Francisco.

    Returns
    -------
    pandas.DataFrame
        8,654 or 8,699 rows on UTC times, with some hours absent. ``WDIR`` and ``MWD`` are where the wind and
        the waves come from, in radians clockwise from north, in [−π, π); NaN where missing or calm.

    Examples
    --------
    >>> tor.datasets.load_buoy_year("44014").shape  # doctest: +SKIP
    (8654, 2)
    """
    if str(station) not in _BUOY_YEARS:
        raise ValueError(
            f"station must be {' or '.join(map(repr, _BUOY_YEARS))}, not {station!r}. "
            "For another, download its file from https://www.ndbc.noaa.gov and use read_angles."
        )
    return read_angles(_fetch(_BUOY_YEARS[str(station)]))


def load_tim8() -> pd.DataFrame:
    """The backbone torsions of triose phosphate isomerase, entry 8TIM of the Protein Data Bank.

    The file (7 kB) is fetched as by :func:`load_gulf_buoys`, from the R package BAMBI (GPL-3) by Chakraborty
    and Wong.

    Returns
    -------
    pandas.DataFrame
        490 residues by ``phi`` and ``psi``, in radians in [−π, π).

    Examples
    --------
    >>> tor.datasets.load_tim8().shape  # doctest: +SKIP
    (490, 2)
    """
    return as_radians(_read_r_table(_TIM8, "tim8").reset_index(drop=True), "radians")


def load_isoleucine() -> pd.DataFrame:
    """The backbone and side-chain torsions of isoleucine residues in the Protein Data Bank.

    The file (257 kB) is fetched as by :func:`load_gulf_buoys`, from the R package ClusTorus (GPL-3) by Hong
    and Jung.

    Returns
    -------
    pandas.DataFrame
        8,080 residues by ``phi``, ``psi``, ``chi1`` and ``chi2``, in radians in [−π, π).

    Examples
    --------
    >>> tor.datasets.load_isoleucine().shape  # doctest: +SKIP
    (8080, 4)
    """
    return as_radians(_read_r_table(_ISOLEUCINE, "ILE").reset_index(drop=True), "radians")


def _read_r_table(source: _Source, name: str) -> pd.DataFrame:
    import rdata  # slow to import, like pooch, and needed only here

    path = _fetch(source)
    with warnings.catch_warnings():
        # rdata has no converter for R's times, which it gives as seconds since 1970, or for its note of omitted rows.
        warnings.filterwarnings("ignore", "Missing constructor for R class", UserWarning)
        table = rdata.read_rda(path)[name]
    return table.set_axis([str(column) for column in table.columns], axis="columns")


def _fetch(source: _Source) -> Path:
    import pooch

    folder = Path(os.environ.get("PYMC_TORUS_DATA") or pooch.os_cache("pymc_torus")).expanduser().absolute()
    names = list(dict.fromkeys([source.cached_name, PurePosixPath(source.path).name]))
    present = [folder / name for name in names if (folder / name).is_file()]
    for path in present:
        if pooch.file_hash(str(path)) == source.sha256:
            return path
    try:
        return Path(pooch.retrieve(source.url, f"sha256:{source.sha256}", fname=source.cached_name, path=folder))
    except (OSError, ValueError) as error:  # the errors of requests are OSErrors; a wrong checksum is a ValueError
        cause = "the download has the wrong checksum" if isinstance(error, ValueError) else type(error).__name__
        damaged = "".join(f"{path} is not the published file: its checksum differs. " for path in present)
        raise OSError(
            f"{damaged}The data could not be fetched ({cause}). Download {source.url} and put it in {folder} as "
            f"{' or '.join(map(repr, names))}, or set PYMC_TORUS_DATA to a folder that holds it."
        ) from error
