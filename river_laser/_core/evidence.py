"""How surprising a window is, and how surprising it must be to alarm. See docs/method.md."""

import cython
from cython.cimports.libc.math import fabs, log, log1p, log2, sqrt
from cython.cimports.river_laser._core.records import Past, Window


def evidence(
    past: cython.pointer[cython.const[Past]], window: cython.pointer[cython.const[Window]]
) -> cython.double:
    """About minus the log of the chance of so large a shift on a stable stream."""
    shift: cython.double = fabs(window.shift)
    share: cython.double = min(past.duration / window.length, 1.0)
    # What the past's skew predicts that the variance gains along with such a shift.
    tilt: cython.double = shift * (past.rise if window.shift > 0 else past.fall)

    # The shift's variance. A window noisier than the tilt explains is judged by its own noise.
    variance: cython.double = max(past.variance, window.variance - tilt) * share
    variance += past.variance * past.duration / past.count
    # Seasons swing some window lengths far more than the long-run variance says.
    variance = max(variance, 0.75 * window.usual_square)
    # A short past may have missed a burst of this height, or a slow wander.
    variance += ((2 + 14 * past.sparsity) * shift) ** 2 / (past.experience * window.length)
    variance += past.variance / (2 + (past.experience / 150) ** 3)

    # Bernstein's bound, solved for z; then Student's tail in place of the normal one.
    z: cython.double = 2 * shift / (sqrt(variance) + sqrt(variance + tilt * share))
    dof: cython.double = min(past.dof, 4 * window.length)
    return dof / 2 * log1p(z * z / dof)


def price(
    past: cython.pointer[cython.const[Past]], window: cython.pointer[cython.const[Window]]
) -> cython.double:
    """Minus the log of the share of alpha that this check gets.

    The shares of all window lengths, and of all doublings of the stream, have a finite sum.
    """
    now: cython.double = past.count + window.length
    by_age: cython.double = max(log2(now) / 12, 1.0) ** 5
    by_length: cython.double = 1 + log2(window.length / 128) ** 2 / 4
    return log(4 * now / window.length * by_age * by_length)
