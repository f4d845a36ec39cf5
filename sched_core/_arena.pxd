cdef class Arena:
    cdef void** newest

    cdef void* take(self, size_t count, size_t item_bytes) except NULL
