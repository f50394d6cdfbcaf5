from river_laser._core.variance.records cimport Rule


cdef long long power_span(Rule* rule, long long n) noexcept nogil
cdef double power_taper(Rule* rule, long long n) noexcept nogil
cdef long long next_power_step(Rule* rule, long long n) noexcept nogil
cdef long long block_of(Rule* rule, long long n) noexcept nogil
cdef long long block_start(Rule* rule, long long block) noexcept nogil
cdef double block_span(Rule* rule, long long block) noexcept nogil
cdef double ancillary_size(long long n, int q) noexcept nogil
cdef bint is_sound(Rule* rule) noexcept nogil
