"""The flags that stand for the library's settings, pictures, and `compare`."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

from river_laser import evaluate
from tests.cli.test_cron import as_csv, at, table


def two_columns(move):
    rows = table(400, web=dict.fromkeys(range(300, 400), move))
    return as_csv([row | {"free": round(100 - row["load"], 2)} for row in rows])


@pytest.mark.parametrize("job", ["alerts", "drift"])
def test_direction_and_min_change_by_column(job, command):
    def columns(flags):
        return set(command(f"{job} {flags}", two_columns(20)).column("column"))

    assert columns("--direction up") == columns("--direction free=up") == {"load"}
    assert columns("--direction down --direction load=down") == {"free"}
    assert columns("--min-change 50 --min-change free=10") == {"free"}
    assert columns("--min-change 50") == set()
    assert "'lode'" in command(f"{job} --direction lode=up", two_columns(0), code=2)


def test_muted_rows_are_counted_and_raise_nothing(command):
    content = as_csv(table(400, web={200: 30, 300: 30, 350: 30}))
    run = command(f"alerts --mute {at(195)}/{at(205)} --mute {at(300)}/{at(301)}", content)
    assert run.column("time") == [at(350)] and "11 muted" in run.said
    assert "--mute must end after" in command(f"alerts --mute {at(5)}/{at(1)}", content, code=2)


DAYS = np.arange("2025-01-06", "2025-03-01", dtype="datetime64[D]")


@pytest.mark.parametrize(
    ("times", "flags", "period"),
    [
        ([at(5 * k + k % 3 / 20) for k in range(50)], "--period 1d --period 12", (288, 12)),
        ([at(k) for k in range(200)], "--period 1w --every 1h", (168,)),
        (DAYS[np.is_busday(DAYS)], "--period 1w", (5,)),
        (np.arange("2020-01", "2023-01", dtype="datetime64[M]"), "--period 1y", (12,)),
        (1_750_000_000_000 + 30_000 * np.arange(9), "--period 1h", (120,)),
    ],
)
def test_a_period_is_turned_into_rows(times, flags, period, command, tmp_path):
    for job in ("forecast", "drift", "alerts"):
        command(f"{job} {flags} --state {job}", as_csv([{"time": time, "x": 1} for time in times]))
        model = pickle.loads((tmp_path / job).read_bytes().partition(b"\n")[2])["monitor"].estimator
        assert getattr(model, "anomaly_detector", model).period == period


def test_a_run_that_is_too_short_says_so(command):
    rows = table(200) + table(20, ("db",))
    for job in ("alerts", "drift"):
        assert "1 of 2 series have too few rows" in command(f"{job} --by host", as_csv(rows)).said
        assert "too few" not in command(job, as_csv(rows[:200])).said


def test_rows_that_share_a_time_need_a_key_a_slot_or_a_word(command):
    content = as_csv(table(30, ("web", "db")))
    assert "--by host" in command("mean", content, code=2)
    assert command("mean --by=", content).column("n") == [60]
    assert command("mean --every 1min --how count", content).column("mean") == [2]


def test_an_abbreviation_of_release_3_still_works_and_quiet_is_quiet(command):
    run = command("alerts --de . --now clock --si 5min --quiet", as_csv(table(9)))
    assert run.column("kind") == ["silence"] and run.said == ""


def test_a_value_beyond_a_bound_names_its_line(command):
    assert "line 3: x is -1, beyond --least 0" in command(
        "forecast --least 0", "x\n1\n-1\n", code=2
    )


def test_each_column_has_its_own_panel(command, monkeypatch):
    figure = pytest.importorskip("matplotlib.figure")
    drawn = []
    monkeypatch.setattr(figure.Figure, "savefig", lambda self, path: drawn.append(self.axes))
    rows = [row | {"free": 7} for row in table(300, ("web", "db"), db={200: 30})]
    command("alerts --by host --plot p.png", as_csv(rows) + "0001-01-01T00:00:00,db,1,1\n")
    panels = [(ax.get_title("left"), ax.get_ylabel()) for ax in drawn[0]]
    assert panels[0] == ("db", "load") and len(set(panels)) == 4
    for job in ("drift", "mean"):
        assert (
            "3 of 4 panels"
            in command(f"{job} --by host --plot p.png --panels 3", as_csv(rows)).said
        )
        assert len(drawn[-1]) == 3


def test_a_mean_does_not_import_what_takes_longest(tmp_path):
    (tmp_path / "rows").write_text("x\n1\n2\n")
    code = "import sys, river_laser.cli as cli; cli.main(); print('scipy.stats' in sys.modules)"
    line = [sys.executable, "-c", code, "mean", tmp_path / "rows"]
    assert subprocess.run(line, capture_output=True, text=True).stdout.endswith("\nFalse\n")


def experiment():
    rng = np.random.default_rng(0)
    users = rng.integers(0, 300, 1500).tolist()
    return [
        {"time": at(k), "arm": f"0{(user + 1) % 3}", "user": f"{user:03}"}
        | {"spend": round(9 + user % 3 + rng.normal(), 3), "paid": bool(rng.random() < 0.3)}
        for k, user in enumerate(users)
    ]


@pytest.mark.parametrize(
    ("flags", "baseline", "options"),
    [
        ("", None, {}),
        ("--baseline 01 --level 0.9 --relative", "01", {"level": 0.9, "relative": True}),
        ("--anytime", None, {"anytime": True}),
    ],
)
def test_compare_is_an_ab_test_of_each_column_in_time_order(flags, baseline, options, command):
    rows, expected = experiment(), []
    for name in ("spend", "paid"):
        test = evaluate.ABTest(baseline)
        for row in rows:
            test.update(row["arm"], row[name], row["user"])
        for arm, own in sorted(list(test.summary(**options).items())[1:]):
            expected.append([name, arm, own.difference, own.interval.lower, own.interval.upper])
    shuffled = [*rows[700:], {"time": at(3), "user": "1", "spend": 99}, *rows[:700]]
    for content, said in ((rows, "1,500 used"), (shuffled, "1 without an arm")):
        run = command(f"compare --arm arm --unit user {flags}", as_csv(content))
        assert [list(record.values())[:5] for record in run.records] == expected
        assert list(run.records[0])[:5] == ["column", "arm", "difference", "lower", "upper"]
        assert said in run.said


def test_compare_without_times_and_with_bad_arms(command):
    content = "arm,x,y\na,1,\nb,4,1\na,3,\nb,6,2\n"
    x, y = command("compare --arm arm", content).records
    assert (x["arm"], x["baseline"], x["difference"]) == ("b", "a", 3) and x["caveat"]
    assert (y["difference"], y["caveat"]) == (None, "a has no values")
    assert "none of the arms: a, b" in command("compare --arm arm --baseline A", content, code=2)
    assert "two arms" in command("compare --arm arm", "arm,x\na,1\n", code=2)
    many = "arm,x\n" + "".join(f"u{k},1\n" for k in range(200))
    assert "--arm" in command("compare --arm arm", many, code=2)


def test_the_only_measurement_is_never_suggested_as_a_key(command):
    rows = "".join(f"2025-06-0{1 + k // 20},{'AB'[k % 2]},{k % 5 == 0}\n" for k in range(100))
    flags = "time,variant,conv\n" + rows
    said = command("mean --by variant", flags, code=2)
    assert "--by" not in said and "--columns" in said
    numbers = flags.replace("True", "1").replace("False", "0")
    for line, content in ("--columns conv", flags), ("", numbers):
        run = command(f"mean --by variant {line}", content)
        assert run.column("mean") == pytest.approx([0.2, 0.2])


def test_a_whole_baseline_names_an_arm_that_is_kept_as_a_float(command):
    rows = "arm,x\n" + "".join(f"{1.0 - k % 2},{k % 2 * 3 + k // 2 % 5}\n" for k in range(100))
    run = command("compare --arm arm --baseline 0", rows)
    assert run.column("arm") == ["1.0"] and run.column("difference") == pytest.approx([-3])
