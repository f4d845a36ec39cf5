"""Working memory that is taken before a search begins and freed with its owner."""

from libc.stdlib cimport calloc, free

# Each block begins with a link to the one before it, padded to keep the block aligned.
cdef enum:
    LINK_BYTES = 16


cdef class Arena:
    cdef void* take(self, size_t count, size_t item_bytes) except NULL:
        """Returns zeroed room for `count` items."""
        cdef void** block = <void**>calloc(1, LINK_BYTES + count * item_bytes)
        if block == NULL:
            raise MemoryError()
        block[0] = self.newest
        self.newest = block
        return <char*>block + <size_t>LINK_BYTES

    def __dealloc__(self):
        cdef void** block
        while self.newest != NULL:
            block = self.newest
            self.newest = <void**>block[0]
            free(block)
