"""Cells as people spell them, and the compiled splitter beside Python's own readers."""

import csv
import datetime
import io
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from river_laser._common import cells
from river_laser._common.times import Times
from river_laser._core.table.splitter import UNREAD, Block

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
    times = Times(*block_of(text).times(0, 1, 0))
    if damage is None or times.instants[0] != UNREAD:
        assert times.datetime_at(0).isoformat() == datetime.datetime.fromisoformat(text).isoformat()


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
    ],
)
def test_spelt_times(text, order, expected):
    found = cells.as_time(text, order)
    assert (found and found.isoformat()) == expected


@pytest.mark.parametrize(
    ("text", "mark", "expected"),
    [("$1,234.5", ".", 1234.5), ("(1 234,5)", ",", -1234.5), ("12%", ".", 12), ("1,5", ".", None)],
)
def test_spelt_numbers(text, mark, expected):
    assert cells.as_number(text, mark) == expected
