"""Reads numbers from text: whole blocks of edges at array speed, and weights exactly."""

import re
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation

import numpy as np

from mwc_gpu.errors import InputError
from mwc_gpu.formats.source import Source, shown
from mwc_gpu.model.bits import Array
from mwc_gpu.model.weights import checked_values, plain_number

_PAD = 16  # bytes before a block, so that the 8 or 16 bytes that end any field can be read
_ONES = 0x0101010101010101
_INTEGER = re.compile(r"[+-]?[0-9]{1,400}")
_DECIMAL = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,' \xa0\u202f])[0-9]{3}(\1[0-9]{3})*([.,][0-9]+)?")


def integer_pairs(
    block: bytes, fields: int, columns: tuple[int, int], tag: bytes = b"", delimiter: bytes = b""
) -> Array | None:
    """Two columns of whole lines, as an (m, 2) array; None unless every line is of the plain kind.

    Plain means `fields` fields, the first being `tag` if one is given, and in those columns numbers
    of up to 16 digits with no sign or leading zero. The caller reads other blocks line by line.
    """
    lines = block.count(b"\n")
    if delimiter:
        block = block.replace(delimiter + b" ", delimiter)
        if block.count(delimiter) != (fields - 1) * lines or b" " in block or b'"' in block:
            return None
        block = block.replace(delimiter, b" ")
    padded = b" " * _PAD + block
    text = np.frombuffer(padded, np.uint8)
    inked = text > 32
    edges = (inked[1:] != inked[:-1]).nonzero()[0] + 1
    if len(edges) != 2 * fields * lines:
        return None
    starts, ends = edges[0::2].reshape(lines, fields), edges[1::2].reshape(lines, fields)
    breaks = (text == 10).nonzero()[0]
    if (ends[:, -1] > breaks).any() or (starts[1:, 0] < breaks[:-1]).any():
        return None
    if tag and ((text[starts[:, 0]] != tag[0]) | (ends[:, 0] != starts[:, 0] + 1)).any():
        return None
    starts, ends = starts.take(columns, axis=1), ends.take(columns, axis=1)
    lengths = ends - starts
    if lengths.max() > 16 or ((text[starts] == 48) & (lengths > 1)).any():
        return None
    words = np.ndarray((len(padded) - 7,), "<u8", padded, strides=(1,))
    low = _eight_digits(words[ends - 8], np.minimum(lengths, 8))
    if low is None or lengths.max() <= 8:
        return low
    high = _eight_digits(words[ends - 16], np.maximum(lengths - 8, 0))
    return None if high is None else high * 10**8 + low


def _eight_digits(words: Array, lengths: Array) -> Array | None:
    """The number in the last `lengths` bytes of each word, by adding neighbours three times."""
    unused = (64 - 8 * lengths).view(np.uint64)
    digits = (words ^ 0x30 * _ONES) >> unused << unused
    if ((digits | (digits + 0x76 * _ONES)) & 0x80 * _ONES).any():
        return None
    digits = (digits * (10 << 8 | 1) >> 8) & 0x00FF00FF00FF00FF
    digits = (digits * (100 << 16 | 1) >> 16) & 0x0000FFFF0000FFFF
    return (digits * (10000 << 32 | 1) >> 32).view(np.int64)


def whole(source: Source, token: bytes, line: int, what: str) -> int:
    if not token.removeprefix(b"+").isdigit() or len(token) > 30:
        raise source.error(f"{what} must be a whole number, not {shown(token)}", line)
    return int(token)


def vertex(source: Source, token: bytes, line: int, size: int) -> int:
    """A vertex numbered from 1 in the file, numbered from 0."""
    number = whole(source, token, line, "a vertex")
    if not 1 <= number <= size:
        raise source.error(f"vertex {number} is outside the header's range, 1 to {size}", line)
    return number - 1


def looks_numeric(token: str) -> bool:
    plain = token.replace("\u2212", "-")
    return bool(_DECIMAL.fullmatch(plain.replace(",", ".")) or _GROUPED.fullmatch(plain))


def parse_weights(source: Source, tokens: Sequence[str], lines: Sequence[int | None]) -> Array:
    """Exact values. The file as a whole tells whether a comma is a decimal sign."""
    if all(map(_INTEGER.fullmatch, tokens)):
        return checked_values(list(map(int, tokens)), tokens)
    tokens = [token.replace("\u2212", "-") for token in tokens]
    signs = {sign for token in tokens if (sign := _decimal_sign(token))}
    values = np.empty(len(tokens), object)
    for index, (token, line) in enumerate(zip(tokens, lines, strict=True)):
        try:
            values[index] = _parse_weight(token, signs)
        except InputError as error:
            raise source.error(f"bad weight: {error}", line) from None
    return values


def _decimal_sign(token: str) -> str | None:
    """The decimal sign that this number proves its file to use, if any."""
    if grouped := _GROUPED.fullmatch(token):
        if grouped[3]:
            return grouped[3][0]
        return {",": ".", ".": ","}.get(grouped[1]) if grouped[2] else None
    return next((sign for sign in ",." if sign in token and looks_numeric(token)), None)


def _parse_weight(token: str, signs: set[str]) -> object:
    plain, sign = token, "," if signs == {","} else "."
    if "," in token and len(signs) != 1 and looks_numeric(token):
        raise InputError(
            f"the comma in {shown(token)} may be a decimal sign or a thousands separator; "
            "write all weights with a decimal point and no separators"
        )
    if (grouped := _GROUPED.fullmatch(token)) and grouped[1] != sign:
        plain = plain.replace(grouped[1], "")
    plain = plain.replace(sign, ".")
    if _INTEGER.fullmatch(plain):
        return int(plain)
    try:
        if _DECIMAL.fullmatch(plain):
            return plain_number(Decimal(plain))
    except InvalidOperation:
        pass
    raise InputError(f"{shown(token)} is not a finite number")
