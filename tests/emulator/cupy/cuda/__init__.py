"""Devices, events and streams."""

from emulation import current, machine

from cupy.cuda import compiler, memory, runtime

__all__ = [
    "Device",
    "Event",
    "Stream",
    "compiler",
    "get_elapsed_time",
    "is_available",
    "memory",
    "runtime",
]


def is_available():
    return machine.devices > 0


class Device:
    def __init__(self, device=None):
        self.id = current.device if device is None else int(device)

    def __enter__(self):
        if not 0 <= self.id < machine.devices:
            raise runtime.CUDARuntimeError(101)
        self._previous, current.device = current.device, self.id
        return self

    def __exit__(self, *args):
        current.device = self._previous

    @property
    def mem_info(self):
        machine.check()
        return machine.memory - machine.used[self.id], machine.memory


class Event:
    def __init__(self, block=False):
        self._device, self._time = current.device, None

    def record(self, stream=None):
        if self._device != current.device:
            raise runtime.CUDARuntimeError(400)
        self._time = machine.clocks[self._device]

    def synchronize(self):
        machine.check()


class Stream:
    """Work is done at once on any stream. The machine only counts what each kind is given."""

    def __init__(self, non_blocking=False, priority=None):
        self._device, self._name = current.device, "own" if non_blocking else "blocking"

    def __enter__(self):
        if self._device != current.device:
            raise runtime.CUDARuntimeError(400)
        self._previous, current.stream = current.stream, self._name
        return self

    def __exit__(self, *args):
        current.stream = self._previous


def get_elapsed_time(start_event, end_event):
    return end_event._time - start_event._time
