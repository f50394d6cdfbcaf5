"""Random rows, batches and damaged states must give an answer or an error, never a crash.

Under AddressSanitizer this also finds reads and writes out of bounds: see docs/contributing.md.
"""

import contextlib
import copy
import os
import pickle
import pickletools
import struct

import numpy as np
import pytest

from tests.estimators import CASES, stream

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "12"))
ROWS = stream(6000)
ODD_VALUES = [0, np.nan, 1e-300, -9999, 3.4e38, 1e150, -1e308, 5e-324]
ODD_COUNTS = [-1, 0, 1, 2, 33, 65, 255, 5000, 2**31 - 1, -(2**31)]

pytestmark = [
    pytest.mark.parametrize("case", CASES.values(), ids=CASES),
    pytest.mark.filterwarnings("ignore"),
]


def test_odd_values_never_stop_it_learning(case, rng):
    for _ in range(max(ROUNDS // 4, 1)):
        estimator, rows = case.build(), ROWS[: rng.integers(1, 1500)].copy()
        for _ in range(rng.integers(1, 6)):
            start = rng.integers(len(rows))
            rows[start : start + rng.choice([1, 2, 300]), rng.integers(3)] = rng.choice(ODD_VALUES)
        for batch in np.split(rows, np.sort(rng.integers(len(rows), size=3))):
            with contextlib.suppress(ValueError):
                case.feeder.many(estimator, batch)
            case.read(estimator)
        before = estimator.n + estimator.n_missing
        case.feeder.many(estimator, ROWS[:1100])
        twin = copy.deepcopy(estimator)
        assert twin.n + twin.n_missing == before + 1100


def damaged(data, rng):
    """The pickle with one integer, flag or float replaced."""
    kinds = {"BININT1": 2, "BININT2": 3, "BININT": 5, "NEWTRUE": 1, "NEWFALSE": 1}
    if rng.random() < 0.2:
        kinds = {"BINFLOAT": 9}
    spots = [(at, kinds[op.name]) for op, _, at in pickletools.genops(data) if op.name in kinds]
    at, size = spots[rng.integers(len(spots))] if spots else (0, 0)
    new = b"J" + struct.pack("<i", rng.choice(ODD_COUNTS))
    if size == 9:
        new = b"G" + struct.pack(">d", rng.choice([*ODD_VALUES, np.inf]))
    return data[:at] + new + data[at + size :]


def test_a_damaged_pickle_is_refused_or_survived(case, rng):
    data = pickle.dumps(case.fed(ROWS[:700]), protocol=3)
    for _ in range(ROUNDS):
        with contextlib.suppress(Exception):
            estimator = pickle.loads(damaged(data, rng))
            case.read(estimator)
            case.feeder.many(estimator, ROWS[700:1300])
            case.read(estimator)
    # Nothing that is shared between estimators was harmed.
    np.testing.assert_array_equal(
        case.reading(pickle.loads(data)), case.reading(case.fed(ROWS[:700]))
    )
