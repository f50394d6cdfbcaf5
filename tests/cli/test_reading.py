"""Files as people and systems write them."""

import bz2
import csv
import datetime
import gzip
import io
import json
import lzma
import math

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from river_laser.cli import main, streams
from river_laser.cli.reader import Reader
from river_laser.cli.sheets import Flags
from river_laser.cli.table import Roles

START = datetime.datetime(2025, 6, 10)
CALM = (50 + np.random.default_rng(0).normal(size=300)).round(2).tolist()


def hourly(form="%Y-%m-%d %H:%M", count=120, header="time,x"):
    times = (START + datetime.timedelta(hours=hour) for hour in range(count))
    return f"{header}\n" + "".join(f"{time:{form}},{k}\n" for k, time in enumerate(times))


def counts(run):
    return {
        record["column"]: (record["n"], pytest.approx(record["mean"])) for record in run.records
    }


NAMES = st.text("abé中 ,;|\"'#\n-", min_size=1, max_size=6).filter(lambda s: s == s.strip())
LABELS = st.sampled_from(["#ops", "mean", "Total", "# a", "12", "NA"]) | NAMES
VALUES = st.none() | st.integers(-(10**6), 10**6).map(float) | st.floats(-1e300, 1e300)
TIMES = ["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p"]
TIMES += ["%d/%b/%Y:%H:%M:%S +0000", "%a %b %d %H:%M:%S %Y", "%Y%m%d%H%M%S", "%Y/%m/%d %H:%M:%S"]
PACKERS = [bytes, gzip.compress, bz2.compress, lzma.compress]


def written(rows, draw):
    """The rows in a dialect that is drawn at random."""
    form, order = draw(st.sampled_from(TIMES)), draw(st.permutations(["time", "host", "a", "b.c"]))
    records = [
        {name: (row | {"time": f"{row['time']:{form}}"})[name] for name in order} for row in rows
    ]
    ending, separator = (
        draw(st.sampled_from(["\n", "\r\n", "\r"])),
        draw(st.sampled_from(",;\t|{[")),
    )
    if separator in "{[":
        for record in records:
            record["b"] = {"c": record.pop("b.c")}
        records = [{k: v for k, v in record.items() if v is not None} for record in records]
        lines = "\n".join(json.dumps(record, ensure_ascii=False) for record in records)
        text = (lines if separator == "{" else json.dumps(records, indent=1)).replace("\n", ending)
    else:
        mark, missing = draw(st.sampled_from(".,")), draw(st.sampled_from(["", "NA", "null"]))
        file, quoting = io.StringIO(), draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
        file.write(
            draw(st.sampled_from(["", "Report\n\n", "# made by: x\n"])).replace("\n", ending)
        )
        cells = [order]
        for record in records:
            for name in ("a", "b.c"):
                record[name] = missing if record[name] is None else repr(record[name])
                record[name] = record[name].replace(".", mark)
            cells.append(list(record.values()))
        for row in cells:
            line = io.StringIO()
            csv.writer(line, delimiter=separator, quoting=quoting).writerow(row)
            file.write(line.getvalue()[:-2] + ending)
        text = file.getvalue() + draw(st.sampled_from(["", ending, f"The end{ending}"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]))
    return draw(st.sampled_from(PACKERS))(text.encode(encoding))


@settings(
    max_examples=200, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
@given(st.lists(st.tuples(LABELS, VALUES, VALUES), max_size=25), st.integers(1, 10**5), st.data())
def test_any_table_in_any_dialect_reads_back_equal(tmp_path, monkeypatch, cells, step, data):
    # One row must tell the decimal mark and the order of the dates.
    cells = [("web", 0.5, 1.25), *cells]
    times = [START + datetime.timedelta(3, k * step) for k in range(len(cells))]
    rows = [
        dict(zip(("time", "host", "a", "b.c"), (t, *c), strict=True))
        for t, c in zip(times, cells, strict=True)
    ]
    (tmp_path / "rows").write_bytes(written(rows, data.draw))
    monkeypatch.setattr(streams, "PIECE", data.draw(st.sampled_from([7, 100, 1 << 20])))
    monkeypatch.setattr(
        "river_laser.cli.sources._HEAD_LINES", data.draw(st.sampled_from([20, 500]))
    )
    reader = Reader([str(tmp_path / "rows")], Flags(), Roles(keys=["host"]))
    reader.open()
    found = reader.whole()
    assert found["time"].instants.view("datetime64[us]").tolist() == times
    assert found["host"].tolist() == [row["host"] for row in rows]
    for name in ("a", "b.c"):
        expected = [math.nan if row[name] is None else row[name] for row in rows]
        np.testing.assert_array_equal(found[name], expected)


@pytest.mark.parametrize(
    ("content", "flags", "expected", "said"),
    [
        ("k,x\n" + "#ops,1\nmean,2\ntotal,6\n# of jobs,3\n" * 9, "", {"x": (36, 3)}, "36 used"),
        ("k,x\n# a,1\n# b,3\n", "", {"x": (2, 2)}, "2 used"),
        (
            "k,x\na,1\nb,2\nSubtotal,3\nc,5\nd,4\nSubtotal,9\nTotal,12\n",
            "",
            {"x": (4, 3)},
            "3 of tot",
        ),
        ("k,x\n" + "a,1\n" * 9 + "Average,1\n", "--by k", {"x": (9, 1)}, "totals (line 11)"),
        ("k,x\n" + "a,1\n" * 9 + "Total Energies,11\n", "", {"x": (10, 2)}, "10 used"),
        ("x,y\n1,2\n#9,9\n3,4\n\nThe end\n", "", {"x": (2, 2), "y": (2, 3)}, "comments (line 3)"),
        ("Station,7\nRows,2\n\nt,x\ns,kW\n1,2\n2,4\n", "", {"x": (2, 3)}, "header on line 4"),
        ("Report\nRows,2\nk,x\na,2\nb,4\n", "", {"x": (2, 3)}, "header on line 3"),
        ("k,x\n-,-\na,2\nb,4\n", "", {"x": (2, 3)}, "2 used"),
        ("# x y\n1 2\n3   4\n", "", {"x": (2, 2), "y": (2, 3)}, "spaces"),
        (
            "#Version: 1\n#Fields: date time x\n2025-06-01 10:00:00 4\n",
            "",
            {"x": (1, 4)},
            "date+time",
        ),
        ("sep=;\r\nk;x\r\r\na,b;1,5\r\r\nc;2,5\r\r\n\x1a", "", {"x": (2, 2)}, "decimal commas"),
        ("a;b\n1.234;0,5\n", "", {"a": (1, 1234), "b": (1, 0.5)}, "semicolons"),
        ("x\n1,5\n2,5\n", "", {"x": (2, 2)}, "one column"),
        (
            "x,y\n1,10\ny,x,z\n30,3,5\n",
            "",
            {"x": (2, 2), "y": (2, 20), "z": (1, 5)},
            "header again",
        ),
        ("time,0.95\n2025-01-01,1\n2025-01-02,3\n", "", {"0.95": (2, 2)}, "columns: 0.95"),
        ("k,0.5\na,1\nb,3\n", "--header 1", {"0.5": (2, 2)}, "header on line 1"),
        ("1,2\n3,4\n", "--header none --columns 2", {"2": (2, 3)}, "no header"),
        ("k:x\na:1\nb:3\n", "--separator :", {"x": (2, 2)}, "split by ':'"),
        ("k,x\n'a,b',1\n", "--quote '", {"x": (1, 1)}, "1 used"),
        ('x,k\n1,"a\n2,b\n3,"c\n', "", {"x": (3, 2)}, "3 used"),
        ('x,k\n1,"a\n2,b\n3,5"\n', "--quote none --columns x", {"x": (3, 2)}, "3 used"),
        ('x,k\n1,"a' + "\n b" * 40 + '"\n3,' + "c" * 200_000, "", {"x": (2, 2)}, "2 used"),
        ("x,y\n1,\n" + "1,\n" * 600 + "1,8\n", "", {"x": (602, 1), "y": (1, 8)}, "602 used"),
        ("date,hr\n2025-01-01,60\n2025-01-02,70\n", "", {"hr": (2, 65)}, "time: date ("),
        (
            "time\n3.1\n1.2\n4.4\n1.5\n9\n2\n6\n0.8\n",
            "--columns time",
            {"time": (8, 3.5)},
            "row number",
        ),
        ("t,x\n3,1\n1,1\n4,1\n0,1\n5,1\n2,1\n7,1\n6,1\n", "", {"x": (8, 1)}, "time: t"),
        (
            "t,x\n1,1\n2,oops\n,5\n3,3\n4\n",
            "--skip-bad-rows",
            {"x": (2, 2)},
            "2 unreadable (from line 3)",
        ),
        (
            "time,x\n2025-01-01,1\n0001-01-01,9\n0000-00-00,9\n",
            "",
            {"x": (1, 1)},
            "2 with a placeholder",
        ),
        ("t,x\n1,1\n1,1\n2,3\n", "", {"x": (2, 2)}, "1 repeated exactly"),
        ('// log\n{"a": {"b": 1}, "c": [1]}\n{"a": {"b": 3}}', "", {"a.b": (2, 2)}, "JSON"),
        ('{"n": 2, "data": [{"x": 1}, {"x": 3}]}', "", {"x": (2, 2)}, "2 used"),
        ('{"x": 1}\n{"x": \n{"x": 3}\n', "--skip-bad-rows", {"x": (2, 2)}, "unreadable (line 2)"),
        ('{"h": {"a": "b"}, "x": 1}\n', "--by h", {"x": (1, 1)}, "by: h"),
        ("day,x\n01/01/19,1\n01/01/20,3\n", "", {"x": (2, 2)}, "dates as dmy"),
        ("# c\n" * 700 + "k,x\na,1\n", "", {"x": (1, 1)}, "header on line 701"),
        ("{a},x\nb,1\n", "--input csv", {"x": (1, 1)}, "commas"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_every_row_is_used_or_counted(content, flags, expected, said, command):
    run = command(f"mean {flags}", content)
    assert counts(run) == expected and said in run.said


@pytest.mark.parametrize(
    ("content", "flags", "causes"),
    [
        ('x,k\n1,"a\n2,b\n3,5"\n', "", ["line 2", "--quote none"]),
        ("x,y\n\n1,2\n3,4\n5,6,7\n", "", ["line 5 has 3 cells", "--skip-bad-rows"]),
        ('k,x\n"a\nb",1\nc,2\nd,oops\n', "", ["line 5: x is 'oops'"]),
        ("k,0.5\na,1\nb,3\n", "", ["--header"]),
        ("k,x\na,1,2\nb,3\nc,4\n", "", ["line 2 has 3 cells"]),
        (",x\n0,oops\n1,3\n2,4\n", "", ["line 2: x is 'oops'"]),
        ("time,x\n3.1,1\n1.2,1\n4.4,1\n1.5,1\n9,1\n2,1\n6,1\n0.8,1\n", "", ["--time ''"]),
        ("time,x\n10h30,1\n", "", ["line 2", "--time-format"]),
        (hourly("%y-%m-%d %H:%M"), "", ["line 2", "ymd"]),
        ("time,x\n2025-01-01T00:00Z,1\n2025-01-02,1\n", "", ["line 3", "--timezone"]),
        (b"x\n1\ncaf\xe9\n", "", ["line 3", "--encoding"]),
        ('{"x": 1}\n\n{"x": 1,}\n', "", ["line 3 is not valid JSON"]),
        ('[{"x": 1},\n{"x": 2}', "", ["line 2 ends before its array"]),
        ('{"x": 1}\n7\n', "", ["line 2 is no JSON object"]),
        ('{"x":' * 101 + "1" + "}" * 101, "", ["100 levels"]),
        ('{"x":' + "[" * 100_000, "", ["100 levels"]),
        (json.dumps({f"c{k}": 1 for k in range(2001)}), "", ["the most is 2,000"]),
        ('{"x": "' + "a" * (1 << 20) + '"}\n', "", ["line 1 is longer"]),
        ("x,k\n1,a\n2," + "a" * (1 << 20) + "\n", "", ["line 3 is longer"]),
        ('{"x": 1}\n', "--by host", ["'host'"]),
        ('{"x": 1}\n', "--time when", ["'when'", "--time"]),
        ('{"status": "error", "errorType": "bad_data", "error": "no"}', "", ["Prometheus", "'no'"]),
        (lzma.compress(b"x\n1\n" * 99)[:-20], "", ["cannot read rows"]),
        ("x\n1\n", "--every 1h", ["--every needs", "--time"]),
        ("x\n1\n", "--now noon", ["--now"]),
        ("x\n1\n", "--encoding hex", ["--encoding"]),
        (hourly(), "--lateness soon", ["--lateness must"]),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_refusal_is_one_line_with_the_place_and_the_flag(content, flags, causes, command):
    said = command(f"mean {flags}", content, code=2)
    assert all(cause in said for cause in causes), said


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (hourly("%y-%m-%d %H:%M"), ["--dates", "ymd"]),
        (hourly("%d/%m/%y %H:%M"), []),
        (hourly("%Y%m%d%H"), []),
        (hourly("%Y-%m-%d 00:00:00,%H", header="date,hr,x"), []),
        (hourly("%Y%m%d,%H", header="date,hour,x"), []),
        (hourly("%Y-%m-%d,%H:%M", header="a,b,x"), ["--time", "a+b"]),
        (hourly("%j of %Y at %Hh"), ["--time-format", "%j of %Y at %Hh"]),
        (hourly().replace("2025-06-12 00:00", "2025-06-11 24:00"), []),
    ],
    ids=lambda value: str(value)[7:24],
)
def test_times_in_other_spellings(content, flags, command):
    run = command("forecast --horizon 1", content, *flags)
    assert run.records == command("forecast --horizon 1", hourly()).records
    assert run.column("time") == ["2025-06-15T00:00:00"]


def test_a_blank_line_in_one_column_keeps_its_place(command):
    run = command("alerts", "x\n" + "\n".join(map(str, [*CALM, "", "", *CALM[:9], 90])) + "\n\n\n")
    assert run.column("time") == [311] and "312 used, 2 blank" in run.said


def test_a_field_that_begins_late_and_holds_text_too_stops_nothing(command):
    lines = [{"x": 1}] * 600 + [{"x": 1, "code": code} for code in (1, 2, 3, "none found")]
    run = command("mean", "\n".join(map(json.dumps, lines)))
    assert counts(run) == {"x": (604, 1), "code": (3, 2)} and "1 cells of 'code'" in run.said


def test_an_access_log(command):
    line = '::{} - - [10/Jun/2025:00:0{}:00 +0200] "GET /a?b=\\" HTTP/1.1" {} {} "-" "x y" rt={}\n'
    rows = [(1, 0, 200, 10, 0.5), (2, 0, 200, 20, 1.5), (1, 1, 304, "-", 2), (3, 1, 200, 30, 1)]
    content = "".join(line.format(*row) for row in rows)
    run = command("mean --every 1min", content)
    assert counts(run) == {"bytes": (2, 15), "rt": (2, 1.25)} and "an access log" in run.said
    assert command("mean --by path status --columns rt", content).column("key") == [
        ["/a", "200"],
        ["/a", "304"],
    ]
    assert "line 5" in command("mean --every 1min", content + "oops\n", code=2)


def test_the_labels_of_prometheus_become_keys(command):
    def series(name, instance, values):
        pairs = [[1_750_000_000.5 + 60 * k, str(value)] for k, value in enumerate(values)]
        return {"metric": {"__name__": name, "job": "node", "instance": instance}, "values": pairs}

    result = [
        series("load", "a", [1, "NaN", 3]),
        series("load", "b", [5, "+Inf"]),
        series("up", "a", [1]),
    ]
    answer = json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}})
    run = command("mean", answer)
    assert [(r["key"], r["column"], r["mean"]) for r in run.records] == [
        ('{instance="a",job="node"}', "load", 2),
        ('{instance="a",job="node"}', "up", 1),
        ('{instance="b",job="node"}', "load", 5),
    ]
    assert "1 with an infinite value" in run.said
    run = command("forecast --by instance --columns load --horizon 1", answer)
    assert (run.records[0]["key"], run.records[0]["time"]) == (
        "a",
        "2025-06-15T15:09:40.500000+00:00",
    )


def test_a_folder_of_parquet_loads_only_the_needed_columns(command, tmp_path, monkeypatch):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    for host, count in (("a%2Fb", 28), ("db", 0), ("web", 20)):
        (folder := tmp_path / "parts" / "date=2025-06-01" / f"host={host}").mkdir(parents=True)
        columns = {"day": 20250601 + np.arange(count), "wide": np.ones(count)}
        columns["cpu"] = arrow.array(
            [{"load": k} for k in range(count)], arrow.struct({"load": arrow.int8()})
        )
        parquet.write_table(arrow.table(columns), folder / "0.parquet", row_group_size=11)
    (tmp_path / "parts" / "_SUCCESS").write_text("done")
    loaded, plain = set(), parquet.ParquetFile.iter_batches
    monkeypatch.setattr("river_laser.cli.parquet._ROWS", 4)
    monkeypatch.setattr(
        parquet.ParquetFile, "iter_batches", lambda *a, **k: loaded.update(a[3]) or plain(*a, **k)
    )
    run = command("mean parts --by host --columns cpu.load")
    assert [(r["key"], r["n"], r["mean"]) for r in run.records] == [
        ("a/b", 28, 13.5),
        ("web", 20, 9.5),
    ]
    assert loaded == {"day", "cpu.load"} and "time: day (dates as digits)" in run.said


def test_keys_come_out_as_they_went_in_and_near_twins_are_told_of(command, capsys):
    names = ["Le\u00a0Havre", "\u0645\u06cc\u200c\u0631\u0648\u0645", "web", "WEB"]
    content = "host,x\n" + "".join(f"{name},1\n" for name in names)
    assert "'web' and 'WEB' look alike" in command("mean --by host", content).said
    main(["mean", "rows", "--by", "host", "--format", "csv"])
    assert {row["key"] for row in csv.DictReader(io.StringIO(capsys.readouterr().out))} == set(
        names
    )
