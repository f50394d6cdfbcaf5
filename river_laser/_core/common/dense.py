"""Small dense problems, solved where a call to LAPACK or numpy would cost more than the work."""

import cython
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.river_laser._core.common.dense import Item
from cython.cimports.river_laser._core.common.vectors import add_rows, dot

# A smaller pivot, among entries near 1, is rounding error.
_LEAST_PIVOT = cython.declare(cython.double, 1e-14)


def eliminate(
    system: cython.p_double, size: cython.Py_ssize_t, width: cython.Py_ssize_t
) -> cython.bint:
    """Replace B in the rows [A B] with the solution of A X = B. Return False if A is singular."""
    row: cython.p_double
    other: cython.p_double
    factor: cython.double
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    k: cython.Py_ssize_t
    for k in range(size):
        row = other = system + k * width
        for i in range(k + 1, size):
            if fabs(system[i * width + k]) > fabs(other[k]):
                other = system + i * width
        if not fabs(other[k]) > _LEAST_PIVOT:
            return False
        factor = -1 / other[k]
        for j in range(k, width):
            other[j], row[j] = row[j], other[j] * factor
        for i in range(k + 1, size):
            other = system + i * width
            if other[k]:
                add_rows(other + k + 1, other + k, row + k + 1, 0, 1, width - k - 1)
    # The rows were left with -1 on the diagonal, so that each step is an addition.
    for k in range(size - 1, -1, -1):
        row = system + k * width
        for j in range(size, width):
            row[j] = -row[j]
        add_rows(row + size, row + k + 1, row + width + size, width, size - k - 1, width - size)
    return True


def cholesky(
    matrix: cython.p_double,
    size: cython.Py_ssize_t,
    stride: cython.Py_ssize_t,
    least: cython.double,
) -> None:
    """Replace the lower triangle with its Cholesky factor, raising any pivot below `least`."""
    row: cython.p_double
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    for i in range(size):
        row = matrix + i * stride
        for j in range(i):
            row[j] = (row[j] - dot(row, matrix + j * stride, j)) / matrix[j * stride + j]
        row[i] = sqrt(max(row[i] - dot(row, row, i), least))


def solve_lower(
    factor: cython.p_const_double, size: cython.Py_ssize_t, values: cython.p_double
) -> cython.double:
    """Solve L x = `values` in place, for a Cholesky factor L. Return the sum of squares of x."""
    total: cython.double = 0
    i: cython.Py_ssize_t
    for i in range(size):
        values[i] = (values[i] - dot(factor + i * size, values, i)) / factor[i * size + i]
        total += values[i] ** 2
    return total


def solve_upper(
    factor: cython.p_const_double, size: cython.Py_ssize_t, values: cython.p_double
) -> None:
    """Solve L' x = `values` in place, where L' is the transpose of a Cholesky factor."""
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    for i in range(size - 1, -1, -1):
        values[i] /= factor[i * size + i]
        for j in range(i):
            values[j] -= factor[i * size + j] * values[i]


def select(
    items: cython.pointer[Item], count: cython.Py_ssize_t, target: cython.double
) -> cython.Py_ssize_t:
    """Weighted selection: the index, in key order, at which the cumulative weight reaches `target`.

    It returns `count` if there is none. The items with lower keys are moved ahead of that index.
    """
    low: cython.Py_ssize_t = 0
    high: cython.Py_ssize_t = count
    split: cython.Py_ssize_t
    i: cython.Py_ssize_t
    below: cython.double
    lower: cython.bint
    pivot: Item
    item: Item
    while low < high:
        # The pivot is the smaller of two items, because the answer is usually near the start.
        i = (low + high) // 2
        if items[high - 1].key < items[i].key:
            i = high - 1
        pivot, items[i] = items[i], items[high - 1]
        split, below = low, 0
        for i in range(low, high - 1):
            # Equal keys go to either side in turn. There is no branch to mispredict.
            item = items[i]
            lower = (item.key < pivot.key) | ((item.key == pivot.key) & i & 1)
            items[i] = items[split]
            items[split] = item
            below += lower * item.weight
            split += lower
        items[high - 1] = items[split]
        items[split] = pivot
        if split > low and below >= target:
            high = split
        elif below + pivot.weight >= target:
            return split
        else:
            target -= below + pivot.weight
            low = split + 1
    return low


def kth_largest(
    values: cython.p_double, count: cython.Py_ssize_t, k: cython.Py_ssize_t
) -> cython.double:
    """The k-th largest value, counting from 0, by Hoare's selection. It reorders the values."""
    low: cython.Py_ssize_t = 0
    high: cython.Py_ssize_t = count - 1
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    while low < high:
        pivot: cython.double = values[k]
        i, j = low, high
        while i <= j:
            while values[i] > pivot:
                i += 1
            while values[j] < pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        low, high = i if j < k else low, j if k < i else high
    return values[k]
