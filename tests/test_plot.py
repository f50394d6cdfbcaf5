import io

import numpy as np
import pytest
from river import conf, datasets, evaluate, metrics, preprocessing
from river import linear_model as river_linear_model

from river_laser import anomaly, linear_model, monitor
from river_laser.metrics import WithInterval
from river_laser.time_series import AdaptiveForecaster

plot = pytest.importorskip("river_laser.plot", exc_type=ImportError)


@pytest.fixture
def ax():
    from matplotlib.figure import Figure

    return Figure().subplots()


def labelled(ax):
    handles, labels = ax.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


def test_a_stream_is_marked_at_its_own_times(ax):
    incident = anomaly.Incident(3, 4, 1.0, None)
    found = plot.stream([1, None, 3, 9, 8], [2], [None, 1], [incident], [10, 20, 30, 40, 50], ax)
    marks = labelled(found)
    assert found is ax and marks["alarm"].get_xdata() == [30, 30]
    assert marks["change point"].get_xdata() == [20, 20]
    assert marks["alert"].get_xydata().tolist() == [[40, 9]]
    with pytest.raises(ValueError, match="alarms must be positions among 2 values, got 2"):
        plot.stream([1, 2], [2], ax=ax)


def test_a_band_marks_its_misses_and_keeps_the_targets_in_view(ax):
    bands = [conf.Interval(-np.inf, 1e9), (0, 1), (0, 1), (0, 1), (4, 5)]
    misses = labelled(plot.band([0, 2, None, 1, 3], bands, ax=ax))["missed: 50.0%"]
    assert misses.get_xydata().tolist() == [[1, 2], [4, 3]]
    assert ax.get_ylim()[1] < 6


def test_a_score_follows_rivers_steps(ax):
    def steps(metric):
        model = preprocessing.StandardScaler() | river_linear_model.LogisticRegression()
        return evaluate.iter_progressive_val_score(datasets.Phishing(), model, metric, step=125)

    expected = [step["F1"].get() for step in steps(metrics.F1())]
    plot.score(steps(WithInterval(metrics.F1())), ax=ax)
    assert list(labelled(ax)) == ["F1"] and list(ax.lines[1].get_ydata()) == expected
    assert np.isnan(ax.lines[0].get_ydata()[0]) and ax.lines[0].get_ydata()[-1] == expected[-1]
    with pytest.raises(ValueError, match="pass the iterator itself"):
        plot.score(list(steps(WithInterval(metrics.F1()))), ax=ax)


def test_coefficients_show_their_intervals_and_any_name(ax, rng):
    model = linear_model.QuantileRegressor()
    for a, noise in rng.normal(size=(200, 2)):
        model.learn_one({"$a_{$": a, "b": 1.0}, 2 * a + noise)
    plot.coefficients(model, 0.8, ax=ax).figure.savefig(io.BytesIO())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["$a_{$", "b (not identified)"]
    ((lower, _), (upper, _)), *_ = ax.collections[0].get_segments()
    assert conf.Interval(lower, upper) == model.interval("$a_{$", 0.8)


def test_a_series_brings_its_times_zone_name_and_gaps():
    pd = pytest.importorskip("pandas")
    times = pd.date_range("2025-03-29", periods=60, freq="h", tz="Asia/Tokyo").delete(range(20, 30))
    series = pd.Series(np.arange(50.0), times, name="load $a$")
    for ax in (plot.stream(series), plot.stream(series.to_numpy(), x=[str(t) for t in times])):
        assert np.isnan(ax.lines[0].get_ydata()).sum() == 1
        assert ax.lines[0].get_xdata()[0] == np.datetime64("2025-03-28T15:00")
        assert "00:00" in ax.xaxis.get_major_formatter().format_data_short(ax.dataLim.x0)
    model = AdaptiveForecaster(3)
    model.learn_many(series)
    ax = plot.forecast(series, model.forecast(with_interval=True), [50, 51, 52])
    assert ax.get_ylabel() == "load $a$"
    assert ax.lines[1].get_xdata()[0] == np.datetime64("2025-03-31T03:00")


@pytest.mark.parametrize(
    "spelling", ["%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%Y-%m-%dT%H:%M", "%d %b %Y %H:%M"]
)
def test_text_times_are_parsed_and_put_in_order(spelling, ax):
    times = np.arange("2025-03-10", "2025-03-15", dtype="datetime64[h]")
    texts = [f"{time:{spelling}}" for time in times.tolist()]
    line = plot.stream(np.arange(120)[::-1], x=texts[::-1], ax=ax).lines[0]
    assert (line.get_xdata() == times).all() and line.get_ydata().tolist() == [*range(120)]


@pytest.mark.parametrize("texts", [["03/04/2025", "03/05/2025"], ["week $1", "week $2"]])
def test_text_that_is_no_time_or_has_two_readings_stays_text(texts, ax):
    assert [
        tick.get_text() for tick in plot.stream([1, 2], x=texts, ax=ax).get_xticklabels()
    ] == texts


def test_an_index_of_names_is_no_axis_and_one_of_months_is(ax):
    pd = pytest.importorskip("pandas")
    assert plot.stream(pd.Series([1, 2], ["a", "b"]), ax=ax).get_xlabel() == "row"
    months = pd.Series([1, 2], pd.period_range("2025-01", periods=2, freq="M"))
    assert plot.stream(months).lines[0].get_xdata()[1] == np.datetime64("2025-02-01")


def test_a_long_stream_keeps_its_extremes_and_its_gaps(ax, rng):
    values = rng.normal(size=300_000)
    values[123_456], values[200_000:210_000] = 50, np.nan
    places, heights = plot.stream(values, ax=ax).lines[0].get_data()
    assert len(heights) < 11_000
    assert (np.nanmin(heights), np.nanmax(heights)) == (np.nanmin(values), 50)
    assert np.isnan(heights[(places > 200_100) & (places < 209_900)]).all()


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_scan_has_a_panel_for_each_key_with_events_the_worst_first(library, rng):
    loads = rng.normal(size=(600, 4))
    loads[300, 0], loads[300, 1], loads[[300, 500], 3] = 20, 90, 20
    rows = [
        {"t": 1.7e9 + 60 * i, "host": f"$h_{{{k}$", "rack": 7, "load": loads[i, k]}
        for i, k in np.ndindex(loads.shape)
    ]
    frame, options = pytest.importorskip(library).DataFrame(rows), {"time": "t"}
    options["by"] = ["host", "rack"]
    found = monitor.scan(frame, anomaly.AlertFilter(false_alert_every=1e6), **options)
    axes = plot.events(found, frame, **options)
    axes[0].figure.savefig(io.BytesIO())
    assert [ax.get_title("left") for ax in axes] == [f"$h_{{{k}$/7" for k in (3, 1, 0)]
    assert axes[1].lines[0].get_ydata().tolist() == loads[:, 1].tolist()
    assert labelled(axes[1])["alert"].get_xdata()[0] == np.datetime64(1_700_018_000, "s")
    with pytest.raises(ValueError, match="pass the scan's"):
        plot.events(found, frame)


def test_elapsed_times_are_seconds(ax):
    plot.stream([1, 2, 3], [1], x=np.arange(3).astype("timedelta64[m]"), ax=ax)
    assert (ax.lines[0].get_xdata().tolist(), ax.get_xlabel()) == ([0, 60, 120], "seconds")
