"""What a column's heading says of it, in a file or a DataFrame."""

import re
from collections.abc import Sequence
from typing import Any

_NOUN = r"(node|vertex|i?id|name|item|end|label|snp)"
_TAIL = re.compile(rf"(source|src|from|start|tail|u){_NOUN}*|{_NOUN}+(1|a|u|from)")
_HEAD = re.compile(rf"(target|dst|dest|destination|to|end|head|v){_NOUN}*|{_NOUN}+(2|b|v|to)")
_INDEX = re.compile(r"|index|idx|unnamed\d+|row(name|id|num|number)?s?|edge(id)?|no|nr")
_VALUE = re.compile(r"w|(edge)?(weight|score|value|cost|dist|distance|count|length|similarity)s?")
_LEADING_ENDS = re.compile(r"(v w|row col(umn)?|(id|index) (parent|neighbou?r)(id)?)\b(?! child)")


def named_ends(headings: Sequence[Any]) -> tuple[int, int] | None:
    """The columns that are headed `source` and `target`, or the like."""
    tails = [at for at, heading in enumerate(headings) if _TAIL.fullmatch(_key(heading))]
    heads = [at for at, heading in enumerate(headings) if _HEAD.fullmatch(_key(heading))]
    return (tails[0], heads[0]) if tails and heads else None


def starts_with_ends(headings: Sequence[Any]) -> bool:
    """Tell whether the first two name the ends, though one alone would name an index or a value."""
    return bool(_LEADING_ENDS.match(" ".join(map(_key, headings))))


def names_an_index(heading: Any) -> bool:
    return bool(_INDEX.fullmatch(_key(heading)))


def names_a_value(heading: Any) -> bool:
    return bool(_VALUE.fullmatch(_key(heading)))


def names_a_total(heading: Any) -> bool:
    return bool(re.fullmatch(r"(grand)?(total|sum)s?", _key(heading)))


def _key(heading: Any) -> str:
    return re.sub(r"[\W_]", "", str(heading).lower())
