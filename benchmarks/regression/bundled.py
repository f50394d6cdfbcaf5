"""The quantile models on river's bundled streams, out of sample."""

from river import datasets, evaluate, metrics, optim, preprocessing
from river import linear_model as river_linear_model

from benchmarks.tools.harness import parser, percent, print_table
from river_laser import linear_model
from tests.simulation.bands import band_coverage


def main():
    parser(__doc__).parse_args()
    models = {
        "QuantileRegressor()": linear_model.QuantileRegressor(),
        "QuantileRegressor(half_life=100)": linear_model.QuantileRegressor(half_life=100),
        "QuantileRegressor(half_life=50)": linear_model.QuantileRegressor(half_life=50),
        "river's SGD, quantile loss": river_linear_model.LinearRegression(
            loss=optim.losses.Quantile(0.5), intercept_lr=0.1
        ),
    }
    rows = [[name] for name in models]
    for row, model in zip(rows, models.values(), strict=True):
        for variant in (model.clone(), preprocessing.StandardScaler() | model.clone()):
            error = evaluate.progressive_val_score(datasets.TrumpApproval(), variant, metrics.MAE())
            row.append(f"{error.get():.3g}")
    print_table("Progressive MAE on TrumpApproval", ["", "bare", "behind StandardScaler"], rows)
    series = {
        "WaterFlow": [y for _, y in datasets.WaterFlow()],
        "TrumpApproval": [y for _, y in datasets.TrumpApproval()],
    }
    rows = [[name, percent(band_coverage(values))] for name, values in series.items()]
    print_table("Coverage of the 5-95% band from lags 1, 2 and 24", ["series", "coverage"], rows)


if __name__ == "__main__":
    main()
