"""One table saved in many ways, and files that must be refused."""

import datetime
import gzip
import io
import re
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pymc_torus._data import files, grid, workbook
from pymc_torus._data.read import read_angles
from tests.data.angles import assert_degrees

HEAD = "time,site,wind,wave\n"
BODY = "2020-01-13 18:00,Århus,80.5,NNE\n2020-01-14 18:00,Århus,,SW\n2020-02-01 18:00,Århus,360,CALM\n"
CLEAN = HEAD + BODY
DEGREES = [[80.5, 22.5], [np.nan, 225], [0, np.nan]]
TIMES = pd.to_datetime(["2020-01-13 18:00", "2020-01-14 18:00", "2020-02-01 18:00"])
TABS = CLEAN.replace(",", "\t")
REWRITES_ITS_FILE = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=60)


def dated(form):
    return re.sub(r"(\d{4})-(\d\d)-(\d\d) 18:00", form, CLEAN)


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


SHEET = [["Survey"], [], ["time", "wind", "wave"], *zip(TIMES, [80.5, None, 360], ["NNE", "SW", "#N/A"], strict=True)]
FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "gzip": gzip.compress(CLEAN.encode()),
    "xlsx": xlsx(data=SHEET),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "unicode text": TABS.encode("utf-16"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("80.5", '"80,5"'),
    "declared separator": "sep=:\n" + re.sub(r"(\S+ 18:00)", r'"\1"', CLEAN).replace(",", ":"),
    "spaces": CLEAN.replace(",,", ",NA,").replace(",", "   "),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "quotes": re.sub(r"([^,\n]+)", r'"\1" ', CLEAN),
    "title": "Winds, waves and more\n\n" + CLEAN,
    "padded title": "Winds,,,\n,,,\n" + CLEAN,
    "preamble": "Exported,2024-05-01\nStation,42019\n" + CLEAN,
    "comments": "# made by hand\n" + HEAD + "# checked\n" + BODY,
    "group names": ",,Directions,\n" + CLEAN,
    "units": HEAD + "UTC,,deg,deg\n" + BODY,
    "no units": HEAD + ",,-,-\n" + BODY,
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "empty columns": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "repeated header": CLEAN.replace("SW\n", "SW\n" + HEAD),
    "fence": f"```csv\n{CLEAN}```\n",
    "day first": dated(r"\3/\2/\1 18:00"),
    "month first": dated(r"\2/\3/\1 6:00 PM"),
    "dots": dated(r"\3.\2.\1 18:00"),
    "offset": dated(r"\1-\2-\3T19:00:00+01:00"),
    "date and time apart": "date," + dated(r"\1-\2-\3,18:00"),
    "calendar": dated(r"\1,\2,\3,18").replace("time", "year,month,day,hour"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(write, form):
    angles = read_angles(write(FORMS[form]), "degrees")
    assert list(angles.columns) == ["wind", "wave"]
    assert list(angles.index) == list(TIMES)
    assert_degrees(angles, DEGREES)


@REWRITES_ITS_FILE
@given(
    st.lists(st.tuples(*[st.integers(0, 3599)] * 3), min_size=1, max_size=6),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", "."), (" ", "."), (" ", ",")]),
    st.booleans(),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_pandas_writes_is_read_back(write, tenths, marks, header, encoding):
    table = pd.DataFrame(tenths, columns=["a", "b", "c"]) / 10
    text = table.to_csv(sep=marks[0], decimal=marks[1], header=header, index=False)
    if not (table <= 6.3).all(axis=None):
        assert_degrees(read_angles(write(text.encode(encoding)), "degrees", [0, 1, 2]), table)


@REWRITES_ITS_FILE
@given(st.lists(st.sampled_from([*',,;\t \n\n\n"#', "12", "0", "N", "a", "time", "2020-01-01", "18:30", "inf"])))
def test_any_file_gives_angles_or_one_line(write, pieces):
    path = write("".join(pieces))
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            angles = read_angles(path, "degrees")
        except ValueError as error:
            assert re.fullmatch(rf"{re.escape(str(path))}: .*\.", str(error))
        else:
            assert angles.size and not (angles.abs() > np.pi).any(axis=None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "Total,,440.5,\n", "totals or notes.*line 5"),
        (CLEAN + "Source: the harbour office\n", "totals or notes"),
        (CLEAN.replace(",CALM", ""), "end early, from line 4"),
        (xlsx(cover=[["Survey of", 2020]], data=SHEET), "Sheet 'data' was read"),
    ],
    ids=["total", "note", "short row", "cover sheet"],
)
def test_what_is_passed_over_is_reported(write, content, message):
    with pytest.warns(UserWarning, match=message):
        assert_degrees(read_angles(write(content), "degrees"), DEGREES)


def test_a_code_page_is_assumed_aloud(write):
    path = write("ветер,b\n10°,20°\n".encode("cp1251"))
    with pytest.warns(UserWarning, match="encoding="):
        assert_degrees(read_angles(path), [[10, 20]])
    assert list(read_angles(path, encoding="cp1251")) == ["ветер", "b"]
    for encoding in ("utf-8", "no-such"):
        with pytest.raises(ValueError, match="--encoding"):
            read_angles(path, encoding=encoding)


def test_one_column_of_decimal_commas(write):
    with pytest.warns(UserWarning, match="decimal commas"):
        assert_degrees(read_angles(write("wind\n12,5\n300,25\n"), "degrees"), [[12.5], [300.25]])


def test_workbook_times_and_sheets(write):
    times = [["bed", "wake"], [datetime.time(23, 30), datetime.timedelta(hours=6, minutes=30)]]
    path = write(xlsx(data=SHEET, sleep=times))
    assert_degrees(read_angles(path, sheet="sleep"), [[352.5, 97.5]])
    with pytest.raises(ValueError, match="'data', 'sleep'"):
        read_angles(path, sheet="other")


REFUSED = {
    "is empty": "",
    "no rows of data": HEAD,
    r"'wind', row 3 \(line 5\): '999'.*--na-values": "Title\n" + CLEAN.replace("360", "999"),
    "line 2 has 5 cells": CLEAN.replace("80.5", "80,5"),
    "line 3 has 1 cells": "a b\n10 20\n30\n40 50\n",
    "quotes on line 2": 'a,note\n10,"x\n20,y\n30,z\n',
    "more than one column is named 'a'": "a,a\n10,20\n",
    "no column of angles": "time,note\n2020-01-01,fine\n",
    "not a text table": bytes(range(256)) * 4,
    "old .xls": b"\xd0\xcf\x11\xe0" + bytes(100),
    "cut short": gzip.compress(CLEAN.encode())[:-12],
    "not a readable .xlsx": FORMS["xlsx"][:500],
    "cell B2 has no stored result": xlsx(data=[["a", "b"], [10, "=A2+5"]]),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(write, message):
    with pytest.raises(ValueError, match=message):
        read_angles(write(REFUSED[message]), "degrees")


def test_a_file_that_is_not_there(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        read_angles(tmp_path / "absent.csv", "degrees")


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (path := tmp_path / "large.csv").open("wb") as file:
        file.truncate(grid.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 200,000,000 bytes"):
        read_angles(path, "degrees")


def test_the_limit_applies_to_unpacked_size(write, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 10_000)
    monkeypatch.setattr(workbook, "MAX_BYTES", 10_000)
    text = b"10,20\n" * 10_000
    with zipfile.ZipFile(zipped := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", text)
    for content in (gzip.compress(text), zipped.getvalue()):
        with pytest.raises(ValueError, match="once unpacked"):
            read_angles(write(content), "degrees")
