"""Copies the checkout, and builds it with the mutants in it."""

from __future__ import annotations

import ast
import re
import sys
from collections.abc import Mapping
from pathlib import Path

from benchmarks.mutation.schemata import number_of, rewritten
from benchmarks.mutation.sites import Site
from benchmarks.tools.checkout import build_core, copy_checkout

# The variable names a file that a test shares with its subprocesses. The file's first four bytes
# are the number of the active mutant. Each call of `mutant_is_on` marks a byte, as reached.
VARIABLE = "MUTATION_SWITCH"
FIRST_MARK = 4
SWITCH_SIZE = FIRST_MARK + 1 + 16**6
PYTHON_SWITCH = f"""
import mmap, os

with open(os.environ["{VARIABLE}"], "r+b") as file:
    shared = mmap.mmap(file.fileno(), 0)
active = int.from_bytes(shared[:{FIRST_MARK}], "{sys.byteorder}")

def mutant_is_on(number):
    shared[{FIRST_MARK} + number] = 1
    return number == active
"""
CORE_SWITCH = f'''
cdef extern from * nogil:
    """
    #include <fcntl.h>
    #include <stdlib.h>
    #include <sys/mman.h>
    #include <unistd.h>
    static char *mutation_shared;
    __attribute__((constructor)) static void mutation_open(void) {{
        int file = open(getenv("{VARIABLE}"), O_RDWR);
        mutation_shared = mmap(0, {SWITCH_SIZE}, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        close(file);
    }}
    #define mutation_is_on(n) (mutation_shared[{FIRST_MARK} + n] = 1, *(int *)mutation_shared == n)
    """
    bint mutant_is_on "mutation_is_on"(int number)
'''


def add_switches(folder: Path) -> None:
    (folder / "mutation_switch.py").write_text(PYTHON_SWITCH)
    (folder / "river_laser/_core/common/mutation_switch.pxd").write_text(CORE_SWITCH)


def culprits(folder: Path, errors: str) -> set[int]:
    """The mutants in each line that Cython refuses, or the last before one that C does."""
    found = []
    for path, line in re.findall(r"^(river_laser\S+\.py):(\d+):\d+: ", errors, re.M):
        lines = (folder / path).read_text("utf-8").splitlines()
        found += re.findall(r"is_on\((\w+)\)", lines[int(line) - 1])
    for path, line in re.findall(r"^(\S+\.c):(\d+):\d+: error", errors, re.M):
        lines = (folder / path).read_text("utf-8").splitlines()
        found += re.findall(r"is_on\((\d\w*)\)", "".join(lines[: int(line)]))[-1:]
    return {int(number, 0) for number in found}


def build(
    root: Path, folder: Path, trees: Mapping[str, ast.Module], sites: list[Site]
) -> list[Site]:
    """Returns the sites that were built. Cython refuses a few, such as a sum of two pointers."""
    while True:
        copy_checkout(root, folder)
        add_switches(folder)
        for path, source in rewritten(trees, sites).items():
            directives = re.findall(r"^# cython:.*\n", (root / path).read_text("utf-8"), re.M)
            (folder / path).write_text("".join(directives) + source, "utf-8")
        result = build_core(folder)
        if result.returncode == 0:
            return sites
        refused = culprits(folder, result.stderr)
        if not refused:
            raise SystemExit(f"{result.stderr[-5000:]}\nThe mutants could not be built.")
        sites = [site for site in sites if number_of(site) not in refused]
