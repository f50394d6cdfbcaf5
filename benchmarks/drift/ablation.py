"""What each stage and rule of the drift detectors is worth: the battery's figures without it.

It builds a copy of the package in which each rule can be turned off, so it needs Cython and a C
compiler. The detectors themselves carry no switches.
"""

import json
import os
import pickle
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.drift import battery, real
from benchmarks.drift.rules import RULES
from benchmarks.tools.checkout import ROOT, build_core, copy_checkout
from benchmarks.tools.harness import parser, percent, print_table

CONSTANT = re.compile(
    r"^(_[A-Z_]+) = cython\.declare\(cython\.(double|int|longlong), (.*)\)$", re.M
)
READ = "{0} = cython.declare(cython.{1}, {2}(float(__import__('os').environ.get('{3}.{0}', {4}))))"


def build_copy(folder):
    """In the copy, an environment variable such as `jumps._FLAT` overrules that constant."""
    copy_checkout(ROOT, folder)
    modules = {name.partition(".")[0] for rule in RULES.values() for name in rule}
    for path in folder.glob("river_laser/_core/*/*.py"):
        if path.stem in modules and path.parent.name in ("drift", "season"):

            def read(found, module=path.stem):
                kind = "float" if found[2] == "double" else "int"
                return READ.format(found[1], found[2], kind, module, found[3])

            path.write_text(CONSTANT.sub(read, path.read_text()))
    build_core(folder).check_returncode()


def run(folder, rule):
    settings = os.environ | {"PYTHONPATH": str(folder)} | {k: str(v) for k, v in rule.items()}
    command = [sys.executable, "-m", "benchmarks.drift.battery", "streams.pkl"]
    return json.loads(subprocess.check_output(command, cwd=folder, env=settings))


def cells(found):
    step, multiscale = found["Step"], found["Multiscale"]
    rates = 10_000 / battery.N * np.array(step["false alarms"])
    row = [f"{rates.mean():.2f}; {rates.max():.1f}"]
    row += [f"{percent(multiscale['any'])}; {max(multiscale['any']):.0%}"]
    row += ["; ".join(f"{np.exp(np.mean(it['delay'])):.0f}" for it in (step, multiscale))]
    row += ["; ".join(f"{np.mean(it['repeats']):.2f}" for it in (step, multiscale))]
    row += ["; ".join(f"{share:.0%}" for share in found["short"])]
    return row + [f"{it['real'][0]:.0%}; {it['real'][1]:.1f}" for it in (step, multiscale)]


def main():
    arguments = parser(__doc__)
    arguments.add_argument("folder", help="as for benchmarks.regression.tasks")
    options = arguments.parse_args()
    series = [x for x, _ in real.read_group(options.folder, "design", options.quick)]
    streams = battery.make_streams(series, 3 if options.quick else 40, options.seed)
    with tempfile.TemporaryDirectory() as name:
        build_copy(folder := Path(name))
        (folder / "streams.pkl").write_bytes(pickle.dumps(streams))
        rows = (
            [label, *cells(run(folder, rule))] for label, rule in ({"nothing": {}} | RULES).items()
        )
        header = ["without", "Step's false alarms", "Multiscale's", "delay", "repeats", "short"]
        print_table("Each rule off in turn", [*header, "Step, real", "Multiscale, real"], rows)


if __name__ == "__main__":
    main()
