"""Pickles of every released format open whole, and carry on."""

import pickle

import numpy as np
import pytest

from tests.estimators import CASES
from tests.released_pickles import CUT, FOLDER, current_path


def test_every_estimator_has_a_pickle_in_the_current_format():
    missing = [name for name in CASES if not current_path(name).exists()]
    assert not missing, "run `python -m tests.released_pickles`"


@pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*/*.pkl")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
def test_a_released_pickle_loads_and_continues(path):
    case, saved = CASES[path.stem], pickle.loads(path.read_bytes())
    estimator = saved["estimator"]
    assert estimator.n == CUT
    assert vars(estimator).keys() >= vars(case.build()).keys()
    np.testing.assert_allclose(case.reading(estimator), saved["reading"], rtol=1e-6)
    case.fed(np.array(saved["rest"]), estimator)
    np.testing.assert_allclose(case.reading(estimator), saved["final reading"], rtol=1e-6)
