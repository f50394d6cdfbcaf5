"""How surprising a window is, and how surprising it must be to alarm. See docs/methods/drift.md."""

import cython
from cython.cimports.libc.math import fabs, log, log1p, log2, sqrt
from cython.cimports.river_laser._core.drift.records import Past, Window

# A shift's variance is at least this share of what windows of its length have shown.
_SEASON_SHARE = cython.declare(cython.double, 0.75)
# The number of values of a burst that the past may lack by chance: always, and extra if sparse.
_UNSEEN_BURST = cython.declare(cython.double, 2)
_SPARSE_BURST = cython.declare(cython.double, 14)
# A past shorter than about this may hide a slow drift of the mean.
_WANDER_COUNT = cython.declare(cython.double, 150)
# The first doublings of the stream's age share alpha equally; later ones get ever less.
_FREE_DOUBLINGS = cython.declare(cython.double, 12)
# The window length that gets the largest share of alpha.
_FAVOURED_LENGTH = cython.declare(cython.double, 128)
# A window is checked about this often while it moves by its own length.
_CHECKS_PER_WINDOW = cython.declare(cython.double, 4)


def evidence(
    past: cython.pointer[cython.const[Past]], window: cython.pointer[cython.const[Window]]
) -> cython.double:
    """Roughly minus the log of the probability of so large a shift on a stable stream."""
    shift: cython.double = fabs(window.shift)
    share: cython.double = min(past.correlation_time / window.length, 1.0)
    # In a skewed stream the variance rises with the mean. This is the expected rise.
    tilt: cython.double = shift * (past.upper_tail if window.shift > 0 else past.lower_tail)

    # The shift's variance. A window that is noisier than the skew explains uses its own noise.
    variance: cython.double = max(past.variance, window.variance - tilt) * share
    variance += past.variance * past.correlation_time / past.count
    # Seasonality makes some window lengths vary far more than the long-run variance implies.
    variance = max(variance, _SEASON_SHARE * window.mean_square)
    # A short past may lack a burst of this height, or a slow drift, just by chance.
    burst: cython.double = _UNSEEN_BURST + _SPARSE_BURST * past.sparsity
    variance += (burst * shift) ** 2 / (past.noise_count * window.length)
    variance += past.variance / (2 + (past.noise_count / _WANDER_COUNT) ** 3)

    # Bernstein's bound, solved for z; then Student's tail in place of the normal one.
    z: cython.double = 2 * shift / (sqrt(variance) + sqrt(variance + tilt * share))
    return past.dof / 2 * log1p(z * z / past.dof)


def multiplicity_penalty(
    past: cython.pointer[cython.const[Past]], window: cython.pointer[cython.const[Window]]
) -> cython.double:
    """Minus the log of the share of alpha that this check gets.

    The shares of all window lengths, and of all doublings of the stream, have a finite sum.
    """
    now: cython.double = past.count + window.length
    by_age: cython.double = max(log2(now) / _FREE_DOUBLINGS, 1.0) ** 5
    by_length: cython.double = 1 + log2(window.length / _FAVOURED_LENGTH) ** 2 / 4
    return log(_CHECKS_PER_WINDOW * now / window.length * by_age * by_length)
