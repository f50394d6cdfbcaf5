"""The season finder's compiled loops against their definitions, and the rules built on them."""

import numpy as np
import pytest
from scipy import ndimage, stats

from river_laser._core.season import spectrum
from river_laser._core.season.finder import SeasonFinder
from river_laser._core.season.periods import find_periods
from tests.simulation.processes import ar1


def chernoff(total, count):
    """Minus the log of his bound on the chance that so many unit exponentials reach the total."""
    return np.where(total > count, total - count - count * np.log(total / count), 0)


def periodogram(rng, period, n):
    x = np.resize(rng.normal(size=period), n) + ar1(rng, n, 0.5)
    return np.abs(np.fft.rfft(x)) ** 2


@pytest.mark.parametrize(("period", "cycles"), [(7, 2), (12, 3), (24, 30), (300, 5)])
def test_each_harmonic_is_set_against_its_neighbours_by_an_f_test(period, cycles, rng):
    power = periodogram(rng, period, period * cycles)
    logs, excess = [], [0]
    for place in range(cycles, len(power), cycles)[:128]:
        near = []
        for step in (step for step in range(1, min(place, 16)) if step % cycles):
            near += [power[k] for k in (place - step, place + step) if k < len(power)] * (
                len(near) < 16
            )
        logs.append(-stats.f.logsf(power[place] / np.mean(near), 2, 2 * len(near)))
        excess.append(power[place] - np.mean(near))
    evidence = chernoff(np.cumsum(logs), np.arange(1, len(logs) + 1))
    best, count, found = spectrum.harmonic_test(power, cycles)
    assert (best, count) == (pytest.approx(evidence.max()), evidence.argmax() + 1)
    assert found == pytest.approx(excess)


@pytest.mark.parametrize(("period", "n"), [(5, 64), (300, 1024)])
def test_the_comb_sums_each_periods_harmonics_over_a_local_median(period, n, rng):
    power, levelled = periodogram(rng, period, n), []
    while (start := len(levelled)) < len(power):
        width = max(48, start // 4)
        band = power[start:] if start + 2 * width > len(power) else power[start : start + width]
        ratios = band * np.log(2) / np.sort(band[np.arange(48) * len(band) // 48])[23] / 16
        levelled += list(16 * np.where(ratios > 0.2, np.log1p(ratios), ratios / (1 + ratios / 2)))
    expected = [0, 0]
    for length in range(2, n // 3 + 1):
        harmonics, best = np.arange(1, min(length // 2, 128) + 1), 0
        totals = np.cumsum(np.take(levelled, (harmonics * n / length + 0.499).astype(int)))
        for k in sorted({min(2**j, len(totals)) for j in range(8)}):
            best = max(best, chernoff(totals[k - 1], k)) if totals[k - 1] > k + best + 3 else best
        expected.append(best)
    assert spectrum.comb(power, n // 3) == pytest.approx(np.array(expected))


@pytest.mark.parametrize(("period", "harmonics"), [(2, 1), (7, 3), (100, 1), (100, 2), (100, 100)])
def test_what_a_smoothed_profile_explains(period, harmonics, rng):
    x, phases = ar1(rng, 433, 0.8), np.arange(433) % period
    means = np.bincount(phases, x) / np.bincount(phases)
    profile = ndimage.uniform_filter1d(means, 2 * (period // (16 * harmonics)) + 1, mode="wrap")
    left = x - profile[phases]
    assert spectrum.explained(x, period, harmonics) == pytest.approx(x @ x - left @ left)


def test_the_finder_keeps_its_latest_values_and_searches_when_a_quarter_is_new(rng):
    x = rng.normal(size=900) + np.resize([9, 0, 0, 0, 0], 900) * (np.arange(900) < 500)
    finder, due, periods = SeasonFinder(200), 32, ()
    for n in range(1, 901):
        before, kept = periods, x[:n][-200:]
        if n == due:
            due, periods = n + len(kept) // 4, find_periods(kept, periods)
        assert finder.add(x[n - 1]) == (periods != before) and finder.periods == periods
        assert np.array_equal(finder.values(), kept) and (n != 400 or periods == (5,))
    assert periods == ()


def waves(n, *parts):
    return sum(size * np.sin(2 * np.pi * np.arange(n) / period) for period, size in parts)


def rough(period, n):
    return np.resize(np.random.default_rng(period).normal(size=period), n)


SEASONS = {
    "three rounds": (4 * rough(40, 120), (40,)),
    "less than three": (4 * rough(41, 120), ()),
    "the shortest": (np.resize([2, -2], 200), (2,)),
    "harmonics of one cycle": (waves(1500, (30, 3), (20, 2)), (60,)),
    "a half that is no season of its own": (waves(1500, (50, 4), (100, 2)), (100,)),
    "a sixth that is one": (waves(1500, (15, 4)) + rough(90, 1500), (15, 90)),
    "cycles that share nothing": (3 * rough(11, 1500) + 2 * rough(37, 1500), (11, 37)),
    "one that swells and fades": (waves(2400, (24, 1)) * (6 + waves(2400, (700, 4))), (24,)),
    "a smooth one near the calendar's": (waves(1500, (288, 3)), (288,)),
    "a smooth one off the calendar": (waves(2500, (203, 5)), (203,)),
    "under a steep slope": (2 * rough(9, 300) + np.arange(300) * 50, (9,)),
    "far from zero": (2 * rough(9, 300) + 1e12, (9,)),
    "with 40% missing": (np.where(rough(600, 600) > 0.25, np.nan, waves(600, (30, 5))), (30,)),
    "with 60% missing": (np.where(rough(600, 600) > -0.25, np.nan, waves(600, (30, 5))), ()),
    "two spikes are none": (40.0 * np.isin(np.arange(600), [100, 290]), ()),
    "a spike in every round is one": (40.0 * (np.arange(900) % 50 == 7), (50,)),
}


@pytest.mark.parametrize(("signal", "periods"), SEASONS.values(), ids=SEASONS)
def test_each_kind_of_season_is_named_by_its_simplest_periods(signal, periods, rng):
    found = [find_periods(signal + rng.normal(size=len(signal))) for _ in range(8)]
    assert found.count(periods) >= 7


def test_a_likely_period_needs_less_evidence_but_still_some(rng):
    noises = rng.normal(size=(40, 400))
    likely, unaided = (
        np.mean([find_periods(x, hints) == (10,) for x in noises + waves(400, (10, 0.5))])
        for hints in ((10,), ())
    )
    assert likely > 0.75 and unaided < 0.4
    assert not any(find_periods(x, (10,)) for x in noises)
