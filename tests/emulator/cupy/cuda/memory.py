"""The emulator has no pool: memory is free as soon as its last array is."""

from emulation import current, machine


class OutOfMemoryError(MemoryError):
    def __init__(self, size, total, limit=0):
        super().__init__(f"Out of memory allocating {size:,} bytes ({total:,} allocated so far)")


class MemoryPool:
    def total_bytes(self):
        return machine.used[current.device]

    def free_all_blocks(self, stream=None):
        pass
