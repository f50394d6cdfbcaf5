cpdef double as_real(object value, str place=*) except? -1
cpdef bint is_missing(object value) except -1
cdef double feature_value(object value, object name) except? -1
cpdef object items_of(object x)
