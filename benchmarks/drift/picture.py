"""The README's picture: ADWIN and Multiscale on one correlated stream with one real shift."""

import numpy as np
from matplotlib.figure import Figure

from benchmarks.drift.detectors import DETECTORS
from benchmarks.tools import plots
from benchmarks.tools.harness import parser
from tests.simulation.drift_trials import alarms
from tests.simulation.processes import ar1


def main():
    options = parser(__doc__).parse_args()
    x = ar1(np.random.default_rng(options.seed), 10_000, 0.9) + 2 * (np.arange(10_000) >= 8000)
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    panels = figure.subplots(2, sharex=True)
    for axes, name in zip(panels, ("ADWIN", "Multiscale"), strict=True):
        found = np.array(list(alarms(DETECTORS[name](), x)))
        true = found == min(found[found >= 8000], default=-1)
        colours = np.where(true, "tab:blue", "tab:red")
        axes.plot(x, color="0.65", linewidth=0.4, zorder=0)
        axes.vlines(found, x.min(), x.max(), colors=colours, linewidth=1.3)
        axes.set_title(f"{name}: {np.sum(~true)} false alarms", loc="left")
        axes.spines[["top", "right"]].set_visible(False)
    label = "an AR(0.9) stream whose mean shifts once, at 8,000; the first alarm after that is blue"
    axes.set(xlabel=label, xlim=(0, len(x)))
    plots.save(figure, "false_alarms")


if __name__ == "__main__":
    main()
