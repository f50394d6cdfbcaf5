# A float64 array's memory. The rows of a matrix are `stride` numbers apart.
cdef struct Array:
    double* data
    Py_ssize_t rows
    Py_ssize_t columns
    Py_ssize_t stride


cdef Array matrix(object array) except *
cdef double* doubles(object array, Py_ssize_t count) except NULL
cdef long long* integers(object array, Py_ssize_t count) except NULL
cdef double* resized(double* block, Py_ssize_t count) except NULL nogil
cdef list to_list(const double* values, Py_ssize_t count)
cdef int from_list(double* values, Py_ssize_t count, object source) except -1
cdef int require(bint condition) except -1
