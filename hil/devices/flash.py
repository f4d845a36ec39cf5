"""A slot of NOR flash: erasing sets bits, writing only clears them, and both take time."""

SECTOR_BYTES = 4096
_ERASE_SECTOR_S = 0.05
_WRITE_BYTE_S = 0.00004


class Slot:
    def __init__(self, content: bytes = b"") -> None:
        # Sectors past the end have never been used, and cost the rig no memory.
        self.content = bytearray(content)

    def erase(self, size_bytes: int) -> None:
        whole_bytes = _sectors(size_bytes) * SECTOR_BYTES
        self.content[:whole_bytes] = b"\xff" * whole_bytes

    def write(self, offset: int, data: bytes) -> None:
        end = offset + len(data)
        bits = int.from_bytes(self.content[offset:end]) & int.from_bytes(data)
        self.content[offset:end] = bits.to_bytes(len(data))


def erase_time_s(size_bytes: int) -> float:
    return _sectors(size_bytes) * _ERASE_SECTOR_S


def write_time_s(size_bytes: int) -> float:
    return size_bytes * _WRITE_BYTE_S


def _sectors(size_bytes: int) -> int:
    return -(-size_bytes // SECTOR_BYTES)
