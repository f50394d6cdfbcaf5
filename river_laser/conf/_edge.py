"""One edge of an adaptive band, and the scale that its steps are measured in."""

from __future__ import annotations

import bisect
import collections
import math
from typing import NamedTuple

from river_laser._state.tags import Tagged

# Each tracker's anchor and step, in scales. Anchor 0 is the model's edge, with steps that go from
# trusting it to chasing the last few rows. Anchor 1 assumes that the latest residual will persist.
TRACKERS = ((0, 0.0), (0, 0.03), (0, 0.15), (0, 0.75), (1, 0.03), (1, 0.15))
# The trackers are weighed by their losses over about this many rows,
LOSS_MEMORY = 100
# and one whose loss is a tenth above the best has its weight cut by exp(-this / 10).
SHARPNESS = 15
# The step of the last tracker, which sees the band as it was issued and holds its coverage.
COVERAGE_RATE = 0.2
# The scale is the mean size of this many latest residuals,
SCALE_WINDOW = 100
# after the largest one in this many is cut down to the next, so that a wild target does no harm.
CLIPPED_PARTS = 20
# The most that one row counts, in scales, as a loss or as a residual that may persist.
MOST_SCALES = 10


class Scale(Tagged):
    """The typical size of the latest residuals."""

    def __init__(self) -> None:
        self.latest: collections.deque[float] = collections.deque()
        self.ordered: list[float] = []
        self.value = 0.0

    def update(self, size: float) -> None:
        if len(self.latest) == SCALE_WINDOW:
            del self.ordered[bisect.bisect_left(self.ordered, self.latest.popleft())]
        self.latest.append(size)
        bisect.insort(self.ordered, size)
        count = len(self.ordered)
        kept = count - min(math.ceil(count / CLIPPED_PARTS), count // 2)
        total = sum(self.ordered[:kept]) + (count - kept) * self.ordered[kept - 1]
        # On a stream that is mostly constant, the few other rows are all there is to go by.
        self.value = (total or sum(self.ordered)) / count


class Proposal(NamedTuple):
    """Where each tracker put an edge, where it ended up, and the scale that it moves in."""

    trackers: list[float]
    edge: float
    scale: float


class Edge(Tagged):
    """The upper edge of a band. For the lower one, negate the targets and the anchors.

    Each tracker adds to its anchor an offset, in scales, that rises after a miss and sinks
    otherwise, in such a ratio that misses settle at 1 - `tau`.
    """

    def __init__(self, tau: float) -> None:
        self.tau = tau
        self.offsets = [0.0] * len(TRACKERS)
        self.losses = [0.0] * len(TRACKERS)
        self.weights = [1.0] + [0.0] * (len(TRACKERS) - 1)
        self.correction = 0.0

    def propose(self, anchors: tuple[float, float], scales: tuple[float, float]) -> Proposal:
        trackers, shift, scale = [], 0.0, 0.0
        for (k, _), offset, weight in zip(TRACKERS, self.offsets, self.weights, strict=True):
            trackers.append(anchors[k] + scales[k] * offset)
            shift += weight * (trackers[-1] - anchors[0])
            scale += weight * scales[k]
        return Proposal(trackers, anchors[0] + shift + scale * self.correction, scale)

    def learn(self, y: float, proposal: Proposal, delay: int) -> None:
        """Learn the target of a proposal that was made `delay` rows ago."""
        tau, offsets, losses = self.tau, self.offsets, self.losses
        # Late labels go on pulling after the edge has moved, so each must pull less.
        self.correction += COVERAGE_RATE * (tau - (y <= proposal.edge)) / math.sqrt(1 + delay)
        for i, edge in enumerate(proposal.trackers):
            pull = tau - (y <= edge)
            offsets[i] += TRACKERS[i][1] * pull
            loss = min(pull * (y - edge) / proposal.scale, MOST_SCALES)
            losses[i] += (loss - losses[i]) / LOSS_MEMORY
        best = min(losses) or 1.0
        weights = [math.exp(SHARPNESS * min(1 - loss / best, 0)) for loss in losses]
        total = sum(weights)
        self.weights = [weight / total for weight in weights]
