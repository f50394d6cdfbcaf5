"""The core checks no bounds as it runs, so it must refuse a state that would lead outside them.

`test_fuzz.py` looks for crashes at random. Here each count is set just beyond what fits.
"""

import copy
import functools
import io
import operator
import pickle

import numpy as np
import pytest

from tests.estimators import CASES, stream


@functools.cache
def parts_of(name):
    """The first object in use of each class that a pickle of this estimator holds."""
    found = {}

    class Collector(pickle.Pickler):
        def reducer_override(self, thing):
            if getattr(thing, "n", None) != 0:
                found.setdefault(type(thing).__name__, thing)
            return NotImplemented

    Collector(io.BytesIO()).dump(CASES[name].fed(stream(300)))
    return found


def shorter(values):
    return values[:-1]


# By estimator and class: the path to a saved field, and values or changes that must be refused.
DAMAGE = {
    ("LongRunVar", "Laser"): {
        "n": [-1, 1 << 60],
        "n_missing": [-1, 1 << 60],
        "exponent": [-1001, 1001],
        "orders": [2, 11],
        "q": [2],
        "phi": [0.5, 2],
        "sums": [shorter],
        "recent": [shorter],
        "lanes.0.span": [-1, 301],
        "lanes.1.shadow_span": [-1],
        "plans.0.target": [-1, 1 << 40],
        "plans.1.reset_at": [-1, (1 << 62) + 1],
        "plans.1.reset_span": [-1, 400],
        "rule.kind": [-1, 6],
        "rule.size": [-1, np.inf],
        "rule.span_factor": [-1, np.nan],
        "rule.span_power": [-1],
    },
    ("LongRunVar-ramp", "Laser"): {"phi": [1001], "lanes.0.growing": [False]},
    ("SEM", "CrossChecked"): {
        "marks.stride": [-1, 1 << 60],
        "marks.mark_at": [300],
        "marks.totals": [bytes(8 * 64)],
    },
    ("ARLongRunVar", "Autoregression"): {
        "levels": [[], lambda levels: levels[:1] * 64],
        "levels.0.known": [-1, 33],
        "levels.0.waiting": [-1, 1 << 12],
        "levels.0.pairs.0": [-1],
        "levels.1.waiting": [1],
    },
    ("SEM-rolling", "Rolling"): {"window": [0, 299], "exponent": [0], "values": [shorter]},
    ("EWLongRunVar", "Fading"): {
        "half_life": [0.5, 1e300],
        "filled": [-1, 1],
        "capacity": [299, 1 << 20],
    },
    ("Step-auto", "StepChain"): {
        "cause": [-1, 3],
        "opening": [-1, 65],
        "levels.count": [-1, 1 << 60],
        "stages.1.count": [-1],
        "screens.0.count": [-1, 65],
        "screens.0.ready": [-1, 64],
        "screens.0.seen": [-1],
        "screens.0.opening": [-1, 65],
        "segments.0": [None],
        "segments.2": [None],
        "segments.0.split": [-1, 301],
        "segments.0.scales.count": [-1],
        "segments.0.fine": [lambda marks: marks[:1] * 129],
        "segments.0.coarse": [lambda marks: marks[:1] * 257],
    },
    ("Step-auto", "Ranks"): {"values": [[0.0] * 257], "positions": [shorter]},
    ("Step-auto", "SeasonFinder"): {"memory": [299, 4_000_001], "periods": [(1,)]},
    ("Step-season", "Season"): {
        "phase": [-1, 305],
        "profile": [[0.0]],
        "counts": [shorter],
        "current": [shorter],
        "previous": [shorter],
    },
    ("OpenEnd", "OpenEndChain"): {
        "warm_up": [0],
        "hulls.0.size": [-1, 33],
        "hulls.1.size": [-1, 33],
        "noise.lag": [-1, 301],
    },
    ("ShiftScorer", "ShiftWindows"): {
        "shortest": [0, 257],
        "window": [31, 1_000_001],
        "ring": [shorter],
        "start": [-1, 300],
        "learnt": [43, 301],
    },
    ("NoveltyScorer", "Views"): {
        "finder": [None],
        "lag": [-1, 2_000_001],
        "burst_end": [1 << 58, -(1 << 58)],
        "yardsticks": [shorter, [None] * 5],
    },
    ("NoveltyScorer", "Yardstick"): {"most": [17], "filled": [-1, 16]},
    ("PatternScorer", "Patterns"): {
        "counts.0": [255, 1_000_001],
        "counts.1": [-1, 257],
        "counts.3": [-1, 31, 1 << 58],
        "gaps": [shorter],
        "sums": [shorter],
    },
    ("AdaptiveBand-late", "Band"): {
        "counts.0": [-1, 1 << 60],
        "counts.1": [-1, 1 << 60],
        "seasonal": [shorter],
        "earlier": [[]],
        "shift_inverse": [shorter],
        "scale_inverse": [shorter],
    },
    ("AdaptiveForecaster", "Forecaster"): {
        **{name: [None] for name in ("ensemble", "calibration", "raw", "misses")},
        **{name: [None] for name in ("left_out", "routines")},
        "periods": [(0,), (1 << 30,)],
    },
    ("AdaptiveForecaster", "Calibration"): {"period": [0, 6], "count": [-1], "knots": [None]},
    ("AdaptiveForecaster", "Ensemble"): {
        "smoothers": [None],
        "regression": [None],
        "knots": [None],
    },
    ("AdaptiveForecaster", "Regression"): {
        "period": [0, 6],
        "longest": [1 << 30],
        "series": [None],
    },
    ("AdaptiveForecaster", "Smoothers"): {"families": [[], [None]]},
    ("AdaptiveForecaster", "Family"): {
        "period": [0, 2],
        "lag": [0],
        "smoother_store": [np.zeros(0)],
    },
    ("AdaptiveForecaster", "History"): {"memory": [0], "length": [-1, 10**4]},
    ("AdaptiveForecaster", "Knots"): {"horizon": [0, 4097]},
    ("Ratio", "Totals"): {"count": [-1, 10**4], "length": [0]},
    ("ABTest", "Arms"): {"by_row": [None], "by_round": [None], "arms": [{}]},
    ("LeastSquaresRegressor", "Rows"): {"lead": [1], "names": [[0, 0], [0]]},
}


@pytest.mark.parametrize(("name", "kind"), DAMAGE)
def test_a_count_that_does_not_fit_is_refused(name, kind):
    build, arguments, sound = parts_of(name)[kind].__reduce_ex__(4)[:3]
    build(*arguments).__setstate__(copy.deepcopy(sound))
    for path, values in DAMAGE[name, kind].items():
        *way, last = (int(key) if key.isdigit() else key for key in path.split("."))
        for value in values:
            state = copy.deepcopy(sound)
            holder = functools.reduce(operator.getitem, way, state)
            holder[last] = value(holder[last]) if callable(value) else value
            with pytest.raises(ValueError, match=r"damaged|expected"):
                build(*arguments).__setstate__(state)
                pytest.fail(f"{path} = {value} was taken")
