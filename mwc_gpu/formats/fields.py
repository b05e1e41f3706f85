"""Splits a line into fields, as spreadsheets and scripts join them."""

import csv
import re

FORMULA_SIGNS = ("=", "+", "-", "@")  # a spreadsheet would run a cell that starts with one
ARROW = "--"  # as a delimiter, it stands for any of `_ARROW`
_ARROW = re.compile(r"\s*(?:<-+>|-+>|--+|[\u2013\u2014\u2192\u2194])\s*|\s+-\s+")
HYPHEN = "-"  # only where each line is two labels with one hyphen between, and no number as 1e-5
_HYPHENATED = re.compile(r"(?![\d.]+[eE]-\d+$)[^\s-]+-[^\s-]+")
_QUOTED = re.compile(r'"[^"]*"')
_GROUP = r"\((?:[^()]|\([^()]*\))*\)|\[(?:[^][]|\[[^][]*\])*\]"  # nested up to twice
_WRAPPED = re.compile(rf"({_GROUP})\s*,?")
_ITEM = re.compile(rf"""(?:{_GROUP}|"[^"]*"|'[^']*'|\{{.*\}}|[^,])+""")
_EDGE_DATA = re.compile(r"(?<=[\s,;|])\{(?:|['\"].*)\}$")  # NetworkX ends each edge so
_CANONICAL = re.compile(r"0|-?[1-9][0-9]{0,17}")
_WHOLE_FLOAT = re.compile(r"(0|[1-9][0-9]*)\.0+|[0-9](\.[0-9]+)?[eE]\+[0-9]{1,2}")


def find_delimiter(lines: list[str]) -> str:
    """None means blanks."""
    masked = (_QUOTED.sub("x", _EDGE_DATA.sub("", line)) for line in lines)
    # The lower half is past any title and header.
    body = [re.sub(_GROUP, "x", line[:1000]) for line in masked][len(lines) // 2 :]
    if body and all(len(ends := _ARROW.split(line)) == 2 and all(ends) for line in body):
        has_columns = any(re.search(r"[\t,|]|;.", line) for line in body)
        if not has_columns and not any(re.fullmatch(r"\S+\s+-\s+\S+\s+\S+", one) for one in body):
            return ARROW
    for delimiter in "\t;,|":
        if 2 * sum(delimiter in line for line in body) > len(body):
            decimal_commas = all(re.fullmatch(r"[^,]+\s-?\d+(,\d+)?", line) for line in body)
            spaced = all(re.match(r"-?\d+\s+-?\d", line) for line in body)
            return "" if delimiter == "," and decimal_commas and spaced else delimiter
    return HYPHEN if body and all(map(_HYPHENATED.fullmatch, body)) else ""


def split(text: str, delimiter: str) -> list[str]:
    """Raise ValueError if that cannot be done."""
    data: list[str] = []
    if "{" in text and (found := _EDGE_DATA.search(text.rstrip())):
        text, data = text[: found.start() - 1], [found[0]]
    if delimiter == ARROW:
        fields = [_unquoted(end.strip()) for end in _ARROW.split(text.strip().removesuffix(";"))]
    elif ("(" in text or "[" in text) and '"' not in text.lstrip()[:1]:
        fields = _split_around_groups(text, delimiter)
    else:
        fields = _split_plainly(text, delimiter)
    if data and len(fields) != 2:
        raise ValueError(
            f"the edge's data follows {len(fields)} fields, not two labels; "
            "if labels hold blanks, write the file with delimiter=','"
        )
    fields = [_unescaped(field.strip()) for field in fields + data]
    while fields and fields[-1] in ("", "{}"):
        fields.pop()
    return fields


def _split_plainly(text: str, delimiter: str) -> list[str]:
    if '"' not in text:
        return text.split(delimiter or None)
    if text.count('"') % 2:
        raise ValueError("a quote is not closed on its line")
    text = text if delimiter else text.strip()
    try:
        return next(csv.reader([text], delimiter=delimiter or " ", skipinitialspace=True))
    except csv.Error:
        raise ValueError("a quoted field is too long, or holds a line break") from None


def _split_around_groups(text: str, delimiter: str) -> list[str]:
    """Python prints an edge as `(a, b)`, and a label may be a tuple itself."""
    if wrapped := _WRAPPED.fullmatch(text.strip()):
        items = _ITEM.findall(wrapped[1][1:-1])
        return items[0].split() if len(items) == 1 else [_unquoted(one.strip()) for one in items]
    if '"' in text:
        return _split_plainly(text, delimiter)
    if not delimiter:
        return re.findall(rf"(?:{_GROUP}|\S)+", text)
    sign = re.escape(delimiter)
    return re.findall(rf"((?:{_GROUP}|[^{sign}])*){sign}", text + delimiter)


def _unquoted(field: str) -> str:
    is_quoted = len(field) > 1 and field[0] == field[-1] and field[0] in "'\""
    return field[1:-1] if is_quoted else re.sub(r"^np\.\w+\('?(.*?)'?\)$", r"\1", field)


def _unescaped(field: str) -> str:
    is_escaped = field.startswith("'") and field.lstrip("'").startswith(FORMULA_SIGNS)
    return field[1:] if is_escaped else field


def is_integer(label: str) -> bool:
    """Only a number that prints back the same: "007" is a name."""
    return _CANONICAL.fullmatch(label) is not None


def is_whole(label: str) -> bool:
    return is_integer(without_point(label))


def without_point(label: str) -> str:
    """Scripts and spreadsheets save the label 12 as 12.0, or as 1.200000e+01."""
    if _WHOLE_FLOAT.fullmatch(label) and (value := float(label)).is_integer() and value < 2**53:
        return str(int(value))
    return label


def as_labels(fields: list[str]) -> list[str] | list[int]:
    """Integers if all are whole numbers."""
    whole = list(map(without_point, fields))
    return list(map(int, whole)) if all(map(is_integer, whole)) else fields
