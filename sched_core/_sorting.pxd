from libc.stdint cimport int64_t
from libc.string cimport memcpy


cdef inline void sort_by_key(
    int* items, int count, const int64_t* keys, int* spare
) noexcept nogil:
    """Stable merge sort by keys[item], quick on nearly sorted items. `spare` holds `count`."""
    cdef int half = count // 2, left = 0, right = half, i, item
    if count <= 12:
        for right in range(1, count):
            item = items[right]
            i = right
            while i and keys[items[i - 1]] > keys[item]:
                items[i] = items[i - 1]
                i -= 1
            items[i] = item
        return
    sort_by_key(items, half, keys, spare)
    sort_by_key(items + half, count - half, keys, spare)
    while left < half and keys[items[left]] <= keys[items[half]]:
        left += 1
    memcpy(spare + left, items + left, (half - left) * sizeof(int))
    i = left
    while left < half:
        if right < count and keys[items[right]] < keys[spare[left]]:
            items[i] = items[right]
            right += 1
        else:
            items[i] = spare[left]
            left += 1
        i += 1


cdef inline void rank_by_key(
    int* items, int count, const int64_t* keys, int* spare
) noexcept nogil:
    """Fills `items` with 0 .. count - 1 in order of their keys."""
    cdef int i
    for i in range(count):
        items[i] = i
    sort_by_key(items, count, keys, spare)
