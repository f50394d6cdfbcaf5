"""Reports on a progressive pass while it runs."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterable, Iterator, Sized
from typing import Any, TypeVar

from river_laser._common import arguments

Row = TypeVar("Row")
_SECONDS_BETWEEN_LINES = 0.2


def reported(
    rows: Iterable[Row],
    result: object,
    dataset: Any,
    print_every: int,
    progress: bool,
    print_kwargs: dict[str, Any],
) -> Iterator[Row]:
    """Yield the rows, and show `result` once the caller has put each of them in it."""
    arguments.whole("print_every", print_every, 0)
    total = len(dataset) if isinstance(dataset, Sized) else getattr(dataset, "n_samples", None)
    step, start = 0, time.monotonic()
    shown = start

    def show(end: str) -> None:
        count = f"{step:,} of {total:,}" if total else f"{step:,}"
        line = f"{count} rows in {time.monotonic() - start:.0f} s"
        print(f"\r{line}", end=end, file=sys.stderr, flush=True)

    for step, row in enumerate(rows, 1):
        yield row
        if print_every and step % print_every == 0:
            print(f"[{step:,}] {result}", **print_kwargs)
        if progress and time.monotonic() - shown > _SECONDS_BETWEEN_LINES:
            shown = time.monotonic()
            show("")
    if print_every and step % print_every:
        print(f"[{step:,}] {result}", **print_kwargs)
    if progress:
        show("\n")
