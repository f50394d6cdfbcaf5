"""The map from an unbounded size to a score."""

import math


def to_score(size: float) -> float:
    """size**2 / (1 + size**2), slowed to a logarithm beyond 100 so that no score rounds to 1."""
    if size > 100:
        size = 100 * (1 + math.log(min(size, 1e308) / 100))
    return size * size / (1 + size * size)
