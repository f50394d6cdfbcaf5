import inspect
import os
import shutil
import subprocess
import sys
from pathlib import Path

import river_laser
from river_laser import __main__, bandwidth
from river_laser._common.estimator import Versioned
from river_laser.stats.base import Mergeable
from tests.estimators import CASES


def test_every_public_estimator_is_under_the_contract():
    public = {
        member
        for module in river_laser.__all__
        for _, member in inspect.getmembers(getattr(river_laser, module), inspect.isclass)
        if issubclass(member, Versioned) and member.__module__ != bandwidth.__name__
    }
    assert public - {Versioned, Mergeable, river_laser.monitor.Monitor} == {
        type(case.build()) for case in CASES.values()
    }


def test_an_unbuilt_checkout_says_what_to_run(tmp_path):
    source = Path(river_laser.__file__).parent
    shutil.copytree(source, tmp_path / source.name, ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    command = [sys.executable, "-c", "import river_laser"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "Run `pip install -e .`" in result.stderr


def test_the_example_shows_all_four_jobs(capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["river_laser"])
    __main__.main()
    printed = capsys.readouterr().out
    lines = printed.splitlines()
    assert all(part in printed for part in ("a change at row 70", "a flow of 2", "it held 89."))
    naive, ours = (float(line.split()[3]) for line in lines if "standard error" in line)
    assert ours > 2 * naive > 0


def test_importing_the_statistics_leaves_the_rest_unloaded():
    code = "import sys, river_laser as rl; rl.stats.SEM().update(1); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "river_laser.stats" in loaded.split()
    assert not {"scipy.optimize", "river.conf", "river_laser.drift"} & set(loaded.split())
    assert set(river_laser.__all__) <= set(dir(river_laser))


def test_the_tour_ends_quietly_if_its_reader_has_gone():
    command = [sys.executable, "-m", "river_laser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as tour:
        tour.stdout.close()
        assert (tour.stderr.read(), tour.wait()) == (b"", 0)


def test_csv_is_utf_8_whatever_the_locale(tmp_path):
    (path := tmp_path / "rows.csv").write_text("café\n1\n2\n", "utf-8")
    command = [sys.executable, "-m", "river_laser", "mean", str(path), "--format", "csv"]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert "café" in done.stdout.decode("utf-8")
