"""Cells as people spell them, and the compiled splitter beside Python's own readers."""

import csv
import datetime
import io
import math
import re
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from river_laser._common import cells, times
from river_laser._core.table.splitter import UNREAD, Block

DAY = 86_400
QUICK = settings(max_examples=200, deadline=None, derandomize=True)


def block_of(text, separator=",", final=True, line=1):
    data = text if isinstance(text, bytes) else text.encode()
    return Block(data, ord(separator), ord('"'), line, final, 1000)


def rows_in(block):
    return [(block.lines[row], block.row(row)) for row in range(block.count)]


@QUICK
@given(
    st.lists(st.lists(st.text('ab é,;"\n\r').map(str.strip), min_size=2, max_size=4), max_size=6),
    st.sampled_from(",;\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_the_splitter_reads_what_the_csv_module_writes(rows, separator, quoting):
    file = io.StringIO()
    csv.writer(file, delimiter=separator, quoting=quoting).writerows(rows)
    block = block_of(file.getvalue(), separator)
    assert [row for _, row in rows_in(block)] == rows
    codes, levels = block.distinct(0, len(rows), 1)
    assert [levels[code] for code in codes] == [row[1] for row in rows]
    assert len(set(levels)) == len(levels)
    assert block.next_line == len(io.StringIO(file.getvalue(), newline="").readlines()) + 1


@QUICK
@given(st.text('a ,\t"\né', max_size=30), st.sampled_from(", "), st.integers(0, 60))
def test_it_makes_no_difference_where_any_text_is_cut(text, separator, cut):
    data = text.encode()
    first = block_of(data[:cut], separator, final=False)
    second = block_of(data[first.used :], separator, line=first.next_line)
    assert rows_in(first) + rows_in(second) == rows_in(block_of(data, separator))


@QUICK
@given(
    st.floats().map(repr) | st.decimals(places=4).map(str) | st.text("0123456789.eE+-", min_size=1)
)
def test_a_plain_number_is_pythons_float_to_the_last_bit(text):
    try:
        expected = float(text)
    except ValueError:
        expected = math.inf
    for mark in ".,":
        (found,) = block_of(text.replace(".", mark), ";").numbers(0, 1, 0, ord(mark))
        long = len(text) > 63 or len(text.lower().partition("e")[2]) > 4
        assert found == expected or (math.isinf(found) and (long or not math.isfinite(expected)))


@QUICK
@given(
    st.datetimes(datetime.datetime(2, 1, 1), datetime.datetime(9998, 1, 1)),
    st.sampled_from(["", "Z", "+05:30", "-0800"]),
    st.sampled_from(["minutes", "seconds", "milliseconds", "microseconds"]),
    st.none() | st.tuples(st.integers(0, 31), st.sampled_from("0139:-x")),
)
def test_a_plain_time_is_pythons_fromisoformat(moment, zone, precision, damage):
    text = moment.isoformat("T", precision) + zone
    text = text if damage is None else text[: damage[0]] + damage[1] + text[damage[0] + 1 :]
    found = times.Times(*block_of(text).times(0, 1, 0))
    if damage is None or found.instants[0] != UNREAD:
        assert found.datetime_at(0).isoformat() == datetime.datetime.fromisoformat(text).isoformat()


def test_rows_that_are_not_there_are_refused():
    with pytest.raises(IndexError):
        block_of("1\n").numbers(0, 2, 0, ord("."))


@pytest.mark.parametrize(
    ("text", "order", "expected"),
    [
        ("[10/Oct/2000:13:55:36 -0700]", "mdy", "2000-10-10T13:55:36-07:00"),
        ("Mon Jun  2 13:55:36.5 2025", "dmy", "2025-06-02T13:55:36.500000"),
        ("Mon, 02 Jun 2025 13:55:36 GMT", "dmy", "2025-06-02T13:55:36+00:00"),
        ("2025-06-02 13:55:36 +0000 UTC", "dmy", "2025-06-02T13:55:36+00:00"),
        ("31.12.2025 24:00", "dmy", "2026-01-01T00:00:00"),
        ("2025-12-31T24:00:00+01:00", "dmy", "2026-01-01T00:00:00+01:00"),
        ("25-06-02", "ymd", "2025-06-02T00:00:00"),
        ("25-06-02", "dmy", "2002-06-25T00:00:00"),
        ("2025-06-02 24:01", "dmy", None),
        ("9999-12-31 24:00", "dmy", None),
        ("2025-06-02 24:00:00.5", "dmy", None),
        ("2025-06", "dmy", "2025-06-01T00:00:00"),
        ("20250602T135536", "dmy", "2025-06-02T13:55:36"),
        ("2025-W23-1", "dmy", "2025-06-02T00:00:00"),
        ("[2025-06-02T13:55]", "dmy", "2025-06-02T13:55:00"),
        ("[2025-06-02T13:55x", "dmy", None),
        ("x2025-06-02T13:55]", "dmy", None),
        ("2/6/202", "dmy", None),
        ("2 Jux 2025", "dmy", None),
        ("2 Jun 2025", "mdy", "2025-06-02T00:00:00"),
        ("Jun 2, 2025", "ymd", "2025-06-02T00:00:00"),
        ("2" + " " * 392 + "June 25", "dmy", "2025-06-02T00:00:00"),
        ("2" + " " * 393 + "June 25", "dmy", None),
        (datetime.date(2025, 6, 2), "dmy", "2025-06-02T00:00:00"),
        (datetime.datetime(2025, 6, 2, 1), "dmy", "2025-06-02T01:00:00"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_spelt_times(text, order, expected):
    found = cells.as_time(text, order)
    assert (found and found.isoformat()) == expected


@pytest.mark.parametrize(
    ("text", "mark", "expected"),
    [
        *[("$1,234.5", ".", 1234.5), ("(1 234,5)", ",", -1234.5), ("12%", ".", 12)],
        *[
            ("12,34,567", ".", 1234567),
            ("1'234", ",", 1234),
            ("'7", ".", 7),
            ("+1,5E-1", ",", 0.15),
        ],
        *[("\N{MINUS SIGN}3", ".", -3), ("3-", ".", -3), ("-€ 3", ".", -3), (Decimal(3), ",", 3)],
        *[("0" * 400, ".", 0), ("0" * 401, ".", None), ("1e999", ".", None), (10**400, ".", None)],
        *[(text, ".", None) for text in ("1,5", "0,500", "(3", "--3", ".", "inf", math.inf, [1])],
    ],
    ids=lambda value: str(value)[:12],
)
def test_spelt_numbers(text, mark, expected):
    assert cells.as_number(text, mark) == expected


@pytest.mark.parametrize(
    ("form", "order"),
    [
        ("%d/%m/%y %H:%M", "dmy"),
        ("%m/%d/%Y %I:%M:%S %p", "mdy"),
        ("%y.%m.%d %H.%M", "ymd"),
        ("%Y/%m/%d", "dmy"),
        ("%A, %d %B %Y %H:%M:%S.%f", "mdy"),
        ("%b %d, %y %I:%M%p +0530", "dmy"),
    ],
)
def test_a_time_reads_as_strptime_reads_it_in_every_year_month_and_hour(form, order):
    for k in range(120):
        text = datetime.datetime(1950 + k, 1 + k % 12, 1 + k % 28, k % 24, k % 60, 7, k).strftime(
            form
        )
        assert cells.as_time(text, order) == datetime.datetime.strptime(
            text, form.replace("+0530", "%z")
        )


@pytest.mark.parametrize("cell", [None, math.nan, "", " NA ", "#N/A", "Null", "-", "?", "\\N"])
def test_a_blank_cell_is_missing_and_is_no_data(cell):
    assert cells.is_blank(cell) and math.isnan(cells.as_number(cell, "."))
    assert not cells.looks_like_data([cell, "name"])


@pytest.mark.parametrize("cell", [0, "1.5", "1,5", "13/1/25", "1/13/25", "99/1/13"])
def test_one_number_or_time_in_any_spelling_makes_a_row_data(cell):
    assert not cells.is_blank(cell) and cells.looks_like_data(["name", cell])


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (["1,500", "1.5", "1,5"], (".", None)),
        ([1.5, "NA", "7", "text", "1,5"], (",", None)),
        (["7", "1,500", "8", "2.500"], (None, "1,500")),
        (["7", "NA", "text", None], (None, None)),
    ],
)
def test_the_first_cell_with_one_reading_settles_a_columns_spelling(column, expected):
    assert cells.settled(column, cells.as_number, ".,") == expected


def test_a_coded_column_reads_like_its_list():
    column = cells.Coded(np.array([1, 0, 1]), ["a", "b"])
    assert len(column) == 3 and column.tolist() == ["b", "a", "b"]
    assert column[1:].tolist() == ["a", "b"]


@pytest.mark.parametrize(
    ("length", "seconds"),
    [
        *[("3us", 3e-6), ("3 ms", 0.003), (".5s", 0.5), ("2 secs", 2), ("2 Seconds", 2), (7, 7)],
        *[("2m", 120), ("min", 60), ("2 minutes", 120), ("1.5H", 5400), ("hour", 3600), (0, 0)],
        *[("2d", 2 * DAY), ("day", DAY), ("2w", 14 * DAY), ("week", 7 * DAY), ("mo", 31 * DAY)],
        *[("2 months", 62 * DAY), ("q", 92 * DAY), ("quarter", 92 * DAY), ("y", 366 * DAY)],
        *[("year", 366 * DAY), (datetime.timedelta(2), 2 * DAY), (np.timedelta64(2, "m"), 120)],
    ],
)
def test_a_length_of_time_in_each_unit(length, seconds):
    assert times.as_duration("gap", length) == round(seconds * 1e6)


@pytest.mark.parametrize("length", ["5M", ".s", "5", "5 parsecs", -1, 1e12, True, None, math.nan])
def test_what_is_no_length_of_time_is_refused(length):
    with pytest.raises(ValueError, match="gap must be a length of time"):
        times.as_duration("gap", length)


@pytest.mark.parametrize(
    "time",
    [" 1970-02 ", "1970-02-01T01:00+01:00", datetime.date(1970, 2, 1), np.datetime64("1970-02")],
)
def test_each_kind_of_time_is_counted_from_1970(time):
    assert times.as_microseconds(time) == 31 * DAY * 10**6


def test_every_date_that_exists_is_read_and_no_other():
    years = (0, 1, 1899, 1900, 2000, 2023, 2024, 2100, 9999)
    dates = [(year, month, day) for year in years for month in range(14) for day in range(33)]
    block = block_of("".join("{:04}-{:02}-{:02}\n".format(*date) for date in dates))
    for date, found in zip(dates, block.times(0, len(dates), 0)[0], strict=True):
        try:
            assert found == times.as_microseconds(datetime.date(*date))
        except ValueError:
            assert found == UNREAD


PLAIN_TIME = re.compile(
    r"\d{4}-\d\d-\d\d([T ]([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d+)?)?"
    r"(Z|[-+]([01]\d|2[0-3]):?[0-5]\d)?)?"
)
PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,4})?")


def slips(text):
    """The text cut short, and with each character changed, dropped or doubled."""
    for place in range(len(text)):
        yield text[: place + 1]
        for other in ["", text[place] * 2, *"/0469:;-+.TZeEdf"]:
            yield text[:place] + other + text[place + 1 :]


@pytest.mark.parametrize(
    "text", ["2025-10-20T23:50:50.0912345-20:50", "1969-01-09 09:09+0909", "2025-10-20T10:10:09.9Z"]
)
def test_a_time_with_a_slip_is_read_just_if_it_is_still_plain(text):
    for cell in slips(text):
        found = times.Times(*block_of(cell).times(0, 1, 0))
        if PLAIN_TIME.fullmatch(cell.strip()) and cells.as_time(cell, "ymd"):
            assert found.datetime_at(0).isoformat() == cells.as_time(cell, "ymd").isoformat()
        else:
            assert found.instants[0] == UNREAD, cell


@pytest.mark.parametrize(
    "text", ["-9.09e+0100", "+.9E-9", "12e34", "98765432109876.5", "0." + "0" * 60 + "9"]
)
def test_a_number_with_a_slip_is_read_just_if_it_is_still_plain(text):
    for cell in slips(text):
        plain = PLAIN_NUMBER.fullmatch(cell) and len(cell) < 64
        assert block_of(cell).numbers(0, 1, 0, ord("."))[0] == (float(cell) if plain else math.inf)


@pytest.mark.parametrize(
    ("text", "separator", "expected"),
    [
        ("\t a b\t ,\t, c\n", ",", [(1, ["a b", "", "c"])]),
        (" a\t\t b \n", "\t", [(1, ["a", "", "b"])]),
        (' a \t"b c"\td  \n\ne ', " ", [(1, ["a", "b c", "d"]), (2, [""]), (3, ["e"])]),
        ("a\r\r\nb\r\rc\r\n", ",", [(1, ["a"]), (2, ["b"]), (3, [""]), (4, ["c"])]),
        ('"a\r\nb\rc"  ,d\ne', ",", [(1, ["a\r\nb\rc", "d"]), (4, ["e"])]),
        ('"a""b"c,"d\ne"f\n', ",", [(1, ['a"bc', '"d']), (2, ['e"f'])]),
        ('"a\nb"', ",", [(1, ["a\nb"])]),
        ('"a\nb', ",", [(1, ['"a']), (2, ["b"])]),
    ],
)
def test_padding_odd_line_ends_and_stray_quotes(text, separator, expected):
    assert rows_in(block_of(text, separator)) == expected


def test_a_block_knows_its_widths_its_words_and_a_line_that_is_too_long():
    block = block_of("x,ab,\n,,\nab,ab\nabc,a,b,\n")
    assert block.widths.tolist() == [3, 3, 2, 4] and block.filled.tolist() == [2, 0, 2, 3]
    assert block.rows_with(b"ab") == [0, 2] and block.distinct(1, 4, 2)[1] == ["", "b"]
    assert np.isnan(block.numbers(1, 3, 2, ord("."))).all()
    found = [block_of("a\n" + "é" * n + "\n" + "b" * 2000).too_long for n in (1000, 1001)]
    assert found == [3, 2]
