"""What the command guesses of a file: its layout, its time column, and which rows are no data."""

import datetime

import numpy as np
import pytest

from river_laser.cli import dialect
from river_laser.cli.sheets import Flags

ROWS = "a,1,2\nb,3,4\nc,5,6\n"
KXY = ["k", "x", "y"]


def short(value):
    return str(value)[:24]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("k,x,y\n" + ROWS, (",", KXY, 1, 2)),
        ("\n\nk, x ,y\n\n" + ROWS, (",", KXY, 3, 4)),
        ("k|x\na,b|1\nc,d|2\n", ("|", ["k", "x"], 1, 2)),
        ("k\tx\na;b\t1,5\n", ("\t", ["k", "x"], 1, 2)),
        ("the k,x\nday 1,1\nday 2,2\n", (",", ["the k", "x"], 1, 2)),
        ("sep=:\nk:x\na:1\n", (":", ["k", "x"], 2, 3)),
        ('"sep=,"\r\nx\r\n1\r\n', (",", ["x"], 2, 3)),
        ("x\n1\n2\n", ("\t", ["x"], 1, 2)),
        # Rows of units and of dashes come between the names and the data.
        ("k,x,y\n,kW,m\n-,=,:-\n" + ROWS, (",", KXY, 1, 4)),
        ('k,"x\r\nin\rkW","y\nm"\n' + ROWS, (",", ["k", "x\r\nin\rkW", "y\nm"], 1, 5)),
        ("k,x,y\na,,\n" + ROWS, (",", KXY, 1, 2)),
        # A title or notes come before them.
        ("Report,,\nk,x,y\n" + ROWS, (",", KXY, 2, 3)),
        ("Station,7\nHeight,12\nk,x,y\n" + ROWS, (",", KXY, 3, 4)),
        ("Rows,1,2,3,4\nk,x,y\n" + ROWS, (",", KXY, 2, 3)),
        ("Made,by,us\nsite,1,2\nk,x,y,z\n" + ROWS.replace("\n", ",0\n"), (",", [*KXY, "z"], 3, 4)),
        ("Notes,here,\nsite,1,2\nk,x,y\n" + ROWS, (",", KXY, 3, 4)),
        ("k,x,\n" + ROWS + "k,x,y\n", (",", ["k", "x", ""], 1, 2)),
        ("k,x,\n" + ROWS * 4 + "l,u,v\n" + ROWS, (",", ["k", "x", ""], 1, 2)),
        (",x,y\n" + ROWS + "l,u,v\n", (",", ["", "x", "y"], 1, 2)),
        ("x,y\n" + ROWS, None),
        # Comments may hold the names, but lose to a plain line.
        ("# k,x,y\n" + ROWS, (",", KXY, 1, 2)),
        ("# a,b,c\n# k,x,y\n" + ROWS, (",", KXY, 2, 3)),
        ("k,x,y\n# a,b,c\n" + ROWS, (",", KXY, 1, 3)),
        ("# 1,2,3\n#\nk,x,y\n" + ROWS, (",", KXY, 3, 4)),
        ("#,x,y\n1,1,2\n2,3,4\n", (",", ["#", "x", "y"], 1, 2)),
        ("# of jobs,x\n1,2\n3,4\n", (",", ["# of jobs", "x"], 1, 2)),
        ("# x y\n1 2\n3 4\n", (" ", ["x", "y"], 1, 2)),
        ("# x y\n1 2 3\n3 4 5\n", (" ", ["#", "x", "y"], 1, 2)),
        # Numbers may be names, if their columns hold something else or a time stands beside them.
        ("t,2024,2025\n2025-01-01,1,2\n2025-01-02,3,4\n", (",", ["t", "2024", "2025"], 1, 2)),
        ("t,2024\nt,x\n2025-01-01,1\n2025-01-02,3\n", (",", ["t", "x"], 2, 3)),
        # No cell is a number or a time.
        ("k;ok\na;true\n", (";", ["k", "ok"], 1, 2)),
        ("# c\nTitle\nk , ok\na,no\n", (",", ["k", "ok"], 3, 4)),
    ],
    ids=short,
)
def test_the_separator_the_names_their_line_and_the_first_row(text, expected):
    if expected is None:
        with pytest.raises(ValueError, match="no line of column names"):
            dialect.guess(text.encode(), True, Flags())
    else:
        assert dialect.guess(text.encode(), True, Flags()) == expected


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        ("1;2\n3;4\n", {"header": 0}, (";", ["column1", "column2"], 0, 1)),
        ("a;b\nc;d\n", {"header": 0}, (";", ["column1", "column2"], 0, 1)),
        ("k,x,y\n7,8,9\n" + ROWS, {"header": 2}, (",", ["7", "8", "9"], 2, 3)),
        ("k;x,y\na;1,5\n", {"separator": ","}, (",", ["k;x", "y"], 1, 2)),
        ("a:b\nc:d\n", {"separator": ":"}, (":", ["a", "b"], 1, 2)),
        ('"k,x\n"a,1\n', {"quote": ""}, (",", ['"k', "x"], 1, 2)),
    ],
    ids=short,
)
def test_what_is_given_is_not_guessed(text, flags, expected):
    assert dialect.guess(text.encode(), True, Flags(**flags)) == expected


def test_text_alone_is_taken_for_rows_only_at_the_end_or_after_ten_lines():
    def has_rows(text, final, **flags):
        return dialect.guess(text.encode(), final, Flags(**flags)) is not None

    assert has_rows("k,l\na,b\n", True) and not has_rows("k,l\n", True)
    assert has_rows("k,l\n" + "a,b\n" * 9, False) and not has_rows("k,l\n" + "a,b\n" * 8, False)
    assert has_rows("k,l\na,TRUE\n", False) and has_rows("k,l\na,b\n", False, time_format="%a")


def table(**columns):
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


K = np.arange(20)
MIXED = (7 * K) % 20
DATES = [datetime.date(2025, 1, 1 + k) for k in K]
TWICE = [DATES[k // 2] for k in K]
EPOCH = 1_700_000_000


@pytest.mark.parametrize(
    ("columns", "time"),
    [
        ({"born": DATES, "event_time": DATES}, "event_time (dates)"),
        ({"ts": EPOCH + K, "when": DATES}, "when (dates)"),
        ({"when": ["soon"] * 9 + DATES[9:]}, "the row number"),
        ({"when": [""] * 15 + DATES[15:]}, "when (dates)"),
        ({"ts": EPOCH * (1 + MIXED)}, "ts (numbers)"),
        ({"datetime": EPOCH * (1 + MIXED)}, "datetime (numbers)"),
        ({"log_time": EPOCH * (1 + K)}, "log_time (numbers)"),
        ({"log_time": EPOCH * (20 - K)}, "log_time (numbers)"),
        ({"log_time": EPOCH + 10**7 * MIXED}, "log_time (numbers)"),
        ({"cpu_time": EPOCH + 10**8 * MIXED}, "the row number"),
        ({"cpu_time": K}, "the row number"),
        ({"day": EPOCH + K}, "the row number"),
        ({"timestamp": MIXED**2}, "timestamp (numbers)"),
        ({"t": np.r_[K[:9], 2.5, 1.5, K[11:]] ** 2}, "t (numbers)"),
        ({"t": MIXED // 2}, "t (numbers)"),
        ({"day": 20250101 + K}, "day (dates as digits)"),
        ({"month": 200001 + 100 * K}, "month (dates as digits)"),
        ({"t": 20250101 + K}, "t (dates as digits)"),
        ({"t": 200001 + 100 * K}, "t (numbers)"),
        ({"day": 18990101 + K}, "the row number"),
        ({"day": 21000101 + K}, "the row number"),
        ({"day": 20250125 + K}, "the row number"),
        ({"order": 20250101 + K}, "the row number"),
        ({"date": TWICE, "hr": K % 2 * 24}, "date+hr (dates)"),
        ({"date": TWICE, "hr": K + 6}, "date (dates)"),
        ({"date": DATES, "hr": K}, "date (dates)"),
        ({"date": DATES, "hour": K}, "date+hour (dates)"),
        ({"date": DATES, "Uhrzeit": ["9:30"] * 20}, "date+Uhrzeit (dates)"),
        ({"date": DATES, "lap": ["9:30"] * 20}, "date (dates)"),
        ({"date": TWICE, "lap": ["9:30", "1:30 PM"] * 10}, "date+lap (dates)"),
        ({"date": [f"{day} 08:00" for day in DATES], "hour": K}, "date (dates)"),
        ({"date": [f"{day:%m/%d/%Y}" for day in DATES]}, "date (dates as mdy)"),
        ({"date": [f"{day:%d.%m.%y}" for day in DATES]}, "date (dates as dmy)"),
    ],
    ids=short,
)
def test_which_column_is_the_time(columns, time, command):
    assert f"time: {time};" in command("mean", table(**columns, x=K)).said


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"t": MIXED**2}, "in no order"),
        ({"t": [3, 1, 2, 0] * 3 + [3, 0] * 4}, "in no order"),
        ({"date": 45_000 + K}, "--dates serial"),
        ({"time": ["soon"] * 20}, "not a time"),
        ({"date": [f"01/0{1 + k % 9}/2025" for k in K]}, "--dates dmy or mdy"),
    ],
    ids=short,
)
def test_a_time_that_may_be_read_two_ways_is_refused(columns, cause, command):
    assert cause in command("mean", table(**columns, x=K), code=2)


@pytest.mark.parametrize(
    ("cells", "flags", "following"),
    [
        (45_000.25 + K, "--dates serial", "2023-04-04T06:00:00"),
        (200001 + 100 * K, "--dates ymd", "2020-01-01T00:00:00"),
        (20250102030400 + K, "", "2025-01-02T03:04:20"),
        (1000 * (EPOCH + K), "", 1000 * (EPOCH + 20)),
        (10**6 * (EPOCH + K), "", 10**6 * (EPOCH + 20)),
        (10**9 * (EPOCH + K), "", 10**9 * (EPOCH + 20)),
    ],
    ids=short,
)
def test_numbers_stand_for_the_right_dates(cells, flags, following, command):
    assert command(f"forecast --horizon 1 {flags}", table(t=cells, x=K)).column("time") == [
        following
    ]


def test_a_column_is_watched_if_most_of_its_cells_are_numbers(command):
    columns = {"id": K, "a": ["no"] * 8 + [1] * 12, "b": ["no"] * 9 + [1] * 11, "c": ["true"] * 20}
    run = command("mean --skip-bad-rows", table(**columns))
    assert run.column("column") == ["a"] and "not used: b, c" in run.said
    assert command("mean --columns c", table(**columns)).column("mean") == [1]


@pytest.mark.parametrize(
    ("names", "advised"),
    [(list("abcdefghij") * 2, True), ([*"abcdefghijk", *"a" * 9], False), (["a"] * 20, False)],
)
def test_a_few_names_that_recur_are_suggested_as_a_key(names, advised, command):
    assert ("add it to --by" in command("mean", table(host=names, x=K)).said) == advised


def test_a_name_may_be_spelt_loosely_if_it_fits_one_column(command):
    content = table(**{"CPU load": K, "a_b": K, "A b": 2 * K})
    assert command("mean --columns cpu_load a_b", content).column("mean") == [9.5, 9.5]
    assert "2 of its columns are named" in command("mean --columns ab", content, code=2)


@pytest.mark.parametrize(
    ("rows", "flags", "n"),
    [
        ("a,1\nb,2\nSum of all,3\nc,4\n", "", 3),
        ("a,1\nb,2\nSum of all,3.01\nc,4\n", "", 4),
        ("a,3\nSum of all,3\nc,4\n", "", 3),
        ("a,1\nb,-1\nSum of all,0\nc,4\n", "", 4),
        ("a,1\nb,2\nSum 1,3\nc,4\nd,5\nSum 2,12\ne,1\n", "", 5),
        ("a,1\nb,2\nSum 1,3\nc,4\nSum 2,4\ne,1\n", "", 4),
        ("a,1\nb,2\nTotal,3\nc,4\n", "--by k", 4),
        ("a,1\nb,2\nTotal:,99\nMean,1.5\n", "", 2),
        ("a,1\nTotal,99\n", "", 2),
        ("a,1\nTotal,99\nb,2\nc,3\nTotal,7\n", "", 5),
        ("a,1\nb,2\n" + "Mean,9\n" * 6, "", 2),
        ("a,1\nb,2\n" + "Mean,9\n" * 7, "", 9),
    ],
    ids=short,
)
def test_a_total_must_add_up_or_end_the_table(rows, flags, n, command):
    assert sum(command(f"mean {flags}", "k,x\n" + rows).column("n")) == n


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (",,", "1 blank"),
        ("#2025-01-09,1,1", "1 of comments (line 5)"),
        ("Total,6,6", "1 of totals (line 5)"),
        ("Source: a meter", "1 of notes (line 5)"),
        (",4,4", "1 without a time (line 5)"),
        ("9999-12-31,4,4", "1 with a placeholder date (line 5)"),
    ],
)
def test_a_row_that_is_no_data_is_counted_under_its_cause(line, cause, command):
    run = command("mean", table(t=DATES[:3], x=K[:3], y=K[:3]) + f"{line}\n2025-01-04,3,3\n")
    assert run.column("mean") == [1.5, 1.5] and f"read 5 rows: 4 used, {cause}" in run.said


@pytest.mark.parametrize(
    ("job", "n", "remark"),
    [
        ("drift", 49, "the series has too few rows"),
        ("drift", 50, None),
        ("drift --by k", 99, "1 of 2 series have too few rows"),
        ("alerts --every 2s", 150, "too few slots"),
        ("alerts", 101, None),
        ("mean --by k", 3, "1 series had too few values for an interval"),
        ("mean --by k", 4, None),
    ],
)
def test_a_series_that_is_too_short_gets_a_remark(job, n, remark, command):
    t = np.arange(n)
    said = command(job, table(t=EPOCH + t, k=np.resize(["a", "b"], n), x=np.sin(t))).said
    assert remark in said if remark else "too few" not in said


@pytest.mark.parametrize(("after", "found"), [(5, True), (6, False)])
def test_a_lone_word_among_numbers_is_a_note_only_in_the_last_six_lines(after, found, command):
    content = "x,y\n" + "1,1\n" * 9 + "see below,\n" + "1,1\n" * after
    said = command("mean", content, code=0 if found else 2)
    assert "1 of notes" in said.said if found else "'see below', not a number" in said


def test_a_few_bad_times_at_the_start_do_not_hide_the_time_column(command):
    content = table(when=["soon", *DATES[1:]], x=K)
    assert "line 2: when is 'soon', not a time" in command("mean", content, code=2)


@pytest.mark.parametrize(("n_keys", "refused"), [(2, True), (10, True), (11, False)])
def test_a_column_of_few_names_that_tells_repeated_times_apart_must_be_a_key(
    n_keys, refused, command
):
    content = table(t=K // 2, k=[f"k{k % n_keys}" for k in K], x=K)
    said = command("mean", content, code=2 * refused)
    assert "give --by k" in said if refused else "10 used rows repeat a time" in said.said
