"""The few calls of the CUDA runtime that describe devices."""

import os

from emulation import machine

_NAMES = {
    9: "cudaErrorInvalidConfiguration",
    100: "cudaErrorNoDevice",
    101: "cudaErrorInvalidDevice",
    400: "cudaErrorInvalidResourceHandle",
    700: "cudaErrorIllegalAddress",
    719: "cudaErrorLaunchFailure",
}


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        super().__init__(_NAMES[status])
        self.status = status


def getDeviceCount():
    if not machine.devices:
        raise CUDARuntimeError(100)
    return machine.devices


def getDeviceProperties(device):
    return {
        "name": b"Emulated device",
        "uuid": bytes([1 + device] * 16) + os.urandom(4),  # CuPy reads on past its end
        "major": machine.architecture // 10,
        "minor": machine.architecture % 10,
        "multiProcessorCount": machine.multiprocessors,
        "totalGlobalMem": machine.memory,
    }


def driverGetVersion():
    return machine.driver


def runtimeGetVersion():
    return 12090
