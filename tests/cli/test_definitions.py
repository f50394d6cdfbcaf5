"""What the command reads, says and draws, against values worked out from the rows themselves."""

import csv
import datetime
import io
import json
import math
import statistics

import numpy as np
import pytest

from river_laser.cli import main
from river_laser.cli.bookmarks import Bookmarks
from river_laser.cli.output import ProgressBar
from river_laser.cli.reader import listed
from tests.cli.helpers import at, lines, mean_of, means


def printed(capsys, line):
    assert main(line.split()) == 0
    return capsys.readouterr().out


def request(second, target="GET /a?q=1", size=100, tail=""):
    time = f"02/Jun/2025:00:00:{second:02} +0000"
    return f'10.0.0.1 - ann [{time}] "{target} HTTP/1.1" 200 {size} "-" "curl, new"{tail}'


@pytest.mark.parametrize(
    ("field", "keys"),
    [
        ("method", ["GET", "PUT"]),
        ("path", ["/a", "/b"]),
        ("extra1", ["x y", "z"]),
        ("extra2", ["in", "out"]),
        ("zone", ["eu", "us"]),
    ],
)
def test_each_field_of_a_request_can_be_its_key(field, keys, command):
    kinds = ("GET /a?q=1", ' "x y" path=in zone=eu'), ("PUT /b", ' z path=out zone="us"')
    rows = [request(k, kinds[k % 2][0], k or "-", kinds[k % 2][1]) for k in range(12)]
    found = means(command(f"mean --by {field} --columns bytes", lines(*rows)))
    assert found == {(key, "bytes"): mean_of(range(k, 12, 2)) for k, key in enumerate(keys)}


def test_a_log_names_the_lines_that_it_leaves_out(command):
    rows = [request(0), request(1), "", request(2), "panic", request(3), request(4)]
    assert "line 5 is not in the format" in command("mean", lines(*rows), code=2)
    said = command("mean --skip-bad-rows --state s", lines(*rows) + request(5)[:30]).said
    assert "5 used, 1 blank (line 3), 1 unreadable (line 5)" in said
    assert "1 unfinished, and left for the next run (line 8)" in said


def test_a_log_may_begin_in_the_middle_of_a_line(command):
    rows = [request(0)[30:], *(request(k, size=k) for k in range(1, 9))]
    found = means(command("mean --skip-bad-rows --columns bytes", lines(*rows)))
    assert found == {(None, "bytes"): mean_of(range(1, 9))}


def answer(*series):
    result = [{"metric": labels, "values": values} for labels, values in series]
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}})


def test_the_samples_of_prometheus_are_joined_by_their_labels_and_times(command, rng):
    series, expected, rows = [], {}, set()
    for name, column in [("load", "load"), ("time", "time_value"), (None, "value")]:
        for host in "ab":
            steps, values = rng.permutation(20)[:12].tolist(), rng.normal(size=12).tolist()
            pairs = [[1.75e9 + k / 4, str(x)] for k, x in zip(steps, values, strict=True)]
            labels = {"job": "é", "host": host} | ({"__name__": name} if name else {})
            series.append((labels, [*pairs, [1.75e9 + 9, "+Inf"]]))
            expected[f'{{host="{host}",job="é"}}', column] = mean_of(values)
            rows |= {(host, k) for k in steps}
    run = command("mean", answer(*series))
    assert means(run) == expected
    assert f"{len(rows)} used, 6 with an infinite value" in run.said


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('{"status": "error", "errorType": "bad", "error": "no such metric"}', "no such metric"),
        (answer(({}, [[1.75e12, "1"]])), "no series of times and numbers"),
        (answer(({}, [[1.75e9, "high"]])), "no series of times and numbers"),
    ],
)
def test_an_answer_of_prometheus_without_samples_is_refused(content, words, command):
    assert words in command("mean", content, code=2)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_json_names_the_lines_that_it_leaves_out(ending, command):
    rows = ['{"x": 1}', "// note", '{"x": 2}', "", '{"x": oops}', "# note", "7", '{"x": 6}']
    content = ending.join([*rows, ""])
    assert "line 5 is not valid JSON" in command("mean", content, code=2)
    run = command("mean --skip-bad-rows", content)
    assert means(run) == {(None, "x"): mean_of([1, 2, 6])}
    assert "2 of comments (from line 2), 2 unreadable (from line 5)" in run.said


def test_an_array_that_is_cut_short_is_refused_unless_it_may_still_grow(command):
    content = '[{"x": 1},\n{"x": 2},\n{"x": 6},'
    assert "line 3 ends before its array does" in command("mean", content, code=2)
    assert means(command("mean --state s", content)) == {(None, "x"): mean_of([1, 2, 6])}


@pytest.mark.parametrize(("opens", "closes"), [('{"a": ', "}"), ("[", "]")])
def test_json_may_be_nested_a_hundred_levels_deep_and_no_more(opens, closes, command):
    def nested(depth):
        deep = opens * (depth - 1) + "1" + closes * (depth - 1)
        return lines('{"x": 1}', f'{{"x": 2, "deep": {deep}}}')

    assert means(command("mean --columns x", nested(100))) == {(None, "x"): mean_of([1, 2])}
    assert "line 2 is nested more than" in command("mean --columns x", nested(101), code=2)


@pytest.mark.parametrize("taken", [1, 2, 5])
def test_two_stray_quotes_that_take_in_rows_are_refused(taken, command):
    rows = [f"{at(m)},{m},ok" for m in range(20)]
    rows[8], rows[8 + taken] = f'{at(8)},8,"big', f'{at(8 + taken)},{8 + taken},screen"'
    content = lines("time,x,note", *rows)
    assert "opens on line 10" in command("mean", content, code=2)
    assert means(command("mean --quote none", content)) == {(None, "x"): mean_of(range(20))}


@pytest.mark.parametrize("note", ["two\nlines", "a\nb,c,d\ne,f,g", "a\n1,2\n3,4"])
def test_a_quoted_cell_may_have_lines_that_are_not_like_rows(note, command):
    rows = [f'{at(m)},{m},"{note if m == 8 else "ok"}"' for m in range(20)]
    assert means(command("mean", lines("time,x,note", *rows))) == {(None, "x"): mean_of(range(20))}


@pytest.mark.parametrize(
    ("pattern", "step", "start"),
    [
        ("%d/%m/%y", 1, (2011, 3, 8)),
        ("%m/%d/%y", 1, (2011, 3, 8)),
        ("%Y%m%d%H", 1 / 24, (1999, 12, 31)),
        ("%Y%m%d%H%M%S", 1 / 24, (2031, 1, 5)),
        ("%Y%m%d,%H:%M", 1 / 24, (1950, 1, 5)),
    ],
)
def test_dates_written_by_strftime_go_on_from_the_last(pattern, step, start, command):
    times = [datetime.datetime(*start) + k * datetime.timedelta(step) for k in range(41)]
    header = "date,clock,x" if "," in pattern else "date,x"
    content = lines(header, *(f"{time:{pattern}},{k % 3}" for k, time in enumerate(times[:-1])))
    assert command("forecast --horizon 1", content).column("time") == [times[-1].isoformat()]


@pytest.mark.parametrize("pattern", ["%y-%m-%d", "%y/%m/%d"])
def test_a_short_year_that_may_come_first_is_asked_about(pattern, command):
    days = [datetime.datetime(2011, 3, day) for day in range(4, 25)]
    content = lines("date,x", *(f"{day:{pattern}},{day.day % 3}" for day in days))
    assert "or ymd" in command("forecast --horizon 1", content, code=2)
    run = command("forecast --horizon 1 --dates ymd", content)
    assert run.column("time") == ["2011-03-25T00:00:00"]


def test_subtotals_are_left_out_wherever_they_add_up(command, rng):
    rows, values = ["item,x"], rng.integers(1, 100, (4, 5)).tolist()
    for part in values:
        rows += [*(f"thing,{x}" for x in part), f"Subtotal,{sum(part)}"]
    rows += ["thing,5", "thing,5", f"Total so far,{np.sum(values) + 10}", *["thing,5"] * 6]
    run = command("mean", lines(*rows))
    assert means(run) == {(None, "x"): mean_of([*np.ravel(values), *[5] * 8])}
    assert "5 of totals (from line 7)" in run.said


def test_the_account_names_the_file_of_each_cause_and_files_of_one_layout_together(
    command, tmp_path
):
    for k, extra in enumerate([[], ["# note"], [",4", "# note"]]):
        rows = [f"{at(10 * k + m)},{m}" for m in range(10)]
        (tmp_path / f"f{k}").write_text(lines("time,x", *rows[:3], *extra, *rows[3:]))
    said = command("mean f0 f1 f2").said
    assert "f0 and 2 more: " in said
    assert "33 rows: 30 used, 2 of comments (from line 5 of f1), 1 without a time" in said


def test_remarks_count_repeated_times_forgotten_series_and_columns_without_values(command):
    rows = [f"{at(m)},a,{m}," for m in range(60)] + [f"{at(m)},b,1,{m}" for m in range(60)]
    rows += [f"{at(0)},gone,1,1", f"{at(59)},c,1,1", f"{at(59)},a,59,", f"{at(59)},a,7,"]
    said = command("mean --by k --expire-after 10min", lines("time,k,x,y", *rows)).said
    for words in (
        "123 used, 1 repeated exactly",
        ": 1 used rows repeat a time",
        ": 1 series were forgotten under --expire-after",
        ": y has no values for a\n",
        ": 1 series had too few values for an interval",
        ": 124 rows in 3 series\n",
    ):
        assert words in said
    assert said.count("has no values") == 1


@pytest.mark.parametrize("count", [1, 12, 13, 40])
def test_a_list_of_names_accounts_for_all_of_them_in_a_short_line(count):
    names = [f"n{k}" for k in range(count)]
    shown, _, more = listed(names).removesuffix(" more").partition(" and ")
    assert shown.split(", ") == names[: count - int(more or 0)] and more != "0"
    assert len(shown) < 80


@pytest.mark.parametrize("length", [10, 79, 80, 81, 150, 500])
def test_a_name_is_cut_to_fit_a_terminal_of_eighty_columns(length):
    shown = listed(["n" * length])
    assert len(shown) == min(length, 80) and shown.endswith("...") == (length >= 80)


def trial(rng):
    arms = ["old", "new", "odd"] * 40
    return [(arm, round(rng.normal(10 + len(set(arm) & set("nw"))), 3)) for arm in arms]


def test_an_arm_without_values_has_an_unknown_difference(command, capsys, rng):
    rows = [
        f"{arm},{x},{x * (arm != 'odd') or ''},{x * (arm != 'old') or ''}" for arm, x in trial(rng)
    ]
    command("compare --arm arm", lines("arm,x,y,z", *rows))
    text = printed(capsys, "compare rows --arm arm --format csv")
    found = {(own["column"], own["arm"]): own for own in csv.DictReader(io.StringIO(text))}
    for pair, lacking in [(("y", "odd"), "odd"), (("z", "new"), "old"), (("z", "odd"), "old")]:
        own = found[pair]
        assert (own["difference"], own["n"], own["caveat"]) == ("", "0", f"{lacking} has no values")
    assert "y  odd minus old: unknown (not reliable: odd has no values)\n" in printed(
        capsys, "compare rows --arm arm"
    )


@pytest.mark.parametrize(("flag", "form"), [("", "+.6g"), ("--relative", "+.2%")])
def test_a_difference_is_that_of_the_means_in_records_and_in_words(
    flag, form, command, capsys, rng
):
    rows = trial(rng)
    content = lines("arm,x", *(f"{arm},{x}" for arm, x in rows), ",3", ",4")
    run = command(f"compare --arm arm {flag}", content)
    assert "120 used, 2 without an arm" in run.said and run.column("arm") == ["new", "odd"]
    level = {name: statistics.fmean(x for arm, x in rows if arm == name) for name, _ in rows[:3]}
    text = printed(capsys, f"compare rows --arm arm {flag}").splitlines()
    for own, line in zip(run.records, text, strict=True):
        difference = (level[own["arm"]] - level["old"]) / (level["old"] if flag else 1)
        assert own["difference"] == pytest.approx(difference) and own["n"] == 40
        words = f"{difference:{form}}, from {own['lower']:{form}} to {own['upper']:{form}}"
        assert line.startswith(f"x  {own['arm']} minus old: {words}")


@pytest.fixture
def drawn(monkeypatch):
    figure, axes = pytest.importorskip("matplotlib.figure"), []
    monkeypatch.setattr(figure.Figure, "savefig", lambda self, path: axes.extend(self.axes))
    return axes


def test_a_picture_of_a_forecast_has_its_points_and_its_band_after_the_latest_rows(
    command, drawn, rng
):
    values = rng.normal(size=100).tolist()
    run = command("forecast --horizon 3 --plot p.png", lines("x", *values))
    (ax,) = drawn
    past, future = ax.lines[0], ax.lines[-1]
    assert 3 < len(past.get_ydata()) < 50
    assert list(past.get_ydata()) == values[-len(past.get_ydata()) :]
    assert list(future.get_xdata()) == [100, 101, 102]
    assert list(future.get_ydata()) == run.column("forecast")
    band = set(ax.collections[-1].get_paths()[0].vertices[:, 1])
    assert band == {*run.column("lower"), *run.column("upper")}
    assert "panels" not in run.said


def test_a_picture_of_a_mean_shades_its_interval_if_it_has_one(command, drawn, rng):
    rows = [*(f"a,{x}" for x in rng.normal(size=100)), "b,1"]
    run = command("mean --by k --plot p.png --panels 2", lines("k,x", *rows))
    (shade,), own = drawn[0].patches, run.records[0]
    corners = shade.get_patch_transform().transform(shade.get_path().vertices)[:, 1]
    assert (corners.min(), corners.max()) == pytest.approx((own["lower"], own["upper"]))
    assert not drawn[1].patches and "panels" not in run.said


def new_values(bookmarks, values, size):
    batches = ({"x": values[k : k + size]} for k in range(0, len(values), size))
    return [x for batch in bookmarks.new_rows(batches) for x in batch["x"].tolist()]


@pytest.mark.parametrize("size", [7, 20, 100])
def test_bookmarks_pass_each_row_once_while_files_grow_shrink_and_swap_places(size, rng):
    files, marks, most = rng.normal(size=(2, 60)), [], [0, 0]
    for order, lengths in [((0, 1), (20, 30)), ((1, 0), (21, 10)), ((0, 1), (60, 45))]:
        bookmarks, seen = Bookmarks(marks), sum(map(min, most, lengths))
        for k in order:
            values = files[k, : lengths[k]]
            assert new_values(bookmarks, values, size) == values[most[k] :].tolist()
            most[k] = max(most[k], lengths[k])
        assert bookmarks.n_seen == seen
        marks = bookmarks.marks


@pytest.mark.parametrize(("changed", "same"), [(0, True), (2, True), (10, False), (20, False)])
@pytest.mark.parametrize("common", [0.0, math.nan])
def test_a_mostly_empty_file_is_known_by_its_other_values(common, changed, same, rng):
    values, first = np.r_[np.full(200, common), rng.normal(size=20)], Bookmarks([])
    new_values(first, values, 500)
    values[200 : 200 + changed] += 1
    assert len(new_values(Bookmarks(first.marks), values, 500)) == (0 if same else 220)


def test_the_bar_is_filled_to_the_share_that_was_read_and_adds_up_the_rows(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    bar = ProgressBar()
    for step, share in enumerate([0.1, 0.5, 1.0], 1):
        bar.add(700, share)
        inside, _, rest = capsys.readouterr().err.removeprefix("\x1b[K[").partition("] ")
        assert inside.count("#") / len(inside) == pytest.approx(share, abs=0.03)
        assert rest == f"{700 * step:,} rows\r"
