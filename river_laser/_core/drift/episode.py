"""Gives one alarm for a run of changes that belong together: a ramp, or a season's new shape."""

import cython
from cython.cimports.river_laser._core.drift.records import Episode

# A change that goes on within this many values of the last is the same ramp, for at most this many.
_RAMP_GAP = cython.declare(cython.double, 32)
_LONGEST_RAMP = cython.declare(cython.double, 128)
# A jump is over and found within this many.
_LONGEST_JUMP = cython.declare(cython.double, 80)
# Changes less than a cycle apart raise this many alarms. More are taken for a new shape of season,
_MOST_ALARMS = cython.declare(cython.double, 2)
# for as many cycles as that takes to learn.
_RENEWAL_CYCLES = cython.declare(cython.double, 4)


def continues(
    episode: cython.pointer[cython.const[Episode]], change_point: cython.double, now: cython.double
) -> cython.bint:
    return change_point <= episode.found_at + _RAMP_GAP and now - episode.began_at < _LONGEST_RAMP


def is_new_slope(episode: cython.pointer[cython.const[Episode]], now: cython.double) -> cython.bint:
    """Whether one move has gone on for too long to be a jump."""
    return now - episode.began_at > _LONGEST_JUMP


def is_news(
    episode: cython.pointer[Episode],
    sign: cython.double,
    ongoing: cython.bint,
    now: cython.double,
    period: cython.double,
) -> cython.bint:
    """Note a change, and say whether it deserves an alarm. `period` is 0 if there is no season."""
    last: cython.double = episode.found_at
    episode.sign, episode.found_at = sign, now
    if ongoing:
        return False
    episode.began_at = now
    if not period or now - last > period:
        episode.n_alarms, episode.unsettled_at = 0, now
    return episode.n_alarms < _MOST_ALARMS or now - episode.unsettled_at >= _RENEWAL_CYCLES * period


def is_new_shape_news(
    episode: cython.pointer[Episode], now: cython.double, period: cython.double
) -> cython.bint:
    """Note a season's new shape, and say whether no change has been found since it began."""
    last: cython.double = episode.found_at
    episode.found_at = now
    return last < now - _RENEWAL_CYCLES * period - _RAMP_GAP
