"""Figures in one style."""

from pathlib import Path

from matplotlib.figure import Figure

OUTPUT = Path(__file__).parents[1] / "output"
MARKERS = "osD^v<>Px"


def save(figure, name):
    OUTPUT.mkdir(exist_ok=True)
    figure.savefig(OUTPUT / f"{name}.png", dpi=90)
    print(f"\nPlot: benchmarks/output/{name}.png")


def plot_lines(name, x, x_label, panels, log_x=True):
    """Draw panels side by side. Each maps its title to its lines by label and a reference level."""
    figure = Figure(figsize=(max(4 * len(panels), 6), 3.8), layout="constrained")
    for axes, (title, (lines, level)) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True
    ):
        for marker, (label, values) in zip(MARKERS, lines.items(), strict=False):
            axes.plot(x, values, marker=marker, markersize=4, label=label)
        if level is not None:
            axes.axhline(level, color="black", linewidth=0.8, linestyle=":")
        axes.set(title=title, xlabel=x_label, xscale="log" if log_x else "linear")
        axes.spines[["top", "right"]].set_visible(False)
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(panels) + 1, frameon=False)
    save(figure, name)
