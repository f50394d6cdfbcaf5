"""Pickles of every released format open whole, and carry on.

These tests pin the state, and not the tuning. An exact estimator must give the readings that its
release gave. A tuned one must go on about as a new one does that has learnt the same stream.
"""

import pickle

import numpy as np
import pytest

from river_laser._river.protocol import arguments_of
from river_laser.evaluate import band_score
from tests.estimators import CASES, stream
from tests.released_pickles import CUT, FOLDER, current_path

# The classes whose methods may be tuned, with how far an old pickle may read from a new estimator.
TUNED = {
    "AdaptiveBand": 0.25,
    "AdaptiveForecaster": 0.25,
    "FeatureMonitor": 0.02,
    "JointScorer": 0.25,
    "Multiscale": 0.02,
    "NoveltyScorer": 0.25,
    "PatternScorer": 0.25,
    "ShiftScorer": 0.02,
    "Step": 0.02,
}
# Its saved interval ignored how few rows it rests on. It must read as a new estimator does.
CORRECTED = {"format_2-Comparison-R2"}
PATHS = sorted(FOLDER.glob("*/*.pkl"))


def name_of(path):
    return f"{path.parent.name}-{path.stem}"


def kind_of(path):
    return path.stem.partition("-")[0]


def each(paths):
    return pytest.mark.parametrize("path", list(paths), ids=name_of)


def opened(path):
    saved = pickle.loads(path.read_bytes())
    return CASES[path.stem], saved["estimator"], saved


def test_every_estimator_has_a_pickle_in_the_current_format():
    missing = [name for name in CASES if not current_path(name).exists()]
    assert not missing, "run `python -m tests.released_pickles`"


@each(PATHS)
def test_counts_and_settings_load_whole(path):
    case, old, _ = opened(path)
    new = case.build()
    assert (old.n, getattr(old, "n_missing", 0)) == (CUT, 0)
    assert vars(old).keys() >= vars(new).keys()
    assert arguments_of(old).keys() == arguments_of(new).keys()
    if path.parent.name not in ("format_1", "format_2"):  # Some of their defaults were others.
        assert repr(arguments_of(old.clone())) == repr(arguments_of(new))


@each(path for path in PATHS if kind_of(path) not in (*TUNED, "AlertFilter"))
def test_an_exact_estimator_goes_on_exactly(path):
    case, old, saved = opened(path)
    if name_of(path) in CORRECTED:
        saved["reading"] = case.reading(new := case.fed(stream()[:CUT]))
        saved["final reading"] = case.reading(case.fed(np.array(saved["rest"]), new))
    np.testing.assert_allclose(case.reading(old), saved["reading"], rtol=1e-6)
    case.fed(np.array(saved["rest"]), old)
    np.testing.assert_allclose(case.reading(old), saved["final reading"], rtol=1e-6)


@each(path for path in PATHS if kind_of(path) in TUNED)
def test_a_tuned_estimator_goes_on_about_as_a_new_one(path):
    case, old, saved = opened(path)
    new = case.fed(stream()[:CUT], old.clone())
    for rows in (np.empty((0, 3)), np.array(saved["rest"])):
        readings = [case.reading(case.fed(rows, estimator)) for estimator in (old, new)]
        np.testing.assert_allclose(*readings, rtol=TUNED[kind_of(path)])


@each(path for path in PATHS if kind_of(path) == "AlertFilter")
def test_an_old_filter_keeps_its_incidents_and_finds_the_next(path):
    case, old, saved = opened(path)
    count = int(saved["reading"][0])
    assert [i.peak for i in old.incidents] == saved["reading"][len(saved["reading"]) - count :]
    new = case.fed(stream()[:CUT], old.clone())
    starts = [
        [i.start for i in case.fed(np.array(saved["rest"]), alerts).incidents if i.start >= CUT]
        for alerts in (old, new)
    ]
    assert 900 <= starts[0][0] < 910
    assert starts[0][0] == starts[1][0]


@each(path for path in PATHS if kind_of(path) == "AdaptiveBand")
def test_an_old_band_keeps_its_model_and_its_score(path):
    case, old, saved = opened(path)
    new = case.fed(stream()[:CUT])
    assert old.model.weights == pytest.approx(new.model.weights)
    rows = [(dict(enumerate(row[:2])), row[2]) for row in saved["rest"]]
    scores = [band_score(rows, band).interval_score.mean for band in (old, new)]
    assert scores[0] == pytest.approx(scores[1], rel=0.1)
