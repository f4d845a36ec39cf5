"""Reads rows straight from a database's pages, by SQLite's published file format.

SQLite gives up at a damaged header or tree, though nearly every page of rows may be intact.
"""

import os
import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from edge.store.files import wal_of
from edge.store.rows import Row
from edge.store.schema import PAGE_BYTES

_PageAt = Callable[[int], bytes]

_TABLE_LEAF = b"\x0d"
_WAL_HEADER_BYTES = 32
# Page number, the database's size if the frame ends a commit, the log's salt, a checksum.
_FRAME = struct.Struct(">II8s8x")
_WHOLE_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_CONSTANTS = {0: None, 8: 0, 9: 1}
_FLOAT, _FIRST_TEXT = 7, 13
_MOST_LOCAL_BYTES = PAGE_BYTES - 35
_LEAST_LOCAL_BYTES = (PAGE_BYTES - 12) * 32 // 255 - 23
_MOST_ROW_BYTES = 1 << 20


def rows_in(path: Path) -> Iterator[Row]:
    """Whatever looks like a row, of any table. Raises OSError if the file cannot be opened."""
    logged = _logged_pages(wal_of(path))
    with path.open("rb") as file:

        def page_at(number: int) -> bytes:
            # A bad block costs only its own page.
            with suppress(OSError):
                at = (number - 1) * PAGE_BYTES
                return logged.get(number) or os.pread(file.fileno(), PAGE_BYTES, at)
            return b""

        for number in sorted({*range(2, path.stat().st_size // PAGE_BYTES + 1), *logged}):
            page = page_at(number)
            if page.startswith(_TABLE_LEAF) and len(page) == PAGE_BYTES:
                cells = min(int.from_bytes(page[3:5]), (PAGE_BYTES - 8) // 2)
                for at in struct.unpack_from(f">{cells}H", page, 8):
                    with suppress(IndexError, ValueError, struct.error):
                        yield _row(page, at, page_at)


def _logged_pages(wal: Path) -> dict[int, bytes]:
    """Pages that were committed to the write-ahead log, and so are newer than the file's."""
    committed: dict[int, bytes] = {}
    uncommitted: dict[int, bytes] = {}
    with suppress(OSError), wal.open("rb") as file:
        salt = file.read(_WAL_HEADER_BYTES)[16:24]
        while len(frame := file.read(_FRAME.size + PAGE_BYTES)) == _FRAME.size + PAGE_BYTES:
            number, ends_commit, frame_salt = _FRAME.unpack_from(frame)
            if frame_salt == salt:
                uncommitted[number] = frame[_FRAME.size :]
                if ends_commit:
                    committed |= uncommitted
                    uncommitted.clear()
    return committed


def _row(page: bytes, at: int, page_at: _PageAt) -> Row:
    size, at = _varint(page, at)
    rowid, at = _varint(page, at)
    values = list(_values(_payload(page, at, size, page_at)))
    # An integer primary key is stored as the rowid, with NULL in its column.
    return [rowid, *values[1:]] if values[0] is None else values


def _payload(page: bytes, at: int, size: int, page_at: _PageAt) -> bytes:
    if size <= _MOST_LOCAL_BYTES:
        return page[at : at + size]
    if size > _MOST_ROW_BYTES:
        raise ValueError
    local = _LEAST_LOCAL_BYTES + (size - _LEAST_LOCAL_BYTES) % (PAGE_BYTES - 4)
    local = local if local <= _MOST_LOCAL_BYTES else _LEAST_LOCAL_BYTES
    payload, link = page[at : at + local], page[at + local : at + local + 4]
    while len(payload) < size:
        overflow = page_at(int.from_bytes(link))
        if len(overflow) < PAGE_BYTES:
            raise ValueError
        link, payload = overflow[:4], payload + overflow[4:]
    return payload[:size]


def _values(payload: bytes) -> Iterator[object]:
    header_end, type_at = _varint(payload, 0)
    at = header_end
    while type_at < header_end:
        kind, type_at = _varint(payload, type_at)
        start = at
        if kind in _CONSTANTS:
            yield _CONSTANTS[kind]
        elif kind in _WHOLE_BYTES:
            at += _WHOLE_BYTES[kind]
            yield int.from_bytes(payload[start:at], signed=True)
        elif kind == _FLOAT:
            at += 8
            yield struct.unpack_from(">d", payload, start)[0]
        elif kind >= _FIRST_TEXT and kind % 2:
            at += (kind - _FIRST_TEXT) // 2
            yield payload[start:at].decode()
        else:
            raise ValueError
    if at != len(payload):
        raise ValueError


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """The number, and where it ends. Ours never take the ninth byte that the format allows."""
    number = 0
    for end in range(at, at + 8):
        number = number << 7 | data[end] & 0x7F
        if data[end] < 0x80:
            return number, end + 1
    raise ValueError
