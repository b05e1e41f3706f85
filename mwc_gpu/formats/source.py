"""Turns a path into bytes, and bytes as people save them into UTF-8 text with plain line ends."""

from __future__ import annotations

import codecs
import importlib
import io
import os
import re
import sys
import unicodedata
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from mwc_gpu.errors import InputError, is_from_system, warn
from mwc_gpu.model.limits import FREE_EXPANSION_BYTES, MAX_EXPANSION

COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_MAGIC = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\x00": "lzma"} | {
    b"BZh%d1AY" % n: "bz2" for n in range(10)
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COLOUR_CODE = re.compile(rb"\x1b\[[\d;]*m")
_BLOCK_BYTES = 1 << 18  # small enough that the passes over a block stay in the cache


@dataclass
class Source:
    name: str
    data: bytes
    _noted: set[str] = field(default_factory=set)

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Source:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"expected the path of a file, not {type(path).__name__}")
        name = "standard input" if path == "-" else os.fspath(path)
        try:
            if path == "-":
                data = sys.stdin.buffer.read()
            else:
                with open(path, "rb") as file:
                    data = file.read()
        except (OSError, ValueError) as error:
            if isinstance(error, TimeoutError) and not is_from_system(error):
                raise
            raise InputError(f"{name}: {getattr(error, 'strerror', None) or error}") from None
        for magic, module in _MAGIC.items():
            if data.startswith(magic):
                return cls(name, _expand(name, data, module))
        return cls(name, data)

    @property
    def suffix(self) -> str:
        stem, suffix = os.path.splitext(self.name.lower())
        return os.path.splitext(stem)[1] if suffix in COMPRESSORS else suffix

    @cached_property
    def text(self) -> bytes:
        """Legacy code pages pass through: they matter only to labels, which `decode` sees to."""
        text = self.data
        if encoding := _wide_encoding(text):
            try:
                text = text.decode(encoding).encode()
            except UnicodeError:
                raise self.error(
                    f"it starts as {encoding} text, but is damaged or cut short"
                ) from None
        if not text.isascii():
            text = text.replace(codecs.BOM_UTF8, b"")
        if b"\r" in text:
            text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        text = text.rstrip(b"\x1a")  # DOS ends a file so
        if (at := text.find(b"\0")) >= 0:
            raise self.error("it holds binary data, not text", text.count(b"\n", 0, at) + 1)
        if b"\x1b" in text and (colour := _COLOUR_CODE.search(text)):
            line = text.count(b"\n", 0, colour.start()) + 1
            self.note(f"line {line} holds a terminal colour code, which is read as data")
        return text

    def decode(self, text: bytes) -> str:
        """Accents are composed, so that a name is the same however it was typed."""
        try:
            return unicodedata.normalize("NFC", text.decode())
        except UnicodeError:
            if b"\n" in text:  # one stray byte should not spoil the other lines
                return "\n".join(map(self.decode, text.split(b"\n")))
        self.note("some text is not UTF-8, and was read as Windows-1252; check accented names")
        try:
            return text.decode("cp1252")
        except UnicodeError:  # five bytes mean nothing there, and names must stay distinct
            return text.decode("latin-1")

    def blocks(self, start: int = 0) -> Iterator[tuple[int, bytes]]:
        """Runs of whole lines from this offset on, each with the number of its first line."""
        text = self.text
        line = text.count(b"\n", 0, start) + 1
        while start < len(text):
            end = text.find(b"\n", start + _BLOCK_BYTES) + 1 or len(text)
            block = text[start:end]
            yield line, block if block.endswith(b"\n") else block + b"\n"
            line, start = line + block.count(b"\n"), end

    def lines(self) -> Iterator[tuple[int, bytes, int]]:
        """Each line's number, its stripped text, and the offset of the next line."""
        offset = 0
        for number, line in enumerate(io.BytesIO(self.text), 1):
            offset += len(line)
            yield number, line.strip(), offset

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{'' if line is None else f', line {line}'}: {cause}")

    def has_noted(self, topic: str) -> bool:
        return topic in self._noted

    def note(self, message: str, topic: str = "") -> None:
        """Warn, but only once of each message or topic."""
        if (topic or message) not in self._noted:
            self._noted.add(topic or message)
            warn(f"{self.name}: {message}")


def shown(text: bytes | str) -> str:
    """A piece of a file, fit to quote in a message."""
    text = text[:200].decode(errors="replace") if isinstance(text, bytes) else text
    return repr(text if len(text) <= 60 else text[:57] + "...")


def check_expansion(name: str, packed: int, expanded: int) -> None:
    if expanded > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed):
        raise InputError(
            f"{name}: it expands to over {MAX_EXPANSION} times its size, which is past the limit; "
            "if it really is a graph, decompress it first"
        )


def _expand(name: str, data: bytes, module: str) -> bytes:
    import lzma

    packed, expanded = io.BytesIO(data), io.BytesIO()
    try:
        with importlib.import_module(module).open(packed) as stream:
            while expanded.write(stream.read(1 << 22)):
                check_expansion(name, packed.tell(), expanded.tell())
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise InputError(f"{name}: the compressed data is damaged or cut short") from None
    return expanded.getvalue()


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows by the zero byte that goes with each ASCII character.
    even, odd = data[:512:2], data[1:512:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 8 * others.count(0) < len(others):
            return encoding
    return None
