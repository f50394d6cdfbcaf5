"""The Gaussian likelihood of a segment in AR(1) noise, with one mean or with a step."""

import cython
from cython.cimports.river_laser._core.drift.likelihood import residual_squares
from cython.cimports.river_laser._core.drift.records import Mark, Pairs, Prior

# The lowest autocorrelation that is used. A more negative one may hide long-range dependence.
_LEAST_RHO = cython.declare(cython.double, -0.3)


def pairs_between(
    first: cython.pointer[cython.const[Mark]],
    last: cython.pointer[cython.const[Mark]],
    count: cython.double,
) -> Pairs:
    """The centred sums over the `count` pairs between two marks."""
    later: cython.double = last.total - first.total
    earlier: cython.double = later + first.value - last.value
    squares: cython.double = last.squares - first.squares
    inverse: cython.double = 1 / count if count else 0
    return Pairs(
        count,
        later * inverse,
        earlier * inverse,
        squares - later * later * inverse,
        squares + first.value**2 - last.value**2 - earlier * earlier * inverse,
        last.products - first.products - later * earlier * inverse,
    )


def fit_noise(
    pairs: cython.pointer[cython.const[Pairs]],
    prior: cython.pointer[cython.const[Prior]],
    rho: cython.p_double,
) -> cython.double:
    """Write the likeliest autocorrelation, and return the innovations' variance at it."""
    variance: cython.double = 0
    weight: cython.double
    rho[0] = prior.rho
    for _ in range(3):
        weight = prior.precision * variance
        if weight + pairs.earlier_squares > 0:
            rho[0] = (weight * prior.rho + pairs.products) / (weight + pairs.earlier_squares)
            rho[0] = min(max(rho[0], _LEAST_RHO), 1.0)
        variance = residual_squares(pairs, rho[0]) / pairs.count
        if not prior.precision:
            break
    return variance


def step_gain(
    before: cython.pointer[cython.const[Pairs]],
    after: cython.pointer[cython.const[Pairs]],
    earlier: cython.double,
    later: cython.double,
    rho: cython.double,
    shift: cython.p_double,
    lasting: cython.p_double,
) -> cython.double:
    """How much a step between the values `earlier` and `later` lowers the squared innovations.

    The step adds `shift` to that innovation, and 1 - rho times as much to each later one. `lasting`
    is set to the gain from those later ones alone.
    """
    level: cython.double = before.later_mean - rho * before.earlier_mean
    jump: cython.double = later - rho * earlier - level
    gap: cython.double = after.later_mean - rho * after.earlier_mean - level
    count: cython.double = before.count + 1 + after.count
    reach: cython.double = 1 + (1 - rho) * after.count
    score: cython.double = jump + (1 - rho) * after.count * gap
    score -= reach * (jump + after.count * gap) / count
    shift[0] = score / (1 + (1 - rho) ** 2 * after.count - reach * reach / count)
    lasting[0] = gap * gap * before.count * after.count / (count - 1) * (gap * score > 0)
    return score * shift[0]
