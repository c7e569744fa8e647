"""Opening a file: its size, its packing and its encoding."""

import codecs
import re
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from pymc_torus._data.archives import ZIP, unpack
from pymc_torus._data.delimited import split_text
from pymc_torus._data.grid import MAX_BYTES, Grid, check_size, collect
from pymc_torus._data.messages import ENCODING
from pymc_torus._data.options import Options
from pymc_torus._data.workbook import workbook_rows

_BOMS = {  # UTF-32 first: its mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_SNIFFED = 4096  # bytes or characters that show whether a file is text, and of what width
_OPENING = 100_000  # characters within which a format announces itself; KNMI's legend takes 10,000


class Source:
    """An opened file, as bytes, as text or as rows. Each is made when it is first asked for."""

    def __init__(self, path: Path, options: Options) -> None:
        self.options = options
        self.content = unpack(_read_bytes(path), options.member, MAX_BYTES)
        self.encoding_guessed = False
        self._is_plain = False  # whether the content is the text, byte for byte
        self._grid: Grid | None = None
        if self.content.startswith(_OLD_OFFICE):
            raise ValueError("this is an old .xls or a password-protected workbook. Save it as .xlsx or CSV.")

    @cached_property
    def text(self) -> str:
        """With a line feed at the end of each line. A workbook has none."""
        if self.content.startswith(ZIP):
            return ""
        text, self.encoding_guessed = _decode(self.content, self.options.encoding)
        self._is_plain = text.isascii() and len(text) == len(self.content) and b"\r" not in self.content
        if not self._is_plain:
            self.content = self.content[:_SNIFFED]  # the rest would only take up memory
        return text

    @property
    def opening(self) -> str:
        return self.text[:_OPENING]

    @property
    def grid(self) -> Grid:
        if self._grid is None:  # not a cached_property, whose frame would hide the caller from a warning
            keeps_dates = self.options.date_format is not None or self.options.timezone is not None
            self._grid = replace(self._split(), keeps_dates=keeps_dates)
        return self._grid

    def _split(self) -> Grid:
        if not self.content.startswith(ZIP):
            text = self.text
            return split_text(text, encoded=self.content if self._is_plain else None)
        rows = collect(workbook_rows(self.content, self.options.sheet))
        if not rows:
            raise ValueError("the file is empty.")
        return Grid(rows)


def _read_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        size = path.stat().st_size
        check_size(size, MAX_BYTES, "bytes")
        content = file.read(size or MAX_BYTES + 1)  # a pipe has no size to ask for
    check_size(len(content), MAX_BYTES, "bytes")
    return content


def _decode(content: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its code page had to be assumed."""
    encoding = encoding or next((name for bom, name in _BOMS.items() if content.startswith(bom)), None)
    head = content[:_SNIFFED]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if encoding is None and 2 * high_bytes.count(0) > len(high_bytes):
            encoding = name
    try:
        text, guessed = content.decode(encoding or "utf-8"), False
    except LookupError:
        raise ValueError(f"{encoding!r} is not an encoding. Give {ENCODING} a name such as cp1252.") from None
    except UnicodeError as error:
        if encoding:
            raise ValueError(f"the file is not {encoding} text ({error}). Name another with {ENCODING}.") from None
        # Windows code pages agree on digits, Latin letters and the degree sign, so only names can suffer.
        text, guessed = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), True
    # A text export may hold a stray control character; in binary data they are about one byte in ten.
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:_SNIFFED])) > 2 + len(text[:_SNIFFED]) / 50:
        raise ValueError("this is not a text table, an .xlsx workbook, netCDF or Parquet. Save it as CSV.")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\xa0", " ")  # a table copied from a web page is padded with no-break spaces
    return text.lstrip("\ufeff").rstrip("\x1a\0"), guessed
