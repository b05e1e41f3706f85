"""Writes a proof's text from compiled code, through a buffer that is handed over when it fills."""

from mwc_gpu.jit.compiler import inline, routine
from mwc_gpu.jit.primitive import INT, POINTER, call_kernel, primitive
from mwc_gpu.jit.record import Bytes, Record

BUFFER_BYTES = 1 << 18
SPARE_BYTES = 64  # past the buffer's end, for the last token

_call = primitive(INT, INT, POINTER)(call_kernel)


def token(text: str) -> int:
    """Pack up to seven letters in a word, for `put`."""
    return int.from_bytes(text.encode(), "little")


POL, PLUS, TIMES, DIVIDE, END = map(token, ("pol", " +", " *", " d", ";\n"))
VARIABLE, WEAKEN, SPACE = map(token, (" x", " w", " "))


class Text(Record):
    buffer: Bytes
    length: int
    flush: int  # the address of a function that takes the buffer, which then ends in a 0
    flushed: int  # bytes, since Python last collected them
    last_id: int  # of the constraints so far


@routine
def put(text: Text, letters: int, number: int) -> None:
    """Write a token, and then the number unless it is negative."""
    buffer, at = text.buffer, text.length
    while letters:
        buffer[at], letters, at = letters & 255, letters >> 8, at + 1
    if number >= 0:
        digits, rest = 1, number // 10
        while rest:
            digits, rest = digits + 1, rest // 10
        for place in range(digits - 1, -1, -1):
            buffer[at + place], number = 48 + number % 10, number // 10
        at += digits
    text.length = at
    if at >= BUFFER_BYTES:
        buffer[at] = 0
        _call(text.flush, buffer)
        text.flushed, text.length = text.flushed + at, 0


@inline
def say(text: Text, letters: int) -> None:
    put(text, letters, -1)


@inline
def scale(text: Text, number: int, operation: int) -> None:
    """Multiply or divide the constraint in hand, unless that changes nothing."""
    if number > 1:
        put(text, SPACE, number)
        say(text, operation)


@inline
def end_constraint(text: Text) -> int:
    """End a line that derives a constraint, and return its id."""
    say(text, END)
    text.last_id += 1
    return text.last_id
