import numpy as np
import pytest
from river import anomaly as river_anomaly
from river import base as river_base
from river import checks, compose, evaluate, linear_model, metrics

from river_laser import anomaly
from tests.simulation.feeding import alerts, as_rows
from tests.simulation.incidents import DAY, INCIDENTS, ONSET, STABLE, daily_spike
from tests.simulation.processes import ar1


class Itself(river_anomaly.HalfSpaceTrees):
    """Scores a row by its value."""

    def __init__(self):
        self.learnt = []

    def score_one(self, x):
        return x[0]

    def learn_one(self, x):
        self.learnt.append(x[0])


@pytest.mark.parametrize("make", INCIDENTS.values(), ids=INCIDENTS)
def test_an_incident_raises_an_alert(make, rng):
    assert np.mean([np.any(alerts(make(rng)[: ONSET + 100]) >= ONSET) for _ in range(10)]) >= 0.9


def test_a_daily_spike_raises_none_once_three_days_show_its_spread(rng):
    raised = [alerts(daily_spike(rng)) for _ in range(20)]
    assert np.mean([np.any((r > 3 * DAY) & ((r - 20) % DAY < 16)) for r in raised]) <= 0.1


@pytest.mark.parametrize("make", STABLE.values(), ids=STABLE)
def test_stable_streams_are_quiet(make, rng):
    assert sum(len(alerts(make(rng, 10_000))) for _ in range(4)) <= 16


@pytest.mark.parametrize("a", [0, 0.98])
@pytest.mark.parametrize("shape", [np.abs, np.exp, lambda x: np.tanh(x * x / 4)])
def test_the_stated_rate_holds_for_any_scores(shape, a, rng):
    assert 50 <= len(alerts(shape(ar1(rng, 100_000, a)), Itself(), false_alert_every=1000)) <= 130


def test_incidents_follow_their_definition():
    watch = anomaly.AlertFilter(Itself(), cool_down=3, warm_up=1, threshold=1, max_incidents=2)
    x = np.array([9, 0, 2, 0, 0, 0, 3, np.nan, 0, 5, 4, 0, 0, 0, 6.0])
    assert watch.learn_many(x[:, None]) == [2, 6, 14]
    assert watch.incidents == [(6, 10, 5, None), (14, 14, 6, None)]
    assert watch.anomaly_detector.learnt == [9] + [0] * 8


@pytest.mark.parametrize("reuse", [False, True])
def test_classify_foretells_the_alert(reuse):
    watch, row, foretold, raised = anomaly.AlertFilter(), {}, [], []
    for value in np.repeat([1.0, 5, 9], 400):
        row = row if reuse else {}
        row["x"] = value
        foretold.append(watch.classify(watch.score_one(row)))
        watch.learn_one(row)
        raised.append(watch.alert)
    assert foretold == raised and np.flatnonzero(raised).tolist() == [400, 800]


DETECTORS = {
    "novelty": anomaly.NoveltyScorer,
    "shift": anomaly.ShiftScorer,
    "pipeline": lambda: compose.Select("x") | anomaly.ShiftScorer(),
    "gaussian": lambda: river_anomaly.GaussianScorer(window_size=300),
    "supervised pipeline": lambda: compose.Select("x") | river_anomaly.GaussianScorer(300),
    "band": lambda: compose.Select("other") | anomaly.QuantileBandScorer(half_life=100),
}


@pytest.mark.parametrize("build", DETECTORS.values(), ids=DETECTORS)
def test_a_lasting_change_is_one_incident_and_the_next_is_found(build, rng):
    x = rng.normal(size=5000) + 30 * (np.arange(5000) >= 3000)
    x[4800] += 30
    watch = anomaly.AlertFilter(build())
    for value in x.tolist():
        watch.learn_one({"x": value, "other": 1.0}, value)
    starts = [incident.start for incident in watch.incidents]
    assert {3000, 4800} <= set(starts) and len(starts) <= 6


def test_adapt_ends_the_protection_for_one_incident():
    watch = anomaly.AlertFilter(Itself(), cool_down=1, warm_up=0, threshold=1)
    watch.learn_many(np.c_[[2.0, 3]])
    watch.adapt()
    watch.learn_many(np.c_[[4.0, 0, 0, 5, 6]])
    assert watch.anomaly_detector.learnt == [4, 0, 0]


@pytest.mark.parametrize("look_first", [False, True])
def test_it_shields_the_next_step_of_a_pipeline(look_first, rng):
    watch = anomaly.AlertFilter()
    model = watch | linear_model.LinearRegression()
    for i, value in enumerate(rng.normal(size=2000)):
        row = {"x": {900: 1e4, 901: -1e5, 1500: 1e6}.get(i, value)}
        if look_first:
            watch.score_one(row)
        model.learn_one(row, 2 * value)
    assert model.predict_one({"x": 1}) == pytest.approx(2, abs=0.01)
    assert watch.n == watch.anomaly_detector.n == 2000


@pytest.fixture
def spiked(rng):
    x = rng.normal(size=2000)
    x[[1000, 1001, 1500]] = 20, 30, -20
    return as_rows(x)


def test_it_runs_in_progressive_validation(spiked):
    rows = zip(spiked, np.isin(np.arange(2000), [1000, 1500]).tolist(), strict=True)
    model = anomaly.AlertFilter(compose.Select("x") | anomaly.NoveltyScorer(), 100_000)
    assert evaluate.progressive_val_score(rows, model, metrics.ROCAUC()).get() == 1
    assert model.incidents[0].cause.feature == "x"


def test_it_ends_a_pipeline(spiked):
    model = compose.Select("x") | anomaly.AlertFilter(false_alert_every=100_000)
    for row in spiked:
        model.score_one(row)
        model.learn_one(row)
    assert [incident.start for incident in model[-1].incidents] == [1000, 1500]
    assert model[-1].anomaly_detector.n == 2000


def test_a_saturated_score_alerts_after_a_rest(rng):
    x = rng.normal(size=6000)
    x[[*range(100, 2000, 100), 5000]] = 9
    assert 5000 in alerts(x, Itself()) and len(alerts(np.minimum(x, 1), Itself())) == 0


def test_rivers_checks():
    checks.check_estimator(anomaly.AlertFilter())


def test_what_is_no_detector_is_refused():
    with pytest.raises(TypeError, match="must be an anomaly detector"):
        anomaly.AlertFilter(linear_model.LinearRegression())


@pytest.mark.parametrize("build", [anomaly.NoveltyScorer, anomaly.ShiftScorer, anomaly.JointScorer])
def test_alerts_are_previewed_and_recorded_alike_in_rows_and_batches(build, rng):
    X = rng.normal(size=(1500, 2))
    X[[700, 1200], 0], X[1490, 1] = 30, -40
    singly, batched, previews = anomaly.AlertFilter(build()), anomaly.AlertFilter(build()), []
    for row in map(dict, map(enumerate, X.tolist())):
        previews.append(singly.preview_one(row))
        singly.learn_one(row)
    assert batched.learn_many(X) == [alert.row for alert in batched.alerts]
    assert [alert for alert in previews if alert] == singly.alerts == batched.alerts
    row, incident, severity, cause = singly.alerts[-1]
    assert (row, incident, cause.feature) == (1490, 1490, 1) and severity > 1
    assert isinstance(cause, anomaly.Cause) and "1" in str(cause)
    assert singly.open_incidents == (singly.incidents[-1],)


def test_the_record_of_alerts_is_bounded_but_holds_the_last_thousand_rows():
    watch = anomaly.AlertFilter(Itself(), cool_down=1, warm_up=0, threshold=2, max_incidents=3)
    watch.learn_many(np.resize([0.0, 6], (3000, 1)))
    assert watch.alerts == [(row, row, 3, None) for row in range(2001, 3000, 2)]
    assert watch.open_incidents == ((2999, 2999, 6, None),)
    watch.learn_one({0: 0.0})
    assert watch.open_incidents == ()


def severities(values, **settings):
    watch = anomaly.AlertFilter(Itself(), warm_up=0, threshold=1, **settings)
    watch.learn_many(np.c_[values])
    return [alert[:3] for alert in watch.alerts]


def test_an_incident_escalates_when_it_grows_by_the_given_factor():
    values = [2.0, *[0] * 20, 7.9, 8, *[0] * 20, 29, 32]
    assert severities(values) == [(0, 0, 2), (22, 0, 8), (44, 0, 32)]
    assert severities(values, escalate=15) == [(0, 0, 2), (44, 0, 32)]
    assert severities(values, escalate=None) == [(0, 0, 2)]
    for bad in (1, 0.5, np.nan):
        with pytest.raises(ValueError, match="escalate"):
            anomaly.AlertFilter(escalate=bad)


def test_an_explosion_raises_no_storm_and_a_ramp_is_not_missed():
    assert [row for row, *_ in severities(2 * 10.0 ** np.arange(60))] == [0, 1, 5, 21, 51]
    assert [row for row, *_ in severities(2 * 1.5 ** np.arange(10))] == [0, 7]


@pytest.mark.parametrize("escalate", [2, 4])
@pytest.mark.parametrize("height", [8, 30, 1e4])
def test_a_steady_fault_does_not_escalate_as_the_views_fill(escalate, height, rng):
    x = rng.normal(size=3200) + height * (np.arange(3200) >= 3000)
    assert alerts(x, escalate=escalate).tolist() == [3000]


@pytest.mark.parametrize(
    ("build", "noise"),
    [
        (anomaly.NoveltyScorer, 0),
        (anomaly.NoveltyScorer, 3),
        (anomaly.JointScorer, 3),
        (anomaly.ShiftScorer, 3),
    ],
)
@pytest.mark.parametrize("pause", [1, 15, 29])
def test_an_outage_is_not_hidden_by_the_blip_before_it(build, pause, noise, rng):
    x = 100 + noise * ar1(rng, 2600, 0.5)
    x[2500] += 40
    x[2500 + pause : 2550] *= 100
    watch = anomaly.AlertFilter(build())
    watch.learn_many(x[:, None])
    found = [alert[:2] for alert in watch.alerts if alert.row >= 2500]
    assert found[:2] == [(2500, 2500), (2500 + pause, 2500)] and len(found) <= 3


def timed(method):
    def wrapper(*args, **options):
        return method(*args, **options)

    return wrapper


class Decorated(anomaly.AlertFilter):
    score_one, classify = timed(anomaly.AlertFilter.score_one), timed(anomaly.AlertFilter.classify)


class Logging(anomaly.AlertFilter):
    def learn_one(self, x):
        self.logged = self.score_one(x)
        super().learn_one(x)


class Delegating(river_base.AnomalyFilter):
    def __init__(self):
        super().__init__(anomaly.AlertFilter())

    def learn_one(self, x):
        self.anomaly_detector.learn_one(x)

    def classify(self, score):
        return self.anomaly_detector.classify(score)


@pytest.mark.parametrize("build", [Decorated, Logging, Delegating])
def test_no_wrapping_lets_a_wild_row_into_the_next_step(build, rng):
    model = (watch := build()) | linear_model.LinearRegression()
    for i, value in enumerate(rng.normal(size=1001).tolist()):
        model.learn_one({"x": 1e6 if i == 1000 else value}, 2 * value)
    assert model.predict_one({"x": 1}) == pytest.approx(2, abs=0.01)
    assert getattr(watch, "logged", 1) > 0.99


@pytest.mark.parametrize("base", [anomaly.NoveltyScorer, anomaly.ShiftScorer])
def test_a_decorated_scorer_learns_a_lasting_shift_behind_rivers_filter(base, rng):
    kind = type("Timed", (base,), {k: timed(getattr(base, k)) for k in ("score_one", "learn_one")})
    guard = river_anomaly.ThresholdFilter(kind(), 0.95)
    for row in as_rows(rng.normal(size=1200) + 50 * (np.arange(1200) >= 400)):
        guard.learn_one(row)
    assert guard.anomaly_detector.n == 1200 and guard.score_one({"x": 50}) < 0.95


def test_settings_that_the_scorer_makes_idle_say_so():
    for settings in ({"patience": 5}, {"protect_anomaly_detector": False}):
        with pytest.warns(UserWarning, match=f"{next(iter(settings))} has no effect on Novelty"):
            anomaly.AlertFilter(**settings)
    with pytest.warns(UserWarning, match="adapt has no effect on JointScorer"):
        anomaly.AlertFilter(anomaly.JointScorer()).adapt()


def test_a_detector_may_offer_part_of_the_protocol_without_inheriting_it():
    class Plain(Itself):
        def alert_threshold(self, false_alert_every):
            return 5

        def explain_one(self, x):
            return "too high"

        def learn_flagged_one(self, x):
            self.learnt.append(-x[0])

    watch = anomaly.AlertFilter(Plain(), warm_up=0)
    watch.learn_many(np.c_[[1.0, 10, 2]])
    assert watch.alerts == [(1, 1, 2, "too high")] and watch.anomaly_detector.learnt == [1, -10, 2]
