"""The jobs that run a monitor: `alerts`, `drift`, `forecast` and `mean`."""

from __future__ import annotations

import importlib.util
import os
from typing import Any

from river_laser._common import arguments
from river_laser.cli import picture, schema, settings, state, summary
from river_laser.cli.batches import DIGESTS, joined
from river_laser.cli.feed import Feed, refuse_mixed_series
from river_laser.cli.options import flags_of
from river_laser.cli.output import Writer, shown
from river_laser.cli.reader import Reader, listed
from river_laser.cli.table import Roles
from river_laser.monitor import Event, Forecast, Mean, Monitor
from river_laser.monitor.event import DETAILS

Line = tuple[Any, tuple[Any, ...]]


def run(options: Any, tell: Any) -> int:
    """Run a job. For files, nothing is printed until it succeeds, so an error appears alone."""
    _check(options)
    saved = state.load(options.state) if options.state else None
    reader = Reader(options.files, flags_of(options), _roles(options, saved))
    reader.open()
    if saved:
        reader.roles.keys = saved.settings["by"] if reader.roles.keys is None else reader.roles.keys
        saved.check(settings.bound(options, reader.roles))
    kind: Any = {"mean": Mean, "forecast": Forecast}.get(options.job, Event)
    detailed = kind is Event and (options.details or options.format == "json")
    writer = Writer(options.format, [*kind._fields, *(DETAILS if detailed else ())])
    if not reader.first:
        summary.check_columns(reader, bool(options.state), bool(saved))
        if not saved:
            writer.write([])
            tell(*summary.account(reader), "there are no rows yet, so no state is saved")
            return 0
    if options.now is not None and not reader.roles.time:
        raise ValueError("--now needs a column of times (--time)")
    refuse_mixed_series(reader, options)
    tell(*summary.guesses(reader) if reader.live else ())

    def report(events: list[Event]) -> None:
        writer.write(_event_line(event, detailed) for event in events if kind is Event)

    feed = _fed(reader, options, saved, report)
    monitor, names = feed.monitor, reader.roles.numbers
    summary.check_columns(reader, bool(options.state), bool(saved))
    unknown = _check_flags(options, reader)
    results = [] if kind is Event else _results(monitor, options, reader)
    remarks = [*summary.account(reader, feed), *unknown, *summary.remarks(reader, feed, results)]
    if options.plot:
        rows = joined(feed.drawn) if reader.live else reader.whole()
        rows.pop(DIGESTS, None)
        records = [record for record, _ in results]
        remarks += picture.draw(options.plot, options.panels, monitor, rows, feed.events, records)
    tell(*() if reader.live else summary.guesses(reader))
    report([] if reader.live else feed.events)
    writer.write(results)
    # Events are written before the state is saved, so a crash can repeat one but never lose one.
    if options.state:
        bound = settings.bound(options, reader.roles) | {"columns": list(names)}
        state.save(options.state, bound, monitor, _memory(reader, feed, saved))
    events = f"; {writer.count:,} event{'s' * (writer.count != 1)}" if kind is Event else ""
    tell(*remarks, f"{monitor.n:,} rows in {len(monitor.keys()):,} series{events}")
    return int(kind is Event and options.fail_on_event and writer.count > 0)


def _check(options: Any) -> None:
    if options.plot and not importlib.util.find_spec("matplotlib"):
        raise ValueError("--plot needs an extra: pip install 'river_laser[plot]'")
    if options.plot and not os.path.isdir(folder := os.path.dirname(options.plot) or "."):
        raise ValueError(f"--plot cannot save in {folder}, which is no folder")
    if options.how not in ("mean", "rate") and not options.every:
        raise ValueError("--how needs --every")
    if hasattr(options, "level"):
        arguments.probability("--level", options.level)
    if options.job == "forecast":
        with settings.in_flags():
            arguments.bounds((options.least, options.most))
    named = [*(options.columns or ()), *(options.by or ()), options.time]
    if twice := [name for name in named if name and named.count(name) > 1]:
        raise ValueError(f"--columns, --by and --time name {twice[0]!r} more than once")


def _check_flags(options: Any, reader: Reader) -> list[str]:
    """Check the columns that flags name. With `--state` they may come later, so it only warns."""
    names, remarks = reader.roles.numbers or ["rows"], []
    for flag in ("direction", "min_change"):
        for name in settings.by_column(getattr(options, flag, ()), names):
            if name is None or name in names:
                continue
            told = f"--{flag.replace('_', '-')} names {name!r}"
            if not options.state:
                raise ValueError(f"{told}, and the columns are {listed(names)}")
            remarks.append(f"{told}, but no such column has been seen, only {listed(names)}")
    return remarks


def _roles(options: Any, saved: state.State | None) -> Roles:
    """The columns' roles from the saved state, unless a flag overrides them."""
    keys = options.by and [name for name in options.by if name]
    roles = Roles(options.time, keys=keys, numbers=list(options.columns or ()))
    roles.open = options.columns is None and options.how != "count"
    # Slots use every row, so with `--every` the hashes are needed only for a state.
    roles.digested = bool(options.state or not options.every)
    if options.job == "forecast" and not options.every and options.how != "rate":
        roles.bounds = options.least, options.most
    if saved:
        known = saved.settings["columns"]
        places = [schema.place_of(known, name) for name in roles.numbers]
        pairs = zip(roles.numbers, places, strict=True)
        roles.numbers = [name if k is None else known[k] for name, k in pairs] or list(known)
        roles.excused = set(known)
        roles.late = set(saved.memory.get("late", ())) if roles.open else set()
        # Release 0.3 took every number in the time column for an epoch.
        roles.spellings = dict(saved.memory.get("spellings", {"style": "epoch"}))
        if options.time in (None, saved.settings["time"]):
            roles.time, roles.clock = saved.settings["time"] or "", saved.memory.get("clock")
    return roles


def _memory(reader: Reader, feed: Feed, saved: state.State | None) -> dict[str, Any]:
    """What the next run needs to read a short or a rotated file as this one did."""
    roles = reader.roles
    marks = feed.bookmarks.marks or (saved.memory.get("marks") if saved else [])
    memory = {"clock": roles.clock, "late": sorted(roles.late), "spellings": roles.spellings}
    return memory | {"marks": marks}


def _fed(reader: Reader, options: Any, saved: state.State | None, report: Any) -> Feed:
    """Files that turn out not to be in time order are read again, and sorted in memory."""

    def new_feed() -> Feed:
        monitor = settings.monitor_for(options, reader, saved.monitor() if saved else None)
        return Feed(reader, options, monitor, saved.memory.get("marks") if saved else [], report)

    feed = new_feed()
    if reader.first and not feed.stream():
        whole = reader.whole()
        refuse_mixed_series(reader, options, whole)
        del feed
        feed = new_feed()
        feed.sort(whole)
    feed.end()
    return feed


def _event_line(event: Event, detailed: bool) -> Line:
    details = event.details if detailed else {}
    told = [f"{name}={shown(value)}" for name, value in details.items() if value is not None]
    words = event.time, event.key, f"{event.kind}: {event.message}", *told
    return (*event, *details.values()), words


def _results(monitor: Monitor, options: Any, reader: Reader) -> list[Line]:
    """Each mean or forecast step with its text, in the order of the file's columns."""
    results: list[Line] = []
    for mean in monitor.means(options.level) if options.job == "mean" else ():
        words = f"{mean.mean:.6g}, from {mean.lower:.6g} to {mean.upper:.6g}"
        words += f" (not reliable: {mean.caveat})" if mean.caveat else ""
        results.append((mean, (mean.key, mean.column, words)))
    for step in monitor.forecasts() if options.job == "forecast" else ():
        words = f"{step.forecast:.6g}, from {step.lower:.6g} to {step.upper:.6g}"
        results.append((step, (step.time, step.key, step.column, words)))
    places = {name: place for place, name in enumerate(reader.roles.numbers)}
    return sorted(results, key=lambda line: (repr(line[0].key), places.get(line[0].column, 0)))
