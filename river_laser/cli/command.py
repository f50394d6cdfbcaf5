"""Runs one job from its arguments to its exit code."""

from __future__ import annotations

import contextlib
import functools
import gc
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence

from river_laser.cli import compare, state, watch
from river_laser.cli.options import parser
from river_laser.cli.output import say


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0, or 1 for an event under `--fail-on-event`, or 2 for bad input."""
    if not (argv := sys.argv[1:] if argv is None else argv):
        from river_laser import _tour

        try:
            _tour.main()
            sys.stdout.flush()
        except BrokenPipeError:
            _discard_output()
        return 0
    options = parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # CSV is read by programs, so it must not depend on the locale of a cron job.
        encoding = "utf-8" if options.format == "csv" else None
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    job, path = compare if options.job == "compare" else watch, getattr(options, "state", None)
    try:
        lock = state.locked(path) if path else contextlib.nullcontext()
        with lock, warnings.catch_warnings(), _rare_collections():
            # The summary at the end reports the same problems, in the command's own terms.
            warnings.simplefilter("ignore", UserWarning)
            return int(job.run(options, functools.partial(_tell, options.quiet)))
    except BrokenPipeError:
        _discard_output()
        return 0
    except KeyboardInterrupt:
        return 130
    except (ValueError, OSError) as error:
        say(error)
    except MemoryError:
        say("the memory ran out: sort the rows by time, or name fewer --columns")
    except Exception as error:
        # Under cron, a traceback would end with code 1, which means that there was an event.
        if sys.flags.dev_mode:
            raise
        say(f"unexpected {error!r}: python -X dev -m river_laser shows where")
    return 2


def _discard_output() -> None:
    """A reader such as `head` has gone, and Python would fail again when it flushes at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _tell(quiet: bool, *lines: str) -> None:
    for line in () if quiet else lines:
        say(line)


@contextlib.contextmanager
def _rare_collections() -> Iterator[None]:
    """Collect garbage less often. Imports and JSON create many objects with few cycles."""
    usual = gc.get_threshold()
    gc.set_threshold(1_000_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
