cdef class Block:
    cdef readonly object lines, widths, filled
    cdef readonly Py_ssize_t count, used, next_line, too_long
    cdef object kept, firsts_array, ends_array
    cdef unsigned char* text
    cdef long long* firsts
    cdef long long* ends

    cdef Py_ssize_t find(self, Py_ssize_t row, Py_ssize_t place, const unsigned char** cell) noexcept
    cdef int check(self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t place) except -1
