"""The map from an unbounded size to a score."""

import math
from typing import Any

from river_laser.anomaly.scorer import Scorer


def to_score(size: float) -> float:
    """size**2 / (1 + size**2). Sizes over 100 are compressed, so that no score rounds to 1."""
    if size > 100.0:
        size = 100 * (1 + math.log(min(size, 1e308) / 100))
    return size * size / (1.0 + size * size)


def to_size(score: float) -> float:
    """The inverse of `to_score`."""
    if not 0 < score < 1:
        return 0.0 if score <= 0 else math.inf
    size = math.sqrt(score / (1 - score))
    return size if size <= 100 else 100 * math.exp(min(size / 100 - 1, 700))


class SizedScorer(Scorer):
    """A scorer whose scores come from `to_score`."""

    def severity(self, score: float, threshold: float, cause: Any) -> float:
        """The size of a flagged score, as a multiple of the size at the threshold."""
        return super().severity(to_size(score), to_size(threshold), cause)
