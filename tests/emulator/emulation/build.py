"""Compiles CUDA source with g++ into a library that the runtime can launch, and caches it."""

import ctypes
import functools
import hashlib
import os
import re
import subprocess
import threading
from pathlib import Path

from emulation import meter

_HERE = Path(__file__).parent
_KERNEL = re.compile(r'extern "C" __global__ void\s+(?:__launch_bounds__\((.*?)\)\s*)?(\w+)\(')
_SANITIZE = ("-g", "-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all")
_EXPORTS = """
extern "C" const char* {name}_parameters() {{ return emulator::describe({name}); }}
extern "C" void {name}_entry(void** arguments) {{ emulator::invoke({name}, arguments); }}
extern "C" int {name}_most_threads() {{ const int bounds[] = {{{bounds}}}; return bounds[0]; }}
"""
_SHARED = """
extern char __start_emulated_shared[] __attribute__((weak));
extern char __stop_emulated_shared[] __attribute__((weak));
extern "C" char* shared_start() { return __start_emulated_shared; }
extern "C" int shared_bytes() { return __stop_emulated_shared - __start_emulated_shared; }
"""
_building = threading.Lock()


class BuildError(Exception):
    pass


@functools.cache
def library(code, options, architecture, sanitize, metered):
    exports = [
        _EXPORTS.format(name=name, bounds=bounds or 1024) for bounds, name in _KERNEL.findall(code)
    ]
    flags = ["-std=c++17", "-fPIC", "-fno-strict-aliasing", *(_SANITIZE if sanitize else ("-O2",))]
    if os.uname().machine == "x86_64":
        flags += ["-mpopcnt", "-fcf-protection=none"]
    macros = [option for option in options if option.startswith("-D")]
    device = ["-nostdinc", "-include", str(_HERE / "device.h"), f"-D__CUDA_ARCH__={architecture}0"]
    flags += ["-fno-semantic-interposition", "-fno-gnu-unique"]
    with _building:
        runtime = _compile((_HERE / "runtime.cpp").read_text(), [*flags, f"-I{_HERE}", "-c"], ".o")
        linking = ["-shared", "-Wl,-Bsymbolic", str(runtime)]
        source, flags = code + "".join(exports) + _SHARED, flags + device + macros
        if metered:
            assembly = _compile(meter.with_unrolling(source), [*flags, *meter.FLAGS, "-S"], ".s")
            built = _compile(meter.traced(assembly.read_text()), linking, ".so", "assembler")
        else:
            built = _compile(source, flags + linking, ".so")
    loaded = ctypes.CDLL(str(built))
    loaded.shared_start.restype = ctypes.c_void_p
    return loaded


def _compile(source, flags, suffix, language="c++"):
    headers = [(_HERE / name).read_text() for name in ("device.h", "fibre.h", "meter.h")]
    key = hashlib.sha256(repr((source, flags, headers)).encode()).hexdigest()[:32]
    default = Path(os.path.expanduser("~/.cache"), "mwc-gpu-emulator")
    target = Path(os.environ.get("MWC_EMULATOR_CACHE", default), key + suffix)
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_suffix(f".{os.getpid()}")
        environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
        command = ["g++", *flags, "-x", language, "-", "-o", str(draft)]
        done = subprocess.run(
            command, input=source, text=True, capture_output=True, env=environment
        )
        if done.returncode:
            raise BuildError(done.stderr)
        draft.replace(target)
    return target
