cimport cython

from river_laser._core.forecast.calibration cimport Calibration
from river_laser._core.forecast.ensemble cimport Ensemble
from river_laser._core.forecast.history cimport History
from river_laser._core.common.part cimport Part
from river_laser._core.stages.screen cimport Screen, Verdict


@cython.final
cdef class Forecaster(Part):
    cdef public Ensemble ensemble
    cdef public Calibration calibration
    cdef public History raw, misses
    cdef public tuple periods, candidates
    cdef public dict left_out
    cdef public list routines
    cdef public Screen screen
    cdef public bint regrets
    cdef public Py_ssize_t n_seen, hindsight_rows
    # The latest value that was not missing: raw, and scaled as when it was first seen.
    cdef public double last, stuck_at
    cdef public bint repeats
    cdef public size_t gap, young_rows
    cdef public double unit, centre, spread, wild, gross, patience
    cdef public double mean_root, n_changes, n_strays

    cdef double scaled(self, double value) noexcept
    cdef double expected(self) noexcept
    cdef double widening(self) noexcept
    cdef double reach(self, double y, double point) except? -1
    cdef double usual_size(self, double point) noexcept
    cdef int recurrences(self, double y, double error, Py_ssize_t period) noexcept
    cdef bint is_recurring(self, double y, double error, double size, Py_ssize_t period) noexcept
    cdef bint looks_like_sentinel(self, double y, double point) noexcept
    cdef int look_back(self, double y) except -1
    cdef int leave_out(self, double error, double size) except -1
    cdef bint is_sentinel(self) noexcept
    cdef double scatter(self) noexcept
    cdef bint has_new_shape(self, double y, double point) noexcept
    cdef int screen_value(self, double y, double point) except -1
    cdef double take_offset(self) except? -1
    cdef double usual_error(self) noexcept
    cdef void note_change(self, double error) noexcept
    cdef int accept(self, double y, double point) except -1
    cdef int withhold(self, double point) except -1
    cdef void issue(self) noexcept
