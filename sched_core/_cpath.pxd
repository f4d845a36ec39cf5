from libc.stdint cimport int64_t

from sched_core._builder cimport Builder


cdef int64_t improve_path(Builder builder, int* order, int64_t* starts, int through) noexcept nogil
