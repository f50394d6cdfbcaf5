"""Keeps a few wild values, such as sentinels, from a detector, and lets a real jump through.

A value far outside the recent range waits. If the stream soon comes back, the run goes on as one
value at the range's edge. If enough values are as far out, they all go on as they are.
"""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memcpy, memmove
from cython.cimports.river_laser._core.drift.records import QUEUE_SIZE, Screen
from cython.cimports.river_laser._core.drift.screen import GENERATION

# The first values are judged together, this many of them,
OPENING = 24
# against their range without a fifth at each end,
_TRIMMED_PARTS = cython.declare(cython.int, 5)
# beyond which this many times that range is dropped: about 10 sd of normal noise.
_OPENING_REACH = cython.declare(cython.double, 6)
# Later, this many times the whole range: about 12 sd.
_REACH = cython.declare(cython.double, 1.5)
# A range of fewer values says too little.
_LEAST_SEEN = cython.declare(cython.longlong, 10)
# So many wild values in a row are a jump.
_JUMP = cython.declare(cython.int, 8)
# So many wild runs in a young stream, or in a constant one, are part of it. Later the rule stays
# as it is, since a change of rule would look like a shift.
_MOST_DEPARTURES = cython.declare(cython.int, 4)


def open_screen(screen: cython.pointer[Screen], opening: cython.int) -> None:
    """Forget the range. Values still in the queue are judged anew."""
    screen.opening, screen.ready, screen.seen, screen.departures = opening, 0, 0, 0
    screen.least_reach, screen.widened = 0, False
    screen.lows[0] = screen.lows[1] = INFINITY
    screen.highs[0] = screen.highs[1] = -INFINITY


def note_value(screen: cython.pointer[Screen], value: cython.double) -> None:
    screen.seen += 1
    if screen.seen % GENERATION == 0:
        screen.lows[1], screen.highs[1] = screen.lows[0], screen.highs[0]
        screen.lows[0] = screen.highs[0] = value
    screen.lows[0], screen.highs[0] = min(screen.lows[0], value), max(screen.highs[0], value)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _release(screen: cython.pointer[Screen]) -> cython.void:
    while screen.ready < screen.count:
        note_value(screen, screen.values[screen.ready])
        screen.ready += 1


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _judge_opening(screen: cython.pointer[Screen]) -> cython.void:
    ordered = cython.declare(cython.double[64])
    value: cython.double
    i: cython.int
    k: cython.int
    memcpy(ordered, screen.values, 8 * screen.count)
    for i in range(1, screen.count):
        value, k = ordered[i], i
        while k and ordered[k - 1] > value:
            ordered[k], k = ordered[k - 1], k - 1
        ordered[k] = value
    trimmed: cython.int = (screen.count + 1) // _TRIMMED_PARTS
    low: cython.double = ordered[trimmed]
    high: cython.double = ordered[screen.count - 1 - trimmed]
    reach: cython.double = _OPENING_REACH * (high - low)
    # Wild values at the end may be the start of a jump, so they wait.
    end: cython.int = screen.count
    while reach and not low - reach <= screen.values[end - 1] <= high + reach and end > 1:
        end -= 1
    k = 0
    for i in range(screen.count):
        if i >= end or not reach or low - reach <= screen.values[i] <= high + reach:
            screen.values[k], screen.positions[k] = screen.values[i], screen.positions[i]
            k += 1
    waiting: cython.int = screen.count - end
    screen.count, screen.opening = k - waiting, 0
    _release(screen)
    screen.count = k


def offer_value(
    screen: cython.pointer[Screen], value: cython.double, position: cython.double
) -> None:
    if screen.count == QUEUE_SIZE:
        pop_value(screen)
    screen.values[screen.count], screen.positions[screen.count] = value, position
    screen.count += 1
    if screen.opening:
        if screen.count >= screen.opening:
            _judge_opening(screen)
        return
    low: cython.double = min(screen.lows[0], screen.lows[1])
    high: cython.double = max(screen.highs[0], screen.highs[1])
    reach: cython.double = max(_REACH * (high - low), screen.least_reach)
    first: cython.int = screen.ready
    waiting: cython.int = screen.count - first
    if screen.seen >= _LEAST_SEEN and not low - reach <= value <= high + reach:
        if waiting < _JUMP:
            return
    elif waiting > 1:
        screen.departures += 1
        young: cython.bint = screen.seen < 2 * GENERATION
        if screen.departures >= _MOST_DEPARTURES and (young or high == low):
            screen.least_reach = _REACH * max(
                screen.values[first] - high, low - screen.values[first]
            )
            screen.departures, screen.widened = 0, young
        else:
            screen.values[first] = min(max(screen.values[first], low), high)
            screen.values[first + 1], screen.positions[first + 1] = value, position
            screen.count = first + 2
    _release(screen)


def pop_value(screen: cython.pointer[Screen]) -> None:
    screen.count -= 1
    screen.ready = max(screen.ready - 1, 0)
    memmove(screen.values, screen.values + 1, 8 * screen.count)
    memmove(screen.positions, screen.positions + 1, 8 * screen.count)


def is_sound(screen: cython.pointer[cython.const[Screen]]) -> cython.bint:
    counted: cython.bint = 0 <= screen.ready <= screen.count <= QUEUE_SIZE
    return counted and 0 <= screen.opening <= QUEUE_SIZE and screen.seen >= 0
