"""Opening a file: its size, gzip, its format and its encoding."""

import codecs
import gzip
import io
import re
import zlib
from dataclasses import replace
from pathlib import Path

from pymc_torus._data.delimited import split_text
from pymc_torus._data.grid import MAX_BYTES, Grid, check_size, collect
from pymc_torus._data.workbook import workbook_rows

_ENCODING = "encoding= (--encoding)"
_BOMS = {  # UTF-32 first: its mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_grid(path: Path, encoding: str | None, sheet: str | None) -> Grid:
    content = _read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        return Grid(collect(workbook_rows(content, sheet)))
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old .xls or a password-protected workbook. Save it as .xlsx or CSV.")
    text, guessed = _decode(content, encoding)
    return replace(split_text(text), encoding_guessed=guessed)


def _read_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        check_size(path.stat().st_size, MAX_BYTES, "bytes")
        content = file.read(MAX_BYTES + 1)  # a pipe has no size to ask for
    check_size(len(content), MAX_BYTES, "bytes")
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"the gzip file is damaged or cut short ({error}).") from None
        check_size(len(content), MAX_BYTES, "bytes once unpacked")
    return content


def _decode(content: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its code page had to be assumed."""
    encoding = encoding or next((name for bom, name in _BOMS.items() if content.startswith(bom)), None)
    head = content[:4096]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if encoding is None and 2 * high_bytes.count(0) > len(high_bytes):
            encoding = name
    try:
        text, guessed = content.decode(encoding or "utf-8"), False
    except LookupError:
        raise ValueError(f"{encoding!r} is not an encoding. Give {_ENCODING} a name such as cp1252.") from None
    except UnicodeError as error:
        if encoding:
            raise ValueError(f"the file is not {encoding} text ({error}). Name another with {_ENCODING}.") from None
        # Windows code pages agree on digits, Latin letters and the degree sign, so only names can suffer.
        text, guessed = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), True
    # A text export may hold a stray control character; in binary data they are about one byte in ten.
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:4096])) > 2 + len(text[:4096]) / 50:
        raise ValueError("this is not a text table or an .xlsx workbook. Save it as CSV.")
    return text.lstrip("\ufeff").rstrip("\x1a\0"), guessed
