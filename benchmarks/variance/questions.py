"""A/B tests, ratios and regressions on rare features, beside Welch's test and statsmodels."""

import functools
import warnings

import numpy as np
import statsmodels.api as sm
from river import stats as river_stats
from scipy import stats

import river_laser as rl
from benchmarks.tools.harness import best_times, parser, percent, print_table, replicate
from tests.simulation import experiments, rare_features
from tests.simulation.experiments import EFFECT

N = 10_000
DESIGNS = {
    "random arms, shared swings": experiments.shared_swings,
    "alternating arms, shared swings": experiments.alternating,
    "turns of 200 rows": experiments.switchback,
    "turns of 100 rows, in random order": experiments.random_turns,
    "before and after": experiments.before_and_after,
    "500 users who come back": experiments.repeated_users,
    "sessions of about 10 rows": experiments.sessions,
}


def robust_interval(y, x, units=None):
    """statsmodels' clustered interval for x's last column, or else Newey and West's."""
    kind, options = "HAC", {"maxlags": int(4 * (len(y) / 100) ** (2 / 9))}
    if units is not None:
        kind, options = "cluster", {"groups": units}
    return sm.OLS(y, x).fit(cov_type=kind, cov_kwds=options).conf_int()[-1]


def ab_trial(design, rng):
    arms, values, units = design(rng, N)
    test = rl.evaluate.ABTest(0)
    test.update_many(arms, values, units)
    ours = test.interval(1)
    welch = stats.ttest_ind(values[arms == 1], values[arms == 0], equal_var=False)
    robust = robust_interval(values, sm.add_constant(arms), units)
    return test.difference(1), ours.lower, ours.upper, *welch.confidence_interval(), *robust


def ratio_trial(design, rng):
    x, y = design(rng, N)
    ratio = rl.stats.Ratio()
    ratio.update_many(x, y)
    ours, terms = ratio.interval(), ratio.get() + (x - ratio.get() * y) / y.mean()
    plain = stats.ttest_1samp(terms, 0).confidence_interval()
    return ratio.get(), ours.lower, ours.upper, *plain, *robust_interval(terms, np.ones(N))


def cells(table, truth):
    """Each method's coverage, and its mean width over what the estimate's true spread needs."""
    needed = 2 * 1.96 * table[:, 0].std()
    ends = table[:, 1:].T.reshape(-1, 2, len(table))
    return [
        f"{percent((low <= truth) & (truth <= high))}; {np.mean(high - low) / needed:.2f}"
        for low, high in ends
    ]


def declares_a_winner(design, n, every, rng):
    arms, values, units = design(rng, n)
    values, test = values - EFFECT * arms, rl.evaluate.ABTest(0)
    for rows in np.split(np.arange(n), n // every):
        test.update_many(arms[rows], values[rows], None if units is None else units[rows])
        if len(test.arms) > 1 and 0 not in test.interval(1, anytime=True):
            return True
    return False


def read_each(build, values):
    statistic = build(0.9)
    for value in values:
        statistic.update(value)
        statistic.get()


def main():
    options = parser(__doc__).parse_args()
    warnings.simplefilter("ignore")

    def runs(trial, *given):
        return replicate(
            functools.partial(trial, *given), 20 if options.quick else 1000, options.seed, ""
        )

    rows = [[name, *cells(runs(ab_trial, design), EFFECT)] for name, design in DESIGNS.items()]
    rows.append(["revenue per click", *cells(runs(ratio_trial, experiments.revenue_and_clicks), 2)])
    rows.append(
        [
            "a denominator 2 errors from 0",
            *cells(runs(ratio_trial, experiments.faint_denominator), 2),
        ]
    )
    print_table("Coverage; width", ["", "ours", "Welch's t-test", "HAC or clustered"], rows)

    def regressions(design, rng):
        x, y = design(rng)
        return [rare_features.trial(name, x, y) for name in rare_features.MODELS]

    rows = [
        [name, *(f"{a:.0%}; {b:.1%}" for a, b in runs(regressions, design).mean(axis=0))]
        for name, design in (rare_features.HARD | rare_features.ORDINARY).items()
    ]
    print_table("Reliable; reliable and missing", ["", *rare_features.MODELS], rows)
    rows = [
        [name, percent(runs(declares_a_winner, design, 4000, 40))]
        for name, design in DESIGNS.items()
    ]
    watched = runs(declares_a_winner, experiments.shared_swings, 1500, 1)
    rows.append(["the first, on 1,500 rows, read at every row", percent(watched)])
    print_table("Tests of equal arms that ever declare a winner", ["", "share"], rows)
    values = np.random.default_rng(options.seed).normal(size=100_000).tolist()
    builds = {"ours": rl.stats.Quantile, "river's": river_stats.Quantile}
    ours, theirs = best_times(
        {k: functools.partial(read_each, b, values) for k, b in builds.items()}
    ).values()
    print(f"\nQuantile's update and get take {ours / theirs:.1f} times as long as river's")


if __name__ == "__main__":
    main()
