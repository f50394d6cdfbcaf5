"""Runs one job from its arguments to its exit code."""

from __future__ import annotations

import contextlib
import gc
import importlib.util
import io
import itertools
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from river_laser import anomaly, drift, stats, time_series
from river_laser._common import arguments
from river_laser.cli import feed, picture, state
from river_laser.cli.options import parser
from river_laser.cli.output import Progress, Writer, say, shown
from river_laser.cli.table import Table
from river_laser.monitor import Event, Forecast, Mean, Monitor
from river_laser.monitor.event import DETAILS

# These change what is learnt, so a state file is bound to them.
_SETTINGS = ("job", "by", "every", "how", "timezone", "lateness", "false_every", "direction")
_LEFT_OUT = {
    "n_late": "came too late and were left out: see --lateness",
    "n_repeated": "repeat a time: see --by, --every and --timezone",
    "n_strays": "had a time far from all others, and were left out",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0, or 1 for an event under `--fail-on-event`, or 2 for bad input."""
    if not (argv := sys.argv[1:] if argv is None else argv):
        from river_laser import _tour

        _tour.main()
        return 0
    options = parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # CSV is read by programs, so it must not depend on the locale of a cron job.
        encoding = "utf-8" if options.format == "csv" else None
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        lock = state.locked(options.state) if options.state else contextlib.nullcontext()
        with lock, warnings.catch_warnings(), _rare_collections():
            # The counts at the end say the same in the command's own terms.
            warnings.simplefilter("ignore", UserWarning)
            return _run(options)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (ValueError, OSError) as error:
        say(error)
        return 2
    except KeyboardInterrupt:
        return 130


@contextlib.contextmanager
def _rare_collections() -> Iterator[None]:
    """Rows are many small lists with no cycles, and looking for those took a third of the time."""
    usual = gc.get_threshold()
    gc.set_threshold(1_000_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _estimator(options: Any) -> Any:
    if options.job == "alerts":
        rate = {} if options.false_every is None else {"false_alert_every": options.false_every}
        return anomaly.AlertFilter(direction=options.direction, **rate)
    if options.job == "drift":
        rate = {} if options.false_every is None else {"false_alarm_every": options.false_every}
        return drift.Step(mode=options.direction, period="auto", **rate)
    arguments.probability("--level", options.level)
    if options.job == "mean":
        return stats.SEM()
    least = 0 if options.least is None and options.how == "count" else options.least
    return time_series.AdaptiveForecaster(
        options.horizon, period="auto", level=options.level, bounds=(least, options.most)
    )


def _monitor(options: Any, table: Table) -> Monitor:
    silence = getattr(options, "silence", "never")
    return Monitor(
        _estimator(options),
        table.numbers or None,
        table.time,
        options.by,
        options.every,
        options.how,
        options.timezone,
        options.lateness,
        None if silence == "never" else silence,
        expire_after=options.expire_after,
    )


def _run(options: Any) -> int:
    if options.plot and not importlib.util.find_spec("matplotlib"):
        raise ValueError("--plot needs an extra: pip install 'river_laser[plot]'")
    if options.plot and not os.path.isdir(folder := os.path.dirname(options.plot) or "."):
        raise ValueError(f"--plot cannot save in {folder}, which is no folder")
    if options.how not in ("mean", "rate") and not options.every:
        raise ValueError("--how needs --every")
    columns = options.columns
    if columns is None and options.how == "count":
        # Rows are counted, unless a state has counted the values of columns so far.
        columns = state.settings_of(options.state).get("columns", []) if options.state else []
    tables = feed.open_tables(options, columns)
    first, live = tables[0], any(table.source.once for table in tables)
    say(f"time: {first.time or 'the row number'}; columns: {', '.join(first.numbers) or 'rows'}")
    for name in first.likely_keys():
        say(f"{name!r} is not used: if it names separate series, add it to --by")
    names = (
        *_SETTINGS,
        "silence",
        "expire_after",
        "horizon",
        *(["level", "least", "most"] if options.job == "forecast" else []),
    )
    settings = {name: getattr(options, name, None) for name in names}
    settings |= {"time": first.time, "columns": first.numbers}

    def build() -> Monitor:
        saved = state.load(options.state, settings) if options.state else None
        return _monitor(options, first) if saved is None else saved

    kind: Any = {"mean": Mean, "forecast": Forecast}.get(options.job, Event)
    detailed = kind is Event and (options.details or options.format == "json")
    fields = [*kind._fields, *(DETAILS if detailed else ())]
    writer, progress = Writer(options.format, fields), Progress()
    events: list[Event] = []
    drawn: feed.Columns = {}

    def report(found: list[Event]) -> None:
        progress.close()
        events.extend(found if options.plot else ())
        if kind is Event:
            writer.write(_record(event, detailed) for event in found)

    def watch(part: feed.Columns) -> None:
        share = sum(table.source.share_read for table in tables) / len(tables)
        progress.add(next(iter(part.values())), share)
        for name, column in part.items() if options.plot and live else ():
            drawn.setdefault(name, []).extend(column)

    def end(monitor: Monitor) -> list[Event]:
        return [] if options.state else monitor.flush()

    monitor = feed.run(tables, build, report, watch, end)
    results = [] if kind is Event else _results(monitor, options)
    writer.write(results)
    # Events are out before the state moves on, so a crash can repeat one but never lose one.
    if options.state:
        state.save(options.state, settings, monitor)
    _sum_up(monitor, tables, writer.count if kind is Event else None)
    if options.plot:
        rows = drawn if live else feed.whole(tables)
        picture.draw(options.plot, monitor, rows, events, [record for record, _ in results])
    return int(kind is Event and options.fail_on_event and writer.count > 0)


def _record(event: Event, detailed: bool) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    details = event.details if detailed else {}
    told = [f"{name}={shown(value)}" for name, value in details.items() if value is not None]
    words = event.time, event.key, f"{event.kind}: {event.message}", *told
    return (*event, *details.values()), words


def _results(monitor: Monitor, options: Any) -> list[tuple[Any, tuple[Any, ...]]]:
    """Each mean or step of a forecast, with the words that stand for it."""
    results: list[tuple[Any, tuple[Any, ...]]] = []
    for mean in monitor.means(options.level) if options.job == "mean" else ():
        words = f"{mean.mean:.6g}, from {mean.lower:.6g} to {mean.upper:.6g}"
        words += f" (not reliable: {mean.caveat})" if mean.caveat else ""
        results.append((mean, (mean.key, mean.column, words)))
    for step in monitor.forecasts() if options.job == "forecast" else ():
        words = f"{step.forecast:.6g}, from {step.lower:.6g} to {step.upper:.6g}"
        results.append((step, (step.time, step.key, step.column, words)))
    told = {(record.key, record.column) for record, _ in results}
    for key, name in itertools.product(sorted(monitor.keys(), key=repr), monitor.watched):
        if (key, name) not in told:
            say(f"{name} has no values" + ("" if key is None else f" for {key}"))
    return results


def _sum_up(monitor: Monitor, tables: Sequence[Table], n_events: int | None) -> None:
    for name, what in _LEFT_OUT.items():
        if count := getattr(monitor, name):
            say(f"{count:,} rows {what}")
    if count := sum(table.n_skipped for table in tables):
        say(f"{count:,} rows have no time, and were left out")
    for name in sorted({name for table in tables for name in table.source.late_fields})[:10]:
        say(f"the field {name!r} begins late, and was left out: name it in --columns")
    if monitor.n_waiting:
        say(f"{monitor.n_waiting:,} rows wait for later ones, in the next run")
    if monitor.n_evicted:
        say(f"{monitor.n_evicted:,} idle series were forgotten, to keep {monitor.max_keys:,}")
    events = "" if n_events is None else f"; {n_events:,} events"
    say(f"{monitor.n:,} rows in {len(monitor.keys()):,} series{events}")
