"""What the benchmark scripts share: arguments, repeated runs, timing and tables."""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from tqdm import tqdm


def parser(description: str | None) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description)
    result.add_argument("--quick", action="store_true", help="a rough run, in seconds")
    result.add_argument("--seed", type=int, default=0)
    return result


def replicate(run: Callable[[np.random.Generator], Any], runs: int, seed: int, label: str) -> Any:
    """Stack the results of independent runs, behind a progress bar."""
    generators = np.random.default_rng(seed).spawn(runs)
    return np.array([run(rng) for rng in tqdm(generators, desc=label, leave=False)], dtype=float)


def best_times(jobs: Mapping[str, Callable[[], object]], repeats: int = 7) -> dict[str, float]:
    """The least time of each job. Jobs take turns, so that a slow spell hits them alike."""
    best = dict.fromkeys(jobs, np.inf)
    for _ in range(repeats):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a Markdown table, as the docs hold it."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}")
    for row in rows:
        cells = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def percent(share: Any) -> str:
    return f"{100 * np.mean(share):.1f}%"
