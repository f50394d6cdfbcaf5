"""The open-end monitor on the bilinear model, with a fixed, an offline and an online variance."""

import numpy as np

from benchmarks.paper import rivals
from benchmarks.tools.harness import parser, percent, print_table, replicate
from benchmarks.tools.plots import plot_lines
from river_laser import drift
from tests.simulation.processes import bilinear

WARM_UP, LENGTH, CHANGE = 400, 4000, 1400
SHIFTS = [0, 1, 2, 3, 4, 5]
METHODS = ["fixed, Bartlett", "offline", "OpenEnd(scale='fixed')", "online: OpenEnd()"]
THRESHOLD = drift.OpenEnd().threshold


def first_alarm(x, variances):
    """Where the monitor first alarms, given the variance at each step from the warm-up's end."""
    means = (np.cumsum(x) / np.arange(1, len(x) + 1))[WARM_UP - 1 :]
    gaps = np.maximum(means - np.minimum.accumulate(means), np.maximum.accumulate(means) - means)
    alarms = np.flatnonzero(gaps**2 * WARM_UP > THRESHOLD**2 * variances)
    return WARM_UP - 1 + alarms[0] if len(alarms) else LENGTH


def offline_variances(x, kappa, every=50):
    """Bartlett's estimate on differences four bandwidths apart, recomputed now and then."""
    found = []
    for n in range(WARM_UP, LENGTH + 1, every):
        width = min(rivals.optimal_bandwidth(kappa, n), n // 8)
        found.append(rivals.bartlett((x[4 * width : n] - x[: n - 4 * width]) / 2**0.5, width))
    return np.repeat(found, every)[: LENGTH - WARM_UP + 1]


def trial(rng):
    noise, result = bilinear(rng, LENGTH), []
    kappa = rivals.plug_in_kappa(noise[:WARM_UP])
    fixed = rivals.bartlett(noise[:WARM_UP], rivals.optimal_bandwidth(kappa, WARM_UP))
    for shift in SHIFTS:
        x = noise + shift * (np.arange(LENGTH) >= CHANGE)
        ours = [drift.OpenEnd(scale=scale).update_many(x) for scale in ("fixed", "online")]
        result.append([first_alarm(x, fixed), first_alarm(x, offline_variances(x, kappa))])
        result[-1] += [min(alarms, default=LENGTH) for alarms in ours]
    return result


def main():
    options = parser(__doc__).parse_args()
    runs = 20 if options.quick else 2000
    firsts = replicate(trial, runs, options.seed, "change point").T
    alarmed = np.mean(firsts < LENGTH, axis=2)
    timely = np.mean((firsts >= CHANGE) & (firsts < LENGTH), axis=2) / np.maximum(alarmed, 1e-9)
    rows = [
        [name, *map(percent, alarmed[i]), percent(timely[i, -1])] for i, name in enumerate(METHODS)
    ]
    header = ["", *(f"shift {shift}" for shift in SHIFTS), "alarms that follow the shift of 5"]
    print_table(f"Streams with an alarm: {runs:,} runs", header, rows)
    panels = {
        "Streams with an alarm": (dict(zip(METHODS, alarmed, strict=True)), 0.05),
        "Alarms that follow the change": (dict(zip(METHODS, timely, strict=True)), None),
    }
    plot_lines("change_point", SHIFTS, "shift", panels, log_x=False)


if __name__ == "__main__":
    main()
