"""A migration puts what an old pickle stored in the field that means the same today.

The old pickle is read as plain data, and so is a new pickle of the estimator that it opens as.
"""

import io
import math
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_equal

from river_laser import anomaly, drift
from river_laser._state import format_1, format_2, format_3
from river_laser._state.format_3 import alerts, forecasts, tables
from river_laser._state.format_3 import drift as drift_3
from tests.released_pickles import CUT, FOLDER


class Fields(dict):
    """Stands in for any of our classes, and holds what was saved of it."""

    def __init__(self, *_):
        super().__init__()

    def __setstate__(self, state):
        self.update(state if isinstance(state, dict) else {"state": state})


class FieldReader(pickle.Unpickler):
    def find_class(self, module, name):
        return Fields if module.startswith("river_laser") else super().find_class(module, name)


def fields_of(thing):
    return FieldReader(io.BytesIO(pickle.dumps(thing))).load()


def opened(version, name):
    return pickle.loads((FOLDER / f"format_{version}" / f"{name}.pkl").read_bytes())["estimator"]


def stored(version, name):
    with (FOLDER / f"format_{version}" / f"{name}.pkl").open("rb") as file:
        return FieldReader(file).load()["estimator"]


def both(version, name):
    return stored(version, name), fields_of(opened(version, name))


def pick(state, names):
    return [state[name] for name in names.split()]


def flat(tree):
    if isinstance(tree, dict):
        tree = list(tree.values())
    return [leaf for branch in tree for leaf in flat(branch)] if isinstance(tree, list) else [tree]


def assert_same_baseline(new, old):
    for past, before in zip(pick(new, "past previous"), old["pasts"], strict=True):
        today = pick(past, "noise_count correlation_time upper_tail lower_tail")
        assert_equal(today, pick(before, "experience duration rise fall"))
    assert_equal(pick(new["laser"], "n centre total squares"), pick(old, "n centre total squares"))
    assert_equal(pick(new["laser"], "event_at checkpoint_at select_at"), old["events"])


@pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("format_[123]/*.pkl")), ids=lambda p: f"{p.parent.name}-{p.stem}"
)
def test_every_public_number_and_word_is_as_it_was_stored(path):
    old, new = both(path.parent.name[-1], path.stem)
    plain = [k for k, v in old.items() if k[0] != "_" and isinstance(v, int | float | str | None)]
    assert_equal({name: new[name] for name in plain}, {name: old[name] for name in plain})


def test_a_first_multiscale_keeps_its_ladder_its_records_and_both_baselines():
    old, new = (side["_core"] for side in both(1, "Multiscale"))
    assert_equal(flat(new["ladder"]), old["ladder"])
    assert_equal(pick(new, "lowest highest drift warning"), [*old["records"], *old["flags"]])
    assert_same_baseline(new["baseline"], old["baseline"])
    assert_same_baseline(new["newer_half"], old["challenger"])


@pytest.mark.parametrize("name", ["OpenEnd", "OpenEnd-fixed"])
def test_a_first_open_end_keeps_its_hulls_and_its_sums(name):
    old, new = (side["_core"] for side in both(1, name))
    assert_equal(flat(new["hulls"]), old["hulls"])
    today = pick(new, "warm_up horizon online warn_above alarm_above age origin total variance")
    assert_equal(today, [*old["settings"], *old["thresholds"], *old["sums"]])
    if old["noise"]["lag"]:
        assert new["noise"]["laser"]["rule"]["size"] == old["noise"]["span_factor"]


@pytest.mark.parametrize("name", ["Multiscale", "OpenEnd"])
def test_the_parts_that_a_first_detector_lacked_are_those_of_a_new_one(name):
    detector = opened(1, name)
    old, new = (fields_of(side)["_core"] for side in (detector, detector.clone()))
    names = "season sloping watches_spread trend spread guarded cause sides"
    assert_equal(pick(old, names), pick(new, names))
    assert_equal(old["screens"], [new["screens"][0] | {"opening": 0}])


@pytest.mark.parametrize("part", ["level", "spread"])
def test_a_first_shift_scorer_keeps_its_ring(part):
    old, new = (side["_features"][0] for side in both(1, "ShiftScorer"))
    assert new["named_at"] == CUT
    old, new = old[part], new[part]
    assert_equal(flat(new["ring"]), old["ring"])
    today = pick(new, "shortest window rises_only start learnt n_withheld")
    assert_equal(today, [*old["settings"], *old["counts"]])
    assert_same_baseline(new["baseline"], old["baseline"])


def test_a_record_that_is_cut_short_is_refused():
    core = stored(1, "Multiscale")["_core"]
    with pytest.raises(ValueError, match="cut short"):
        format_1.MIGRATIONS["multiscale"](core | {"ladder": core["ladder"][:-1]})


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("Comparison", {"anytime": False}),
        ("HalfWidthTest", {"burn_in": 0}),
        ("AveragedLinearRegression", {"precondition": False}),
        ("Multiscale", {"period": None, "trend": False, "watch": "mean"}),
        ("QuantileBandScorer", {"method": "paper", "max_rows": None, "adaptive": False}),
        ("MultiQuantileRegressor", {"method": "paper", "max_rows": None}),
    ],
)
def test_a_later_option_is_off_in_a_first_pickle(name, settings):
    estimator = opened(1, name).clone()
    assert {key: getattr(estimator, key) for key in settings} == settings


def test_a_second_step_keeps_its_level_test_and_gains_a_new_slope_test():
    old, new = (side["_core"] for side in both(2, "Step"))
    level, slope, *_ = new["segments"]
    assert_equal(level["prior"], {name: old["prior"][name] for name in level["prior"]})
    shared = level.keys() & old.keys() - {"prior"}
    assert {"fine", "coarse", "rho", "age"} <= shared
    assert_equal({name: level[name] for name in shared}, {name: old[name] for name in shared})
    fresh = fields_of(drift.Step())["_core"]["segments"][1]
    assert_equal(slope, fresh | {"threshold": old["threshold"] + math.log(2)})


@pytest.mark.parametrize("field", ["direction", "sloping", "watches_spread"])
def test_a_second_step_of_another_kind_gains_no_slope_test(field):
    core = format_2.MIGRATIONS["step"](stored(2, "Step")["_core"] | {field: 1, "change_point": 77})
    assert core["segments"][1:] == [None] * 4
    assert core["changed_at"] == 77


@pytest.mark.parametrize(("watch", "cause"), [("mean", "mean"), ("spread", "spread")])
def test_a_second_feature_monitors_changes_get_the_cause_that_it_watched(watch, cause):
    detector = drift.Step(watch=watch)
    for value in (1, None, 2, 3):
        detector.update(value)
    old = {"_n_rows": 50, "_detectors": {"a": detector}, "change_points": {"a": 9}}
    new = format_2.MIGRATIONS["FeatureMonitor"](old | {"detector": detector})
    assert new["causes"] == {"a": cause}
    assert 50 - 4 in fields_of(new["_features"]["a"])["level"].values()


def test_a_second_novelty_scorer_has_its_remembered_values_in_order():
    old, new = (side["_features"][0] for side in both(2, "NoveltyScorer"))
    newest_first = old["traces"]["traces"][0]
    assert_equal(new["latest"], newest_first[:16])
    assert_equal(new["finder"]["values"], newest_first[::-1])


@pytest.mark.parametrize("adapting", [False, True])
@pytest.mark.parametrize("threshold", [None, 0.7])
def test_a_second_filter_keeps_its_last_incident_open_and_a_given_threshold(adapting, threshold):
    incidents = [SimpleNamespace(start=start, end=start + 5) for start in (100, 300)]
    old = {"cool_down": 50, "anomaly_detector": anomaly.NoveltyScorer(), "incidents": incidents}
    old |= {"n": 320, "_adapting": adapting, "threshold": threshold, "_threshold": 0.7}
    new = format_2.MIGRATIONS["AlertFilter"](old | {"false_alert_every": 200, "_peaks": "old"})
    assert new["_open"].spans == [(300, 305, {None: None})]
    assert new["_adapted"] == [300] * adapting
    assert pick(new, "_n_scored direction min_change _peaks") == [320, "both", 0, None]
    assert new["_threshold"] == (threshold or -math.inf)


def test_a_second_band_keeps_its_levels_and_has_no_bounds():
    old, new = both(2, "AdaptiveBand")
    outside = (1 - old["level"]) / 2
    assert new["_core"]["taus"] == pytest.approx([outside, 1 - outside])
    assert list(new["_core"]["bounds"]) == list(new["_ends"]) == [-math.inf, math.inf]
    assert pick(new, "delay _late period") == [0, 0, None]


@pytest.mark.parametrize("name", ["NoveltyScorer", "JointScorer"])
def test_a_third_scorer_keeps_the_extremes_of_the_views_that_remain(name):
    old, new = (side["_features"][0] for side in both(3, name))
    value, _, mean, season, _, step, _, spread = old["extremes"]
    for stick, before in zip(new["yardsticks"], [value, mean, season, step, spread], strict=True):
        assert_equal(pick(stick, "most filled"), pick(before, "most filled"))
        assert_equal(stick["blocks"][:, :2], before["blocks"][:, :2])
        if before["filled"]:
            high, low = before["current"]
            assert_equal(stick["current"], [high, low, np.clip(before["centre"], -low, high)])
    assert_equal(new["yardsticks"][0]["blocks"][:, 2], mean["blocks"][:, 2])
    assert_equal(pick(new, "rows lag latest"), [old["rows"], old["lag"], old["latest"][:16]])
    assert_equal(new["finder"]["values"], old["finder"]["values"])
    steps = np.abs(np.r_[np.diff(old["finder"]["values"]), np.diff(old["latest"])])
    assert new["resolution"] == np.nanmin(steps[steps > 0])


def test_a_third_scorers_bursts_are_as_long_ago_as_they_were():
    old = stored(3, "NoveltyScorer")["_features"][0]
    finder = opened(3, "NoveltyScorer")._features[0].__reduce__()[2]["finder"]
    # The scorer has had 1,000 rows more than this feature has had values.
    old["rows"][3] = 1000 + CUT - 1
    old["bursts"] = [[1650, 1660, 0], [1400, 1405, 0], [300, 310, 0], *[[0, 0, 0]] * 3]
    new = fields_of(alerts._views(SimpleNamespace(**old | {"finder": finder})))
    assert_equal(new["bursts"], [650, 400, 0, 0, 0, 0, 0, 0])
    assert new["burst_end"] == 660


def test_a_third_joint_scorer_keeps_its_distances_and_weighs_rows_as_a_new_one():
    old, new = both(3, "JointScorer")
    smoothed = old["_distances"]["extremes"][1]
    assert_equal(new["_distances"]["blocks"], smoothed["blocks"])
    assert new["_metric"]["weights"] == [1] * len(old["_metric"]["pending"])
    assert new["_metric"]["memory"] == fields_of(anomaly.JointScorer())["_metric"]["memory"]


@pytest.mark.parametrize(("peak", "size"), [(0.9, 3), (0.2, 1), (1, math.inf), (0, math.inf)])
def test_a_third_filters_open_incident_escalates_from_its_peak(peak, size):
    """A score is size**2 / (1 + size**2). The second incident has left the list already."""
    incident = anomaly.Incident(10, 12, peak, "a")
    spans = SimpleNamespace(spans=[(10, 12, {"a": 1}), (3, 14, {"b": 1})])
    new = alerts.MIGRATIONS["AlertFilter"]({"incidents": [incident], "_open": spans})
    known, forgotten = new["_open"].spans
    assert (known.alerted_severity, known.reference) == pytest.approx((size, size))
    assert (known.features, forgotten.features) == ({"a": 1}, {"b": 1})
    assert forgotten.reference == math.inf
    assert new["escalate"] == anomaly.AlertFilter(anomaly.NoveltyScorer()).escalate


@pytest.mark.parametrize("name", ["Step", "Step-auto", "Step-season", "Multiscale-spread"])
def test_a_third_detector_keeps_its_screen_and_its_latest_values(name):
    old, new = (side["_core"] for side in both(3, name))
    assert_equal(new["spread"], {"values": old["latest"], "count": old["n_latest"]})
    for screen, before in zip(new["screens"], old["screens"], strict=True):
        names = "count ready lows highs values positions"
        assert_equal(pick(screen, names), pick(before, names))
        assert not any(pick(screen, "n_wild wild_at evidence since"))


def test_a_third_detectors_restart_is_wider_after_an_abrupt_change_or_with_a_slope():
    core, migrate = stored(3, "Step")["_core"], drift_3.MIGRATIONS["Chain"]
    kinds = [(False, False), (False, True), (True, False)]
    scopes = [migrate(core | {"abrupt": a, "sloping": s})["due"] for a, s in kinds]
    assert scopes == [0, 1, 2]


@pytest.mark.parametrize("name", ["AdaptiveBand", "AdaptiveBand-late"])
def test_a_third_band_keeps_its_core_and_has_no_run_of_outliers(name):
    old, new = (side["_core"] for side in both(3, name))
    names = "counts numbers taus bounds shift_inverse scale_inverse earlier seasonal"
    assert_equal(pick(new, names), pick(old, names))
    assert not any(flat(pick(new["screen"], "run errors offset")))
    assert_equal(new["calm"][0], old["earlier"][0])
    assert forecasts.band_with_screen(old | {"run": [2, 1, 650]})["shifted_at"] == 650


MONITORS = FOLDER / "format_3" / "tables" / "monitors.pkl"


def test_a_third_monitor_keeps_its_clock_and_each_keys_cadence():
    olds = FieldReader(io.BytesIO(MONITORS.read_bytes())).load()["monitors"]
    news = fields_of(pickle.loads(MONITORS.read_bytes())["monitors"])
    for name, monitor in news.items():
        old, new = olds[name]["_router"], monitor["_router"]
        assert pick(new, "now previous order n number") == pick(old, "now previous order n n")
        assert pick(new["leaps"], "newest reach") == pick(old["leaps"], "newest reach")
        assert new["leaps"]["n_times"] == old["n_believed"]
        assert new["rules"]["names"] == old["names"]
        assert new["rules"]["tzinfo"] == olds[name]["_clock"]["own_zone"]
        assert len(new["waiting"]) == len(old["waiting"])
        assert list(new["series"]) == list(old["series"])
        for key, series in new["series"].items():
            before = old["series"][key]
            assert pick(series, "last offset owed heard") == pick(before, "last offset owed heard")
            names = "gaps silences n longest span steps patience step grid regular"
            assert_equal(pick(series["cadence"], names), pick(before["cadence"], names))
            assert series["ledger"]["last"] == before["last"]
            assert list(series["closed_values"]) == list(before["closed_values"] or ())
        assert monitor["_clock"]["offset"] == before["offset"]
        assert (list(monitor["mute"]), monitor["resolved"]) == ([], False)


def test_a_third_monitor_keeps_its_counts_its_silences_and_a_held_row(monkeypatch):
    befores = []

    def eventful(state):
        old = state["_router"]
        old.n_late, old.n_repeated, old.n_evicted, old.n_expired, old.leaps.n_strays = 1, 2, 3, 4, 5
        old.expiry, old.leaps.held = 10**12, (old.now + 10**13, 0, "h0")
        quiet = old.series["h0"]
        quiet.silent, quiet.owed, quiet.seen_at, quiet.n_seen = True, 6, quiet.last, 7
        befores.append(old)
        return tables.MIGRATIONS["Monitor"](state)

    monkeypatch.setitem(format_3.MIGRATIONS, "Monitor", eventful)
    monitors = fields_of(pickle.loads(MONITORS.read_bytes())["monitors"])
    for old, monitor in zip(befores, monitors.values(), strict=True):
        new, ahead = monitor["_router"], old.leaps.held[0]
        assert pick(new, "n_late n_repeated n_evicted n_expired") == [1, 2, 3, 4]
        assert new["forgotten_until"] == old.now - 10**12
        assert pick(new["leaps"], "n_strays earliest_held") == [5, ahead]
        assert new["leaps"]["held"]["h0"][:3] == [[old.leaps.held], ahead, ahead]
        quiet, heard = new["series"]["h0"], old.series["h0"].heard
        assert (quiet["silent_at"], quiet["owed"], quiet["ledger"]["n_last"]) == (heard, 6, 7)
