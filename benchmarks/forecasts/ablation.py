"""What each part of the forecaster is worth: its scores with that part turned off."""

import numpy as np

from benchmarks.forecasts import scoring
from benchmarks.forecasts.scoring import DAY_AND_WEEK, geometric_mean, ours
from benchmarks.tools.harness import percent, print_table

PARTS = {
    "nothing": {},
    "the weights of the smoothers": {"smoother_sharpness": 0},
    "two of the three gains": {"gains": (0.4,)},
    "the drift": {"drifts": (False,)},
    "the smoothers' seasons": {"multiplies": ()},
    "multiplied seasons": {"multiplies": (False,)},
    "indices from the first cycle": {"seeds": False},
    'the periods that "auto" tries': {"candidates": ()},
    "the regression": {"least_regression_rows": np.inf},
    "its wait for rows": {"least_regression_rows": 0},
    "its weekly terms": {"weekly": False},
    "its Huber weights": {"huber": np.inf},
    "the screen": {"wild": np.inf, "gross": np.inf},
    "the members' disagreement in a band": {"dissent": 0},
    "the band's ratios": {"ratio_memory": np.inf, "ratio_prior_rows": np.inf},
    "the band's phases": {"phase_rate": 0},
    "the coverage tracker": {"edge_step": 0},
}


def two_cycles(past, period):
    return past[-2 * period :]


def damaged(past, period):
    """An early sentinel, and an outage on the day before the last."""
    past[2], past[-38:-32] = -999_999, 0
    return past


def cell(mase, msis):
    return "; ".join(f"{value:.3g}" if value > 20 else f"{value:.3f}" for value in (mase, msis))


def main():
    options = scoring.read_options(__doc__)
    short, hourly, _ = scoring.read_sets(options.data, options.quick)
    seasonal = {name: data for name, data in short.items() if data.period > 1}
    rows = []
    for name, changes in PARTS.items():
        auto, given = ours("auto", **changes), ours(DAY_AND_WEEK, **changes)
        whole = scoring.over_auto_ets(short, auto)[:, 0]
        cut = scoring.over_auto_ets(seasonal, auto, two_cycles)[:, 0]
        clean, harmed = (
            scoring.parts(scoring.scores(hourly, given, h))[0] for h in (None, damaged)
        )
        rows.append([name, cell(*geometric_mean(whole)[:2]), percent(whole[:, 2])])
        rows[-1] += [cell(*geometric_mean(cut)[:2]), cell(*clean[:2]), cell(*harmed[:2])]
    header = ["without", "short sets", "their coverage", "two cycles only", "M4 hourly", "damaged"]
    print_table("MASE; MSIS, on the design part", header, rows)


if __name__ == "__main__":
    main()
