cdef enum:
    ADAPTIVE = 0
    PAPER = 1
    POWER = 2
    PILOT = 3
    BLOCKS = 4
    SPAN_LIMIT = 10000000


# A bandwidth rule. The optimal span is span_factor * (kappa**2 * n)**(1 / (2q + 1)), and the taper
# likewise; the power rule is span_factor * n**span_power.
cdef struct Rule:
    int kind
    double span_factor
    double span_power
    double taper_factor
    double taper_power
    double size  # the pilot sample's length, or the blocks' constant A


cdef long long power_span(Rule* rule, long long n) noexcept nogil
cdef double power_taper(Rule* rule, long long n) noexcept nogil
cdef long long next_power_step(Rule* rule, long long n) noexcept nogil
cdef long long block_of(Rule* rule, long long n) noexcept nogil
cdef long long block_start(Rule* rule, long long block) noexcept nogil
cdef double block_span(Rule* rule, long long block) noexcept nogil
cdef double ancillary_size(long long n, int q) noexcept nogil
