"""What a key learns of its rows' times: its step, its lost rows, and when it has gone silent."""

import datetime

import numpy as np
import pytest

from river_laser import stats
from river_laser.monitor import Monitor
from tests.monitor.helpers import START, Naive, Recorder, fed, run

HOUR, DAY = 3600, 86_400
ROUND_STEPS = [1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1200, 1800]
ROUND_STEPS += [hours * HOUR for hours in (1, 2, 3, 4, 6, 12, 24, 72)]


def at(seconds):
    return [START + datetime.timedelta(seconds=float(second)) for second in seconds]


def step_of(monitor):
    first, second = (step.time for step in monitor.forecasts(2))
    return (second - first).total_seconds()


@pytest.mark.parametrize("step", ROUND_STEPS)
def test_jittered_rows_show_a_round_step_and_which_rows_were_lost(step, rng):
    slots = np.setdiff1d(np.arange(150), [4, 40, 70, 71, 72, 100, 102])
    monitor = fed(Naive(), at((slots + rng.uniform(-0.12, 0.12, len(slots))) * step), slots * 1.0)
    values = np.array(monitor[None].values, float)
    assert len(values) == 150 and np.array_equal(values[slots], slots)
    assert step_of(monitor) == step


def test_a_row_that_is_almost_a_step_late_is_placed_by_the_grid_and_not_by_its_gap():
    seconds = 60.0 * np.arange(100) + np.resize([0, 1], 100)
    seconds[[50, 51]] += -20, 20
    assert len(fed(Naive(), at(seconds))[None].values) == 100


@pytest.mark.parametrize(("true", "found"), [(60.1, 60), (60.4, 60.4), (47, 47)])
def test_a_step_that_is_not_round_is_the_mean_gap(true, found):
    seconds = true * np.arange(1000) + np.resize([0, 3], 1000)
    assert step_of(fed(Naive(), at(seconds))) == pytest.approx(found, abs=0.01)


def test_a_new_step_is_taken_up_and_irregular_rows_lose_none(rng):
    assert step_of(fed(Naive(), at(np.cumsum([60] * 100 + [10] * 64)))) == 10
    gaps = np.resize([1, 4, 16, 64, 256], 200)
    assert len(fed(Naive(), at(np.cumsum(gaps)))[None].values) == 200


def silences(times, **options):
    """Each silence's second and key. The key "clock" reports all the while."""
    clock = range(0, int(max(map(max, times.values()))) + 4000, 20)
    rows = sorted((t, key) for key, own in (times | {"clock": clock}).items() for t in own)
    monitor = Monitor(time="t", by="key", **options)
    seconds, keys = zip(*rows, strict=True)
    events = monitor.update_many({"t": at(seconds), "key": keys, "x": [1.0] * len(rows)})
    return [((e.time - START).total_seconds(), e.key) for e in events if e.kind == "silence"]


@pytest.mark.parametrize(
    ("gaps", "waits"),
    [
        ([10] * 11, {}),
        ([10] * 12, {12: 100}),
        ([10] * 20 + [50, 10], {22: 150}),
        ([10] * 20 + [100, 10], {22: 300}),
        ([10] * 20 + [500, 10], {20: 100, 22: 100}),
        ([10] * 20 + [500, 10, 600, 10], {20: 100, 22: 100, 24: 1800}),
        ([10] * 20 + [500, 10, 410, 10], {20: 100, 22: 100, 24: 1230}),
        ([10] * 20 + [500, 10, 630, 10], {20: 100, 22: 100, 24: 100}),
        ([10] * 20 + [500, 10, 390, 10], {20: 100, 22: 100, 24: 100}),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_silence_is_ten_steps_or_three_of_the_longest_usual_gap(gaps, waits):
    """A gap that was itself a silence becomes usual once one within a quarter of it recurs."""
    seconds = np.cumsum([0, *gaps])
    assert silences({"a": seconds}) == [(seconds[row] + wait, "a") for row, wait in waits.items()]


def test_the_silences_of_many_keys_each_come_at_the_first_row_past_their_time(rng):
    steps, counts = rng.integers(1, 30, 60), rng.integers(14, 60, 60)
    rows = [(k * steps[key], key) for key in range(60) for k in range(counts[key])]
    monitor, found = Monitor(time="t", by="key", expire_after=1000), {}
    for second, key in sorted(rows + [(t, -1) for t in range(2800)]):
        events = monitor.update({"t": at([second])[0], "key": int(key), "x": 1.0})
        found |= {event.key: second for event in events if event.kind == "silence"}
        assert (
            key >= 0
            or second % 50
            or monitor.n_expired == np.sum(steps * (counts - 1) < second - 1001)
        )
    late = [found[key] - steps[key] * (counts[key] + 9) for key in range(60)]
    assert set(late) <= {1, 2} and list(monitor.keys()) == [-1]


def learnt(seconds, **options):
    """The places of the rows that were learnt, and how many were left out as strays."""
    monitor = Monitor(Recorder(), time="t", **options)
    run([{"t": t, "x": place} for place, t in enumerate(at(seconds))], monitor)
    return monitor[None].values, monitor.n_strays


STEADY, YEAR = list(range(0, 1200, 60)), 365 * DAY


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("seconds", "strays"),
    [
        # A row within an hour is believed at once, and the next rows are then late.
        ([*STEADY, 1141 + HOUR, 1200, 1260], [20]),
        ([*STEADY, *range(YEAR, YEAR + 300, 60), 1200, 1260], [20, 21, 22, 23, 24]),
        ([*STEADY, *range(YEAR, YEAR + 360, 60), 1200, 1260], []),
        # At the end no row can bear witness, so only one that is over a month ahead is a stray.
        ([*STEADY, 30 * DAY], []),
        ([*STEADY, 31 * DAY], [20]),
        ([0, 2 * YEAR], []),
        ([0, 3 * YEAR], [1]),
        ([*range(0, 200 * DAY, 20 * DAY), 350 * DAY], []),
        ([*range(0, 200 * DAY, 20 * DAY), 370 * DAY], [10]),
        # The first rows may be the wrong ones.
        ([YEAR, *STEADY], [0]),
        ([YEAR, YEAR + 60, YEAR + 120, *STEADY], [0, 1, 2]),
        ([-YEAR, *STEADY], [0]),
    ],
    ids=lambda value: str(value)[-22:],
)
def test_a_date_far_from_the_others_needs_six_witnesses(seconds, strays):
    assert learnt(seconds) == ([k for k in range(len(seconds)) if k not in strays], len(strays))


def test_the_idlest_hundredth_of_the_keys_makes_room():
    monitor = Monitor(stats.SEM(), time="t", by="key", max_keys=300)
    with pytest.warns(UserWarning):
        monitor.update_many({"t": at(range(302)), "key": [*range(300), 0, 300], "x": [1] * 302})
    assert monitor.n_evicted == 3 and set(range(301)) - set(monitor.keys()) == {1, 2, 3}
