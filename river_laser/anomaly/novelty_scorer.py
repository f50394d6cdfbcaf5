"""An anomaly score for what has not happened before."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

from river_laser._common import arguments
from river_laser._core.anomaly import novelty
from river_laser._core.anomaly.traces import MAX_MEMORY, MIN_MEMORY
from river_laser._core.common.reals import as_row
from river_laser.anomaly._by_feature import ByFeatureScorer
from river_laser.anomaly._scores import to_score

# One stable Gaussian series, of any autocorrelation, passes this size less than once in this many
# rows, and the size for another rate goes as this power of the rows. See benchmarks/alerts.py.
_ALERT_SIZE, _ALERT_ROWS, _ALERT_POWER = 1.1, 2500, 0.45


class Novelty(NamedTuple):
    """What caused a `NoveltyScorer`'s score."""

    score: float
    feature: Hashable
    """`None` if nothing is new."""
    window: int
    """The length of the stretch that is new."""
    aspect: str
    """`"level"` for its mean, `"step"` for the jump to the last value, `"spread"` for how much it
    moves, `"shape"` for its course, or `"season"` for its gap from the last two seasons."""


class NoveltyScorer(ByFeatureScorer):
    """Scores a row by how unlike anything seen before is the stretch that ends at it.

    Each feature is seen in nine ways: its latest value, its means over 4 and 16 rows, its latest
    step, the size of its recent steps, its shape at two scales, and two gaps from its own season,
    whose period is found from the data. In each, the distance to the nearest earlier stretch is
    set against the usual such distance. The most novel feature gives the score.

    What recurs, such as a nightly job's spike, soon scores low. Features need no scaling, and
    there may be up to 1,000 names. Put it in an `AlertFilter`, which lets it learn every row.

    Parameters
    ----------
    memory
        How many values of each feature are remembered, from 100 to 1,000,000. Seasons up to a
        third of this are found. Time is linear in it, and each feature takes 66 bytes times it.

    Attributes
    ----------
    n : int
        The number of rows learnt.
    n_missing : int
        The number of values skipped for being `None`, NaN or `pd.NA`.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import anomaly

    >>> scorer = anomaly.NoveltyScorer()
    >>> rng = np.random.default_rng(0)
    >>> for hour in range(1000):
    ...     scorer.learn_one({"load": 50 * (hour % 24 == 3) + rng.normal()})

    A load of 50 is usual at 3 o'clock, but the next row is at 16 o'clock.

    >>> why = scorer.explain_one({"load": 50})
    >>> why.score > 0.9, why.feature, why.aspect
    (True, 'load', 'season')

    """

    def __init__(self, memory: int = 6000) -> None:
        arguments.whole("memory", memory, MIN_MEMORY, MAX_MEMORY)
        self.memory = memory
        super().__init__()

    def _new_feature(self) -> novelty.Novelty:
        return novelty.Novelty(int(self.memory))

    def learn_one(self, x: Mapping[Any, Any]) -> None:
        """Learn one row."""
        self._learn(as_row(x))

    def learn_flagged_one(self, x: Mapping[Any, Any]) -> None:
        """Learn a row that a filter has flagged, like any other: it has now been seen."""
        self.learn_one(x)

    def score_one(self, x: Mapping[Any, Any]) -> float:
        """The score, in [0, 1), that the row would have as the next one."""
        return to_score(max(self._scores(as_row(x)).values(), default=(0.0,))[0])

    def explain_one(self, x: Mapping[Any, Any]) -> Novelty:
        """The row's score, with the feature and the aspect behind it."""
        found = self._scores(as_row(x))
        name = max(found, key=found.__getitem__, default=None)
        if not found or found[name][0] == 0:
            return Novelty(0.0, None, 1, "level")
        size, view = found[name]
        aspect, _, window, _ = novelty.VIEW_TABLE[view]
        return Novelty(to_score(size), name, window, aspect)

    def alert_threshold(self, false_alert_every: float) -> float:
        """The score that stable features, all together, pass at most once in so many rows."""
        rows = arguments.real("false_alert_every", false_alert_every, 0)
        rows *= max(len(self._features), 1)
        return to_score(_ALERT_SIZE * (rows / _ALERT_ROWS) ** _ALERT_POWER)
