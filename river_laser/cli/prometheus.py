"""Reads the answer to a Prometheus query: a column for each metric, and a key from its labels."""

from __future__ import annotations

import datetime
import json
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from river_laser._common.cells import Coded
from river_laser._common.times import Times
from river_laser.cli.sheets import Column, LeftOut, Sheet, check_width, quoted

KEY = "series"
_ANSWER = re.compile(r'"resultType"\s*:|"errorType"\s*:|"result"\s*:\s*\[\s*\{\s*"metric"\s*:')
_START = re.compile(r'\s*\{\s*"(status|data|error|errorType|resultType|result|isPartial)"')
# Many metrics under different labels would make a table of mostly empty cells.
_MOST_CELLS = 100_000_000


class _Labels(Column):
    def __init__(self, coded: Coded) -> None:
        self.cells = coded

    def distinct(self) -> Coded:
        return self.cells


class _Numbers(Column):
    def numbers(self, mark: str) -> Any:
        return np.array(self.cells)

    def distinct(self) -> Coded:
        levels, codes = np.unique(self.cells, return_inverse=True)
        return Coded(codes, levels.tolist())


class _Instants(Column):
    def times(self) -> Times:
        return Times(np.array(self.cells), np.zeros(len(self), np.int64))

    def distinct(self) -> Coded:
        levels, codes = np.unique(self.cells, return_inverse=True)
        moments = levels.view("datetime64[us]").tolist()
        return Coded(codes, [moment.replace(tzinfo=datetime.UTC) for moment in moments])


def is_answer(head: str) -> bool:
    return bool(_START.match(head) and _ANSWER.search(head, 0, 1000))


def sheets(answers: list[dict[str, Any]], tally: LeftOut) -> Iterator[Sheet]:
    """Samples with the same labels and the same timestamp make one row."""
    keys: dict[str, int] = {}
    labels: list[dict[str, Any]] = []
    metrics: dict[str, int] = {}
    parts = [np.empty((4, 0))]
    for name, own, samples in (series for answer in answers for series in _series_in(answer)):
        pairs = (f"{k}={json.dumps(v, ensure_ascii=False)}" for k, v in sorted(own.items()))
        if (code := keys.setdefault("{" + ",".join(pairs) + "}", len(keys))) == len(labels):
            labels.append(own)
        metric, count = metrics.setdefault(name, len(metrics)), len(samples)
        parts.append(np.vstack([samples.T, np.full(count, code), np.full(count, metric)]))
    seconds, values, codes, places = np.hstack(parts)
    infinite = np.isinf(values)
    tally.note("with an infinite value", "", int(infinite.sum()))
    marks = np.stack([np.round(seconds * 1000) * 1000, codes]).astype(np.int64)[:, ~infinite]
    order = np.lexsort(marks[::-1])
    marks, begins = marks[:, order], np.ones(len(order), bool)
    begins[1:] = (marks[:, 1:] != marks[:, :-1]).any(axis=0)
    instants, codes = marks[:, begins]
    check_width(len(metrics))
    if len(metrics) * len(instants) > _MOST_CELLS:
        raise ValueError(f"it would fill over {_MOST_CELLS:,} cells: ask for fewer metrics at once")
    table = np.full((len(metrics), len(instants)), math.nan)
    table[places[~infinite][order].astype(int), np.cumsum(begins) - 1] = values[~infinite][order]
    columns: dict[str, Column] = {"time": _Instants(instants)}
    columns[KEY] = _Labels(Coded(codes, [key if key != "{}" else "" for key in keys]))
    columns |= {name: _Numbers(row) for name, row in zip(metrics, table, strict=True)}
    names = sorted({name for own in labels for name in own} - columns.keys())
    check_width(len(names))
    columns |= {name: _Labels(Coded(codes, [own.get(name) for own in labels])) for name in names}
    sheet = Sheet(list(columns), np.arange(1, len(instants) + 1), [*columns.values()].__getitem__)
    sheet.unit, sheet.sparse, sheet.keys, sheet.labels = "sample", True, (KEY,), tuple(names)
    yield sheet


def _series_in(answer: dict[str, Any]) -> Iterator[tuple[str, dict[str, str], Any]]:
    """Yield each series' name, its other labels, and its rows of a time and a value."""
    if answer.get("status") == "error":
        raise ValueError(f"Prometheus answered with an error: {quoted(answer.get('error'))}")
    try:
        for series in answer.get("data", answer)["result"]:
            labels = {name: str(value) for name, value in series["metric"].items()}
            pairs = series["values"] if "values" in series else [series["value"]]
            samples = np.array([(float(time), float(value)) for time, value in pairs])
            if not (np.abs(samples.reshape(-1, 2)[:, 0]) < 1e10).all():
                raise ValueError
            name = labels.pop("__name__", "value")
            yield f"{name}_value" if name in ("time", KEY) else name, labels, samples.reshape(-1, 2)
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
        raise ValueError(
            "it begins like an answer of Prometheus, but has no series of times and numbers: "
            "ask for a range query, or give --input json"
        ) from None
