"""Raises one alarm for related changes, such as a ramp or a new seasonal pattern."""

import cython
from cython.cimports.river_laser._core.drift.records import Episode

# A change within the first number of values of the last one continues the same ramp. A ramp lasts
# for at most the second number of values.
_RAMP_GAP = cython.declare(cython.double, 32)
_LONGEST_RAMP = cython.declare(cython.double, 128)
# A jump has ended, and has been detected, within this many values.
_LONGEST_JUMP = cython.declare(cython.double, 80)
# Changes less than a cycle apart raise this many alarms. Any more indicate a new seasonal pattern,
_MOST_ALARMS = cython.declare(cython.double, 2)
# and are suppressed for the number of cycles that it takes to learn one.
_RENEWAL_CYCLES = cython.declare(cython.double, 4)


def continues(
    episode: cython.pointer[cython.const[Episode]], change_point: cython.double, now: cython.double
) -> cython.bint:
    return change_point <= episode.found_at + _RAMP_GAP and now - episode.began_at < _LONGEST_RAMP


def is_new_slope(episode: cython.pointer[cython.const[Episode]], now: cython.double) -> cython.bint:
    """Whether one move has gone on for too long to be a jump."""
    return now - episode.began_at > _LONGEST_JUMP


def deserves_alarm(
    episode: cython.pointer[Episode],
    sign: cython.double,
    ongoing: cython.bint,
    now: cython.double,
    period: cython.double,
) -> cython.bint:
    """Record a change, and return whether it deserves an alarm. `period` is 0 if not seasonal."""
    last: cython.double = episode.found_at
    episode.sign, episode.found_at = sign, now
    if ongoing:
        return False
    episode.began_at = now
    if not period or now - last > period:
        episode.n_alarms, episode.unsettled_at = 0, now
    return episode.n_alarms < _MOST_ALARMS or now - episode.unsettled_at >= _RENEWAL_CYCLES * period


def new_shape_deserves_alarm(
    episode: cython.pointer[Episode], now: cython.double, period: cython.double
) -> cython.bint:
    """Record a new seasonal pattern, and return whether it has not yet been found as a change."""
    last: cython.double = episode.found_at
    episode.found_at = now
    return last < now - _RENEWAL_CYCLES * period - _RAMP_GAP
