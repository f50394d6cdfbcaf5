"""Files, folders and flags that are seldom used give what their plain forms give."""

import bz2
import datetime
import gc
import gzip
import json
import lzma

import numpy as np
import pytest

from river_laser import anomaly, drift, time_series
from river_laser.cli import main, streams, watch
from river_laser.monitor import Monitor
from tests.cli.helpers import MINUTE, START, at, lines, mean_of, means


@pytest.mark.parametrize(("name", "module"), [("gzip", gzip), ("bzip2", bz2), ("xz", lzma)])
def test_a_compressed_file_is_read_and_a_cut_one_is_refused(name, module, command):
    packed = module.compress(lines("x", *range(30)).encode("utf-16"))
    run = command("mean", packed)
    assert means(run) == {(None, "x"): mean_of(range(30))}
    assert f"text in one column, header on line 1, utf-16, {name[:2]}" in run.said
    assert "cannot read rows" in command("mean", packed[:-12], code=2)


def test_a_folder_gives_its_names_as_keys_and_times_and_hides_some_files(command, tmp_path):
    hosts = {"a%20b": "a b", "c": "c", "__HIVE_DEFAULT_PARTITION__": None}
    for k, host in enumerate(hosts):
        for day in (1, 2, 3):
            folder = tmp_path / "all" / f"host={host}" / "plain" / f"date=2025-06-0{day}"
            (folder / "_temporary").mkdir(parents=True)
            (folder / "part").write_text(lines("x,y", f"{10 * k + day},1"))
            for hidden in (".part.crc", "_SUCCESS", "_temporary/part"):
                (folder / hidden).write_text(lines("x,y", "999,1"))
    run = command("mean all --by host --columns x")
    assert means(run) == {
        (key, "x"): mean_of([10 * k + 1, 10 * k + 2, 10 * k + 3])
        for k, key in enumerate(hosts.values())
    }
    assert "time: date (dates); by: host; columns: x" in run.said


def test_files_with_different_columns_and_keys_are_merged_by_time(command, tmp_path):
    one = (f"{at(2 * m)},{'ab'[m % 2]},{m},1" for m in range(20))
    two = (f"{at(2 * m + 1)},{-m},{'cb'[m % 2]}" for m in range(20))
    (tmp_path / "one").write_text(lines("time,k,x,y", *one))
    (tmp_path / "two").write_text(lines("time,x,k", *two))
    assert means(command("mean one two --by k")) == {
        ("a", "x"): mean_of(range(0, 20, 2)),
        ("b", "x"): mean_of([*range(1, 20, 2), *range(-1, -20, -2)]),
        ("c", "x"): mean_of(range(0, -20, -2)),
        ("a", "y"): (10, 1),
        ("b", "y"): (10, 1),
    }


@pytest.mark.parametrize("piece", [16, 61, 1000])
@pytest.mark.parametrize("form", ["csv", "json", "column"])
def test_the_size_of_the_pieces_changes_no_value_and_no_line_number(
    form, piece, command, monkeypatch
):
    monkeypatch.setattr(streams, "PIECE", piece)
    monkeypatch.setattr("river_laser.cli.sources._HEAD_LINES", 8)
    header, write = {
        "csv": ("time,x", lambda m: f"{at(m)},{m}"),
        "json": ("", lambda m: json.dumps({"time": at(m), "x": m})),
        "column": ("x", str),
    }[form]
    rows = [header, *map(write, range(30)), "# note", *map(write, range(30, 40)), ""]
    run = command("mean", "\r\n".join(rows))
    assert means(run) == {(None, "x"): mean_of(range(40))}
    assert "40 used, 1 of comments (line 32)" in run.said


@pytest.mark.parametrize("piece", [8, 1000])
def test_blank_lines_of_one_column_are_missing_values_except_at_its_end(
    piece, command, monkeypatch
):
    monkeypatch.setattr(streams, "PIECE", piece)
    monkeypatch.setattr("river_laser.cli.sources._HEAD_LINES", 8)
    content = lines("x", *range(20), *[""] * 19, "# note", *range(20, 30), "", 30, *[""] * 11)
    run = command("forecast --horizon 1", content)
    assert run.column("time") == [51] and "51 used" in run.said and "11 blank" in run.said


@pytest.mark.parametrize(("zone", "told"), [("-03:30", "-03:30"), ("Asia/Tokyo", "+09:00")])
def test_parquet_times_keep_their_zone_and_a_missing_one_is_counted(zone, told, command, tmp_path):
    pyarrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    times = [START.replace(tzinfo=datetime.UTC) + m * MINUTE for m in range(21)]
    column = pyarrow.array([*times[:13], None, *times[13:20]], pyarrow.timestamp("ms", zone))
    table = pyarrow.table({"time": column, "x": [1.0, 2, 3] * 7})
    parquet.write_table(table, tmp_path / "p", row_group_size=5)
    run = command("forecast p --horizon 1")
    (time,) = run.column("time")
    assert datetime.datetime.fromisoformat(time) == times[20] and time.endswith(told)
    assert "20 used, 1 without a time (row 14)" in run.said


@pytest.mark.parametrize(
    ("first", "others", "fault"), [("Z", "", "without a zone"), ("", "Z", "with a zone")]
)
def test_times_with_and_without_a_zone_need_a_timezone(first, others, fault, command):
    content = lines("time,x", *(f"{at(m)}{first if m < 7 else others},{m}" for m in range(10)))
    assert f"line 9 has a time {fault}" in command("mean", content, code=2)
    assert means(command("mean --skip-bad-rows", content)) == {(None, "x"): mean_of(range(7))}
    assert means(command("mean --timezone UTC", content)) == {(None, "x"): mean_of(range(10))}


def test_a_value_on_a_bound_is_kept_and_one_beyond_it_is_left_out(command):
    content = lines("x", *[2, 5, 8] * 5, 1.99, 8.01, 5)
    said = command("forecast --least 2 --most 8 --skip-bad-rows", content).said
    assert "16 used, 2 unreadable (from line 17)" in said


@pytest.mark.parametrize(("other", "mean"), [("0,5", 1.5), ("0.5", 1500)])
def test_a_column_with_two_readings_follows_the_decimal_mark_of_the_others(other, mean, command):
    content = lines("x;y", *(f"{x};{other}" for x in ["1,250", "1,750"] * 3))
    run = command("mean", content)
    assert means(run) == {(None, "x"): (6, mean), (None, "y"): (6, 0.5)}
    assert ("decimal commas" in run.said) == (mean == 1.5)


@pytest.mark.parametrize(
    ("cells", "time", "following"),
    [
        ([f"2025-06-02,{hour}" for hour in range(12)], "date+hour", "2025-06-02T12:00:00"),
        ([f"2025-06-02,{hour}.0" for hour in range(12)], "date+hour", "2025-06-02T12:00:00"),
        ([f"2025-06-{day:02},7" for day in range(1, 13)], "date+", "2025-06-13T00:00:00"),
        ([f"2025-06-{day:02},7" for day in range(1, 13)], "date", "2025-06-13T07:00:00"),
    ],
)
def test_an_hour_is_joined_to_its_date_unless_the_flag_says_no(cells, time, following, command):
    content = lines("date,hour,x", *(f"{cell},{k % 3}" for k, cell in enumerate(cells)))
    run = command(f"forecast --horizon 1 --columns x --time {time}", content)
    assert run.column("time") == [following]


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--period 7 --level 0.8", {"period": (7,), "level": 0.8}),
        ("--period 7min --period 20min --most 60", {"period": (7, 20), "bounds": (None, 60)}),
    ],
)
def test_the_flags_of_a_forecast_are_the_forecasters_arguments(flags, options, command, rng):
    values = (50 + np.arange(90) % 7 + rng.normal(size=90)).tolist()
    content = lines("time,x", *(f"{at(m)},{x}" for m, x in enumerate(values)))
    run = command(f"forecast --horizon 2 {flags}", content)
    monitor = Monitor(time_series.AdaptiveForecaster(2, **{"level": 0.95} | options), time="time")
    monitor.update_many({"time": [*map(at, range(90))], "x": values})
    found = [(own["forecast"], own["lower"], own["upper"]) for own in run.records]
    assert found == [step[3:] for step in monitor.forecasts()]


@pytest.mark.parametrize(
    ("line", "estimator"),
    [
        ("alerts --false-every 200", anomaly.AlertFilter(false_alert_every=200)),
        ("alerts --direction down", anomaly.AlertFilter(direction="down")),
        ("alerts --min-change 20", anomaly.AlertFilter(min_change=20)),
        ("drift --false-every 200", drift.Step(false_alarm_every=200, period="auto")),
        ("drift --direction down", drift.Step(mode="down", period="auto")),
    ],
)
def test_the_flags_of_a_detector_are_its_arguments(line, estimator, command, rng):
    values = (rng.normal(size=700) + np.repeat([0, 12, -25], [300, 200, 200])).tolist()
    run = command(line, lines("x", *values))
    events = Monitor(estimator).update_many({"x": values})
    assert events and run.column("message") == [event.message for event in events]
    assert run.column("time") == [event.time for event in events]
    assert run.said.endswith(f"in 1 series; {len(events)} event{'s' * (len(events) > 1)}\n")


@pytest.mark.parametrize(
    ("error", "code", "words"),
    [
        (KeyboardInterrupt, 130, ""),
        (MemoryError, 2, "the memory ran out"),
        (KeyError("x"), 2, "unexpected KeyError('x')"),
    ],
)
def test_no_failure_ends_with_the_code_of_an_event(error, code, words, capsys, monkeypatch):
    def fail(options, tell):
        raise error

    monkeypatch.setattr(watch, "run", fail)
    usual = gc.get_threshold()
    assert main(["alerts", "rows"]) == code and words in capsys.readouterr().err
    assert gc.get_threshold() == usual
