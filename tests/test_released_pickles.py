"""Pickles of every released format open whole, and carry on."""

import pickle

import numpy as np
import pytest

from river_laser.evaluate import band_score
from tests.estimators import CASES, stream
from tests.released_pickles import CUT, FOLDER, current_path

# Format 3 changed these methods. Their old pickles must know all that a new estimator would.
RELEARNT = {"format_2-NoveltyScorer", "format_2-AlertFilter", "format_2-AdaptiveBand"}
# Its saved interval ignored how few rows it rests on. It must read as a new estimator does.
CORRECTED = {"format_2-Comparison-R2"}


def name_of(path):
    return f"{path.parent.name}-{path.stem}"


def test_every_estimator_has_a_pickle_in_the_current_format():
    missing = [name for name in CASES if not current_path(name).exists()]
    assert not missing, "run `python -m tests.released_pickles`"


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*/*.pkl")), ids=name_of)
def test_a_released_pickle_loads_and_continues(path):
    case, saved = CASES[path.stem], pickle.loads(path.read_bytes())
    estimator = saved["estimator"]
    assert estimator.n == CUT
    assert vars(estimator).keys() >= vars(case.build()).keys()
    if name_of(path) in RELEARNT:
        pytest.skip("its migration has a test of its own")
    if name_of(path) in CORRECTED:
        saved["reading"] = case.reading(new := case.fed(stream()[:CUT]))
        saved["final reading"] = case.reading(case.fed(np.array(saved["rest"]), new))
    np.testing.assert_allclose(case.reading(estimator), saved["reading"], rtol=1e-6)
    case.fed(np.array(saved["rest"]), estimator)
    np.testing.assert_allclose(case.reading(estimator), saved["final reading"], rtol=1e-6)


def released(name):
    return pickle.loads((FOLDER / f"{name.replace('-', '/', 1)}.pkl").read_bytes())


def test_an_old_novelty_scorer_learns_its_memory_again():
    case, saved = CASES["NoveltyScorer"], released("format_2-NoveltyScorer")
    old, new = saved["estimator"], case.fed(stream()[CUT - 500 : CUT])
    for row in saved["rest"]:
        assert old.score_one({0: row[0]}) == pytest.approx(new.score_one({0: row[0]}))
        for scorer in (old, new):
            case.feeder.one(scorer, row)


def test_an_old_filter_keeps_its_incidents_and_finds_the_next():
    case, saved = CASES["AlertFilter"], released("format_2-AlertFilter")
    old = saved["estimator"]
    assert [len(old.incidents), *(i.peak for i in old.incidents)] == np.delete(
        saved["reading"], 1
    ).tolist()
    assert any(900 <= i.start < 910 for i in case.fed(np.array(saved["rest"]), old).incidents)


def test_an_old_band_keeps_its_model_and_its_width():
    case, saved = CASES["AdaptiveBand"], released("format_2-AdaptiveBand")
    old, new = saved["estimator"], case.fed(stream()[:CUT])
    assert old.model.weights == pytest.approx(new.model.weights)
    assert case.reading(old) == pytest.approx(saved["reading"], rel=0.25)
    rows = [(dict(enumerate(row[:2])), row[2]) for row in saved["rest"]]
    scores = [band_score(rows, band).interval_score.mean for band in (old, new)]
    assert scores[0] == pytest.approx(scores[1], rel=0.1)
