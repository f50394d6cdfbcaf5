"""For each view and rule of `NoveltyScorer`, a case that says whether it went right."""

import numpy as np

from river_laser import anomaly
from tests.simulation.feeding import alerts
from tests.simulation.incidents import DAY, INCIDENTS, ONSET, traffic


def finds(x, start, scorer=None, **settings):
    return bool(np.any(alerts(x, scorer, **settings) >= start))


def incident(name):
    return lambda rng: finds(INCIDENTS[name](rng)[: ONSET + 100], ONSET)


def a_small_shift(rng):
    return finds(rng.normal(size=3030) + 2.2 * (np.arange(3030) >= 3000), 3000)


def a_jump_within_a_wide_range(rng):
    x = 1000 * np.sin(np.arange(3001) / 400) + rng.normal(size=3001)
    return finds(x + 40 * (np.arange(3001) == 3000), 3000)


def skewed_traffic_drops_to_zero(rng):
    return finds(np.r_[traffic(rng, 12 * DAY + rng.integers(DAY)), np.zeros(12)], 12 * DAY)


def a_spike_after_a_speed_up(rng):
    return finds(np.r_[2000 + 300 * rng.normal(size=2000), 20 + rng.normal(size=2500), 50], 4500)


def a_short_side_is_quiet(rng):
    """Bursts run upwards only, and then comes a dip that is tiny beside them."""
    x = rng.normal(size=2000) / 100 + rng.uniform(size=2000) * (rng.random(2000) < 0.05)
    x[1900:1920] = rng.normal(size=20) / 100 - 0.15 * (np.arange(20) == 19)
    return not finds(x[:1920], 1900)


def rare_events_are_quiet(rng):
    return len(alerts(rng.random(20_000) < 0.003)) <= 4


def small_counts_are_quiet(rng):
    return len(alerts(rng.poisson(0.1, 10_000))) <= 4


def sentinels_do_not_hide_a_spike(rng):
    x = np.r_[20 + rng.normal(size=1200), 5]
    x[rng.integers(1100, size=4)] = -9999
    return finds(x, 1200)


def a_lasting_shift_ends_its_incident(rng):
    watch = anomaly.AlertFilter()
    watch.learn_many(np.c_[rng.normal(size=6720) + 50 * (np.arange(6720) >= 6000)])
    return not watch.in_incident


def heavy_tails_keep_the_rate(rng):
    return len(alerts(rng.standard_t(3, 100_000))) <= 40


def yesterdays_peak_is_quiet_today(rng):
    (scorer := anomaly.NoveltyScorer()).suggest_periods(DAY)
    return not finds(rng.normal(size=2 * DAY) + 40 * (np.arange(2 * DAY) % DAY == 200), DAY, scorer)


def a_rare_job_is_quiet_from_its_third_round(rng):
    return not finds(
        rng.normal(size=5000) + rng.uniform(37, 43, 5000) * (np.arange(5000) % 1100 == 500), 2000
    )


def a_daytime_value_in_the_third_night(rng):
    (scorer := anomaly.NoveltyScorer()).suggest_periods(96)
    return finds(
        np.r_[rng.normal(size=202) + 30 * (np.arange(202) % 96 // 36 == 1), 30], 202, scorer
    )


def a_spike_passes_a_strict_threshold(rng):
    return finds(np.r_[rng.normal(size=3000), 11], 3000, false_alert_every=1e6)


CASES = {
    "value": lambda rng: finds(np.r_[rng.normal(size=3000), 2, 2, 2, 8], 3003),
    "mean": a_small_shift,
    "season": incident("a missing daily peak"),
    "step": a_jump_within_a_wide_range,
    "spread": incident("a sensor that freezes"),
    "fall": skewed_traffic_drops_to_zero,
    "recent scale": a_spike_after_a_speed_up,
    "padding": a_short_side_is_quiet,
    "sparse": rare_events_are_quiet,
    "resolution": small_counts_are_quiet,
    "outliers": sentinels_do_not_hide_a_spike,
    "lasting": a_lasting_shift_ends_its_incident,
    "heavy tail": heavy_tails_keep_the_rate,
    "cycles": yesterdays_peak_is_quiet_today,
    "schedule": a_rare_job_is_quiet_from_its_third_round,
    "young season": a_daytime_value_in_the_third_night,
    "steepness": a_spike_passes_a_strict_threshold,
}
