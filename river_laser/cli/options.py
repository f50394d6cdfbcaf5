"""The command's arguments."""

from __future__ import annotations

import argparse
import contextlib
import io
import math
from collections.abc import Callable
from typing import Any, NoReturn

from river_laser import __version__
from river_laser._common.times import as_datetime, as_duration
from river_laser.cli.output import say
from river_laser.cli.sheets import Flags, quoted
from river_laser.cli.sources import FORMATS
from river_laser.cli.spelling import ORDERS

PANELS, MOST_PANELS = 12, 100
_JOBS = {
    "alerts": "print an alert for each incident, and each silence",
    "drift": "print each lasting change, and each silence",
    "forecast": "print the next values, with their bands",
    "mean": "print each mean, with its interval",
    "compare": "print each arm's difference from the baseline, with its interval",
}
# These flags came after 0.3, so an abbreviation that also fits an older flag means that one.
_NEWER = """--time-format --separator --header --quote --input --skip-bad-rows --quiet --panels
--now --min-change --period --mute --resolved --details""".split()  # noqa: SIM905
_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        say(f"{message} (see {self.prog} --help)")
        self.exit(2)

    def _get_option_tuples(self, option_string: str) -> Any:
        found = super()._get_option_tuples(option_string)
        return [match for match in found if match[1] not in _NEWER] or found


def _checked(read: Callable[[str], Any], expected: str) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            return read(text)
        except (ValueError, LookupError, OverflowError):
            raise argparse.ArgumentTypeError(f"expected {expected}, got {quoted(text)}") from None

    return convert


def _require(value: Any, condition: Any) -> Any:
    if not condition:
        raise ValueError(value)
    return value


def _character(text: str) -> str:
    return str(_require(text, len(text) == 1 and text.isascii() and text not in "\r\n"))


def _encoding(name: str) -> str:
    io.TextIOWrapper(io.BytesIO(), name)
    return name


def _time(text: str) -> Any:
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return _require(value := number(text), abs(value) < 1e20)
    return as_datetime(text)


def _span(text: str) -> tuple[Any, Any]:
    start, end = text.split("/")
    return _time(start), _time(end)


def _period(text: str) -> int | str:
    return int(text) if text.isdecimal() else _require(text, as_duration("--period", text))


def _direction(text: str) -> tuple[str | None, str]:
    column, _, word = text.rpartition("=")
    return column or None, _require(word, word in ("up", "down", "both"))


def _change(text: str) -> tuple[str | None, float]:
    column, _, size = text.rpartition("=")
    return column or None, _require(float(size), 0 <= float(size) < math.inf)


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        "river-laser", description="Alerts, changes, forecasts and means from a table of metrics."
    )
    top.add_argument("--version", action="version", version=__version__)
    jobs = top.add_subparsers(dest="job", required=True)
    for job, summary in _JOBS.items():
        own = jobs.add_parser(job, help=summary, description=summary)
        add = own.add_argument
        add("files", nargs="+", metavar="FILE", help="a table, a log or a folder; - for stdin")
        add("--columns", nargs="+", metavar="C", help="by default, all that hold numbers")
        add("--time", metavar="C", help="by default it is found; '' takes the rows as they come")
        add("--timezone", metavar="ZONE", help="of the seasons, and of times without one")
        add("--format", choices=("text", "json", "csv"), default="text", help="of the output")
        add("--quiet", action="store_true", help="write nothing but errors to standard error")
        if job in ("mean", "forecast", "compare"):
            add("--level", type=float, default=0.95, help="the share that an interval holds")
        if job == "compare":
            _add_arms(add)
        else:
            _add_series(add, job)
        if job in ("alerts", "drift"):
            _add_events(own.add_argument_group("events").add_argument)
        _add_reading(own.add_argument_group("overruling what is guessed").add_argument)
    return top


def _add_arms(add: Callable[..., Any]) -> None:
    add("--arm", required=True, metavar="C", help="the column that names each row's arm")
    add("--unit", metavar="C", help="the column of users, if one may have several rows")
    add("--baseline", metavar="NAME", help="by default, the first arm in time")
    add("--relative", action="store_true", help="as a share of the baseline's mean")
    add("--anytime", action="store_true", help="wider intervals, for a test that you keep checking")


def _add_series(add: Callable[..., Any], job: str) -> None:
    add("--by", nargs="+", metavar="C", help="the columns that name a series; '' for one series")
    add("--every", metavar="5min", help="combine each such slot; or 1d, 1bd, 1w, 1mo, 1q, 1y")
    add("--how", default="mean", help="mean, sum, count, max, min, last, rate, median or p95")
    add("--lateness", metavar="1min", help="how long rows wait for earlier ones")
    add("--expire-after", metavar="7d", help="forget a series that is idle for this long")
    add("--state", metavar="FILE", help="go on from the last run; open only your own")
    now = _checked(lambda text: text if text == "clock" else _time(text), "an ISO time or clock")
    add("--now", type=now, metavar="TIME", help="end slots and judge silences then; or clock")
    span = _checked(_span, "two ISO times, as in 2025-06-01T02:00/2025-06-01T04:00")
    add("--mute", type=span, action="append", metavar="START/END", help="leave these rows out")
    if job != "mean":
        period = _checked(_period, "a length of time such as 1d, or a number of rows")
        add("--period", type=period, action="append", metavar="1d", help="a season's length")
    add("--plot", metavar="PNG", help="save a picture; needs the plot extra")
    panels = _checked(lambda n: _require(int(n), 0 < int(n) <= MOST_PANELS), f"1 to {MOST_PANELS}")
    add("--panels", type=panels, default=PANELS, metavar=str(PANELS), help="the most in a picture")
    if job == "forecast":
        add("--horizon", type=int, default=24, help="how many steps ahead")
        add("--least", type=float, metavar="0", help="no value is lower; 0 for --how count")
        add("--most", type=float, metavar="100", help="no value is higher")


def _add_events(add: Callable[..., Any]) -> None:
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add("--false-every", type=float, metavar="ROWS", help="rows between false events")
    direction = _checked(_direction, "up, down or both")
    add("--direction", type=direction, metavar="[C=]up", help="or down, or both", **repeated)
    change = _checked(_change, "a number that is 0 or more")
    add("--min-change", type=change, metavar="[C=]X", help="ignore smaller moves", **repeated)
    add("--silence", default="auto", metavar="10min", help="or auto, or never")
    add("--resolved", action="store_true", help="also report when an incident or a silence ends")
    add("--details", action="store_true", help="add ids, sizes and levels; JSON has them")
    add("--fail-on-event", action="store_true", help="exit with 1 if there is an event")


def _add_reading(add: Callable[..., Any]) -> None:
    add("--input", choices=FORMATS, help="the format of the files; csv is any delimited text")
    encoding = _checked(_encoding, "an encoding such as cp1252")
    add("--encoding", type=encoding, help="unless it is UTF-8 or UTF-16")
    separator = _checked(lambda text: _character(_SEPARATORS.get(text, text)), "one character")
    add("--separator", type=separator, metavar="';'", help="one character, tab or space")
    quote = _checked(lambda text: "" if text == "none" else _character(text), "one character")
    add("--quote", type=quote, default='"', metavar="'\"'", help="one character, or none")
    line = _checked(lambda n: 0 if n == "none" else _require(int(n), 0 < int(n) < 1e9), "1 or more")
    add("--header", type=line, metavar="LINE", help="the line of the column names, or none")
    add("--decimal", choices=(".", ","), metavar=".|,", help="where 1,234 could be either")
    add("--dates", choices=(*ORDERS, "serial", "epoch"), help="for 03/04/2025 or 45750")
    add("--time-format", metavar="PATTERN", help="as for strptime, such as '%%d.%%m.%%Y %%Hh%%M'")
    add("--skip-bad-rows", action="store_true", help="count rows that cannot be read, and go on")


def flags_of(options: Any) -> Flags:
    if options.separator and options.separator == options.quote:
        raise ValueError("--separator and --quote must differ")
    names = vars(Flags()).keys() - {"growing"}
    growing = bool(getattr(options, "state", None))
    return Flags(**{name: getattr(options, name) for name in names}, growing=growing)
