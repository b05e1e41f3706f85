"""Rewrites a kernel's x86-64 assembly so that each lane leaves a trace of its work.

A trace lists each *stretch* of instructions as its length, followed by the addresses that it reads.
The loads of a stretch are taken to overlap. So a stretch ends at a label, at a jump, and before a
load whose address comes from one of its own loads. `meter.h` adds the traces up.
"""

import re

# The trace needs two registers. A device inlines every call, and has no vector unit.
FLAGS = ("-ffixed-r10", "-ffixed-r11", "-fno-tree-vectorize", "-DEMULATOR_INLINES")
_ADDRESS = re.compile(r"[-\w.+]*\([^)]*\)")
_REGISTER = re.compile(r"%[re]?([a-d])[xlh]|%[re]?([sd]i|[sb]p)l?|%r(\d+)")
# A device has three operands and registers to spare, and keeps a lane's number in one.
_FREE = re.compile(r"(push|pop|nop|endbr)|mov\w*\s+(%\w+, %\w+$|.*\(%r[si]p\))")


def with_unrolling(source):
    return re.sub(
        r"#pragma unroll( \d+)?", lambda at: f"#pragma GCC unroll{at[1] or ' 64'}", source
    )


def traced(assembly):
    done, stretch, loaded = [], [], set()
    for line in assembly.splitlines():
        text = line.strip()
        if not line.startswith("\t") or text.startswith((".", "#")):
            done += [*_traced_stretch(stretch), line]
            stretch, loaded = [], set()
            continue
        address = _read_address(text)
        if address and _registers(address) & loaded:
            done += _traced_stretch(stretch)
            stretch, loaded = [], set()
        stretch.append(text)
        sources, _, target = text.rpartition(", ")
        if address or _registers(sources) & loaded:
            loaded |= _registers(target)
        elif text.startswith(("mov", "lea")) and "(" not in target:
            loaded -= _registers(target)
        if text.startswith(("j", "call", "ret")):
            done += _traced_stretch(stretch)
            stretch, loaded = [], set()
    return "\n".join([*done, ""])


def _registers(text):
    return {"".join(groups) for groups in _REGISTER.findall(text)}


def _read_address(text):
    found = _ADDRESS.search(text)
    if not found or text.startswith(("lea", "nop")) or found[0].endswith(("(%rsp)", "(%rip)")):
        return None
    return None if text.startswith(("mov", "set")) and text.endswith(found[0]) else found[0]


def _traced_stretch(stretch):
    lines = _noted(sum(not _FREE.match(text) for text in stretch)) if stretch else []
    for text in stretch:
        lines += [*(_noted(address) if (address := _read_address(text)) else []), text]
    return lines


def _noted(entry):
    """It leaves the flags as they are."""
    return [
        f"leaq {entry}, %r11",
        "movq trace_end(%rip), %r10",
        "movq %r11, (%r10)",
        "leaq 8(%r10), %r10",
        "movq %r10, trace_end(%rip)",
    ]
