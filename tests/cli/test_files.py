"""Kinds of file, the state file's own rules, and the forms of the output."""

import json
import os
import sys

import numpy as np
import pytest

from river_laser import stats
from river_laser.cli import main, streams
from river_laser.time_series import AdaptiveForecaster
from tests.cli.test_guesses import EPOCH, short, table
from tests.simulation.feeding import fed

ROWS = "t,x\n1,1\n2,3\n"


@pytest.mark.parametrize(
    ("start", "words"),
    [
        (b"PK\x03\x04", "unpack it"),
        (b"\xd0\xcf\x11\xe0", "save it as CSV"),
        (b"(\xb5/\xfd", "zstd"),
    ],
)
def test_a_kind_of_file_that_cannot_be_read_is_named(start, words, command):
    assert words in command("mean", start + b"\x01 and so on", code=2)


@pytest.mark.parametrize("piece", [1, 3, 1 << 20])
@pytest.mark.parametrize(
    ("encoding", "mark"),
    [
        ("utf-16-le", ""),
        *[(f"utf-{bits}-{end}", "\ufeff") for bits in (16, 32) for end in ("le", "be")],
    ],
)
def test_an_encoding_shows_in_the_first_bytes(encoding, mark, piece, command, monkeypatch):
    monkeypatch.setattr(streams, "PIECE", piece)
    run = command("mean", f"{mark}t,é\r\n1,1\r\n2,3\r\n\x1a".encode(encoding))
    assert (run.column("column"), run.column("mean")) == (["é"], [2]) and "2 used\n" in run.said


def test_a_bad_byte_is_placed_by_its_line_in_any_piece(command, monkeypatch):
    monkeypatch.setattr(streams, "PIECE", 16)
    assert "line 32 " in command("mean", b"x\n" + b"1\n" * 30 + b"\xe9\n" + b"1\n" * 30, code=2)


def objects(count):
    return [{"x": 1}] * count


@pytest.mark.parametrize(
    ("content", "counts"),
    [
        (json.dumps({"n": 5, "result": {"rows": objects(2)}}), {"x": 2}),
        (json.dumps({"n": 5, "rows": objects(1)}), {"n": 1}),
        (json.dumps({"n": 5, "a": objects(2), "b": objects(2)}), {"n": 1}),
        (json.dumps({"n": 5, "rows": [*objects(2), 7]}), {"n": 1}),
        (json.dumps({"t": 1, "n": 5, "rows": objects(19)}), {"n": 1}),
        (json.dumps({"t": 1, "n": 5, "rows": objects(20)}), {"x": 20}),
        (json.dumps({"t": 1, "n": 5, "rows": objects(2)}, indent=1), {"x": 2}),
        (2 * (json.dumps({"n": 5, "rows": objects(2)}) + "\n"), {"n": 2}),
        (2 * json.dumps(objects(2)), {"x": 4}),
        ('\x1e{"x": 1}\n# a note\n{"x": 1, "y": {"z": [1]}},{"x": 1}'[1:], {"x": 3}),
        ('{"x":' * 100 + "1" + "}" * 100, {".".join("x" * 100): 1}),
    ],
    ids=short,
)
def test_the_rows_of_json_are_its_objects_or_its_one_list_of_them(content, counts, command):
    run = command("mean", content)
    assert dict(zip(run.column("column"), run.column("n"), strict=True)) == counts


def test_an_unfinished_object_is_left_for_the_next_run(command):
    said = command("mean --state s", '{"x": 1}\n{"x": 2}\n{"x": "a').said
    assert "2 used, 1 unfinished, and left for the next run (line 3)" in said


def test_parquets_types_row_groups_and_nested_columns(command, tmp_path, monkeypatch):
    pa, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    monkeypatch.setattr("river_laser.cli.parquet._ROWS", 3)
    times = [None, -(10**17), *((EPOCH + 60 * k) * 10**6 for k in range(12))]
    columns = {
        "when": pa.array(times, pa.timestamp("us", "-03:30")),
        "host": pa.array(["a"] * 14).dictionary_encode(),
        "cpu": [{"user": k, "tags": [k]} for k in range(14)],
        "half": np.arange(14, dtype=np.float32) / 2,
        "text": [str(k) for k in range(14)],
    }
    parquet.write_table(pa.table(columns), tmp_path / "p", row_group_size=5)
    run = command("forecast p --horizon 1 --by host")
    assert run.column("column") == ["cpu.user", "half", "text"] and run.column("key") == ["a"] * 3
    assert run.column("forecast") == pytest.approx([14, 7, 14], rel=0.01)
    assert set(run.column("time")) == {"2023-11-14T18:55:20-03:30"}
    assert "12 used, 2 without a time (from row 1)" in run.said
    assert "row 3: host is 'a'" in command("mean p --columns host", code=2)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no modes")
def test_the_state_is_private_and_needs_a_folder(command, tmp_path):
    (tmp_path / "s.new").write_text("left by a run that was killed")
    command("mean --state s", ROWS)
    assert [os.stat(name).st_mode & 0o777 for name in ("s", "s.lock")] == [0o600] * 2
    for path in (".", "nowhere/s"):
        assert "folder that exists" in command(f"mean --state {path}", ROWS, code=2)


@pytest.mark.parametrize(
    "flag", ["--level 0.5", "--horizon 3", "--least 0", "--most 9", "--period 2", "--timezone UTC"]
)
def test_a_state_refuses_each_setting_that_would_change_its_meaning(flag, command):
    command("forecast --horizon 2 --state s", ROWS)
    said = command(f"forecast --horizon 2 --state s {flag}", ROWS, code=2)
    assert f"give {flag.split()[0]} as before" in said


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("mean --how sum", "--how needs --every"),
        ("mean --level 1", "--level must"),
        ("mean --columns x --by x", "'x' more than once"),
        ("forecast --horizon 1 --least 3 --most 2", "--least and --most must rise"),
        ("alerts --period 1", "2 to 250,000 rows"),
        ("alerts --period 250001", "2 to 250,000 rows"),
        ("alerts --time= --period 1d", "must be a number of rows"),
        ("alerts --time= --now 5", "--now needs"),
        ("alerts --false-every 9", "--false-every must"),
        ("alerts --min-change y=1", "--min-change names 'y'"),
    ],
)
def test_flags_that_cannot_work_are_refused(line, words, command):
    assert words in command(line, ROWS, code=2)


def test_means_and_forecasts_are_the_librarys_in_every_form(command, capsys, rng):
    x = (50 + rng.normal(size=40)).round(2)
    content, sem = table(t=np.arange(40), x=x), fed(stats.SEM(), x)
    (mean,), ends = command("mean --level 0.8", content).records, sem.interval(0.8)
    assert [mean[name] for name in ("mean", "lower", "upper")] == [sem.mean, ends.lower, ends.upper]
    main(["mean", "rows", "--level", "0.8"])
    words = f"x  {sem.mean:.6g}, from {ends.lower:.6g} to {ends.upper:.6g}"
    assert capsys.readouterr().out == f"{words} (not reliable: {sem.caveat})\n"
    model = AdaptiveForecaster(1, (5,), 0.6)
    model.learn_many(x)
    main(
        ["forecast", "rows", "--horizon", "1", "--period", "5", "--level", "0.6", "--format", "csv"]
    )
    (band,), (out, said) = model.forecast(with_interval=True), capsys.readouterr()
    assert (
        out
        == f"time,key,column,forecast,lower,upper\n40,,x,{band.point},{band.lower},{band.upper}\n"
    )
    assert said.endswith("40 rows in 1 series\n")


@pytest.mark.parametrize(("spikes", "code", "words"), [(0, 0, "0 events"), (1, 1, "1 event\n")])
def test_only_an_event_fails_the_run(spikes, code, words, command, rng):
    content = table(x=np.r_[rng.normal(size=200), [50] * spikes])
    assert words in command("alerts --fail-on-event", content, code=code).said


def test_a_count_is_never_forecast_below_zero_and_a_late_column_keeps_its_rows(command):
    seconds = np.cumsum(np.random.default_rng(0).integers(1, 12, 80))
    run = command("forecast --horizon 1 --every 2s --how count", table(t=seconds))
    assert run.column("lower") == [0]
    run = command("mean", table(t=np.arange(9), a=np.arange(9), b=[""] * 6 + [1, 2, 3]))
    assert (run.column("n"), run.column("mean")) == ([9, 3], [4, 2])


def test_a_terminal_gets_a_bar_that_is_cleared_before_any_words(command, capsys, monkeypatch):
    command("mean", ROWS)
    monkeypatch.setattr(type(sys.stderr), "isatty", lambda _: True)
    main(["mean", "rows"])
    said = capsys.readouterr().err
    assert said.startswith(f"\x1b[K[{'#' * 30}] 2 rows\r\x1b[K") and "\r\x1b[Kriver-laser: " in said
