import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from scipy.stats import CensoredData

from burrsim.data.limits import MAX_BYTES, MAX_ROWS
from burrsim.data.options import ReadOptions
from burrsim.data.read import read_data
from burrsim.errors import InputError

FRAME = pd.DataFrame({"Hours": [1.251, 980], "failed": [True, False]})


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize("kind", [list, tuple, iter, np.array, pd.Series])
def test_times_in_memory_keep_every_digit(kind):
    times = np.exp(np.random.default_rng(1).normal(0, 30, 200)).tolist()
    assert read_data(kind(times)).lower.tolist() == times


def test_a_frame_and_its_parquet_file_agree(read, brief):
    assert brief(read_data(FRAME)) == brief(read(FRAME.to_parquet())) == "1.251 980+"


def test_whatever_speaks_arrow_is_read(brief):
    class Foreign:  # as a polars table is
        __arrow_c_stream__ = pa.table(FRAME).__arrow_c_stream__

    for table in (pa.table(FRAME), pa.record_batch(FRAME), Foreign()):
        assert brief(read_data(table)) == "1.251 980+"
    for column in (pa.array([1.5, 2]), pa.chunked_array([[1.5], [2.0]])):
        assert brief(read_data(column)) == "1.5 2"


def test_a_named_index_is_a_column(brief):
    assert brief(read_data(FRAME.set_index("Hours"))) == "1.251 980+"


def test_every_kind_of_scipy_censoring_is_kept(brief):
    data = CensoredData(uncensored=[1], left=[2], right=[3], interval=[[4, 5]])
    assert brief(read_data(data)) == "1 0..2 3+ 4..5"


def test_a_matrix_is_not_flattened_unasked(brief):
    matrix = np.array([[1, 5], [2, 3], [3, 8]])
    with pytest.raises(InputError, match="Which column"):
        read_data(matrix)
    assert brief(read_data(matrix, ReadOptions(time="1", count="2"))) == "1x5 2x3 3x8"


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([1.0, np.nan], "Row 2: the time is missing"),
        (pd.Series(pd.to_timedelta([1, 2], unit="h")), "not a finite number"),
        (pd.DataFrame({"0.19": [0.78]}), "header=None"),
        ([], "no data"),
        (None, "Give a path"),
        ("no-such-file.csv", "no-such-file.csv: Cannot read"),
    ],
)
def test_bad_sources_are_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_data(source)


def test_a_dash_is_standard_input(monkeypatch, brief):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"1.5 2+")))
    assert brief(read_data("-")) == "1.5 2+"


def test_a_table_is_found_anywhere_on_its_sheet(read, brief):
    rows = [["Rig 3"], [], [None, "time"], [None, 1.251], [None, "980+"], ["Total", 981.251]]
    assert brief(read(workbook(about=[["Read me"]], data=rows))) == "1.251 980+"


def test_one_of_several_sheets_must_be_chosen(read, brief):
    book = workbook(a=[[1], [2]], b=[[3], [4]])
    with pytest.raises(InputError, match=r"data\.sheet"):
        read(book)
    assert brief(read(book, sheet="B")) == "3 4"


def test_a_formula_that_gave_an_empty_text_is_an_empty_cell(read, brief):
    uncomputed = zipfile.ZipFile(io.BytesIO(workbook(data=[["time"], [1], [3], ['=""']])))
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as computed:
        for name in uncomputed.namelist():
            computed.writestr(name, uncomputed.read(name).replace(b'"A4">', b'"A4" t="str">'))
    assert brief(read(stream.getvalue())) == "1 3"


def test_a_formula_without_a_value_is_not_an_empty_row(read):
    with pytest.raises(InputError, match="Row 3"):
        read(workbook(data=[["time"], [1], ["=A2*2"], [3]]))


@pytest.mark.parametrize(
    ("raw", "message"),
    [(b"PK\x03\x04...", "xlsx"), (b"PAR1...", "Parquet"), (b"\xd0\xcf\x11\xe0", "old")],
)
def test_an_unreadable_file_is_named_for_what_it_is(read, raw, message):
    with pytest.raises(InputError, match=message):
        read(raw)


def test_too_many_bytes_are_refused(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_data(tmp_path / "large.csv")


def test_too_many_rows_are_refused(read):
    with pytest.raises(InputError, match="limit of 2,000,000"):
        read("time\n" + "1\n" * (MAX_ROWS + 1))
