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


def shaded(ax):
    """The corners of the first shaded area."""
    return {tuple(corner) for path in ax.collections[0].get_paths() for corner in path.vertices}


@pytest.mark.parametrize(
    ("targets", "low", "high"), [([2, 6], 0, 8), ([-4, -4], -6, -2), ([0, 0], -0.5, 0.5)]
)
def test_a_vast_band_is_cut_half_the_targets_range_beyond_them(targets, low, high, ax):
    plot.band(targets, [(-np.inf, 1e9)] * 2, ax=ax)
    assert shaded(ax) == {(0, low), (1, low), (0, high), (1, high)} and ax.get_ylim() == (low, high)


def test_a_target_on_an_edge_is_no_miss_and_a_missing_band_is_not_judged(ax):
    assert "missed: 33.3%" in labelled(
        plot.band([0, 1, 2, 0], [(0, 1)] * 3 + [(np.nan,) * 2], ax=ax)
    )
    with pytest.raises(ValueError, match="2 targets but 1 bands"):
        plot.band([0, 1], [(0, 1)], ax=ax)


def test_a_long_band_is_thinned_to_its_widest_edges(ax, rng):
    upper = 1 + 0.5 * (np.arange(60_000) == 777)
    plot.band(rng.uniform(-1, 1, 60_000), np.c_[-upper, upper], ax=ax)
    heights = [height for _, height in shaded(ax)]
    assert len(heights) < 10_010 and (min(heights), max(heights)) == (-1.5, 1.5)


def test_a_forecast_goes_on_at_the_usual_step(ax):
    model = AdaptiveForecaster(3, None)
    model.learn_many(past := np.array([5, 0, 9, 4, 6] * 4))
    bands = model.forecast(with_interval=True)
    marks = labelled(plot.forecast(past, bands, [1, 2], [-90, *range(2, 40, 2)], ax))
    assert marks["forecast"].get_xydata().tolist() == [
        [40 + 2 * k, b.point] for k, b in enumerate(bands)
    ]
    assert marks["actual"].get_xydata().tolist() == [[40, 1], [42, 2]]
    assert shaded(ax) == {
        (40 + 2 * k, end) for k, b in enumerate(bands) for end in (b.lower, b.upper)
    }
    plot.forecast([1, 2], bands, ax=ax)
    with pytest.raises(ValueError, match="at least two"):
        plot.forecast([1], bands, ax=ax)


def test_a_line_breaks_after_more_than_three_steps_and_a_lone_value_gets_a_dot(ax):
    (line,) = plot.stream(range(8), x=[0, 1, 2, 5, 9, 13, 14, 15], ax=ax).lines
    np.testing.assert_array_equal(line.get_ydata(), [0, 1, 2, 3, np.nan, 4, np.nan, 5, 6, 7])
    assert np.flatnonzero(line.get_markevery()).tolist() == [5] and line.get_marker() == "."
    assert ax.get_legend() is None and ax.get_xlabel() == ""


def test_rows_are_named_and_each_kind_of_mark_is_in_the_legend_once(ax):
    plot.stream(range(9), [1, 2], incidents=[(3, 5), (7, 7)], ax=ax)
    assert [text.get_text() for text in ax.get_legend().texts] == ["alarm", "incident", "alert"]
    assert ax.get_xlabel() == "row" and ax.xaxis.get_major_formatter()(12000) == "12,000"
    assert len(ax.patches) == 2
    with pytest.raises(ValueError, match="one place for each of the 2"):
        plot.stream([1, 2], x=[1], ax=ax)


def test_a_score_may_be_given_as_triples_and_keeps_its_later_intervals_in_view(ax):
    ends = [(-99, 99), (-99, 99), (1, 3), (1, 3)]
    plot.score([(k, 2, interval) for k, interval in enumerate(ends)], ax=ax)
    assert shaded(ax) == {
        (k, end) for k, pair in enumerate([(0, 4)] * 2 + ends[2:]) for end in pair
    }
    assert list(ax.lines[0].get_ydata()) == [2] * 4
    with pytest.raises(TypeError, match="no metric has an interval"):
        plot.score([{"Step": 1, "MAE": metrics.MAE()}], ax=ax)


def test_coefficients_run_down_from_the_intercept_beside_a_line_at_zero(rng):
    model = linear_model.LeastSquaresRegressor()
    model.learn_many(np.c_[rng.normal(size=50), np.ones(50)], rng.normal(size=50))
    ax, rows = plot.coefficients(model.summary(), intercept=True), model.summary().values()
    zero, *dots = ax.lines
    assert list(zero.get_xdata()) == [0, 0] and ax.get_ylim() == (2.5, -0.5)
    assert [dot.get_xydata().tolist() for dot in dots] == [
        [[r.estimate, k]] for k, r in enumerate(rows)
    ]
    assert [dot.get_mfc() != "white" for dot in dots] == [row.identified for row in rows]
    with pytest.raises(TypeError, match="no summary"):
        plot.coefficients(river_linear_model.LinearRegression())


def test_panels_rank_by_events_then_by_departure_and_mark_each_at_its_value(rng):
    keys = {"a": 1, "b": 1, "c": 100, "d": 1, "e": 1}
    frame = {"t": np.tile(np.arange(50), 5), "k": np.repeat(list(keys), 50), "y": np.zeros(250)}
    frame["x"] = np.repeat(list(keys.values()), 50) * rng.normal(size=250)
    found = [
        (7, "a", "alert", "x", 5.0),
        (8, "b", "alert", "x", -9.0),
        (9, "c", "alert", "x", 90.0),
    ]
    found += [(3, "d", "drift", "y", 1.0), (4, "d", "alert", "x", 2.0), (5, "d", "alert", "x", 3.0)]
    found += [(6, "e", "silence", None, None)]
    axes = plot.events([monitor.Event(*row, "") for row in found], frame, 4, time="t", by="k")
    assert [ax.get_title("left") for ax in axes] == list("deba")
    assert axes[0].figure.get_suptitle() == "The worst 4 of 5 keys with events"
    assert axes[0].get_title("right") == "alert: 2, drift in y: 1" and axes[0].get_ylabel() == "x"
    assert labelled(axes[0])["alert"].get_xydata().tolist() == [[4, 2], [5, 3]]
    assert np.isnan(labelled(axes[0])["drift"].get_ydata()).all()
    assert [line[:, 1].tolist() for line in axes[0].collections[0].get_segments()] == [[0, 1]] * 2
    assert [ax.get_xlabel() for ax in axes] == ["", "", "", "t"]
