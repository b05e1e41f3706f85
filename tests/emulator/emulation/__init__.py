"""The machine behind the stand-in `cupy`: its settings, its counts and its faults.

Tests change `machine` directly; other processes use the MWC_EMULATOR_* variables below.
"""

import os
import threading
from collections import Counter
from dataclasses import dataclass, field

# In instructions. On a device one waits about 4 cycles for the last, shared memory takes about 30,
# and the L2 cache about 200.
COSTS = {"instructions": 1, "shared loads": 8, "global loads": 50}


def _setting(name, default):
    return field(default_factory=lambda: int(os.environ.get(f"MWC_EMULATOR_{name}", default)))


@dataclass
class Machine:
    devices: int = _setting("DEVICES", 1)
    seed: int = _setting("SEED", 0)  # shuffles the order of blocks, warps and lanes
    memory: int = _setting("MEMORY", 64 << 20)  # bytes on each device
    multiprocessors: int = _setting("MULTIPROCESSORS", 2)
    architecture: int = _setting("ARCHITECTURE", 86)
    sanitize: int = _setting("SANITIZE", 0)  # ASan and UBSan; the process must preload libasan
    metered: int = _setting("METERED", 0)  # counts what `cost` needs; only on x86-64
    driver: int = 12090
    # Called with "compile", "allocate", "compute" or "launch" before each. It may raise.
    hook: object = None
    counts: Counter = field(default_factory=Counter)
    used: Counter = field(default_factory=Counter)  # bytes, by device
    faults: dict = field(default_factory=dict)  # by device: the error that every later call raises
    clocks: Counter = field(default_factory=Counter)  # milliseconds, by device

    def reset(self):
        """Back to the defaults. Arrays that are still alive keep their memory."""
        vars(self).update(vars(Machine(used=self.used)))

    @property
    def cost(self):
        """The work of all warps. Between two collectives, a warp's is that of its longest lane."""
        return sum(self.counts[name] * cost for name, cost in COSTS.items())

    def before(self, action):
        self.check()
        if self.hook:
            self.hook(action)

    def check(self):
        if current.device in self.faults:
            raise self.faults[current.device]


class _Current(threading.local):
    device, stream = 0, "null"


machine, current = Machine(), _Current()
