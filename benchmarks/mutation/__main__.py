"""Break river_laser in random places, and count how many of the breakages the tests catch.

    python -m benchmarks.mutation --seed 1 --count 100

It works in a copy of the checkout, and needs a POSIX system and the compiler.
"""

from __future__ import annotations

import argparse
import math
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from tqdm import tqdm

from benchmarks.mutation import runs
from benchmarks.mutation.build import build
from benchmarks.mutation.schemata import number_of
from benchmarks.mutation.sites import Site, parse_package, sample, sites_in
from benchmarks.tools import harness
from benchmarks.tools.checkout import ROOT


def arguments() -> argparse.Namespace:
    parser = harness.parser(__doc__)
    parser.add_argument("--count", type=int, default=100, help="how many mutants to draw")
    parser.add_argument("--only", default="", help="break only the files whose paths start so")
    parser.add_argument("--again", nargs="+", metavar="ID", help="run these mutants, not a sample")
    parser.add_argument("--tests", nargs="+", default=["tests"], help="files or folders to run")
    parser.add_argument("--workers", type=int, default=2)
    args = parser.parse_args()
    if args.quick:
        args.count, args.only = 8, "river_laser/_common/cells.py"
        args.tests = ["tests/test_cells.py"]
    return args


def files_in(folder: Path, paths: list[str]) -> list[str]:
    found = [it for path in paths for it in sorted((folder / path).rglob("test_*.py")) or [path]]
    return [(folder / file).relative_to(folder).as_posix() for file in found]


def hunt(folder: Path, sites: list[Site], paths: list[str], workers: int) -> dict[Site, str]:
    """Returns the survivors, each with how many tests ran its code."""
    runs.load_libraries()
    numbers, files = [number_of(site) for site in sites], files_in(folder, paths)
    with ProcessPoolExecutor(workers, multiprocessing.get_context("fork")) as pool:
        by_file = pool.map(partial(runs.record, folder, numbers), files)
        recorded = [it for file in tqdm(by_file, "recording", len(files), False) for it in file]
        for outcome in recorded:
            if not outcome.passed:
                print(f"Left out, because it fails with no mutant active: {outcome.test}")
        tests = [runs.tests_for(site, recorded) for site in sites]
        catchers = pool.map(partial(runs.catcher, folder), numbers, tests)
        results = zip(sites, tests, tqdm(catchers, "mutants", len(sites), False), strict=True)
        return {site: f"{len(run)} tests reach it" for site, run, caught in results if not caught}


def equivalents() -> dict[str, str]:
    lines = Path(__file__).with_name("equivalent.txt").read_text("utf-8").splitlines()
    return dict(line.split(" ", 1) for line in lines if not line.startswith("#"))


def share(caught: int, count: int) -> str:
    if not count:
        return "none"
    error = math.sqrt(caught * (count - caught) / count**3)
    return f"{caught} of {count}, {caught / count:.0%} ± {error:.0%}"


def report(sites: list[Site], survivors: dict[Site, str]) -> None:
    reasons = equivalents()
    for site in sorted(survivors, key=lambda site: (site.path, site.node.lineno)):
        note = f"alters nothing: {reasons[site.id]}" if site.id in reasons else survivors[site]
        print(f"{site}  ({note})")
    groups = {
        "compiled core": [site for site in sites if site.compiled],
        "Python": [site for site in sites if not site.compiled],
        "all": sites,
    }
    rows = []
    for name, group in groups.items():
        caught = sum(site not in survivors for site in group)
        harmless = sum(site in survivors and site.id in reasons for site in group)
        rows.append([name, share(caught, len(group)), share(caught, len(group) - harmless)])
    header = ["code", "of all mutants", "without those that alter nothing"]
    harness.print_table("Mutants caught, with one standard error", header, rows)


def main() -> None:
    args = arguments()
    trees = parse_package(ROOT)
    sites = [site for path, tree in trees.items() for site in sites_in(path, tree)]
    sites = [site for site in sites if site.path.startswith(args.only)]
    if unknown := set(args.again or []) - {site.id for site in sites}:
        raise SystemExit(f"No site has the id {min(unknown)}. Its code may have been edited.")
    if not sites:
        raise SystemExit(f"No file's path starts with {args.only!r}. Try river_laser/stats.")
    again = [site for site in sites if site.id in (args.again or [])]
    chosen = again or sample(sites, args.seed, args.count)
    print(f"Breaking {len(chosen)} of {len(sites)} sites.", flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        built = build(ROOT, folder, trees, chosen)
        for site in chosen:
            if site not in built:
                print(f"Left out, because it does not compile: {site}")
        report(built, hunt(folder, built, args.tests, args.workers))


if __name__ == "__main__":
    main()
