import numpy as np
import pytest

from benchmarks.anomaly import nab_score


def test_nabs_score_at_its_fixed_points():
    window = np.isin(np.arange(2000), range(1000, 1100))[None]
    found = [nab_score.score([window], [rows]) for rows in ([], [1000, 1050], [10], [500, 1000])]
    assert found == pytest.approx([0, 100, 0, 100 - 5.5])
