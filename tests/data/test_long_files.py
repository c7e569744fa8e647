"""A long text is read in bulk, and must give what reading it line by line gives: tables, warnings and errors."""

import warnings

import numpy as np
import pandas as pd
import pytest

from pymc_torus._data import body, cells, delimited, lines
from pymc_torus._data.read import load_table

ROWS = 1_000
RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "time": pd.date_range("2031-01-01", periods=ROWS, freq="h"),
        "site": "A, north",
        "wind": RNG.integers(1, 3600, ROWS) / 10,
        "wind_speed": RNG.integers(0, 9, ROWS),
        "wave": RNG.choice(["N", "SW", ""], ROWS),
    }
)
NUMBERS = TABLE[["wind", "wind_speed"]]
NDBC = "#YY MM DD hh mm WDIR WSPD\n" + "".join(
    f"{row.time:%Y %m %d %H %M} {row.wind:5} 1\n" for row in TABLE.itertuples()
)
TEXTS = {
    "commas": TABLE.to_csv(index=False),
    "decimal commas": TABLE.to_csv(index=False, sep=";", decimal=",", date_format="%d/%m/%Y %H:%M"),
    "offsets": TABLE.to_csv(index=False, date_format="%Y-%m-%dT%H:%M:%S+02:00"),
    "spaces": NUMBERS.to_string(index=False),
    "trailing separators": NUMBERS.to_csv(index=False, sep="\t").replace("\n", "\t\n").replace("\t\n", "\n", 1),
    "ndbc": NDBC,
}


def with_wind(cell):
    return lambda line, wind, header: line.replace(wind, cell, 1)


CHANGES = {
    "none": lambda line, wind, header: line,
    "comment": lambda line, wind, header: f"# {line}\n\n{line}",
    "header again": lambda line, wind, header: f"{header}\n{line}",
    "total": lambda line, wind, header: f"Total{line.lstrip('0123456789-/:. ')}",
    "cut short": lambda line, wind, header: line[: line.index(wind) + 2],
    "extra cell": lambda line, wind, header: f"{line}5{line[-2]}5",
    "open quote": with_wind('"12'),
    **{cell: with_wind(cell) for cell in ("missing", "999", "12°", "8o", "True", "1.5")},
}


# So that a thousand rows are a long text.
SMALL_LIMITS = [
    (delimited, "LONG_TEXT_LINES", 500),
    (delimited, "_FIRST_LINES", 50),
    (delimited, "SAMPLE_ROWS", 20),
    (body, "SAMPLE_ROWS", 20),
    (lines, "_BLOCK", 4096),
    (cells, "_SAMPLE_CELLS", 50),
]


def outcome(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            table = load_table(path, "degrees")
        except ValueError as error:
            return None, str(error)
    return table.frame, ([str(warning.message) for warning in caught], table.left_out, table.calms)


CHANGES["no date"] = lambda line, wind, header: "NA" + line.lstrip("0123456789-/:+T ")
CHANGES["summer time"] = lambda line, wind, header: line.replace("+02", "+03")


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("form", TEXTS)
def test_bulk_reading_changes_nothing(write, monkeypatch, form, change):
    rows = TEXTS[form].split("\n")
    wind = str(TABLE["wind"][700]).replace(".", "," if form == "decimal commas" else ".")
    rows[701] = CHANGES[change](rows[701], wind, rows[0])
    path = write("\n".join(rows))

    for module, name, value in SMALL_LIMITS:
        monkeypatch.setattr(module, name, value)
    parsed = []
    parse = body.read_bulk
    monkeypatch.setattr(body, "read_bulk", lambda *args, **kwargs: parsed.append(parse(*args, **kwargs)) or parsed[-1])
    quick, said = outcome(path)
    assert change == "open quote" or (form, change) == ("spaces", "cut short") or parsed[-1] is not None
    monkeypatch.setattr(delimited, "LONG_TEXT_LINES", 10 * ROWS)
    monkeypatch.setattr(cells, "_SAMPLE_CELLS", ROWS)
    slow, expected = outcome(path)
    assert said == expected
    if slow is not None:
        pd.testing.assert_frame_equal(quick, slow, check_exact=True)
