"""What the command says on standard error: its guesses, what became of each row, and warnings."""

from __future__ import annotations

import collections
import itertools
import math
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from river_laser._common.text import label
from river_laser.cli.feed import Feed
from river_laser.cli.reader import Reader, listed
from river_laser.cli.sheets import quoted
from river_laser.monitor import Monitor

_LEFT_OUT = {
    "n_seen": "seen in an earlier run",
    "n_late": "too late (see --lateness)",
    "n_strays": "with a time far from all others",
    "n_duplicates": "repeated exactly",
    "n_muted": "muted",
}
# A drift detector finds nothing in half this many values, and only large changes in this many.
_LEAST_FOR_DRIFT = 50
_MOST_NAMED = 10


def guesses(reader: Reader) -> list[str]:
    advice = "{!r} is not used: if it names separate series, add it to --by"
    return [*reader.guesses(), *map(advice.format, reader.likely_keys()[:_MOST_NAMED])]


def check_columns(reader: Reader, growing: bool, resumed: bool) -> None:
    """Refuse a run that has nothing to read. With `--state`, values may still arrive later."""
    roles, lacking, left_out = reader.roles, reader.without_values(), reader.left_out
    names = next((table.names for table in reader.tables if table.names), [])
    fault = None
    if roles.time in lacking and left_out["without a time"] and not resumed:
        fault = f"it has no times in {roles.time!r} (--time), and its columns are {quoted(names)}"
    elif not (reader.first or growing or left_out["before the first number"]):
        fault = "it has no rows" + f", only {_causes(reader)}" * bool(left_out)
    elif keys := [name for name in lacking if name in (roles.keys or ()) and reader.first]:
        fault = None if resumed else f"no row has the field {keys[0]!r}, only {quoted(names)}"
    elif roles.open and not roles.numbers and names and not growing:
        fault = f"none of its columns holds numbers: {quoted(names)}; check --separator, name a "
        fault += "column of true and false in --columns, or count rows with --every and --how count"
    elif lacking and not growing:
        fault = f"the column {lacking[0]!r} has no values: choose other --columns"
    if fault:
        raise ValueError(f"cannot read {reader.name}: {fault}")


def _causes(reader: Reader) -> str:
    tally, told = reader.left_out, []
    for cause, count in tally.items():
        where = tally.first[cause] and f" ({'from ' * (count > 1)}{tally.first[cause]})"
        told.append(f"{count:,} {cause}{where}")
    return ", ".join(told)


def account(reader: Reader, feed: Feed | None = None, **others: int) -> list[str]:
    """Account for every row that was read: how many were used, and why the others were left out."""
    counts = {what: feed.added(name) for name, what in _LEFT_OUT.items()} if feed else {}
    counts |= {what.replace("_", " "): count for what, count in others.items()}
    earlier = feed.before["n_waiting"] if feed else 0
    counts["waiting for later rows"] = feed.monitor.n_waiting if feed else 0
    used = reader.n_read + earlier - sum(counts.values())
    total = reader.n_read + reader.left_out.total()
    told = [f"{used:,} used", *(f"{count:,} {what}" for what, count in counts.items() if count)]
    waited = f", and {earlier:,} that had waited" * bool(earlier)
    causes = ", ".join(filter(None, [*told, _causes(reader)]))
    return [f"read {total:,} row{'s' * (total != 1)}{waited}: {causes}", *reader.remarks()]


def remarks(reader: Reader, feed: Feed, results: Sequence[Any]) -> list[str]:
    monitor, job, found = feed.monitor, feed.options.job, []
    if count := feed.added("n_repeated") - feed.added("n_duplicates"):
        found.append(f"{count:,} used rows repeat a time: see --by, --every and --timezone")
    if count := feed.added("n_evicted"):
        found.append(f"{count:,} idle series were forgotten, to keep {monitor.max_keys:,}")
    if count := feed.added("n_expired"):
        found.append(f"{count:,} series were forgotten under --expire-after")
    if reader.first and (lacking := reader.without_values()):
        found.append(f"no row had a value of {listed(lacking)}")
    found += _look_alikes(monitor.keys())
    if job in ("alerts", "drift"):
        return found + _too_short(monitor, job)
    told = {(record.key, record.column) for record, _ in results}
    pairs = itertools.product(sorted(monitor.keys(), key=repr), monitor.watched)
    for key, name in itertools.islice((pair for pair in pairs if pair not in told), _MOST_NAMED):
        found.append(f"{name} has no values" + ("" if key is None else f" for {key}"))
    endless = {
        record.key for record, _ in results if not math.isfinite(record.upper - record.lower)
    }
    if endless:
        found.append(f"{len(endless):,} series had too few values for an interval")
    return found


def _look_alikes(keys: Iterable[Any]) -> list[str]:
    """Warn of keys that look alike. Keys are compared exactly, so a typo starts a new series."""
    spellings = collections.defaultdict(list)
    for key in keys:
        spellings[unicodedata.normalize("NFKC", label(key)).casefold().rstrip(".")].append(key)
    alike = [" and ".join(map(ascii, own[:2])) for own in spellings.values() if len(own) > 1]
    return [f"the keys {pair} look alike, but are separate series" for pair in alike[:_MOST_NAMED]]


def _too_short(monitor: Monitor, job: str) -> list[str]:
    """Warn of series that are too short to judge, whose lack of events proves nothing."""
    models = [monitor[key] for key in monitor.keys()]  # noqa: SIM118
    if job == "alerts":
        short = sum(model.current_threshold == math.inf for model in models)
        why = f"alerts begin after a warm-up of {monitor.estimator.warm_up:,}"
    else:
        columns = (model.values() if isinstance(model, dict) else [model] for model in models)
        short = sum(all(one.n < _LEAST_FOR_DRIFT for one in own) for own in columns)
        why = f"only a large change shows in fewer than {_LEAST_FOR_DRIFT}"
    which = "the series has" if len(models) == 1 else f"{short:,} of {len(models):,} series have"
    unit = "slots" if monitor.every else "rows"
    return [f"{which} too few {unit} to judge: {why}"] if short else []
