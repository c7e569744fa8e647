"""Unpacking gzip and zip files."""

import gzip
import io
import re
import zipfile
import zlib
from pathlib import PurePosixPath

from pymc_torus._data.grid import check_size
from pymc_torus._data.messages import MEMBER, listing

GZIP = b"\x1f\x8b"
ZIP = b"PK\x03\x04"

# What publishers pack beside their data. The last are the companions of an EnergyPlus weather file.
_NOT_DATA = re.compile(
    r"(\.|read_?me|licen[cs]e|metada|citation).*|.*\.(pdf|html?|xml|md|png|jpg|stat|ddy|clm|wea|rain|pvsyst)",
    re.IGNORECASE,
)


def unpack(content: bytes, member: str | None, limit: int) -> bytes:
    """The file inside, or the content itself. A workbook is a zip file too, and stays one."""
    if content.startswith(ZIP) and not _is_workbook(content):
        content = _unzip(content, member, limit)
    elif member is not None:
        raise ValueError(f"{MEMBER} picks a file in a zip archive, and this is none.")
    if content.startswith(GZIP):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limit + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"the gzip file is damaged or cut short ({error}).") from None
        check_size(len(content), limit, "bytes once unpacked")
    return content


def _is_workbook(content: bytes) -> bool:
    try:
        names = zipfile.ZipFile(io.BytesIO(content)).namelist()
    except (zipfile.BadZipFile, NotImplementedError):
        raise ValueError("this is not a readable .xlsx workbook or zip file. It may be cut short.") from None
    if "mimetype" in names and "content.xml" in names:
        raise ValueError("this is an OpenDocument file. Save it as .xlsx or CSV.")
    return "[Content_Types].xml" in names or any(name.startswith("xl/") for name in names)


def _unzip(content: bytes, member: str | None, limit: int) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
    if member is not None:
        found = [name for name in names if name == member] or [n for n in names if PurePosixPath(n).name == member]
    else:
        found = [name for name in names if not _NOT_DATA.fullmatch(PurePosixPath(name).name)]
    if len(found) != 1:
        raise ValueError(f"the zip file holds {listing(names)}. Name one with {MEMBER}.")
    check_size(archive.getinfo(found[0]).file_size, limit, "bytes once unpacked")  # zipfile unpacks no more than that
    try:
        return archive.read(found[0])
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise ValueError(f"{found[0]!r} cannot be unpacked ({error}). Unpack it with another program.") from None
