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
    cdef public History raw
    cdef public tuple periods, candidates
    cdef public Screen screen
    cdef public size_t gap, young_rows
    cdef public double unit, centre, spread, wild, gross, patience
    cdef public double mean_root, n_changes, n_strays

    cdef double scaled(self, double value) noexcept
    cdef double expected(self) noexcept
    cdef double widening(self) noexcept
    cdef double reach(self, double y, double point) except? -1
    cdef bint recurs(self, double y, double within, tuple periods, double rounds) except -1
    cdef bint is_stuck(self, double y) noexcept
    cdef double usual_error(self) noexcept
    cdef void note_change(self, double error) noexcept
    cdef int accept(self, double y, double point) except -1
    cdef int withhold(self, double point) except -1
    cdef void issue(self) noexcept
