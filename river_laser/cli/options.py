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
    "alerts": "print an alert for each incident, and for each series that stops reporting",
    "drift": "print each lasting change of level, and each series that stops reporting",
    "forecast": "forecast the next values, with prediction bands",
    "mean": "print the mean of each column, with a confidence interval",
    "compare": "run an A/B test: print each arm's difference from the baseline, with an interval",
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
        add(
            "files",
            nargs="+",
            metavar="FILE",
            help="a table, an access log or a folder of them; - reads standard input",
        )
        add(
            "--columns",
            nargs="+",
            metavar="C",
            help="the columns to analyse (default: all numeric columns)",
        )
        add(
            "--time",
            metavar="C",
            help="the column of timestamps (default: detected); '' uses the order of the rows",
        )
        add(
            "--timezone",
            metavar="ZONE",
            help="the time zone of seasonal patterns, and of timestamps that have no zone",
        )
        add(
            "--format",
            choices=("text", "json", "csv"),
            default="text",
            help="the output format (default: text)",
        )
        add("--quiet", action="store_true", help="write nothing but errors to standard error")
        if job in ("mean", "forecast", "compare"):
            add(
                "--level",
                type=float,
                default=0.95,
                help="the coverage of each interval or band (default: 0.95)",
            )
        if job == "compare":
            _add_arms(add)
        else:
            _add_series(add, job)
        if job in ("alerts", "drift"):
            _add_events(own.add_argument_group("events").add_argument)
        _add_reading(
            own.add_argument_group("input format (guessed unless you set it)").add_argument
        )
    return top


def _add_arms(add: Callable[..., Any]) -> None:
    add("--arm", required=True, metavar="C", help="the column that names each row's arm")
    add(
        "--unit",
        metavar="C",
        help="the column that identifies each user, if a user may have several rows",
    )
    add(
        "--baseline",
        metavar="NAME",
        help="the arm that the others are compared with (default: the earliest row's arm)",
    )
    add(
        "--relative",
        action="store_true",
        help="give each difference as a share of the baseline's mean",
    )
    add(
        "--anytime",
        action="store_true",
        help="widen the intervals, so that they stay valid if you keep checking the test",
    )


def _add_series(add: Callable[..., Any], job: str) -> None:
    add(
        "--by",
        nargs="+",
        metavar="C",
        help="the columns that identify a series, such as host; '' treats all rows as one",
    )
    add(
        "--every",
        metavar="5min",
        help="aggregate rows into time slots, such as 5min, 1d, 1bd (working day), 1w, 1mo, 1q"
        " or 1y",
    )
    add(
        "--how",
        default="mean",
        help="how to aggregate a slot: mean (default), sum, count, max, min, last, median, a "
        "percentile such as p95, or rate (a counter's increase per second)",
    )
    add("--lateness", metavar="1min", help="how long to wait for rows that arrive out of order")
    add("--expire-after", metavar="7d", help="forget a series that is idle for this long")
    add(
        "--state",
        metavar="FILE",
        help="continue from this file, and save to it; it is a pickle, so use only files that "
        "you trust",
    )
    now = _checked(lambda text: text if text == "clock" else _time(text), "an ISO time or clock")
    add(
        "--now",
        type=now,
        metavar="TIME",
        help="close slots and report silences up to this ISO time; 'clock' means the machine's"
        " current time",
    )
    span = _checked(_span, "two ISO times, as in 2025-06-01T02:00/2025-06-01T04:00")
    add(
        "--mute",
        type=span,
        action="append",
        metavar="START/END",
        help="ignore the rows between two ISO times; may be repeated",
    )
    if job != "mean":
        period = _checked(_period, "a length of time such as 1d, or a number of rows")
        add(
            "--period",
            type=period,
            action="append",
            metavar="1d",
            help="a seasonal period, as a duration or a number of rows (default: detected); may be"
            " repeated",
        )
    add("--plot", metavar="PNG", help="save a picture; needs the plot extra")
    panels = _checked(lambda n: _require(int(n), 0 < int(n) <= MOST_PANELS), f"1 to {MOST_PANELS}")
    add(
        "--panels",
        type=panels,
        default=PANELS,
        metavar=str(PANELS),
        help="the largest number of panels in the picture",
    )
    if job == "forecast":
        add("--horizon", type=int, default=24, help="how many steps to forecast (default: 24)")
        add(
            "--least",
            type=float,
            metavar="0",
            help="the lowest possible value (default: none, or 0 for --how count)",
        )
        add("--most", type=float, metavar="100", help="the highest possible value")


def _add_events(add: Callable[..., Any]) -> None:
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add(
        "--false-every",
        type=float,
        metavar="ROWS",
        help="aim for at most one false alarm in this many rows",
    )
    direction = _checked(_direction, "up, down or both")
    add(
        "--direction",
        type=direction,
        metavar="[C=]up",
        help="report only moves up, only moves down, or both (default); C= limits it to one column",
        **repeated,
    )
    change = _checked(_change, "a number that is 0 or more")
    add(
        "--min-change",
        type=change,
        metavar="[C=]X",
        help="ignore changes smaller than X; C= limits it to one column",
        **repeated,
    )
    add(
        "--silence",
        default="auto",
        metavar="10min",
        help="report a series that has no rows for this long; 'auto' (default) learns the "
        "limit, and 'never' turns it off",
    )
    add("--resolved", action="store_true", help="also report when an incident or a silence ends")
    add(
        "--details",
        action="store_true",
        help="add incident ids, severities and levels, which JSON output always has",
    )
    add("--fail-on-event", action="store_true", help="exit with 1 if there is an event")


def _add_reading(add: Callable[..., Any]) -> None:
    add("--input", choices=FORMATS, help="the format of the files; csv is any delimited text")
    encoding = _checked(_encoding, "an encoding such as cp1252")
    add("--encoding", type=encoding, help="the text encoding, if it is not UTF-8 or UTF-16")
    separator = _checked(lambda text: _character(_SEPARATORS.get(text, text)), "one character")
    add(
        "--separator",
        type=separator,
        metavar="';'",
        help="the separator between cells: one character, 'tab' or 'space'",
    )
    quote = _checked(lambda text: "" if text == "none" else _character(text), "one character")
    add("--quote", type=quote, default='"', metavar="'\"'", help="the quote character, or 'none'")
    line = _checked(lambda n: 0 if n == "none" else _require(int(n), 0 < int(n) < 1e9), "1 or more")
    add(
        "--header", type=line, metavar="LINE", help="the line number of the column names, or 'none'"
    )
    add(
        "--decimal",
        choices=(".", ","),
        metavar=".|,",
        help="the decimal mark, for numbers such as 1,234 that could be read either way",
    )
    add(
        "--dates",
        choices=(*ORDERS, "serial", "epoch"),
        help="how to read an ambiguous date, such as 03/04/2025 or 45750",
    )
    add(
        "--time-format",
        metavar="PATTERN",
        help="the timestamps' format as for strptime, such as '%%d.%%m.%%Y %%Hh%%M'",
    )
    add(
        "--skip-bad-rows",
        action="store_true",
        help="skip and count the rows that cannot be read, instead of stopping",
    )


def flags_of(options: Any) -> Flags:
    if options.separator and options.separator == options.quote:
        raise ValueError("--separator and --quote must differ")
    names = vars(Flags()).keys() - {"growing"}
    growing = bool(getattr(options, "state", None))
    return Flags(**{name: getattr(options, name) for name in names}, growing=growing)
