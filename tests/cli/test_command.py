import gzip
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from river_laser import stats
from river_laser.cli import main, state
from river_laser.monitor import Monitor
from tests.simulation.feeding import fed
from tests.simulation.hosts import hosts

ROWS = [
    {
        "time": row["time"].replace(tzinfo=None),
        "host": row["host"],
        "load": round(row["load"] * 99, 1),
    }
    for row in hosts(np.random.default_rng(0), count=3, days=14)[0]
]
FUZZ = 3 * int(os.environ.get("FUZZ_ROUNDS", "12"))
BY = ("--by", "host", "--format", "json")


def text(rows=ROWS, time="%Y-%m-%d %H:%M:%S", number=str, separator=",", header="time host load"):
    lines = [(f"{row['time']:{time}}", row["host"], number(row["load"])) for row in rows]
    return "".join(separator.join(line) + "\n" for line in [header.split(), *lines])


def expected():
    monitor = Monitor(time="time", by="host")
    events = [event for row in ROWS for event in monitor.update(row)] + monitor.flush()
    records = [event._asdict() | event.details for event in events]
    return json.loads(json.dumps(records, default=lambda time: time.isoformat()))


EVENTS = expected()


@pytest.fixture
def run(tmp_path, capsys):
    def run(content, *options, job="alerts", code=0):
        path = tmp_path / "rows"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        assert main([job, str(path), *map(str, options)]) == code
        out, err = capsys.readouterr()
        if code == 2:
            return err
        return [json.loads(line) for line in out.splitlines()] if "json" in options else out

    return run


def german(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


SPELLINGS = {
    "clean": text(),
    "gzip": gzip.compress(text().encode()),
    "utf-16 tabs": text(separator="\t").replace("\n", "\r\n").encode("utf-16"),
    "german": text(time="%d.%m.%Y %H:%M:%S", number=german, separator=";"),
    "american": text(time="%m/%d/%Y %I:%M:%S %p", number=lambda value: f'"{value:,}"'),
    "date and time apart": text(time="%Y-%m-%d,%H:%M:%S", header="date clock host load"),
    "newest first": text(ROWS[::-1]),
    "by host": text(sorted(ROWS, key=lambda row: row["host"])),
    "title, units, total": "Report,,\n# note\n\n"
    + text().replace("\n", "\n,,kW\n", 1)
    + "Total,,123\nThe end\n",
    "json array": json.dumps(ROWS, default=str, indent=1),
    "json lines": "".join(json.dumps(row, default=str) + "\n" for row in ROWS),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_each_spelling_gives_the_monitors_events(name, run):
    assert {event["kind"] for event in EVENTS} == {"alert", "silence"}
    assert run(SPELLINGS[name], *BY) == EVENTS


def test_parquet_and_several_files(run, tmp_path):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    parquet.write_table(arrow.Table.from_pylist(ROWS[:900]), tmp_path / "early")
    assert run(text(ROWS[900:]), tmp_path / "early", *BY) == EVENTS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time,x\n03/04/2025,1\n03/05/2025,2\n", "--dates"),
        ("x;y\n1.234;1\n2.345;2\n", "--decimal"),
        (b"x,caf\xe9\n1,2\n", "--encoding"),
        ("time,h,x\n" + "".join(f"{t},{h},{t}.{h}\n" for t in range(9) for h in (1, 2)), "--by h"),
        ("x\n1\n2\n3\ninf\n", "line 5: x is 'inf'"),
        ("time,x\n2025-01-01,1\n2025-01-02,1\n2025-13-45,2\n", "'2025-13-45', not a time"),
        ("time,x\n45750.5,1\n45751.5,2\n", "--dates serial"),
        ("1,2\n3,4\n", "column names"),
        ("", "no rows"),
        ("x" * 2_000_000, "longer than"),
        ("x," * 3000 + "\n" + "1," * 3000, "the most is"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_input_is_named(content, cause, run):
    assert cause in run(content, code=2)


PIECES = [
    *(bytes([byte]) for byte in b'\0\n\r",;\t -.:#{}[]9eZ\xff'),
    b"",
    b"1e999",
    b"null",
    b"9" * 30,
]
PIECES += [b"0000", b"9999", b"+23:59", b"true"]


@settings(
    max_examples=4 * FUZZ, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
@given(
    st.sampled_from(list(SPELLINGS)),
    st.lists(
        st.tuples(st.integers(0, 700), st.integers(0, 5), st.sampled_from(PIECES)), max_size=5
    ),
    st.sampled_from(["alerts", "drift", "mean", "forecast"]),
    st.sampled_from([BY, (*BY, "--timezone", "Asia/Tokyo"), ("--every", "1d"), ("--time", "")]),
)
def test_a_damaged_file_gives_no_traceback(tmp_path, capsys, name, changes, job, options):
    whole = SPELLINGS[name]
    content = bytearray(
        whole[:900] if isinstance(whole, bytes) else whole[:900].rpartition("\n")[0].encode()
    )
    for place, lost, new in changes:
        content[place : place + lost] = new
    (tmp_path / "rows").write_bytes(content)
    code, said = main([job, str(tmp_path / "rows"), *options]), capsys.readouterr().err
    assert code == 0 or (code == 2 and said.count("\n") == 1 and "unexpected" not in said)


def test_the_other_jobs(run, tmp_path):
    sem = fed(stats.SEM(), np.array([row["load"] for row in ROWS if row["host"] == "h0"]))
    found = run(text(), *BY, job="mean")[0]
    assert (found["mean"], found["lower"]) == pytest.approx((sem.mean, sem.interval().lower))
    *_, noon = run(text(), *BY, "--every", "1h", "--horizon", 12, job="forecast")
    assert noon["time"] == "2025-03-23T12:00:00"
    assert noon["lower"] < 80 * 99 < noon["upper"] < 85 * 99
    shifted = "x\n" + "".join(f"{k % 3 + 9 * (k >= 300)}\n" for k in range(400))
    assert "drift: x has changed" in run(shifted, "--fail-on-event", job="drift", code=1)
    pytest.importorskip("matplotlib")
    run(text(), *BY, "--plot", tmp_path / "picture.png")
    assert (tmp_path / "picture.png").stat().st_size > 5000


def test_a_spreadsheets_count_of_days_and_an_empty_column(run):
    days = "time,x\n45750,1\n45751,2\n45752,3\n"
    assert run(days, "--dates", "serial", job="forecast").startswith("2025-04-06 00:00:00")
    assert "'x' has no values" in run("t,x\n1,\n2,NA\n", "--columns", "x", code=2)


def test_users_text_stays_text(run):
    content = text().replace("h1", "=1+1").replace("h2", "a\x1b[2Jb")
    assert ",'=1+1," in run(content, "--by", "host", "--format", "csv")
    assert "a\\x1b[2Jb" in run(content, "--by", "host")


def test_a_growing_file_reports_each_event_once(run, tmp_path):
    path, whole = tmp_path / "state", text()
    cuts = (10_000, 10_000, 30_001, 44_444, len(whole), len(whole))
    assert [e for cut in cuts for e in run(whole[:cut], *BY, "--state", path)] == EVENTS
    assert os.name == "nt" or path.stat().st_mode & 0o077 == 0


def test_a_late_row_counts_across_runs(run, tmp_path):
    options = ("--state", tmp_path / "timed", "--lateness", "5s", "--format", "json")
    run("t,x\n1,1\n2,2\n4,4\n", *options, job="mean")
    (found,) = run("t,x\n1,1\n2,2\n4,4\n3,3\n20,0\n", *options, job="mean")
    assert (found["n"], found["mean"]) == (4, 2.5)


def test_a_date_and_an_hour_are_one_time(run):
    rows = "day,hr,x\n" + "".join(f"2025-01-01,{hour},1\n" for hour in range(9))
    assert run(rows, job="forecast").startswith("2025-01-01 09:00:00  x  1,")


def test_a_state_that_does_not_fit_stays_as_it_was(run, tmp_path):
    path = tmp_path / "state"
    run(text(ROWS[:300]), *BY, "--state", path)
    saved = path.read_bytes()
    assert "was made with every" in run(text(), *BY, "--state", path, "--every", "1h", code=2)
    with state.locked(str(path)):
        assert "another run" in run(text(), *BY, "--state", path, code=2)
    assert path.read_bytes() == saved
    path.write_bytes(saved[:-9])
    assert "damaged" in run(text(), *BY, "--state", path, code=2)
    assert path.read_bytes() == saved[:-9]


def test_standard_input_is_live_and_a_closed_pipe_is_no_error():
    command = [sys.executable, "-m", "river_laser", "alerts", "-"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    calm = "".join(f"{value:.2f}\n" for value in np.random.default_rng(0).normal(size=600))
    with subprocess.Popen(command, text=True, **pipes) as process:
        print(f"x\n{calm}99", file=process.stdin, flush=True)
        assert process.stdout.readline().startswith("600  alert: x is 99")
        process.stdout.close()
        process.stdin.write(f"{calm}-999\n")
        process.stdin.close()
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 0


def test_a_json_field_that_begins_late_is_watched_and_can_be_named(run):
    lines = [{"x": k % 7, "pad": "." * 300} | ({"y": 2} if k > 1500 else {}) for k in range(2000)]
    (found,) = run("\n".join(map(json.dumps, lines)), "--columns", "y", *BY[2:], job="mean")
    assert (found["n"], found["mean"]) == (499, 2)
    assert run("\n".join(map(json.dumps, lines)), *BY[2:], job="mean")[1] == found


@pytest.mark.skipif(os.name == "nt", reason="it has no SIGKILL")
@pytest.mark.parametrize("moment", ["open", "os.rename"])
def test_a_run_that_is_killed_while_it_saves_loses_no_event(moment, run, tmp_path):
    options = (*BY, "--state", str(tmp_path / "state"))
    early = run(text(ROWS[:700]), *options)
    (tmp_path / "rows").write_text(text())
    code = f"""import os, sys, river_laser.cli
sys.addaudithook(lambda e, a: e == {moment!r} and str(a[0]).endswith(".new") and os.kill(os.getpid(), 9))
river_laser.cli.main()"""  # noqa: E501
    command = [sys.executable, "-c", code, "alerts", tmp_path / "rows", *options]
    assert subprocess.run(command, capture_output=True).returncode == -9
    assert early + run(text(), *options) == EVENTS


@settings(
    max_examples=FUZZ, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
@given(st.floats(0, 1, exclude_max=True), st.integers(0, 30), st.binary(max_size=8))
def test_a_damaged_state_is_refused_and_left(tmp_path, share, lost, new):
    path = tmp_path / "state"
    (tmp_path / "rows").write_text(text(ROWS[:40]))
    command = ["alerts", str(tmp_path / "rows"), *BY, "--state", str(path)]
    path.unlink(missing_ok=True)
    main(command)
    sound = path.read_bytes()
    at = int(share**4 * len(sound))
    path.write_bytes(damaged := sound[:at] + new + sound[at + lost :])
    if damaged != sound:
        assert (main(command), path.read_bytes()) == (2, damaged)


def test_a_newest_first_file_passes_the_repeated_hour(run):
    clock = [f"{hour:02}:{minute:02}" for hour in (1, 2, 2, 3) for minute in (0, 20, 40)]
    lines = [f"2025-10-26 {time},{k}\n" for k, time in enumerate(clock)]
    options = ("--timezone", "Europe/Berlin", "--every", "20min", "--format", "json")
    (found,) = run("time,x\n" + "".join(lines[::-1]), *options, job="mean")
    assert (found["n"], found["mean"]) == (12, 5.5)


def test_a_forecast_keeps_its_bounds(run):
    counts = "x\n" + "".join(f"{k}\n" for k in np.random.default_rng(0).poisson(0.2, 300))
    steps = run(counts, "--least", 0, "--format", "json", job="forecast")
    assert min(step["lower"] for step in steps) == 0


def test_details_are_columns_and_words_when_asked_for(run):
    header, first, *_ = run(text(), "--by", "host", "--format", "csv", "--details").splitlines()
    assert header.split(",") == list(EVENTS[0]) and EVENTS[0]["incident"] in first
    assert run(text(), "--by", "host", "--format", "csv").splitlines()[0].endswith(",message")
    assert f"incident={EVENTS[0]['incident']}" in run(text(), "--by", "host", "--details")


def test_months_and_counts(run):
    days = np.arange("2023-01-01", "2025-01-01", dtype="datetime64[D]")
    content, options = "day,x\n" + "".join(f"{day},2\n" for day in days), ("--format", "json")
    steps = run(content, "--every", "1mo", "--how", "sum", "--horizon", 2, *options, job="forecast")
    assert [step["time"][:10] for step in steps] == ["2025-01-01", "2025-02-01"]
    assert [step["forecast"] for step in steps] == pytest.approx([62, 56], rel=0.01)
    (found,) = run(content, "--every", "1w", "--how", "count", *options, job="mean")
    assert (found["column"], found["n"], found["mean"]) == ("rows", 104, 7)


def test_slots_that_are_far_too_short_are_refused(run):
    assert "--every 1ms" in run(text(), *BY, "--every", "1ms", code=2)


def test_parquet_keeps_both_rounds_of_the_repeated_hour(tmp_path, capsys):
    pd = pytest.importorskip("pandas")
    pytest.importorskip("pyarrow")
    times = pd.date_range("2025-10-26", periods=20, freq="15min", tz="Europe/Berlin")
    pd.DataFrame({"time": times, "x": 1.0}).to_parquet(path := tmp_path / "rows")
    assert main(["mean", str(path), "--every", "15min", "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)["n"] == 20


def test_the_command_uses_nothing_private_of_the_monitor():
    sources = [path.read_text("utf-8") for path in Path(state.__file__).parent.glob("*.py")]
    assert len(sources) > 5 and not re.search(
        r"monitor\._|_core\.table(?!\.splitter)", "".join(sources)
    )
