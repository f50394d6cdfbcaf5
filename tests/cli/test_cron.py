"""The command run again and again with a state, and left on a pipe."""

import datetime
import json
import os
import stat
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

START = datetime.datetime(2025, 6, 2)


def at(minute):
    return (START + datetime.timedelta(minutes=minute)).isoformat()


def table(count, hosts=("web",), **moves):
    """Calm rows. `web={400: 30}` moves that host's load by 30 in minute 400."""
    noise = np.random.default_rng(0).normal(size=(count, len(hosts)))
    return [
        {"time": at(k), "host": host, "load": round(50 + own + moves.get(host, {}).get(k, 0), 2)}
        for k in range(count)
        for host, own in zip(hosts, noise[k].tolist(), strict=True)
    ]


def as_csv(rows, names=None):
    names = names or list(dict.fromkeys(name for row in rows for name in row))
    lines = [names, *([str(row.get(name, "")) for name in names] for row in rows)]
    return "".join(",".join(line) + "\n" for line in lines)


def as_json(rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


def eventful():
    """Spikes and a shift, a host that pauses, one that dies, and a column that comes and goes."""
    shift = dict.fromkeys(range(300, 420), 6)
    rows = table(420, ("web", "db", "old"), web={150: 30, 390: -25}, db=shift, old={120: 40})
    rows = [row for row in rows if row["host"] != "old" or row["time"] < at(200)]
    rows = [row for row in rows if row["host"] != "web" or not at(220) < row["time"] < at(250)]
    for place, row in enumerate(rows):
        if at(60) <= row["time"] < at(330):
            row["depth"] = place % 7 + 50 * (row["time"] == at(280))
    return rows


EVENTFUL = eventful()
SETTINGS = ["alerts --resolved", "drift", "alerts --every 2min --how sum --expire-after 1h"]
SETTINGS += ["alerts --lateness 3min --direction load=up", "alerts --time="]


@settings(max_examples=30, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from(SETTINGS),
    st.sampled_from([as_csv, as_json]),
    st.lists(
        st.tuples(
            st.integers(0, len(EVENTFUL)),
            st.sampled_from(["grow", "repeat", "rotate", "overlap"]),
            st.integers(0, 40),
        ),
        max_size=6,
    ),
)
def test_any_cutting_into_runs_gives_the_events_of_one(command, tmp_path, flags, write, cuts):
    def events(content, state):
        return command(f"{flags} --by host --state {state}", content).records

    for name in ("one", "many"):
        (tmp_path / name).unlink(missing_ok=True)
    found, start = [], 0
    for stop, step, size in [*sorted(cuts), (len(EVENTFUL), "repeat", 0)]:
        content = write(EVENTFUL[start:stop])
        if step == "grow":
            # The writer is in the middle of a line.
            content = write(EVENTFUL[start : stop + 1])[: -1 - size % 20]
        found += events(content, "many")
        if step == "repeat":
            assert events(content, "many") == []
        elif step != "grow":
            # Without times, nothing shows which rows two files share.
            overlap = size if step == "overlap" and "--time=" not in flags else 0
            start = max(stop - overlap, start)
    assert found == events(write(EVENTFUL), "one") != []


def test_an_empty_file_is_ordinary_only_under_a_state(command, tmp_path):
    for content in ("", "time,host,load\n", "time,ho", "[]"):
        assert "no rows yet" in command("alerts --state s", content).said
        assert "no rows" in command("alerts", content, code=2)
    assert not (tmp_path / "s").exists()
    command("alerts --state s", "Report,\ntime,x\n2025-01-01,1\n")
    assert "read 0 rows" in command("alerts --state s", "Report,\ntime,x\n").said


def test_a_dead_feed_is_reported_once_even_from_an_empty_file(command):
    rows, line = as_csv(table(100, ("web", "db"))), "alerts --by host --state s --resolved --now"
    runs = [(rows, 100), ("", 130), ("", 160), (rows, 190)]
    found = [command(line, content, at(minute)).column("kind") for content, minute in runs]
    assert found == [[], ["silence"] * 2, [], []]
    assert command(line, as_csv(table(201)[200:]), at(201)).column("kind") == ["resolved"]
    assert command("alerts --by host --now clock", rows).column("time") == [at(109)] * 2


def test_late_rows_and_those_seen_are_counted_for_this_run_alone(command):
    rows = table(60)
    command("mean --state s", as_csv(rows[:20] + rows[27:40]))
    said = command("mean --state s", as_csv(rows[:20] + rows[27:40] + rows[20:27] + rows[40:])).said
    assert "read 60 rows: 20 used, 33 seen in an earlier run, 7 too late" in said
    assert "late" not in command("mean --state s", as_csv(table(70)[60:])).said


def test_two_wrong_dates_do_not_blind_later_runs(command):
    rows = table(400, web={350: 30})
    rows[198:200] = [row | {"time": row["time"].replace("2025", "2035")} for row in rows[198:200]]
    assert "2 waiting" in command("alerts --state s", as_csv(rows[:200])).said
    assert command("alerts --state s", as_csv(rows)).column("time") == [at(350)]


def test_a_state_remembers_how_dates_and_numbers_were_spelt(command):
    command("forecast --horizon 1 --state s", "day;x\n30/05/2025;1000,5\n31/05/2025;1001\n")
    run = command("forecast --horizon 1 --state s", "day;x\n01/06/2025;1.002\n")
    assert run.column("time") == ["2025-06-02T00:00:00"] and run.records[0]["forecast"] > 900


def test_rotated_files_may_be_named_newest_first(command, tmp_path):
    rows = table(300, web={250: 30})
    (tmp_path / "rows.1").write_text(as_csv(rows[:200]))
    assert command("alerts rows.1", as_csv(rows[200:])).column("time") == [at(250)]


def test_a_file_without_times_may_be_corrected_or_rotated(command):
    def count(*values):
        return command("mean --state s", as_csv([{"x": x} for x in values])).column("n")

    assert [count(*range(20)), count(99, *range(1, 25)), count(7, 8), count(7, 8, 9)] == [
        [20],
        [25],
        [27],
        [28],
    ]


def test_thresholds_change_and_nothing_learnt_is_lost(command):
    rows = table(400, web={310: 30, 350: -30, 390: 12})
    command("alerts --state s", as_csv(rows[:300]))
    flags = "--direction up --min-change LOAD=20 --false-every 20000 --silence 1h --lateness 1s"
    assert command(f"alerts --state s {flags}", as_csv(rows[300:])).column("time") == [at(310)]


@pytest.mark.parametrize(("before", "after", "shift"), [("up", "down", -5), ("down", "both", 5)])
def test_the_direction_of_drift_changes_and_nothing_learnt_is_lost(command, before, after, shift):
    rows = table(360, web=dict.fromkeys(range(302, 360), shift))
    assert command(f"drift --direction {before}", as_csv(rows)).records == []
    command(f"drift --direction {before} --state s", as_csv(rows[:300]))
    run = command(f"drift --direction {after} --state s", as_csv(rows[300:]))
    assert run.column("since") == [at(302)]


def test_a_bad_row_leaves_the_state_as_it_was(command, tmp_path):
    command("alerts --state s", as_csv(table(50)))
    saved = (tmp_path / "s").read_bytes()
    assert "line 62" in command("alerts --state s", as_csv(table(60)) + f"{at(60)},web,x\n", code=2)
    assert "--period" in command("alerts --state s --period 1h", as_csv(table(60)), code=2)
    assert (tmp_path / "s").read_bytes() == saved


@pytest.mark.skipif(os.name == "nt", reason="it cannot sync a folder")
def test_the_state_is_synced_and_then_its_folder(command, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda file: synced.append(os.fstat(file).st_mode))
    command("mean --state s", "x\n1\n")
    assert list(map(stat.S_ISDIR, synced)) == [False, True]


def test_a_quiet_pipe_reports_its_silence_and_its_end():
    line = [sys.executable, "-m", "river_laser", "alerts", "-", "--silence", "1s", "--resolved"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(line, text=True, **pipes) as process:
        print("time,x\n2025-06-02 10:00:00,1", file=process.stdin, flush=True)
        assert process.stdout.readline().startswith("2025-06-02 10:00:01  silence")
        out, said = process.communicate("2025-06-02 10:00:02,1\n", 60)
    assert "resolved" in out and "read 2 rows: 2 used" in said and process.returncode == 0


def requests(count, a_second):
    return [
        {"time": 1_750_000_000 + k // a_second, "path": f"/p{k}", "rt": 2.0 * (k % 20 == 7)}
        for k in range(count)
    ]


@pytest.mark.parametrize("write", [as_csv, as_json])
@pytest.mark.parametrize("flags", ["", "--columns rt", "--lateness 2s", "--columns rt --state s"])
def test_a_row_is_a_repeat_only_if_all_its_cells_are(command, write, flags):
    rows = [row | {"size": k} for k, row in enumerate(requests(400, 1))]
    # Seven rows share one time, and only the last differs from the others in `rt`.
    rows[41:48] = [row | {"time": rows[41]["time"]} for row in rows[41:48]]
    run = command(f"mean {flags}", write(rows[:51] + rows[50:]))
    (mean,) = (record for record in run.records if record["column"] == "rt")
    assert (mean["n"], mean["mean"]) == (400, pytest.approx(0.1))
    assert "400 used, 1 repeated exactly" in run.said


def test_equal_rows_are_all_used_where_different_ones_share_their_times(command):
    run = command("mean", as_csv(requests(400, 10), ["time", "rt"]))
    assert run.column("n") == [400] and run.column("mean") == pytest.approx([0.1])


def test_floats_that_are_not_watched_tell_parquet_rows_apart(command, tmp_path):
    pandas, _ = pytest.importorskip("pandas"), pytest.importorskip("pyarrow")
    frame = pandas.DataFrame(requests(400, 10)).assign(path=np.arange(400.0))
    frame.to_parquet(tmp_path / "p")
    assert command("mean p --columns rt").column("n") == [400]


@pytest.mark.parametrize("flags", ["", "--every 10s --how count", "--lateness 3s"])
@pytest.mark.parametrize("overlap", [0, 1, 2, 9])
def test_a_log_may_be_rotated_in_the_middle_of_a_second(command, flags, overlap):
    rows, start = requests(400, 5), 202 - overlap
    for part in rows[:202], rows[start:203], rows[start:204], rows[start:]:
        run = command(f"mean --state s {flags}", as_csv(part))
    whole = command(f"mean --state one {flags}", as_csv(rows))
    assert run.records == whole.records and "400 rows in 1 series" in run.said


def test_a_corrected_row_of_a_plain_series_is_not_taken_twice(command):
    rows = table(30)
    command("mean --state s", as_csv(rows[:20]))
    assert command("mean --state s", as_csv([rows[19] | {"load": 1}, *rows[20:]])).column("n") == [
        30
    ]


@pytest.mark.parametrize(("flags", "words"), [("", "unusual"), ("--columns load", "followed")])
def test_a_vanished_column_is_resolved_only_when_it_returns_or_is_dropped(command, flags, words):
    depths = np.random.default_rng(1).normal(size=1100).round(2).tolist()
    rows = [row | {"depth": depth} for row, depth in zip(table(1100), depths, strict=True)]
    line = "alerts --state s --resolved"
    command(line, as_csv(rows[:500]))
    assert command(line, as_csv(rows[500:1000], ["time", "load"])).column("kind") == ["alert"]
    (event,) = command(f"{line} {flags}", as_csv(rows[1000:])).records
    assert event["time"] == at(1000) and f"depth is no longer {words}" in event["message"]


def test_a_backlog_does_not_resolve_a_silence_before_it_began(command):
    rows, line = table(200), "alerts --state s --resolved --now"
    assert command(line, as_csv(rows[:100]), at(190)).column("time") == [at(109)]
    assert command(line, as_csv(rows[100:]), at(200)).column("time") == [at(190)]


def test_a_flag_for_a_column_that_has_not_come_gets_a_remark(command):
    flags = "--direction laod=up --min-change typo=3 --min-change LOAD=1"
    said = command(f"alerts --state s {flags}", as_csv(table(20))).said
    assert "--direction names 'laod'" in said and "--min-change names 'typo'" in said
    assert "LOAD" not in said


def test_a_mistyped_now_cannot_move_a_state_into_the_future(command):
    rows, line = table(60), "mean --state s --every 2min"
    command(line, as_csv(rows[:30]))
    assert "--now" in command(line, as_csv(rows[:30]), "--now", "2925-06-02T00:30", code=2)
    assert "30 used" in command(line, as_csv(rows[30:])).said
    future = as_csv(rows).replace("2025-", "2925-")
    command("alerts --state ahead --now 2925-06-02T02:00", future)
