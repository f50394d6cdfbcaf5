# The window recursion, for two series or two windows side by side. A window's sum of order j weighs
# lag k by C(k - 1, j), so by Pascal's rule a step adds the last sum of the order below.

from river_laser._core.common.pair cimport minus, pair, plus, times


# Age the window by a step, with `newest` at lag 1.
cdef inline void grow(pair* window, pair newest, int orders) noexcept nogil:
    cdef int j
    for j in range(orders - 1, 0, -1):
        window[j] = plus(window[j], window[j - 1])
    window[0] = plus(window[0], newest)


# The same, while `oldest` leaves. mass[j] is the sum of the window's weights of order j.
cdef inline void slide(
    pair* window, pair newest, pair oldest, const pair* mass, int orders
) noexcept nogil:
    cdef int j
    for j in range(orders - 1, 0, -1):
        window[j] = plus(window[j], minus(window[j - 1], times(mass[j - 1], oldest)))
    window[0] = plus(window[0], minus(newest, oldest))
