"""One sheet of an .xlsx workbook as rows of text."""

import datetime
import io
import itertools
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from pymc_torus._data.cells import ANGLES, parse_cell
from pymc_torus._data.grid import MAX_BYTES, SAMPLE_ROWS, Row, check_size
from pymc_torus._data.messages import listing, warn

_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, OSError, KeyError, SyntaxError, TypeError, RuntimeError)


def workbook_rows(content: bytes, sheet: str | None) -> Iterator[Row]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # zipfile never unpacks more than a member declares.
            check_size(sum(member.file_size for member in archive.infolist()), MAX_BYTES, "bytes once unpacked")
            has_formulas = any(b"</f>" in archive.read(name) for name in archive.namelist())
        values = _choose(_open(content, data_only=True), sheet)
        sources = _open(content, data_only=False)[values.title] if has_formulas else None
        yield from _rows(values, sources)
    except _DAMAGED as error:
        raise ValueError(f"this is not a readable .xlsx workbook ({error}). Unpack it, or save it as CSV.") from None


def _open(content: bytes, *, data_only: bool) -> Any:
    import openpyxl  # slow to import, and seldom needed

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles and other parts that are not read
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs declare too few rows, which would cut the table short
    return book


def _choose(book: Any, name: str | None) -> Any:
    if name is not None:
        if name not in book.sheetnames:
            raise ValueError(f"there is no sheet {name!r}. The sheets are {book.sheetnames}.")
        return book[name]
    counts = {sheet.title: _count_values(sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"}
    if not counts:
        raise ValueError("the workbook has no visible sheet.")
    # A cover page or a sheet of notes often comes before the data.
    title = next(title for title, count in counts.items() if 2 * count >= max(counts.values()))
    if others := [other for other, count in counts.items() if count and other != title]:
        warn(f"Sheet {title!r} was read, and not {listing(others)}. Choose another with sheet= (--sheet).")
    return book[title]


def _count_values(sheet: Any) -> int:
    rows = itertools.islice(sheet.values, SAMPLE_ROWS)
    return sum(parse_cell(_text(value))[0] in ANGLES for row in rows for value in row if value is not None)


def _rows(values: Any, sources: Any) -> Iterator[Row]:
    formulas = sources.iter_rows() if sources else None
    for line, row in enumerate(values.iter_rows(), start=1):
        for cell, source in zip(row, next(formulas) if formulas else (), strict=False):
            if source.data_type == "f" and cell.value is None and cell.data_type == "n":
                raise ValueError(
                    f"the formula in cell {source.coordinate} has no stored result. "
                    "Open the workbook in a spreadsheet program and save it again."
                )
        yield Row(line, [_text(cell.value) for cell in row])


def _text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):  # a clock time in the format [h]:mm
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if value is None else str(value).strip()
