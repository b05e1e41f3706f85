"""Guards that run before a library's parser, which would recurse or expand without limit."""

import re
from collections.abc import Callable
from typing import Any
from xml.parsers import expat

import numpy as np

from mwc_gpu.formats.source import Source
from mwc_gpu.model.limits import MAX_NESTING

_TOO_DEEP = f"it is nested over {MAX_NESTING} deep, which is past the limit"
_STRING = re.compile(rb'"(?:[^"\\\n]++|\\.)*+"')


def check_brackets(source: Source) -> None:
    text = np.frombuffer(_STRING.sub(b"", source.text), np.uint8)
    steps = np.zeros(256, np.int8)
    steps[list(b"[{(")], steps[list(b"]})")] = 1, -1
    places = steps[text].nonzero()[0]
    too_deep = steps[text[places]].cumsum(dtype=np.int32) > MAX_NESTING
    if too_deep.any():
        raise source.error(_TOO_DEEP, 1 + int((text[: places[too_deep.argmax()]] == 10).sum()))


def xml_text(source: Source) -> str | bytes:
    """Text that was widened is UTF-8 by now, whatever it declares."""
    return source.text.decode() if b"\0" in source.data else source.text.lstrip()


def parse_xml(
    source: Source,
    start: Callable[[str, dict[str, str], int], None] = lambda tag, attributes, line: None,
    end: Callable[[str, int], None] = lambda text, line: None,
) -> None:
    """Tags lose their namespaces. `end` is given the text since the last start."""
    parser, depth, pieces = expat.ParserCreate(namespace_separator=" "), 0, list[str]()

    def enter(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > MAX_NESTING:
            raise source.error(_TOO_DEEP, parser.CurrentLineNumber)
        pieces.clear()
        start(name.rpartition(" ")[2], attributes, parser.CurrentLineNumber)

    def leave(name: str) -> None:
        nonlocal depth
        depth -= 1
        end("".join(pieces).strip(), parser.CurrentLineNumber)

    def refuse_entities(*declaration: Any) -> None:
        raise source.error("XML entities are not read", parser.CurrentLineNumber)

    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.CharacterDataHandler, parser.EntityDeclHandler = pieces.append, refuse_entities
    try:
        parser.Parse(xml_text(source), True)
    except expat.ExpatError as error:
        raise source.error(f"bad XML: {expat.ErrorString(error.code)}", error.lineno) from None
    except (LookupError, ValueError) as error:
        if type(error).__module__ != "builtins":
            raise
        raise source.error(f"bad XML: {error}", parser.CurrentLineNumber) from None
