"""Runs the commands of docs/command.md, on simulated files with the names that they have there."""

import datetime
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from river_laser.cli import main
from tests.cli.test_cron import as_csv, table

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "command.md").read_text("utf-8")
BLOCKS = "".join(re.findall(r"```console\n(.*?)```", PAGE, re.S))
SESSIONS = re.findall(r"^\$ river-laser (.*)\n((?:[^$].*\n)*)", BLOCKS, re.M)
START = datetime.datetime(2025, 6, 2, tzinfo=datetime.UTC)


def access_log(rng):
    """Requests fail at 02:00, they surge at 03:00, and replies are slow at 04:00."""
    for minute in range(270):
        count = 200 if minute == 180 else rng.poisson(30)
        for second in np.sort(rng.integers(0, 60, count)).tolist():
            time = START + datetime.timedelta(minutes=minute, seconds=second)
            taken = rng.uniform(0.1, 0.3) + 2 * (minute == 240)
            status = 500 if minute == 120 and second % 2 else 404 if second == 0 else 200
            request = f'"GET /page/{rng.integers(99)} HTTP/1.1" {status} 512 "-" "curl/8.5"'
            yield f"192.0.2.7 - - [{time:%d/%b/%Y:%H:%M:%S %z}] {request} rt={taken:.3f}\n"


def range_query(rng):
    """The load of one of two hosts jumps at 04:00."""
    for host in ("db", "web"):
        loads = rng.normal(2, 0.1, 300) + 3 * (host == "web") * (np.arange(300) == 240)
        values = [[START.timestamp() + 60 * k, f"{load:.2f}"] for k, load in enumerate(loads)]
        labels = {"__name__": "node_load1", "instance": f"{host}:9100", "job": "node"}
        yield {"metric": labels, "values": values}


def trial(rng):
    """The new variant adds 1 to a mean of 20."""
    habits = rng.normal(20, 3, 2000)
    for user in rng.integers(0, 2000, 8000).tolist():
        spend = round(habits[user] + user % 2 + rng.normal(), 2)
        yield {"user": user, "variant": ("old", "new")[user % 2], "spend": spend}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("recipes"), np.random.default_rng(0)
    (folder / "access.log").write_text("".join(access_log(rng)))
    data = {"resultType": "matrix", "result": list(range_query(rng))}
    (folder / "load.json").write_text(json.dumps({"status": "success", "data": data}))
    (folder / "trial.csv").write_text(as_csv(list(trial(rng))))
    (folder / "examples").mkdir()
    shutil.copy(ROOT / "examples" / "metrics.csv", folder / "examples")
    return folder


@pytest.mark.parametrize(("line", "shown"), SESSIONS, ids=[line for line, _ in SESSIONS])
def test_a_command_prints_what_the_page_shows(line, shown, folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    words = line.removesuffix(" > /dev/null")
    assert main(shlex.split(words)) == 0
    out, said = capsys.readouterr()
    assert (out if words == line else said) == shown != ""


@pytest.mark.skipif(os.name == "nt", reason="the script needs a POSIX shell")
def test_the_cron_job_pages_each_event_once_even_if_the_pager_was_down(tmp_path):
    programs = {
        "river-laser": f'exec {shlex.quote(sys.executable)} -m river_laser "$@"',
        "curl": 'test -z "$DOWN" && printf "%s\\n" "$3" >> paged',
    }
    for name, body in programs.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o700)
    (tmp_path / "metrics.csv").write_text(as_csv(table(300, web={200: 30})))
    script = re.search(r'```sh title="page.sh"\n(.*?)```', PAGE, re.S)[1]
    for down in ("yes", ""):
        settings = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}", "DOWN": down}
        done = subprocess.run(["sh", "-c", script], cwd=tmp_path, env=settings, capture_output=True)
        assert (done.returncode, done.stderr) == (bool(down), b"")
    alert, resolved, silence = map(json.loads, (tmp_path / "paged").read_text().splitlines())
    assert (alert["kind"], resolved["kind"], silence["kind"]) == ("alert", "resolved", "silence")
    assert alert["incident"] == resolved["incident"] and not (tmp_path / "unsent.jsonl").exists()
