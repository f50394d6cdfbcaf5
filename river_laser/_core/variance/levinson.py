"""The long-run variance implied by autoregressions of every order, averaged."""

import cython
from cython.cimports.libc.math import INFINITY, exp, fmin, log
from cython.cimports.river_laser._core.variance.records import MAX_LAG, Estimate, Lags

# The criterion's penalty for each coefficient, and for having any.
_PENALTY = cython.declare(cython.double, 2.5)
_FIRST_PENALTY = cython.declare(cython.double, 2)
# Higher orders would fit noise.
_VALUES_PER_ORDER = cython.declare(cython.double, 8)


def fit(lags: cython.pointer[cython.const[Lags]]) -> Estimate:
    """Run Levinson and Durbin's recursion, and weigh each order by an information criterion.

    The degrees of freedom are 2 over the variance of the estimate's logarithm.
    """
    n: cython.double = lags.pairs[0]
    mean: cython.double = lags.linear[0] / (2 * n)
    top: cython.int = cython.cast(cython.int, fmin(n / _VALUES_PER_ORDER, MAX_LAG))
    covariances = cython.declare(cython.double[33])
    coefficients = cython.declare(cython.double[33])
    order: cython.int
    j: cython.int
    for j in range(top + 1):
        covariances[j] = (lags.products[j] + mean * (mean * lags.pairs[j] - lags.linear[j])) / n
    if not covariances[0] > 1e-14 * lags.products[0] / n:
        return Estimate(0, n)

    noise: cython.double = covariances[0]
    gain: cython.double = 1  # 1 minus the sum of the coefficients
    information: cython.double = 0
    cost: cython.double = 0
    least_cost: cython.double = INFINITY
    total: cython.double = 0
    logs: cython.double = 0
    variances: cython.double = 0
    weight: cython.double
    reflection: cython.double
    first: cython.double
    last: cython.double
    for order in range(top + 1):
        if order:
            reflection = covariances[order]
            for j in range(1, order):
                reflection -= coefficients[j] * covariances[order - j]
            reflection /= noise
            if not reflection * reflection < 1:
                break
            for j in range(1, order // 2 + 1):
                first, last = coefficients[j], coefficients[order - j]
                coefficients[j] = first - reflection * last
                coefficients[order - j] = last - reflection * first
            coefficients[order] = reflection
            information += gain * gain / noise
            noise *= 1 - reflection * reflection
            gain *= 1 - reflection
            cost += (
                n * log(1 - reflection * reflection) + _PENALTY + _FIRST_PENALTY * (order == 1)
            ) / 2
        if cost < least_cost:
            weight = exp(cost - least_cost)
            total, logs, variances = total * weight, logs * weight, variances * weight
            least_cost = cost
        weight = exp(least_cost - cost)
        total += weight
        logs += weight * log(noise / (gain * gain) * n / (n - 1))
        variances += weight * (2 + 4 * information * noise / (gain * gain)) / n
    return Estimate(exp(logs / total), 2 * total / variances)
