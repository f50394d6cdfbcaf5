"""Runs tests against the built copy, each run in a fork of a process that has the libraries."""

from __future__ import annotations

import contextlib
import gc
import importlib
import json
import mmap
import os
import resource
import signal
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pytest

from benchmarks.mutation.build import FIRST_MARK, SWITCH_SIZE, VARIABLE
from benchmarks.mutation.schemata import number_of
from benchmarks.mutation.sites import Site

LIBRARIES = """scipy.stats scipy.signal scipy.optimize pandas narwhals sklearn.metrics
sklearn.linear_model statsmodels.api matplotlib.figure river.datasets river.evaluate river.anomaly
river.linear_model river.time_series river.tree river.forest river.preprocessing"""
MOST_MEMORY = 6 * 2**30
# The folders of tests whose names are not those of the code that they test.
AREAS = {"forecast": "time_series conf", "regress": "linear_model", "table": "monitor cli cells"}
AREAS |= {"variance": "stats", "season": "drift", "score": "metrics", "_matrix": "covariance"}
AREAS |= {"summary": "evaluate stats", "_state": "released state"}


@dataclass
class Outcome:
    """What one test did. `reached` has the numbers of the mutants whose code it ran."""

    test: str
    passed: bool = False
    seconds: float = 0
    reached: tuple[int, ...] = ()


class Plugin:
    """Picks and orders the tests, limits their time, and logs each as it starts and ends."""

    def __init__(self, limits: dict[str, float] | None, watched: list[int], switch, log) -> None:
        self.limits, self.watched, self.switch, self.log = limits, watched, switch, log

    def pytest_collection_modifyitems(self, items) -> None:
        if self.limits is not None:
            named = {item.nodeid: item for item in items}
            items[:] = [named[test] for test in self.limits if test in named]

    def pytest_runtest_logstart(self, nodeid) -> None:
        self.outcome = Outcome(nodeid)
        self.write()
        self.outcome.passed, self.start = True, time.perf_counter()
        # The alarm ends the process, even inside a compiled loop.
        signal.alarm(int(self.limits[nodeid]) if self.limits else 600)

    def pytest_runtest_logreport(self, report) -> None:
        self.outcome.passed &= not report.failed

    def pytest_runtest_logfinish(self) -> None:
        self.outcome.seconds = time.perf_counter() - self.start
        self.outcome.reached = tuple(n for n in self.watched if self.switch[FIRST_MARK + n])
        for number in self.outcome.reached:
            self.switch[FIRST_MARK + number] = 0
        self.write()

    def write(self) -> None:
        print(json.dumps(vars(self.outcome)), file=self.log, flush=True)


def load_libraries() -> None:
    os.environ.update(OPENBLAS_NUM_THREADS="1", MPLBACKEND="Agg")
    for name in LIBRARIES.split():
        with contextlib.suppress(ImportError):
            importlib.import_module(name)
    gc.freeze()


def enter(folder: Path, scratch: Path, active: int) -> mmap.mmap:
    """Turn this fork into a process that sees only the built copy, with one mutant active."""
    os.setsid()
    os.chdir(folder)
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_MEMORY, MOST_MEMORY))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    for descriptor in range(3):
        os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    sys.path.insert(0, str(folder))
    os.environ.update({VARIABLE: str(scratch / "switch"), "PYTHONPATH": str(folder)})
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    signal.alarm(120)
    with open(scratch / "switch", "w+b") as file:
        file.write(active.to_bytes(FIRST_MARK, sys.byteorder))
        file.truncate(SWITCH_SIZE)
        return mmap.mmap(file.fileno(), 0)


def run(
    folder: Path, files: list[str], limits: dict[str, float] | None, active: int, watched: list[int]
) -> list[Outcome]:
    """A crash or a timeout leaves its test as not passed. One at import is put down to `files`."""
    with tempfile.TemporaryDirectory() as name, open(Path(name, "log"), "w+") as log:
        if (child := os.fork()) == 0:
            status = 1
            try:
                plugin = Plugin(limits, watched, enter(folder, Path(name), active), log)
                options = ["-o", "addopts=", "-p", "no:cacheprovider", "--tb=no"]
                options += [f"--basetemp={name}/tests", f"--maxfail={int(active > 0)}"]
                status = pytest.main([*options, *files], [plugin])
            finally:
                os._exit(0 if status == pytest.ExitCode.NO_TESTS_COLLECTED else status)
        failed = os.waitpid(child, 0)[1] != 0
        # A mutant may leave a subprocess of the test running.
        with contextlib.suppress(ProcessLookupError):
            os.killpg(child, signal.SIGKILL)
        log.seek(0)
        outcomes = {it["test"]: Outcome(**it) for it in map(json.loads, log)}
    return list(outcomes.values()) or [Outcome(files[0])] * failed


def record(folder: Path, numbers: list[int], file: str) -> list[Outcome]:
    """Run a file of tests with no mutant active, to see which of them each test reaches."""
    return run(folder, [file], None, 0, numbers)


def tests_for(site: Site, recorded: list[Outcome]) -> list[Outcome]:
    """The tests that reach the site, with the likeliest to catch it for their cost first."""
    parts = site.path.removesuffix(".py").split("/")[1:]
    words = " ".join(AREAS.get(part, part.strip("_")) for part in parts).split()
    cases: Counter[str] = Counter()

    def cost(outcome: Outcome) -> float:
        function = outcome.test.partition("[")[0]
        cases[function] += 1
        near = any(word in function.partition("::")[0] for word in words)
        # A twin notices almost any change in its area.
        distance = 10 if not near else 0.1 if "twins" in function else 1
        return (outcome.seconds + 0.02) * cases[function] ** 0.5 * distance

    return sorted((it for it in recorded if it.passed and number_of(site) in it.reached), key=cost)


def catcher(folder: Path, number: int, tests: list[Outcome]) -> str | None:
    """The first test that fails with this mutant active."""
    # Most mutants fall to the first few tests, and collecting every file takes longer than those.
    for batch in filter(None, (tests[:15], tests[15:])):
        limits = {it.test: 20 + 10 * it.seconds for it in batch}
        files = sorted({test.partition("::")[0] for test in limits})
        for outcome in run(folder, files, limits, number, []):
            if not outcome.passed:
                return outcome.test
    return None
