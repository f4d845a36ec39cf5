# SplitMix64: one word of state, and the same numbers on every processor.

from libc.stdint cimport uint32_t, uint64_t


cdef inline uint64_t draw(uint64_t* state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = state[0]
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline int scaled(uint32_t bits, int limit) noexcept nogil:
    """Maps 32 random bits onto 0 .. limit - 1."""
    return <int>((<uint64_t>bits * <uint64_t>limit) >> 32)


cdef inline int draw_below(uint64_t* state, int limit) noexcept nogil:
    return scaled(<uint32_t>draw(state), limit)


cdef inline void shuffle(uint64_t* state, int* items, int count) noexcept nogil:
    cdef int i, other
    for i in range(count - 1, 0, -1):
        other = draw_below(state, i + 1)
        items[i], items[other] = items[other], items[i]
