"""Tables as CSV that a spreadsheet opens as it was written."""

from typing import Any

import pandas as pd
import xarray as xr

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _as_text(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def to_csv(table: pd.DataFrame) -> str:
    """Without its index. An apostrophe goes before any name or text that would be taken for a formula."""
    texts = table.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz", "timedelta"]).columns
    table = table.copy()
    for name in texts:
        table[name] = table[name].map(_as_text)
    return table.rename(columns=_as_text).to_csv(index=False, lineterminator="\n")


def encode(text: str) -> bytes:
    """Excel needs a byte-order mark to read anything but ASCII as UTF-8."""
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def with_row_labels(table: pd.DataFrame, rows: pd.Index) -> pd.DataFrame:
    """``table`` with the levels of ``rows`` as its first columns."""
    labels = rows.to_frame(index=False)
    unnamed = ["series"] * (rows.nlevels - 1) + ["time" if labels.dtypes.iloc[-1].kind == "M" else "row"]
    names = [name or default for name, default in zip(rows.names, unnamed, strict=True)]
    labels.columns = [f"{name}_" if name in table.columns else name for name in names]
    return pd.concat([labels, table.reset_index(drop=True)], axis=1)


def component_columns(shares: xr.DataArray) -> pd.DataFrame:
    """Each row's likeliest component, and its probability of each that any row could be in."""
    table = pd.DataFrame(shares.values, columns=shares["component"].values).round(4)
    return pd.concat([table.idxmax(axis=1).rename("component"), table.loc[:, table.any()].add_prefix("p_")], axis=1)
