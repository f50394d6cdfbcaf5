"""Measures how far the noise is from a Gaussian AR(1): its excess long-run variance, and skew."""

import cython
from cython.cimports.libc.math import copysign, fabs, log2, sqrt
from cython.cimports.river_laser._core.drift.records import N_SCALES, Scales

# Each scale's variance ratio is shrunk towards the next shorter scale's, with this many blocks'
# weight,
_PRIOR_BLOCKS = cython.declare(cython.double, 8)
# and is then reduced by this many standard errors, but not below the shorter scale's.
_MARGIN = cython.declare(cython.double, 0.5)
# Each scale remembers about this many blocks.
_MEMORY = cython.declare(cython.double, 1000)
# A block's sum is clipped at this many standard deviations, so a missed change does little harm.
_REACH = cython.declare(cython.double, 4)
# The skew is read from blocks of 16, which are this scale.
_SKEW_SCALE = cython.declare(cython.int, 1)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _review(scales: cython.pointer[Scales]) -> cython.void:
    shorter: cython.double = 1
    growth: cython.double = 1
    count: cython.double
    ratio: cython.double
    k: cython.int
    for k in range(N_SCALES):
        count = scales.counts[k] + _PRIOR_BLOCKS
        ratio = (scales.squares[k] + _PRIOR_BLOCKS * shorter * growth) / count
        ratio = max(ratio * (1 - _MARGIN * sqrt(2 / count)), shorter)
        # A ratio that has grown from one scale to the next is likely to keep growing.
        scales.ratios[k], growth, shorter = ratio, min(ratio / shorter, 2.0), ratio
    count = scales.counts[_SKEW_SCALE] + _PRIOR_BLOCKS
    ratio = (scales.squares[_SKEW_SCALE] + _PRIOR_BLOCKS) / count
    skew: cython.double = scales.cubes / count / (ratio * sqrt(ratio))
    # The mean cube of a normal has a variance of 15.
    skew = copysign(max(fabs(skew) - _MARGIN * sqrt(15 / count), 0.0), skew)
    scales.skew = sqrt(8 << _SKEW_SCALE) * skew


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _add_block(scales: cython.pointer[Scales], k: cython.int, z: cython.double) -> cython.void:
    reach: cython.double = _REACH * sqrt(scales.ratios[k])
    fade: cython.double = 1 - 1 / _MEMORY
    z = min(max(z, -reach), reach)
    scales.counts[k] = scales.counts[k] * fade + 1
    scales.squares[k] = scales.squares[k] * fade + z * z
    if k == _SKEW_SCALE:
        scales.cubes = scales.cubes * fade + z * z * z


def add_burst(scales: cython.pointer[Scales], sign: cython.double) -> None:
    """Count towards the skew a burst that alarms have removed from the stream."""
    scales.cubes += copysign((_REACH * sqrt(scales.ratios[_SKEW_SCALE])) ** 3, sign)


def add_innovation(scales: cython.pointer[Scales], innovation: cython.double) -> None:
    k: cython.int
    scales.sums[0] += innovation
    scales.count += 1
    if scales.count & 7:
        return
    for k in range(N_SCALES):
        if scales.count & ((8 << k) - 1):
            break
        _add_block(scales, k, scales.sums[k] / sqrt(8 << k))
        if k + 1 < N_SCALES:
            scales.sums[k + 1] += scales.sums[k]
        scales.sums[k] = 0
    if scales.count & (15 if scales.count < 512 else 127) == 0:
        _review(scales)


def cut_blocks(scales: cython.pointer[Scales]) -> None:
    """Drop the unfinished blocks, which a change has ended."""
    k: cython.int
    scales.count = 0
    for k in range(N_SCALES):
        scales.sums[k] = 0
    _review(scales)


def inflation(scales: cython.pointer[cython.const[Scales]], length: cython.double) -> cython.double:
    """The variance inflation of a sum of `length` innovations, which is at least 1."""
    place: cython.double = min(max(log2(length / 8), 0.0), N_SCALES - 1.0)
    k: cython.int = min(cython.cast(cython.int, place), N_SCALES - 2)
    return scales.ratios[k] + (place - k) * (scales.ratios[k + 1] - scales.ratios[k])
