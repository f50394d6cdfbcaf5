"""Runs one job from its arguments to its exit code."""

from __future__ import annotations

import contextlib
import gc
import importlib.util
import io
import math
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from river_laser import anomaly, drift, stats, time_series
from river_laser._common import arguments
from river_laser.cli import feed, picture, state
from river_laser.cli.options import parser
from river_laser.cli.output import Progress, Writer, say
from river_laser.cli.table import Table
from river_laser.monitor import Event, Monitor

# These change what is learnt, so a state file is bound to them.
_SETTINGS = ("job", "by", "every", "how", "timezone", "lateness", "false_every", "direction")
_LEFT_OUT = {
    "n_late": "came too late and were left out: see --lateness",
    "n_repeated": "repeat a time: see --by, --every and --timezone",
    "n_strays": "had a time far from all others, and were left out",
}


class Mean(NamedTuple):
    key: Any
    column: str
    n: int
    mean: float
    lower: float
    upper: float
    caveat: str | None


class Step(NamedTuple):
    time: Any
    key: Any
    column: str
    forecast: float
    lower: float
    upper: float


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
        table.numbers or ["rows"],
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
    if options.how != "mean" and not options.every:
        raise ValueError("--how needs --every")
    tables = feed.open_tables(options)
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

    kind: Any = {"mean": Mean, "forecast": Step}.get(options.job, Event)
    writer, progress = Writer(options.format, kind._fields), Progress()
    events: list[Event] = []
    drawn: list[Any] = []

    def report(found: list[Event]) -> None:
        progress.close()
        events.extend(found if options.plot else ())
        if kind is Event:
            writer.write((e, (e.time, e.key, f"{e.kind}: {e.message}")) for e in found)

    def watch(rows: list[Any]) -> None:
        progress.add(rows, sum(table.source.share_read for table in tables) / len(tables))
        drawn.extend(rows if options.plot and live else ())

    def end(monitor: Monitor) -> list[Event]:
        # An unfinished total would drag a forecast or a mean down.
        return [] if options.state else monitor._settle(-math.inf, True, short_slots=kind is Event)

    monitor = feed.run(tables, build, report, watch, end)
    results = [] if kind is Event else list(_results(monitor, options))
    writer.write(results)
    # Events are out before the state moves on, so a crash can repeat one but never lose one.
    if options.state:
        state.save(options.state, settings, monitor)
    _sum_up(monitor, tables, writer.count if kind is Event else None)
    if options.plot:
        rows = drawn if live else feed.in_order(tables, _monitor(options, first))
        # A state may hold events of keys whose rows are in no file any more.
        keys = {row[2] for row in rows}
        events = [event for event in events if event.key in keys]
        picture.draw(options.plot, monitor, rows, events, [record for record, _ in results])
    return int(kind is Event and options.fail_on_event and writer.count > 0)


def _results(monitor: Monitor, options: Any) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    for key, series in sorted(monitor._router.series.items(), key=lambda item: repr(item[0])):
        for name, model in getattr(series.judge, "clones", {}).items():
            if not model.n:
                say(f"{name} has no values" + ("" if key is None else f" for {key}"))
            elif options.job == "mean":
                ends = model.interval(options.level)
                words = f"{model.mean:.6g}, from {ends.lower:.6g} to {ends.upper:.6g}"
                words += f" (not reliable: {model.caveat})" if model.caveat else ""
                record = Mean(key, name, model.n, model.mean, ends.lower, ends.upper, model.caveat)
                yield record, (key, name, words)
            else:
                bands = zip(model.forecast(), model.forecast(with_interval=True), strict=True)
                for ahead, (point, band) in enumerate(bands, 1):
                    time = monitor._time_of(*series.coming(ahead))
                    words = f"{point:.6g}, from {band.lower:.6g} to {band.upper:.6g}"
                    step = Step(time, key, name, point, band.lower, band.upper)
                    yield step, (time, key, name, words)


def _sum_up(monitor: Monitor, tables: Sequence[Table], n_events: int | None) -> None:
    for name, what in _LEFT_OUT.items():
        if count := getattr(monitor, name):
            say(f"{count:,} rows {what}")
    if count := sum(table.n_skipped for table in tables):
        say(f"{count:,} rows have no time, and were left out")
    for name in sorted({name for table in tables for name in table.source.late_fields})[:10]:
        say(f"the field {name!r} begins late, and was left out: name it in --columns")
    if monitor.n_evicted:
        say(f"{monitor.n_evicted:,} idle series were forgotten, to keep {monitor.max_keys:,}")
    events = "" if n_events is None else f"; {n_events:,} events"
    say(f"{monitor.n:,} rows in {len(monitor.keys()):,} series{events}")
