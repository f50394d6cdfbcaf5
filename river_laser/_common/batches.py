"""Lets Ctrl-C stop a batch soon, and only between rows, so that nothing is left half learnt."""

from __future__ import annotations

import _signal  # type: ignore[import-not-found]
from collections.abc import Iterable, Iterator
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")
# The slowest estimator takes well under a second over this many values.
_VALUES_A_SLICE = 1 << 15


class whole_steps(Generic[Item]):
    """Within `with whole_steps(items) as steps`, Ctrl-C waits for the current step to finish.

    A second Ctrl-C does not wait. This uses `_signal`, because the wrappers in `signal` would cost
    more than a short batch.
    """

    def __init__(self, items: Iterable[Item]) -> None:
        self._items = items
        self._handler: Any = None
        self._held: tuple[Any, ...] = ()

    def __enter__(self) -> Iterator[Item]:
        if callable(handler := _signal.getsignal(_signal.SIGINT)):
            try:
                self._handler = handler
                _signal.signal(_signal.SIGINT, self._hold)
            except ValueError:  # Only the main thread hears signals.
                self._handler = None
        return self._steps()

    def __exit__(self, *_: object) -> None:
        if self._handler is not None:
            _signal.signal(_signal.SIGINT, self._handler)
        self._deliver()

    def _hold(self, *signal: Any) -> None:
        self._deliver()
        self._held = signal

    def _deliver(self) -> None:
        held, self._held = self._held, ()
        if held:
            self._handler(*held)

    def _steps(self) -> Iterator[Item]:
        for item in self._items:
            if self._held:
                self._deliver()
            yield item


def rows_a_slice(width: int) -> int:
    return max(_VALUES_A_SLICE // max(width, 1), 1)


def row_slices(length: int, width: int) -> whole_steps[slice]:
    """Cuts a batch that is learnt column by column, or model by model."""
    step = rows_a_slice(width)
    return whole_steps(slice(start, min(start + step, length)) for start in range(0, length, step))


def by_row(options: dict[str, Any], length: int) -> list[dict[str, Any]]:
    """Each row's keywords, from those of a batch: one value for all, or a sequence of them."""
    if not options:
        return [options] * length
    columns = {}
    for name, value in options.items():
        many = hasattr(value, "__len__") and not isinstance(value, str)
        columns[name] = list(value) if many else [value] * length
        if len(columns[name]) != length:
            raise ValueError(f"{name} has {len(columns[name])} values, expected {length}")
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
