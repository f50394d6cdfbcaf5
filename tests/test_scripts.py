"""Runs the scripts in examples/, on their bundled streams and on files."""

import runpy
from pathlib import Path

import numpy as np
import pytest

EXAMPLES = Path(__file__).parent.parent / "examples"


@pytest.fixture
def run(monkeypatch, capsys):
    def run(script, *arguments):
        monkeypatch.syspath_prepend(EXAMPLES)
        monkeypatch.setattr("sys.argv", [script, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / f"{script}.py"), run_name="__main__")
        return capsys.readouterr().out

    return run


def table(path, delimiter=",", encoding="utf-8"):
    """A label that flips at row 600, and a load with a gap, and a spike at row 800."""
    load = np.random.default_rng(0).normal(size=1000).round(3)
    labels = np.where((load > 0) == (np.arange(1000) < 600), "café", "tea")
    cells = [*load[:300], "NA", *load[301:800], 25, *load[801:]]
    lines = [("hour", "load", "drink"), *zip(range(1000), cells, labels, strict=True), ("",) * 3]
    path.write_bytes("\r\n".join(delimiter.join(map(str, line)) for line in lines).encode(encoding))
    return path


@pytest.mark.parametrize(
    ("script", "arguments", "bundled", "found"),
    [
        ("watch_a_model", "--target drink --features load", "rose at row 70", "rose at row 600"),
        ("alert_on_a_metric", "--columns load --time hour", "flow is 2", "800: load is 25"),
        ("forecast_with_a_band", "--target load", "The next approval: 41.", "coverage 89.8"),
    ],
)
def test_a_script_runs_with_and_without_a_file(script, arguments, bundled, found, run, tmp_path):
    assert bundled in run(script)
    assert found in run(script, table(tmp_path / "rows.csv"), *arguments.split())
    pytest.importorskip("matplotlib")
    run(script, "--plot", tmp_path / "picture.png")
    assert (tmp_path / "picture.png").stat().st_size > 5000


@pytest.mark.parametrize(("delimiter", "encoding"), [(";", "utf-8-sig"), ("\t", "utf-16")])
def test_a_spreadsheets_file_reads_the_same(delimiter, encoding, run, tmp_path):
    plain, saved = table(tmp_path / "a.csv"), table(tmp_path / "b.csv", delimiter, encoding)
    first, second = (run("alert_on_a_metric", path, "--columns", "load") for path in (plain, saved))
    assert first == second


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"lode\n1\n", "one column named 'load'"),
        (b"load;b\n1,500;2\n", "'1,500' has two readings"),
        (b"load,b\n1,2\n3,4\n1,5,2\n", "line 4 has 3 cells"),
        (b"load,caf\xe9\n1,2\n", "--encoding"),
        (b"load\n", "no rows"),
    ],
)
def test_a_file_that_cannot_be_read_stops_with_the_cause(content, cause, run, tmp_path):
    (tmp_path / "bad.csv").write_bytes(content)
    with pytest.raises(SystemExit, match=cause):
        run("alert_on_a_metric", tmp_path / "bad.csv", "--columns", "load")
