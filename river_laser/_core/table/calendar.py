# cython: boundscheck=True, wraparound=True, nonecheck=True, cdivision=False
"""Numbers the steps of local time: fixed lengths, working days, months, quarters and years."""

from typing import Any

import cython
from cython.cimports.libc.math import fabs, llrint
from cython.cimports.river_laser._core.common.fields import Fields
from cython.cimports.river_laser._core.table.calendar import FIXED, MONTHS, WORKING_DAYS, Slot
from cython.cimports.river_laser._core.table.instants import DAY, HOUR, MONTH, first_day
from cython.cimports.river_laser._core.table.zone import Zone

# Weekdays are bits, with Monday the lowest. 1970 began on a Thursday.
MONDAY_TO_FRIDAY = 0b11111
_THURSDAY = cython.declare(cython.longlong, 3)
# A day of the month is 1 to 31, which in a shorter month is its last day, or one of these.
MONTH_END, FIRST_WORKING_DAY, LAST_WORKING_DAY = 31, 32, 33
_LONGEST_PERIOD = 100_000


def fixed(step: Any) -> Any:
    """Whole days follow the local clock, and whole weeks begin on Monday."""
    return Calendar(FIXED, round(step), step)


def working_days(count: int = 1, weekdays: int = MONDAY_TO_FRIDAY) -> Any:
    calendar: Calendar = Calendar(WORKING_DAYS, count, count * DAY)
    calendar.weekdays = weekdays
    return calendar


def months(count: int = 1, day: int = 1) -> Any:
    calendar: Calendar = Calendar(MONTHS, count, count * MONTH)
    calendar.day = day
    return calendar


@cython.final
@cython.cclass
class Calendar(Fields):
    """A step is `count` microseconds, working days or months, and `step` is its usual length.

    Slots are numbered on the local clock. The hour that is skipped in spring keeps its numbers, and
    the hour that is repeated in autumn uses its numbers twice. That keeps seasonal patterns in
    phase.
    """

    def __init__(self, unit: int, count: int, step: float) -> None:
        self.unit, self.count, self.step = unit, count, step

    def number_of(self, wall: cython.longlong) -> cython.longlong:
        """The slot of a wall time. A day off belongs to the working day before it."""
        if self.unit == FIXED:
            return (wall + _origin(self.count)) // self.count
        if self.unit == MONTHS:
            return _month_of(wall // DAY) // self.count
        day: cython.longlong = wall // DAY + _THURSDAY
        passed: cython.int = _n_days(self.weekdays & ((2 << day % 7) - 1))
        return (day // 7 * _n_days(self.weekdays) + passed - 1) // self.count

    def start_of(self, number: cython.longlong) -> cython.longlong:
        """The wall time at which a slot begins."""
        first: cython.longlong = number * self.count
        if self.unit == FIXED:
            return first - _origin(self.count)
        if self.unit == MONTHS:
            return first_day(first) * DAY
        a_week: cython.int = _n_days(self.weekdays)
        weekday: cython.int = 0
        while _n_days(self.weekdays & ((2 << weekday) - 1)) <= first % a_week:
            weekday += 1
        return (first // a_week * 7 + weekday - _THURSDAY) * DAY

    def date_in(self, month: cython.longlong) -> cython.longlong:
        """The day on which a month's row falls. Both are counted from 1970."""
        return _date_in(month, self.day)

    def slot_at(self, zone: Zone, instant: cython.longlong, earliest: cython.longlong) -> Slot:
        """The slot that holds an instant. `earliest` is the end of the slot before."""
        offset: cython.longlong = zone.offset_at(instant)
        number: cython.longlong = self.number_of(instant + offset)
        start: cython.longlong = self.start_of(number) - offset
        end: cython.longlong = self.start_of(number + 1) - offset
        # Each pass through a repeated hour has its own short slots. A longer slot holds both.
        if self.step > HOUR:
            start = zone.instant_of(start + offset)
            true_end: cython.longlong = zone.instant_of(end + offset)
            end = true_end if true_end > instant else end
        elif zone.tzinfo is not None and zone.offset_at(end - 1) != offset:
            end = zone.change_between(instant, end - 1)
        return Slot(number, max(start, earliest), end)

    def label_of(self, zone: Zone, slot: Slot) -> cython.longlong:
        """The instant that labels a slot: its start, or for month ends its last day."""
        if self.unit == MONTHS and self.day == MONTH_END:
            return zone.instant_of(self.start_of(slot.number + 1) - DAY)
        return slot.start

    def is_open(self, wall: cython.longlong) -> cython.bint:
        """Whether rows are due on this day."""
        return self.unit != WORKING_DAYS or self.weekdays >> (wall // DAY + _THURSDAY) % 7 & 1

    def after(self, wall: cython.longlong, ahead: cython.longlong) -> cython.longlong:
        """The wall time of the row that is due this many steps after one at `wall`."""
        if self.unit == FIXED:
            return wall + llrint(ahead * self.step)
        if self.unit == WORKING_DAYS:
            return self.start_of(self.number_of(wall) + ahead) + wall % DAY
        month: cython.longlong = _month_of(wall // DAY)
        # A row that is a day or two off may have slipped into the next month, or the last.
        month += llrint((wall - self.date_in(month) * DAY) / MONTH)
        return self.date_in(month + ahead * self.count) * DAY + wall % DAY

    def open_for(self, wall: cython.longlong, length: cython.longlong) -> cython.longlong:
        """How long it takes from `wall` until this much time has passed on days with rows."""
        if self.unit != WORKING_DAYS or length > 1200 * MONTH:
            return length
        taken: cython.longlong = length % DAY
        taken += self.after(wall, length // DAY) - wall if length >= DAY else 0
        return taken if self.is_open(wall + taken) else self.after(wall + taken, 1) - wall

    def mean_step(self) -> float:
        """The mean time between rows, days off included: 7/5 of a day for Monday to Friday."""
        return self.step * 7 / _n_days(self.weekdays) if self.unit == WORKING_DAYS else self.step

    def periods(self) -> tuple:
        """The seasonal periods worth trying: the numbers of steps in a day, a week or a year."""
        if self.unit == FIXED and self.step == 7 * DAY:
            return (52,)
        cycles: tuple = (DAY, 7 * DAY)
        if self.unit != FIXED:
            cycles = (12 * MONTH if self.unit == MONTHS else _n_days(self.weekdays) * DAY,)
        whole = [int(cycle // self.step) for cycle in cycles if self.step and not cycle % self.step]
        return tuple([rows for rows in whole if 2 <= rows <= _LONGEST_PERIOD])


def inferred(walls: list, step: cython.double, final: cython.bint = False) -> Calendar:
    """The calendar of rows at these wall times, whose usual gap is a day or more.

    A `final` choice cannot wait for more rows, so it accepts any five-day week after one week.
    """
    days: list = [wall // DAY for wall in walls]
    count: cython.longlong = llrint(step / MONTH)
    if count and fabs(step / (count * MONTH) - 1) < 0.1:
        return _monthly(days, count) or fixed(step)
    if fabs(step / DAY - 1) < 0.1:
        weekdays: cython.int = 0
        for day in days:
            weekdays |= 1 << (day + _THURSDAY) % 7
        span: cython.longlong = days[-1] - days[0]
        # One skipped weekend is proof enough. Other days off must have been skipped three times.
        if not weekdays & ~MONDAY_TO_FRIDAY and (days[0] + _THURSDAY) % 7 + span >= 7:
            return working_days()
        least_span: cython.int = 8 if final and _n_days(weekdays) == 5 else 21
        if 5 <= _n_days(weekdays) < 7 and span >= least_span:
            return working_days(1, weekdays)
    return fixed(step)


def _monthly(days: list, count: int) -> Any:
    """The monthly calendar, or `None` if a fixed number of days, such as 28, fits better."""
    dates = [day - first_day(_month_of(day)) + 1 for day in days]
    anchors = [MONTH_END, dates[-1], max(dates), FIRST_WORKING_DAY, LAST_WORKING_DAY]
    fits = [sum([_date_in(_month_of(day), anchor) == day for day in days]) for anchor in anchors]
    gaps = [days[k] - days[k - 1] for k in range(1, len(days))]
    if max(fits) < len(days) and not [gap for gap in gaps if gap % max(min(gaps), 1)]:
        return None
    return months(count, anchors[fits.index(max(fits))])


@cython.cfunc
def _origin(length: cython.longlong) -> cython.longlong:
    return 0 if length % (7 * DAY) else _THURSDAY * DAY


@cython.cfunc
def _n_days(weekdays: cython.int) -> cython.int:
    count: cython.int = 0
    k: cython.int
    for k in range(7):
        count += weekdays >> k & 1
    return count


@cython.cfunc
def _month_of(day: cython.longlong) -> cython.longlong:
    month: cython.longlong = day * DAY // MONTH
    return month - (day < first_day(month)) + (day >= first_day(month + 1))


@cython.cfunc
def _date_in(month: cython.longlong, anchor: cython.int) -> cython.longlong:
    first: cython.longlong = first_day(month)
    day: cython.longlong = min(first + anchor, first_day(month + 1)) - 1
    if anchor == FIRST_WORKING_DAY:
        return first + (7 - (first + _THURSDAY) % 7) * ((first + _THURSDAY) % 7 > 4)
    if anchor == LAST_WORKING_DAY:
        return day - max((day + _THURSDAY) % 7 - 4, 0)
    return day
